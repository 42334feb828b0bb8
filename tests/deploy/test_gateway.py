"""The shipped nginx configuration, in front of two real replicas."""

import os
import re

import pytest

from benchmarks.service.bodies import grid, step
from benchmarks.service.resilience import kill_under_load
from benchmarks.service.servers import NGINX, gateway, service
from tests.service.wire import answer, post, problem

pytestmark = pytest.mark.skipif(
    NGINX is None and os.environ.get("CI") != "true", reason="nginx is not installed"
)


@pytest.fixture(scope="module")
def replica():
    with service(slow_slots=1, root_path="/pricer") as server:
        yield server


@pytest.fixture(scope="module")
def client(replica):
    with gateway(replica) as front:
        yield front.client


def test_large_bodies_and_answers_pass_through(client):
    assert len(answer(client, grid(1, 20_000))["results"]) == 20_000


def test_request_ids_and_refusals_pass_through(client):
    response = client.post("/v1/price", json=step(strike=-1), headers={"X-Request-ID": "desk-1"})
    assert problem(response, 422)["errors"][0]["pointer"] == "/contract/strike"
    assert response.headers["X-Request-ID"] == "desk-1"


def test_the_gateway_refuses_a_large_body_as_the_service_does(client, replica):
    body = b" " * (8 * 2**20 + 1)
    assert problem(post(client, body), 413) == problem(post(replica.client, body), 413)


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
        figures = kill_under_load(front, doomed, seconds=1, callers=8)
    assert 0 < figures["served_by_killed"] < figures["requests"]
    assert figures["failed"] == 0


def test_with_no_replica_the_caller_is_told_to_retry():
    with service(slow_slots=1) as only, gateway(only) as front:
        only.process.kill()
        only.process.wait()
        problem(response := post(front.client, step()), 503)
    assert response.headers["Retry-After"]
    assert response.headers["X-Request-ID"]
