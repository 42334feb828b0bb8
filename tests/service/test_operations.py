"""Probes, logs, metrics and settings."""

import json
import logging
import os
import re
import subprocess
import sys
from dataclasses import replace
from urllib.parse import urljoin

import httpx
import pytest

from app import logs
from app.compute.dispatcher import Dispatcher
from app.jobs.price import PriceJob
from app.settings import PREFIX, from_environment
from benchmarks.service.bodies import distinct_model, step
from benchmarks.service.servers import service, wait_until
from tests.service.wire import changed, post, problem, unstarted

ORIGIN = "https://desk.example"
KEY = {"X-API-Key": "second"}


@pytest.fixture(scope="module")
def configured():
    with service(
        root_path="desk/pricer/",
        api_keys="first, second",
        cors_origins=ORIGIN,
        trusted_proxies="127.0.0.0/8",
        log_trade_details=True,
        max_rows=2,
        deadline=5,
        slow_slots=1,
    ) as server:
        yield server


def logged(server, response):
    """The line in the log for a response, which is written once the response is sent."""

    def lines():
        request_id = response.headers["X-Request-ID"]
        return [line for line in server.logs() if line["request_id"] == request_id]

    wait_until(lines)
    return lines()[-1]


def test_ready_only_after_pricing(client):
    problem(unstarted("GET", "/readyz"), 503)
    assert unstarted("GET", "/healthz").json() == client.get("/readyz").json() == {"status": "ok"}


@pytest.mark.parametrize(
    ("owner", "method", "status"), [(PriceJob, "run", 422), (Dispatcher, "answer", 500)]
)
def test_a_bug_is_logged_without_its_message(monkeypatch, caplog, owner, method, status):
    strike = 123.456

    def fail(*_):
        raise OverflowError(strike)

    monkeypatch.setattr(owner, method, fail)
    caplog.handler.setFormatter(logs.JsonFormatter(trade_details=False))
    with caplog.at_level(logging.ERROR):
        problem(response := unstarted("POST", "/v1/price", json=step()), status)
    line = json.loads(caplog.text)
    assert (line["error"], line["request_id"]) == (
        "OverflowError",
        response.headers["X-Request-ID"],
    )
    assert "in fail" in line["traceback"]
    assert str(strike) not in caplog.text + response.text


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/metrics", "/openapi.json", "/docs", "/"])
def test_head_is_answered_wherever_get_is(client, path):
    head = client.head(path)
    assert (head.status_code, head.content) == (200, b"")
    assert head.headers["Content-Type"] == client.get(path).headers["Content-Type"]
    assert "HEAD" in client.delete(path).headers["Allow"]


def test_every_reference_in_the_served_schema_resolves(client):
    served = client.get("/openapi.json")
    targets = set(re.findall(r'"(#/[^"]*)"', served.text))
    defined = {f"#/components/schemas/{name}" for name in served.json()["components"]["schemas"]}
    assert targets
    assert targets <= defined


def test_the_start_says_whether_keys_are_on(server, configured):
    assert "API keys are off" in server.log_file.read_text()
    assert "API keys are on: 2 accepted" in configured.log_file.read_text()
    assert "second" not in configured.log_file.read_text()


def test_an_unknown_variable_is_warned_of_at_the_start(configured):
    (warning,) = [line["message"] for line in configured.logs() if line["level"] == "warning"]
    assert warning.startswith(f"{PREFIX}DEADLINE is not a setting")
    assert warning.endswith(f"{PREFIX}DEADLINE_SECONDS")


def test_a_safe_request_id_is_echoed_and_logged(server):
    response = server.client.post("/v1/price", json=step(), headers={"X-Request-ID": "desk-7.a"})
    assert response.headers["X-Request-ID"] == "desk-7.a"
    expected = {"method": "POST", "path": "/v1/price", "status": 200, "client": "127.0.0.1"}
    assert expected.items() <= logged(server, response).items()


@pytest.mark.parametrize("unsafe", [b"", b'a "b"', b"a" * 129, "é".encode()])
def test_an_unsafe_request_id_is_replaced(client, unsafe):
    response = client.get("/healthz", headers={"X-Request-ID": unsafe})
    assert re.fullmatch("[0-9a-f]{32}", response.headers["X-Request-ID"])


def test_callers_text_stays_text_in_the_log(server):
    response = server.client.get("/a%0A%22b%1B%E2%80%A8")
    assert logged(server, response)["path"] == '/a\n"b\x1b\u2028'
    assert server.log_file.read_bytes().isascii()


def test_trade_details_are_logged_only_on_request(server, configured):
    for strike in (123.456789, -123.456789):
        logged(server, post(server.client, step(strike=strike)))
    assert "123.456789" not in server.log_file.read_text()
    response = configured.client.post("/v1/price", json=step(strike=123.456789), headers=KEY)
    assert "123.456789" in logged(configured, response)["body"]


def test_forwarded_addresses_count_only_from_a_trusted_proxy(server, configured):
    for each, client in [(server, "127.0.0.1"), (configured, "192.0.2.7")]:
        response = each.client.get("/healthz", headers={"X-Forwarded-For": "192.0.2.7"})
        assert logged(each, response)["client"] == client


def test_metrics_add_up_over_workers():
    clause = {"type": "delayed_barrier", "below": 90, "window": 0.1}
    bodies = [distinct_model(1)] * 20 + [changed({"/contract/occupation": clause}), {}]
    with service(workers=2, slow_slots=1) as server:
        workers = [child for child in server.children() if "spawn_main" in str(child.cmdline())]
        wait_until(lambda: sum("startup complete" in x["message"] for x in server.logs()) == 2)
        # With one worker stopped, a new connection can only reach the other.
        for stopped in workers:
            stopped.suspend()
            with httpx.Client(base_url=server.url, trust_env=False, timeout=60) as client:
                for body in bodies:
                    post(client, body)
                client.get("/healthz")
            stopped.resume()
        assert server.metric("requests_total", route="/v1/price", status="200") == 42
        assert server.metric("request_seconds_count", route="/v1/price") == 44
        assert server.metric("valuations_total", cache="hit") == 38
        assert server.metric("valuations_total", cache="miss") == 4
        assert server.metric("fallbacks_total") == 2
        assert server.metric("refusals_total", kind="invalid_input") == 2
        both = server.metric("cache_bytes")
        workers[0].kill()
        wait_until(lambda: not workers[0].is_running())
        with httpx.Client(base_url=server.url, trust_env=False) as client:
            assert replace(server, client=client).metric("cache_bytes") == both / 2


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 401),
        ({"X-API-Key": "firs"}, 401),
        ({"X-API-Key": "é".encode()}, 401),
        ({"Authorization": "Basic first"}, 401),
        ({"Authorization": "Bearer first"}, 200),
        (KEY, 200),
    ],
)
def test_api_keys(configured, headers, status):
    assert configured.client.post("/v1/price", json=step(), headers=headers).status_code == status


def test_keys_guard_every_post_route(configured):
    paths = configured.client.get("/openapi.json").json()["paths"]
    for path in (path for path in paths if "post" in paths[path]):
        assert paths[path]["post"]["security"]
        problem(post(configured.client, {}, path), 401)


def test_limits_follow_the_settings(configured):
    response = configured.client.post("/v1/price", json=step(strike=[1, 2, 3]), headers=KEY)
    assert "the limit is 2" in problem(response, 422)["detail"]


def test_other_origins_are_allowed_only_by_name(server, configured):
    def allowed(each, origin):
        headers = {"Origin": origin, "Access-Control-Request-Method": "POST"}
        response = each.client.options("/v1/price", headers=headers)
        return response.headers.get("Access-Control-Allow-Origin")

    assert allowed(configured, ORIGIN) == ORIGIN
    assert allowed(configured, "https://other.example") is None
    assert allowed(server, ORIGIN) is None


@pytest.mark.parametrize("prefix", ["", "/desk/pricer"], ids=["stripped", "kept"])
@pytest.mark.parametrize("page", ["/", "/docs"])
def test_pages_load_under_a_prefix_with_no_internet(configured, prefix, page):
    url = f"{configured.url}{prefix}{page}"
    html = configured.client.get(url).raise_for_status().text
    links = re.findall(r"""(?:src=|href=|url: )["'](?!data:|#)([^"']+)""", html)
    assert links
    for link in (urljoin(url, link) for link in links):
        assert link.startswith(f"{configured.url}{prefix}/")
        configured.client.get(link).raise_for_status()
    servers = configured.client.get(f"{prefix}/openapi.json").json()["servers"]
    assert servers == [{"url": "/desk/pricer"}]


@pytest.mark.parametrize("path", ["/", "/static/index.html"])
def test_browsers_check_for_a_new_page(client, path):
    assert client.get(path).headers["Cache-Control"] == "no-cache"


def test_blas_runs_one_thread():
    script = "import app.cli, scipy.linalg, threadpoolctl as t; print(t.threadpool_info())"
    bare = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
    output = subprocess.check_output([sys.executable, "-c", script], env=bare, text=True)
    assert set(re.findall(r"'num_threads': (\d+)", output)) <= {"1"}


@pytest.mark.parametrize(
    ("name", "value"),
    [("MAX_ROWS", "many"), ("API_KEYS", ","), ("API_KEYS", '["a"]'), ("TRUSTED_PROXIES", "nginx")],
)
def test_a_bad_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(PREFIX + name, value)
    with pytest.raises(SystemExit, match=PREFIX + name):
        from_environment()
