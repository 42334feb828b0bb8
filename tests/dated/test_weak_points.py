"""Cases aimed at where stepping is weakest, against the second solver."""

import numpy as np
import pytest

import pricing_core as core
from benchmarks.sweep.dated import judged
from benchmarks.sweep.outcome import Outcome
from tests.dated.common import LOGNORMAL, SMILE, arguments, piecewise, value

DAY, HOUR = 1 / 365, 1 / 8760
MONTHS = (np.arange(1, 7) / 12).tolist()


def step(*times, **region):
    return core.DiscreteStep(decay=0.4, fixings=core.Fixings(at=times), **region or {"below": 98})


def paying(time, amount):
    return [core.Dividend(at=time, amount=amount)]


CASES = {
    "a dividend on a fixing": {"occupation": step(*MONTHS), "dividends": paying(MONTHS[0], 2)},
    "a day before it": {"occupation": step(*MONTHS), "dividends": paying(MONTHS[2] - DAY, 3)},
    "a day after it": {"occupation": step(*MONTHS), "dividends": paying(MONTHS[2] + DAY, 3)},
    "both in an hour": {"occupation": step(HOUR, *MONTHS), "dividends": paying(HOUR, 2)},
    "both at maturity": {"occupation": step(*MONTHS), "dividends": paying(0.5, 2), "strike": 98},
    "the spot on the level": {"occupation": step(HOUR, *MONTHS, below=100)},
    "a strike on the level, fixed a day before": {"occupation": step(0.2, 0.5 - DAY), "strike": 98},
    "a dividend as large as the price": {
        "occupation": step(*MONTHS, below=5),
        "dividends": paying(0.26, 100),
        "strike": [2, 10],
        "on_default": "payoff_at_zero",
    },
    "a dividend, a new smile and a fixing, each a sliver after the last": {
        "model": piecewise(
            (0.25 - 1e-11, SMILE), (1, core.LocalVol(spots=[75, 96, 128], vols=[0.4, 0.3, 0.25]))
        ),
        "occupation": step(0.25, 0.5),
        "dividends": paying(0.25 - 3e-11, 2),
    },
    "strong drift": {
        "model": core.BlackScholes(vol=0.03),
        "rate": 0.4,
        "maturity": 5,
        "strike": 740,
        "occupation": step(1, 2, 3, 4, above=330),
    },
    "negative rates": {"rate": -0.05, "dividend_yield": -0.1, "occupation": step(*MONTHS)},
    "a first period of an hour": {
        "model": piecewise((HOUR, core.BlackScholes(vol=1)), (1, LOGNORMAL)),
        "occupation": step(DAY, *MONTHS),
    },
    "a vol that collapses": {
        "model": piecewise((0.25, core.BlackScholes(vol=0.6)), (1, core.BlackScholes(vol=0.04))),
        "occupation": step(*MONTHS),
    },
    "a barrier a rounding error from the level": {
        "occupation": step(*MONTHS, above=90),
        "barrier": core.Barrier(
            lower=np.nextafter(90, 100), rebate=1, fixings=core.Fixings(count=6)
        ),
    },
    "a knock-in that is already beyond its barrier": {
        "barrier": core.Barrier(upper=99, knock="in", rebate=3, fixings=core.Fixings(count=6))
    },
}


@pytest.mark.parametrize("payoffs", [["call", "put"], ["digital_call", "digital_put"]], ids=str)
@pytest.mark.parametrize("terms", CASES.values(), ids=CASES)
def test_against_the_second_solver(terms, payoffs):
    assert_confirmed(terms | {"payoff": payoffs})


def assert_confirmed(terms, numbers=("price", "delta", "gamma")):
    values = arguments(**{"model": LOGNORMAL} | terms)
    request = dict(zip(("model", "market", "contract"), core.to_wire(values), strict=True))
    outcome = judged(Outcome(0, request | {"greeks": ["delta", "gamma"], "tolerance": 1e-8}))
    assert (outcome.faults, outcome.checks) == ([], {"collocation": True})
    assert outcome.confirmed >= set(numbers)


UNBOUNDED = core.UOU(nu=2, gamma1=0.2, rho=0.001, vol=0.25, reference_spot=100)
ESCAPING = {"model": UNBOUNDED, "maturity": 6, "dividends": [core.Dividend(at=4.5, fraction=0.05)]}
EXERCISED = {"exercise": core.Fixings(at=MONTHS), "dividends": paying(MONTHS[2], 4), "rate": 0.05}
AIMED = {
    "prices that escape, backward": ESCAPING | {"occupation": core.Step(above=150, alpha=0.2)},
    "and forward": ESCAPING | {"strike": np.linspace(60, 200, 30)},
    "and are exercised": ESCAPING | {"exercise": core.Fixings(count=6), "dividend_yield": 0.015},
    "a window that opens and closes on exercise dates": EXERCISED
    | {"barrier": core.Barrier(lower=90, start=MONTHS[0], end=MONTHS[2], rebate=3)},
    "a dividend that knocks in before an exercise": EXERCISED
    | {"barrier": core.Barrier(lower=90, knock="in", start=MONTHS[0], end=MONTHS[2], rebate=3)},
    "a rebate that outlives a Parisian": EXERCISED
    | {
        "barrier": core.Barrier(upper=115, rebate=5, fixings=core.Fixings(count=12)),
        "occupation": core.DiscreteParisian(below=95, allowed=1, fixings=core.Fixings(count=12)),
    },
    "periods rounded to ten decimals": {
        "model": piecewise(*[(round(t, 10), core.BlackScholes(vol=0.2 + t / 5)) for t in MONTHS]),
        "occupation": step(*MONTHS),
    },
}


@pytest.mark.parametrize("terms", AIMED.values(), ids=AIMED)
def test_extremes_and_exercise_against_the_second_solver(terms):
    # Under UOU the second solver cannot always vouch for its own gamma.
    assert_confirmed(terms, ("price", "delta"))


def test_at_a_zero_rate_the_right_to_exercise_adds_nothing_even_to_rho():
    terms = {"model": LOGNORMAL, "rate": 0, "greeks": ["rho"]}
    held, weekly = value(**terms), value(exercise=core.Fixings(count=26), **terms)
    assert weekly.price == pytest.approx(held.price, abs=2e-6)
    assert weekly.rho == pytest.approx(held.rho, abs=1e-3)


@pytest.mark.parametrize("count", [126, 252])
def test_daily_fixings_reach_the_tightest_tolerance(count):
    """A decay of nothing leaves the vanilla, which the series prices with no steps."""
    clause = core.DiscreteStep(below=90, decay=1e-16, fixings=core.Fixings(count=count))
    stepped, plain = value(occupation=clause, tolerance=1e-11), value(tolerance=1e-11)
    assert stepped.diagnostics.method == "stepping"
    assert stepped.price == pytest.approx(plain.price, abs=1e-9)


def test_hopeless_requests_are_refused():
    terms = {"model": core.BlackScholes(vol=1e-5), "rate": 0.4, "occupation": step(*MONTHS)}
    with pytest.raises(core.PricingError) as refusal:
        core.price(*arguments(**terms))
    assert refusal.value.reason == core.Reason.NOT_CONVERGED
