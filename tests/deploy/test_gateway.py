"""The shipped nginx configuration, in front of two real replicas."""

import json
import os
import re
from http.client import HTTPResponse

import pytest

from benchmarks.service.bodies import grid, step
from benchmarks.service.resilience import kill_under_load
from benchmarks.service.servers import GATEWAY, NGINX, gateway, nginx, raw_post, service
from tests.service.wire import answer, by_urllib, post, problem

pytestmark = pytest.mark.skipif(
    NGINX is None and os.environ.get("CI") != "true", reason="nginx is not installed"
)


@pytest.fixture(scope="module")
def replica():
    with service(slow_slots=1, root_path="/pricer") as server:
        yield server


@pytest.fixture(scope="module")
def front(replica):
    with gateway(replica) as server:
        yield server


@pytest.fixture(scope="module")
def client(front):
    return front.client


def test_large_bodies_and_answers_pass_through(client):
    assert len(answer(client, grid(1, 20_000))["results"]) == 20_000


def test_request_ids_and_refusals_pass_through(client):
    response = client.post("/v1/price", json=step(strike=-1), headers={"X-Request-ID": "desk-1"})
    assert problem(response, 422)["errors"][0]["pointer"] == "/contract/strike"
    assert response.headers["X-Request-ID"] == "desk-1"


def test_the_gateway_refuses_a_large_body_as_the_service_does(client, replica):
    body = b" " * (8 * 2**20 + 1)
    assert problem(post(client, body), 413) == problem(post(replica.client, body), 413)


@pytest.mark.parametrize(("size", "status"), [(8_000_000, 415), (30_000_000, 413)])
def test_a_caller_that_sends_all_before_it_reads_gets_its_refusal(front, size, status):
    assert by_urllib(f"{front.url}/v1/price", b" " * size, "text/csv")["status"] == status


@pytest.mark.parametrize("sizes", [[9_000], [64_000], [9_000] * 7, [33_000, 1_000, 30_000]])
def test_headers_that_the_service_allows_pass_through(client, sizes):
    headers = {f"X-Padding-{n}": "a" * size for n, size in enumerate(sizes)}
    assert client.post("/v1/price", json=step(), headers=headers).json()["results"]


def test_a_long_url_passes_through_and_so_does_an_answer_that_repeats_it(client):
    assert client.get("/healthz?" + "a" * 60_000).is_success
    assert client.get("/healthz/?" + "a" * 60_000).status_code == 307


@pytest.mark.parametrize(
    ("request_text", "status"),
    [
        (raw_post(b"", b"A: " + b"a" * 70_000), 431),
        (raw_post(b"", *[b"A: " + b"a" * 9_000] * 8), 431),
        (raw_post(b"", *[b"A: " + b"a" * 9_000] * 80), 431),
        (raw_post(b"").replace(b"price", b"a" * 70_000), 431),
        (raw_post(b"").replace(b"POST", b"TRACE"), 405),
        (raw_post(b"", b"Content-Length: many"), 400),
        (raw_post(b"", b"Transfer-Encoding: gzip"), 400),
        (b"not a request\r\n\r\n", 400),
    ],
    ids=["header", "headers", "many", "URL", "method", "length", "encoding", "nonsense"],
)
def test_the_gateway_refuses_a_head_as_the_service_does(front, replica, request_text, status):
    def refusal(server):
        with server.connect() as connection, HTTPResponse(connection) as response:
            connection.sendall(request_text)
            response.begin()
            assert response.headers["Content-Type"] == "application/problem+json"
            assert response.headers["X-Request-ID"]
            return response.status, json.load(response)["type"]

    assert refusal(front) == refusal(replica)
    assert refusal(front)[0] == status


@pytest.mark.parametrize("path", ["/metrics", "/pricer/metrics", "/pricer/%6Detrics?a=1"])
def test_metrics_are_not_public(client, replica, path):
    assert "step_pricer_requests" in replica.client.get(path).text
    problem(client.get(path), 404)


@pytest.mark.parametrize(("sent", "expected"), [("desk-2", "desk-2"), ('a "b"', "[0-9a-f]{32}")])
def test_every_answer_has_one_request_id(client, sent, expected):
    headers = {"X-Request-ID": sent}
    responses = [
        client.get("/healthz", headers=headers),
        client.get("/metrics", headers=headers),
        client.post("/v1/price", content=b" " * (8 * 2**20 + 1), headers=headers),
    ]
    assert [response.status_code for response in responses] == [200, 404, 413]
    assert all(re.fullmatch(expected, response.headers["X-Request-ID"]) for response in responses)


def test_killing_one_replica_fails_no_request(replica):
    with service(slow_slots=1) as doomed, gateway(doomed, replica) as front:
        figures = kill_under_load(front, doomed, seconds=0.5, callers=8)
    assert 0 < figures["served_by_killed"] < figures["requests"]
    assert figures["failed"] == 0


def test_with_no_replica_the_caller_is_told_to_retry():
    # Anything that answers the probe will do for a replica that is about to go.
    configuration = "pid /tmp/pid; events {} http { access_log off; %s server { %s } }"
    folders = " ".join(re.findall(r"\w+_temp_path .*;", GATEWAY))
    with (
        nginx(NGINX, configuration % (folders, "listen 8080; return 200;")) as only,
        gateway(only) as front,
    ):
        only.process.terminate()
        only.process.wait()
        problem(response := post(front.client, step()), 503)
    assert response.headers["Retry-After"]
    assert response.headers["X-Request-ID"]
