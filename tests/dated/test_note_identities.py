"""Notes and exercise against what they are made of, each right's sign, and Monte Carlo."""

import math
from dataclasses import replace

import numpy as np
import pytest

import pricing_core as core
from pricing_core import Autocall, Barrier, Contract, Coupon, Fixings, IssuerCall, KnockIn, Note

MODEL = core.CEV(beta=-1.5, vol=0.3, reference_spot=100)
RATE = core.Curve(at=[0.4, 1, 1.1], zero_rates=[0.04, 0.03, 0.032])
MARKET = core.Market(spot=[85, 100], rate=RATE, dividends=core.Dividend(at=0.5, amount=1.5))
TIMES = [0.25, 0.5, 0.75, 1.0]
WEEKLY = Fixings(count=52)
GREEKS = ["delta", "gamma", "theta", "vega", "rho"]
BOND = Note(maturity=1, observations=Fixings(count=4))
PHOENIX = replace(
    BOND,
    coupon=Coupon(amount=2.5, above=80, memory=True, missed=2.5),
    autocall=Autocall(above=[None, 105, 100, 95]),
    strike=100,
    knock_in=KnockIn(below=70, fixings=WEEKLY),
    payments=core.Payments(at=[time + 0.02 for time in TIMES]),
    credit_spread=0.01,
)
ACCRUAL = Coupon(amount=3, between=(80, 115), fixings=WEEKLY, past=4, counted=3)
# The sum of a few prices, each within 1e-8 of a scale of 100.
WITHIN = 5e-6


def value(contract, market=MARKET):
    return core.price(MODEL, market, contract, greeks=()).price.ravel()


def option(payoff, maturity=1, **terms):
    return Contract(payoff=payoff, maturity=maturity, on_default="payoff_at_zero", **terms)


def with_greeks(contract):
    found = core.price(MODEL, MARKET, contract, greeks=GREEKS)
    return np.array([found.price, *found.greeks.values()]).sum(axis=(2, 3, 4))


@pytest.mark.parametrize(
    ("knock_in", "terms"),
    [
        (None, {}),
        (KnockIn(below=70, fixings=WEEKLY, hit=True), {}),
        (KnockIn(below=90), {"barrier": Barrier(lower=90, knock="in")}),
        (
            KnockIn(below=70, fixings=WEEKLY),
            {"barrier": Barrier(lower=70, knock="in", fixings=WEEKLY)},
        ),
        *(
            (
                KnockIn(below=80, fixings=WEEKLY, allowed=3, counted=2, in_a_row=in_a_row),
                {"occupation": kind(below=80, fixings=WEEKLY, allowed=3, counted=2, knock="in")},
            )
            for in_a_row, kind in [
                (True, core.DiscreteParisian),
                (False, core.DiscreteDelayedBarrier),
            ]
        ),
    ],
)
def test_a_note_with_no_call_is_a_bond_digitals_and_a_put(knock_in, terms):
    note = replace(BOND, coupon=Coupon(amount=2, above=80), strike=95, floor=40, knock_in=knock_in)
    bond = 100 * with_greeks(option("cash"))
    digitals = 2 * with_greeks(option("digital_call", TIMES, strike=80))
    puts = [with_greeks(option("put", strike=strike, **terms)) for strike in (95, 0.4 * 95)]
    found, parts = with_greeks(note), bond + digitals - 100 / 95 * (puts[0] - puts[1])
    assert found[0] == pytest.approx(parts[0], abs=WITHIN)
    assert found[1:] == pytest.approx(parts[1:], rel=1e-5, abs=1e-4)


def test_an_accrued_coupon_is_a_range_accrual_for_each_period():
    parts = 100 * value(option("cash"))
    for index, time in enumerate(TIMES):
        fixings = Fixings(at=[n / 52 for n in range(13 * index + 1, 13 * index + 14)])
        past = {"past": 4, "counted": 3} if index == 0 else {}
        clause = core.DiscreteRangeAccrual(between=(80, 115), fixings=fixings, **past)
        parts += 3 * value(option("cash", time, occupation=clause))
    assert value(replace(BOND, coupon=ACCRUAL)) == pytest.approx(parts, abs=WITHIN)


def test_payments_are_discounted_along_the_curve_and_by_the_spread():
    late = core.Payments(at=[1, 1, 1, 1.1])
    note = replace(BOND, coupon=Coupon(amount=2), bonus=5, payments=late, credit_spread=0.01)
    assert value(note) == pytest.approx(
        6 * math.exp(-0.04) + 107 * math.exp(-0.042 * 1.1), abs=1e-6
    )


def test_a_snowball_is_a_step_up_call_with_a_bonus():
    plain = replace(PHOENIX, coupon=None)
    call = replace(plain.autocall, amount=[103, 106, 109, 112])
    assert value(replace(plain, snowball=3)) == pytest.approx(
        value(replace(plain, autocall=call, bonus=12)), abs=1e-12
    )


@pytest.mark.parametrize(
    "change",
    [
        {"issuer_call": IssuerCall(amount=100)},
        {"coupon": Coupon(amount=2.5, above=80)},
        {"coupon": replace(PHOENIX.coupon, above=85)},
        {"knock_in": KnockIn(below=70)},
        {"knock_in": replace(PHOENIX.knock_in, hit=True)},
        {"credit_spread": 0.02},
        {"strike": 105},
    ],
    ids=lambda change: next(iter(change)),
)
def test_what_favours_the_issuer_lowers_the_value(change):
    assert (value(replace(PHOENIX, **change)) < value(PHOENIX) - 1e-3).all()


def test_an_issuers_call_that_is_never_or_always_worth_making():
    never, always = (replace(PHOENIX, issuer_call=IssuerCall(amount=k)) for k in (200, 0))
    assert value(never) == pytest.approx(value(PHOENIX), abs=WITHIN)
    first_coupon = 5 * value(option("digital_call", 0.25, strike=80))
    discount = math.exp(-0.04 * 0.02 - 0.01 * 0.27)
    assert value(always) == pytest.approx(first_coupon * discount, abs=WITHIN)


@pytest.mark.parametrize(
    "terms",
    [
        {},
        {"barrier": Barrier(lower=70, fixings=WEEKLY)},
        {"barrier": Barrier(lower=80, knock="in")},
        {"occupation": core.Step(below=80, alpha=5)},
        {"occupation": core.DiscreteParisian(below=80, allowed=2, fixings=WEEKLY)},
    ],
)
def test_more_dates_of_exercise_are_worth_more(terms):
    european, once, quarterly, weekly = (
        value(option("put", strike=100, exercise=count and Fixings(count=count), **terms))
        for count in (None, 1, 4, 52)
    )
    assert once == pytest.approx(european, abs=WITHIN)
    assert (european + 1e-3 < quarterly).all()
    assert (quarterly + 1e-3 < weekly).all()


NOTES = {
    "phoenix": PHOENIX,
    "accrual": replace(PHOENIX, coupon=ACCRUAL, knock_in=KnockIn(below=75), floor=50),
    "snowball": replace(
        PHOENIX,
        coupon=Coupon(amount=1, below=90, above=110),
        snowball=3,
        knock_in=KnockIn(below=80, fixings=WEEKLY, allowed=2, in_a_row=True, counted=1),
    ),
}


@pytest.mark.parametrize("issuer_call", [None, IssuerCall(amount=100)])
@pytest.mark.parametrize("name", NOTES)
def test_cash_flows_add_up_to_the_price(name, issuer_call):
    note = replace(NOTES[name], issuer_call=issuer_call)
    found = core.price(MODEL, MARKET, note, cash_flows=True)
    flows = found.cash_flows
    assert flows.present_value.sum(axis=1) == pytest.approx(found.price.ravel(), abs=1e-6)
    assert (flows.call_probability.sum(axis=1) + flows.knock_in_probability < 1).all()
    assert len(flows.to_rows()) == 8


CAPPED = core.BesselK(mu=0.5, gamma0=2.2, rho=1e-5, c=728.7467627, upper_level=125)


@pytest.mark.parametrize(
    ("name", "model"), [*((name, MODEL) for name in NOTES), ("accrual", CAPPED)]
)
def test_monte_carlo_agrees_on_the_price_and_the_flows(name, model):
    paths = 20_000
    found, simulated = (
        core.price(model, MARKET, NOTES[name], greeks=(), cash_flows=True, method=method)
        for method in (None, core.MonteCarlo(paths=paths))
    )
    assert (abs(found.price - simulated.price) < simulated.error_estimate).all()
    # Four standard errors of a variable that lies in a range of this width.
    widths = {"call_probability": 1, "knock_in_probability": 1, "expected_life": 1, "coupon": 12.5}
    for field, width in (widths | {"redemption": 112}).items():
        ours, theirs = (getattr(each.cash_flows, field) for each in (found, simulated))
        assert ours == pytest.approx(theirs, abs=2 * width / math.sqrt(paths)), field


@pytest.mark.parametrize(
    ("note", "pointer"),
    [
        (PHOENIX, "/contract/coupon/amount"),
        (replace(PHOENIX, coupon=None, snowball=1), "/contract/snowball"),
        (
            replace(BOND, coupon=ACCRUAL, issuer_call=IssuerCall(amount=100)),
            "/contract/coupon/amount",
        ),
    ],
)
def test_one_solve_finds_the_fair_coupon(note, pointer):
    market = replace(MARKET, spot=100)
    found = core.solve(
        MODEL, market, note, for_=pointer, price=100, between=(0, 20), cash_flows=True
    )
    assert value(found.contract, market) == pytest.approx(100, abs=1e-6)
    assert found.results.cash_flows.present_value.sum() == pytest.approx(100, abs=2e-6)
