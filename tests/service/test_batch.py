"""A book: items share spectra, and a bad one costs only itself."""

import json

import pytest

from benchmarks.service.bodies import distinct_model, grid, step
from tests.service.wire import answer, changed, fault

BATCH = "/v1/price/batch"


def responses(client, *items):
    return answer(client, {"requests": items}, BATCH)["responses"]


def test_items_get_what_they_would_get_alone(client):
    sampled = step(greeks=[], method={"type": "monte_carlo", "paths": 1_000})
    items = [sampled, step(strike=90), grid(30, 30)]
    for item, response in zip(items, responses(client, *items), strict=True):
        assert response["status"] == 200
        assert response["body"]["results"] == answer(client, item)["results"]


def test_a_full_book_shares_one_spectrum(client):
    book = [changed({"/contract/strike": 80 + n / 25}, distinct_model(10)) for n in range(1_000)]
    bodies = [response["body"] for response in responses(client, *book)]
    assert [body["diagnostics"]["cache"] for body in bodies] == ["miss"] + ["hit"] * 999
    assert [b["results"][0]["strike"] for b in bodies] == [b["contract"]["strike"] for b in book]


@pytest.mark.parametrize(
    ("bad", "pointer"),
    [
        (json.dumps(step(strike=[90, -1])), "/contract/strike/1"),
        (json.dumps(step(strike=float("nan"))), "/contract/strike"),
        (json.dumps(grid(501, 500)), "/contract"),
        (
            json.dumps(step()).replace('"alpha"', '"alpha": 1, "alpha"'),
            "/contract/occupation/alpha",
        ),
        ("null", ""),
    ],
    ids=["negative", "nan", "too large", "duplicate key", "no object"],
)
def test_a_bad_item_costs_only_itself(client, bad, pointer):
    good = json.dumps(step())
    found = answer(client, f'{{"requests": [{good}, {bad}, {good}]}}'.encode(), BATCH)["responses"]
    assert [response["status"] for response in found] == [200, 422, 200]
    assert found[1]["body"]["errors"][0]["pointer"] == f"/requests/1{pointer}"


def test_an_item_that_its_method_refuses(client):
    model = {"type": "black_scholes", "vol": 0.25}
    refused, priced = responses(client, step(model=model, method={"type": "exact_series"}), step())
    assert (refused["status"], priced["status"]) == (422, 200)
    assert refused["body"]["errors"][0]["pointer"].startswith("/requests/0")


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        ([], "must not be empty"),
        ([step()] * 1_001, "limit is 1,000"),
        ([grid(300, 300)] * 3, "270,000 rows in all"),
        ([step(density={"points": 100_000})] * 3, "300,000 density points in all"),
    ],
    ids=["empty", "items", "rows", "density"],
)
def test_limits_count_the_whole_book(client, items, cause):
    pointer, detail = fault(client, {"requests": items}, BATCH)
    assert pointer == "/requests"
    assert cause in detail
