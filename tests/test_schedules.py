"""A request's terms become one schedule for each maturity, with warnings of likely slips."""

import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

import pricing_core as core
from pricing_core import Barrier, Curve, Dividend, Fixings, Period, Piecewise, Step
from pricing_core.engines.interface.request import Request
from pricing_core.engines.scheduling.schedule import Payout

MODEL = core.BlackScholes(vol=0.2)
MARKET = core.Market(spot=100, rate=0.03, valuation_date="2027-01-01")
WEEKLY = Fixings(at=[n / 52 for n in range(-3, 60)])


def request(model=MODEL, market=MARKET, **terms):
    end = {} if "expiry" in terms else {"maturity": 1}
    return Request(model, market, core.Contract(**{"payoff": "cash", **end, **terms}))


def schedule(model=MODEL, market=MARKET, **terms):
    return request(model, market, **terms).schedules[0]


def test_discounts_agree_with_quantlib_between_and_beyond_the_pillars():
    days, factors = [0, 30, 91, 365, 700], [1, 0.997, 0.9895, 0.96, 0.935]
    dates = [ql.Date(1, 1, 2027) + day for day in days]
    theirs = ql.DiscountCurve(dates, factors, ql.Actual365Fixed())
    theirs.enableExtrapolation()
    by_factors = Curve(at=[date.ISO() for date in dates], discount_factors=factors)
    years = np.array(days[1:]) / 365
    for curve in by_factors, Curve(at=years, zero_rates=-np.log(factors[1:]) / years):
        ours = schedule(market=replace(MARKET, rate=curve), maturity=4)
        for time in np.linspace(0, 4, 41):
            assert ours.discount(time) == pytest.approx(theirs.discount(time), rel=1e-13)


def test_what_does_not_really_vary_is_flat():
    pillars = [1 / 365, 2 / 365, 0.1, 0.7, 30]
    rate = Curve(at=pillars, discount_factors=[math.exp(-0.03 * time) for time in pillars])
    market = replace(
        MARKET,
        rate=rate,
        dividend_yield=Curve(at=pillars, zero_rates=[0.01] * 5),
        dividends=[Dividend(at=0, amount=1), Dividend(at=0.5), Dividend(at=1.01, amount=1)],
    )
    other = core.BlackScholes(vol=0.5)
    ends = {-1: other, 0.3: MODEL, 1 - 1e-14: MODEL, 2: other}
    model = Piecewise(periods=[Period(until=end, model=part) for end, part in ends.items()])
    found = schedule(model, market, barrier=Barrier(lower=90, start="2026-06-01", end=1))
    assert found.is_flat
    assert found.stretches[0] == (1, MODEL, pytest.approx(0.03, abs=1e-15), pytest.approx(0.02))


def test_one_instant_is_one_float():
    dividends = [Dividend(at=0.1 + 0.2, amount=1), Dividend(at=0.3, amount=2, fraction=0.01)]
    market = replace(MARKET, dividends=[*dividends, Dividend(at=1 + 1e-13, fraction=0.02)])
    step = Step(below=90, alpha=1, start=0.3 - 1e-13)
    found = schedule(
        market=market, occupation=step, barrier=Barrier(lower=9, fixings=Fixings(count=10))
    )
    assert found.payouts == (Payout(0.3, 0.01, 3), Payout(1, 0.02, 0))
    assert found.clauses[0].start == found.barrier.fixings.at[2] == 0.3


@pytest.mark.parametrize("window", [{"end": 0}, {"start": -2, "end": -1}, {"start": 1.5}])
def test_a_window_outside_the_trades_life_is_never_active(window):
    found = schedule(
        occupation=Step(below=90, alpha=1, **window), barrier=Barrier(lower=9, **window)
    )
    assert found.window(found.clauses[0]) == (1, 1)
    assert found.barrier.fixings.at == ()


def test_history_is_counted_and_later_fixings_are_ignored():
    accrual = core.DiscreteRangeAccrual(below=90, fixings=WEEKLY, counted=2)
    short, long = request(occupation=accrual, maturity=[0.5, 1]).schedules
    assert [len(each.clauses[0].fixings.at) for each in (short, long)] == [26, 52]
    assert long.clauses[0].past == 4


def test_only_counts_that_can_matter_are_held_against_the_limit():
    parisian = core.DiscreteParisian(below=90, allowed=49, fixings=Fixings(count=10_000))
    for clause in (
        parisian,
        replace(parisian, allowed=10_000),
        replace(parisian, allowed=99, counted=50),
        replace(parisian, allowed=9_000, counted=8_951),
        core.DiscreteDelayedBarrier(below=90, allowed=99, counted=50, fixings=parisian.fixings),
    ):
        assert len(schedule(occupation=clause).clauses[0].fixings.at) == 10_000
    for clause, maturity in ((parisian, [1, 2]), (replace(parisian, allowed=99, counted=49), 1)):
        with pytest.raises(core.PricingError) as refusal:
            schedule(occupation=clause, maturity=maturity)
        assert refusal.value.reason is core.Reason.OVER_LIMIT


@pytest.mark.parametrize(
    ("terms", "field"),
    [
        ({"occupation": core.DelayedBarrier(below=90, window=10)}, "occupation.window"),
        ({"occupation": Step(below=90, alpha=5, accrued=12)}, "occupation.accrued"),
        (
            {"occupation": core.RangeAccrual(below=90, accrued=0.1, elapsed=30)},
            "occupation.elapsed",
        ),
        ({"barrier": Barrier(lower=90, start=30)}, "barrier.start"),
        ({"barrier": Barrier(lower=90, fixings=Fixings(at=[30, 60]))}, "barrier.fixings.at"),
        ({"maturity": 182}, "maturity"),
        ({"expiry": ["2027-06-01", "2027-01-01"]}, "expiry"),
        (
            {
                "expiry": "2027-06-01",
                "barrier": Barrier(lower=9, fixings=Fixings(at="2027-06-01T16:00")),
            },
            "barrier.fixings.at",
        ),
        (
            {"occupation": core.DiscreteStep(below=90, decay=0.1, fixings=WEEKLY)},
            "occupation.counted",
        ),
    ],
)
def test_a_likely_slip_gets_a_warning_that_names_its_field(terms, field):
    (warning,) = request(**terms).warnings
    assert warning.startswith(f"contract.{field} ")


@pytest.mark.parametrize(
    "clause",
    [
        core.DiscreteStep(below=90, decay=0.1, fixings=WEEKLY, counted=0),
        core.DelayedBarrier(below=90, window=0.1, accrued=0.05),
        core.RangeAccrual(below=90, accrued=2, elapsed=3),
        Step(below=90, alpha=5, accrued=1.2, end=1),
    ],
)
def test_ordinary_terms_get_none(clause):
    assert request(occupation=clause).warnings == ()


def test_a_cut_series_warns_when_it_is_outside_the_tolerance():
    model, put = core.CEV(beta=-2, delta=2500), core.Contract(payoff="put", strike=100, maturity=1)
    few, enough = (
        core.price(model, MARKET, put, method=core.ExactSeries(terms=n)) for n in (5, 300)
    )
    assert few.diagnostics.warnings[0].startswith("method.terms cuts the series at 5")
    assert enough.diagnostics.warnings == ()
