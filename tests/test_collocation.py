"""The second solver, and the sweeps' way of judging by it."""

import numpy as np
import pytest

import pricing_core as core
from benchmarks.collocation.promise import allowances, scales
from benchmarks.collocation.solver import solve
from benchmarks.sweep import dated
from benchmarks.sweep.outcome import Outcome
from tests.cases import reference_cases

REQUEST = {
    "model": {"type": "cev", "beta": -1, "vol": 0.3, "reference_spot": 100},
    "market": {"spot": 100, "rate": 0.03, "dividends": [{"at": 0.4, "amount": 2}]},
    "contract": {"payoff": "put", "strike": 100, "maturity": 1},
    "greeks": ["delta", "gamma", "theta", "vega", "rho"],
}


@pytest.mark.parametrize(
    "case", reference_cases("dated", "notes", "exercise")[1::11], ids=lambda case: case["id"]
)
def test_it_matches_the_reference_within_its_own_estimate(case):
    request = case["request"] | {"greeks": [name for name in case["expect"][0] if name != "price"]}
    opinion = solve(request)
    assert (opinion.errors["price"] < 2e-9 * scales(request)).all()
    limits = allowances(request, opinion.values)
    limits["price"] = opinion.errors["price"] + 1e-10 * scales(request)
    for name, values in opinion.values.items():
        assert (np.abs(values - [row[name] for row in case["expect"]]) <= limits[name]).all()


def test_its_mesh_follows_a_drift_to_where_the_vol_is_lower():
    request = {
        "model": {"type": "cev", "beta": -1, "vol": 0.1, "reference_spot": 100},
        "market": {"spot": 100, "rate": 0.4},
        "contract": {"payoff": "call", "strike": 900, "maturity": 5},
        "greeks": [],
    }
    ours = core.price(**core.from_wire(request))
    assert solve(request).values["price"] == pytest.approx(float(ours), abs=1e-5)


@pytest.mark.parametrize("name", ["price", *REQUEST["greeks"]])
def test_a_number_that_is_two_allowances_off_is_a_fault(name):
    ours, opinion = core.price(**core.from_wire(REQUEST)), solve(REQUEST)
    outcome = Outcome(0, REQUEST)
    outcome.compare("collocation", ours, opinion, is_independent=True)
    assert outcome.faults == []
    moved = opinion.values[name] + 2 * allowances(REQUEST, opinion.values)[name]
    opinion = opinion._replace(values=opinion.values | {name: moved})
    outcome.compare("collocation", ours, opinion, is_independent=True)
    assert [fault.split()[1] for fault in outcome.faults] == [name]


def test_a_kept_opinion_is_read_back_for_its_own_request_alone(tmp_path, monkeypatch):
    first = dated.second_opinion(REQUEST, tmp_path)
    other = dated.second_opinion(REQUEST | {"market": {"spot": 90, "rate": 0.03}}, tmp_path)
    assert other.values["price"] > first.values["price"]
    monkeypatch.setattr(dated, "solve", None)
    np.testing.assert_equal(dated.second_opinion(REQUEST, tmp_path), first)
