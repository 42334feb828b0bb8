"""Solving for one number."""

from dataclasses import replace

import pytest

from pricing_core import (
    Barrier,
    BlackScholes,
    Fixings,
    MonteCarlo,
    Period,
    Piecewise,
    PricingError,
    Step,
    from_wire,
    price,
    solve,
    to_wire,
)
from tests.books.desk import CONTRACTS, MARKET, MODEL, contract
from tests.calibration.chains import black

FLAT = BlackScholes(vol=0.25)
FORWARD_VOLS = Piecewise(periods=[Period(until=0.2, model=MODEL), Period(until=1, model=FLAT)])
TWO_STEPS = contract(occupation=[Step(below=90, alpha=1), Step(above=110, alpha=2)])


def test_a_vol_is_blacks():
    target = black("call", 105, 0.6, 0.31)
    found = solve(
        FLAT, MARKET, contract("call", 105), for_="/model/vol", price=target, between=(1, 0.01)
    )
    assert float(found) == found.model.vol == pytest.approx(0.31, abs=1e-8)
    assert found.to_frame()["price"].item() == pytest.approx(target, abs=1e-7)
    assert str(found).split()[:2] == ["value", "spot"]


@pytest.mark.parametrize(
    ("model", "terms", "pointer", "value", "between"),
    [
        (MODEL, CONTRACTS["step"], "/contract/occupation/below", 92, (70, 99)),
        (MODEL, CONTRACTS["step"], "/contract/strike", 100, (80, 130)),
        (MODEL, CONTRACTS["knock-out"], "/contract/barrier/lower", 88, (80, 95)),
        (MODEL, CONTRACTS["knock-out"], "contract.barrier.rebate", 2, (0, 9)),
        (MODEL, CONTRACTS["discrete step"], "/contract/occupation/0/decay", 0.1, (0, 1)),
        (MODEL, CONTRACTS["accrual"], "/contract/occupation/between/1", 110, (101, 140)),
        (MODEL, TWO_STEPS, "/contract/occupation/1/alpha", 2, (0, 30)),
        (MODEL, contract(), "/contract/maturity", 0.6, (0.1, 2)),
        (MODEL, contract(strike=80), "/model/beta", -1, (-1.2, 0)),
        (MODEL, contract(), "/market/spot", 100, (70, 120)),
        (FORWARD_VOLS, contract(), "/model/periods/1/model/vol", 0.25, (0.1, 0.5)),
    ],
)
def test_a_term_is_found_again_from_its_price(model, terms, pointer, value, between):
    target = float(price(model, MARKET, terms))
    found = solve(model, MARKET, terms, for_=pointer, price=target, between=between)
    assert found.value == pytest.approx(value, rel=1e-5)
    assert float(price(found.model, found.market, found.contract)) == float(found.results)


def test_a_request_gives_the_arguments():
    goal = {"for": "/contract/strike", "price": 5, "between": [80, 120]}
    request = to_wire({"model": MODEL, "market": MARKET, "contract": contract()}) | {"solve": goal}
    assert float(solve(**from_wire(request)).results) == pytest.approx(5, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "field", "words"),
    [
        ({"price": 50}, ("between",), "at 80 and"),
        ({"between": (80, -1)}, ("between", 1), "must be at least 0"),
        ({"between": (80, 80)}, ("between",), "two different"),
        ({"for_": "/contract/strik"}, ("for_",), "did you mean 'strike'"),
        ({"for_": "/contract/barrier/lower"}, ("for_",), "not in the request"),
        ({"for_": "/contract/payoff"}, ("for_",), "must point at a number"),
        ({"for_": "/tolerance"}, ("for_",), "must point into"),
        ({"for_": "/contract/occupation/alpha", "contract": TWO_STEPS}, ("for_",), "an index"),
        (
            {"for_": "/contract/occupation/allowed", "contract": CONTRACTS["count"]},
            ("for_",),
            "count",
        ),
        ({"market": replace(MARKET, spot=[99, 100])}, ("market", "spot"), "single"),
        ({"method": MonteCarlo()}, ("method", "type"), "no tolerance"),
        ({"contract": contract("digital_put", maturity=0), "price": 0.5}, ("price",), "jumps past"),
    ],
)
def test_a_refusal_names_its_cause(changes, field, words):
    given = {"model": MODEL, "market": MARKET, "contract": contract(), "for_": "/contract/strike"}
    with pytest.raises(PricingError, match=words) as refusal:
        solve(**given | {"price": 5, "between": (80, 120)} | changes)
    assert refusal.value.field == field


def test_a_dated_contract_keeps_its_dates():
    barrier = Barrier(lower=90, fixings=Fixings(calendar="XNYS", every="week"))
    call = contract("call", maturity=None, expiry="2027-06-18", barrier=barrier)
    market = replace(MARKET, valuation_date="2027-03-15")
    found = solve(FLAT, market, call, for_="/contract/barrier/lower", price=4, between=(60, 100))
    assert found.contract == replace(call, barrier=replace(barrier, lower=found.value))
    assert float(found.results) == pytest.approx(4, abs=1e-6)
