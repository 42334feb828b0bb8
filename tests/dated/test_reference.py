"""Reference values, published ones, and random requests."""

import pytest

import pricing_core as core
from benchmarks.sweep.dated import examine
from tests.cases import arguments, faults, reference_cases
from tests.engine.common import assert_close


@pytest.mark.parametrize("case", reference_cases("dated"), ids=lambda case: case["id"])
def test_reference_case(case):
    request, rows = case["request"], case["expect"]
    ours = core.price(*arguments(request), greeks=[name for name in rows[0] if name != "price"])
    slopes = {"vega", "rho"} & rows[0].keys()
    orders = [{name: row[name] for name in row.keys() - slopes} for row in rows]
    assert faults(ours, request, orders) == []
    scale = request["market"]["spot"] if "call" in request["contract"]["payoff"] else 1
    for name in slopes:
        assert_close(ours.greeks[name].ravel(), [row[name] for row in rows], 2e-6 * scale)


@pytest.mark.parametrize(
    "case", reference_cases("dated_published", "term_sheets"), ids=lambda case: case["id"]
)
def test_published_case(case):
    ours = core.price(*arguments(case["request"]))
    assert_close(ours.price.ravel(), [row["price"] for row in case["expect"]], case["within"])


@pytest.mark.parametrize("seed", range(100, 112))
def test_a_random_request_against_the_second_solver(seed):
    outcome = examine(seed)
    assert (outcome.faults, outcome.checks) == ([], {"collocation": True})
