"""Past a limit there is a clear refusal, before any work."""

import socket
import tracemalloc

import pytest

from app.faults import validate
from app.problems import Problem
from app.schemas.requests import PriceRequest
from benchmarks.service.bodies import grid, step
from tests.service.wire import JSON, changed, post, problem

STEP = {"type": "step", "below": 90, "alpha": 5}
CURVE = {"type": "local_vol", "spots": list(range(1, 52)), "vols": [0.2] * 50}
PARISIAN = {"type": "discrete_parisian", "below": 90, "allowed": 50, "fixings": {"count": 10_000}}
PERIOD = {"until": 1, "model": {"type": "black_scholes", "vol": 0.2}}


def fixed(fixings, maturity=0.5):
    changes = {"/market/valuation_date": "2027-03-15", "/contract/maturity": maturity}
    return changed(changes | {"/contract/barrier": {"lower": 80, "fixings": fixings}})


@pytest.mark.parametrize(
    ("body", "pointer", "limit"),
    [
        (grid(501, 500), "/contract", "250,000"),
        (grid(1, 100_001), "/contract/strike", "100,000"),
        (step([95, 105], density={"points": 125_001}), "/density", "250,000"),
        (step(density={"points": 10**4000}), "/density", "250,000"),
        (step(method={"type": "exact_series", "terms": 2_001}), "/method/terms", "2,000"),
        (step(method={"type": "monte_carlo", "paths": 10**7 + 1}), "/method/paths", "10,000,000"),
        (step(method={"type": "monte_carlo", "steps": 10_001}), "/method/steps", "10,000"),
        (step(model=CURVE), "/model/spots", "50"),
        (changed({"/contract/occupation": [STEP] * 33}), "/contract/occupation", "32"),
        (fixed({"count": 10**18}), "/contract/barrier/fixings/count", "10,000"),
        (fixed({"at": [0.1] * 10_001}), "/contract/barrier/fixings/at", "10,000"),
        (fixed({"calendar": "weekdays"}, 45), "/contract/barrier/fixings/calendar", "10,000"),
        (fixed({"count": 10_000}, [0.5] * 10_000), "/contract/barrier/fixings", "500,000"),
        (changed({"/contract/occupation": PARISIAN}), "/contract/occupation/fixings", "500,000"),
        (changed({"/market/dividends": [{"at": 1}] * 1_001}), "/market/dividends", "1,000"),
        (changed({"/market/rate": {"at": [1] * 1_001}}), "/market/rate/at", "1,000"),
        (step(model={"type": "piecewise", "periods": [PERIOD] * 251}), "/model/periods", "250"),
        (b"[" * 17 + b"]" * 17, "", "16"),
        (b"[" * 100_000, "", "16"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_over_a_limit(server, body, pointer, limit):
    builds = server.metric("cache_builds_total")
    refusal = problem(post(server.client, body), 422)
    assert refusal["type"] == "urn:step-pricer:over_limit"
    assert refusal["errors"][0]["pointer"] == pointer
    assert limit in refusal["detail"]
    assert server.metric("cache_builds_total") == builds


def test_a_declared_size_is_refused_before_the_upload(server):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as connection:
        connection.sendall(b"POST /v1/price HTTP/1.1\r\nHost: a\r\nContent-Length: 9000000\r\n\r\n")
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_a_chunked_body_is_counted_too(client):
    chunks = (b" " * 2**20 for _ in range(9))
    refusal = problem(client.post("/v1/price", content=chunks, headers=JSON), 413)
    assert "8,388,608 bytes" in refusal["detail"]


@pytest.mark.parametrize(
    "changes",
    [{"/contract/strike": ["x"] * 100_000}, {f"/{'k' * 500}{n}": 1 for n in range(1_000)}],
    ids=["items", "keys"],
)
def test_a_great_many_faults_get_a_short_answer(client, changes):
    response = post(client, changed(changes))
    problem(response, 422)
    assert len(response.content) < 10_000


@pytest.mark.parametrize(
    "place",
    [
        lambda keys: keys,
        lambda keys: changed({"/model": {"type": "CEV", **keys}}),
        lambda keys: changed({"/market/rate": keys}),
        fixed,
        lambda keys: changed({"/market/dividends": [keys] * 1_000}),
    ],
    ids=["body", "model", "curve", "fixings", "items"],
)
def test_unknown_keys_are_refused_without_an_error_for_each(place):
    body = place({f"k{n}": 1 for n in range(50_000)})
    tracemalloc.start()
    try:
        with pytest.raises(Problem, match="is not a known field"):
            validate(PriceRequest, body)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 500_000
