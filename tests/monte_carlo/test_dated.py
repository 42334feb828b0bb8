"""Dated trades by simulation, against closed forms and the default method."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ndtr

import pricing_core as core
from pricing_core import Barrier, Contract, Curve, Dividend, Fixings, Market, Period, Piecewise
from pricing_core.engines.monte_carlo.trust import INEXACT_STEPS
from tests.models.examples import PAPER_BESSEL_K, PAPER_CEV, family_of

LOGNORMAL = core.BlackScholes(vol=0.3)
FLAT = Market(spot=100, rate=0.05)
DATED = Market(
    spot=100,
    rate=Curve(at=[0.3, 1], zero_rates=[0.2, 0.08]),
    dividends=[Dividend(at=0.25, amount=4), Dividend(at=0.6, fraction=0.03)],
)
TWO_VOLS = Piecewise(periods=[Period(until=0.4, model=PAPER_CEV), Period(until=1, model=LOGNORMAL)])
MONTHLY = Fixings(count=12)
PUTS = Contract(payoff=["put", "asset_call"], strike=105, maturity=1)


def simulate(model, market, contract, paths=40_000):
    return core.price(model, market, contract, greeks=(), method=core.MonteCarlo(paths=paths))


def assert_near(simulated, expected):
    assert (np.abs(simulated.price - expected) <= simulated.error_estimate).all()


@pytest.mark.parametrize(
    "terms",
    [
        {
            "occupation": core.DiscreteStep(
                below=95, above=120, decay=0.2, counted=1, fixings=MONTHLY
            )
        },
        {"occupation": core.DiscreteSimpleStep(below=95, decay=0.15, counted=2, fixings=MONTHLY)},
        {
            "occupation": core.DiscreteDelayedBarrier(
                below=95, allowed=3, knock="in", fixings=MONTHLY
            )
        },
        {"occupation": core.DiscreteParisian(below=99, allowed=2, counted=2, fixings=MONTHLY)},
        {
            "occupation": core.DiscreteRangeAccrual(
                between=(90, 110), past=4, counted=1, fixings=MONTHLY
            )
        },
        {"occupation": core.Step(below=95, alpha=4, start=0.2, end=0.7)},
        {"occupation": core.RangeAccrual(above=100)},
        {"barrier": Barrier(lower=90, upper=140, rebate=30, fixings=MONTHLY)},
        {"barrier": Barrier(lower=90, rebate=30)},
        {"barrier": Barrier(lower=90, start=0.25, end=0.25)},
        {"barrier": Barrier(upper=115, knock="in", rebate=10, start=0.25, end=0.6)},
    ],
    ids=lambda terms: type(*terms.values()).__name__,
)
def test_each_term_agrees_with_the_fast_engine(terms):
    contract = replace(PUTS, **terms)
    expected = core.price(TWO_VOLS, DATED, contract, greeks=(), tolerance=1e-6).price
    assert_near(simulate(TWO_VOLS, DATED, contract), expected)


@pytest.mark.parametrize(
    "model",
    [
        core.CEV(beta=-2, vol=0.5, reference_spot=100),
        core.BesselK(mu=0.25, gamma0=2, rho=0.02, vol=0.7, reference_spot=100),
        core.ConfluentU(mu=2, nu=1, gamma1=0.05, rho=0.02, vol=0.6, reference_spot=100),
        core.UOU(nu=1, gamma1=0.2, rho=0.05, vol=0.6, reference_spot=100),
    ],
    ids=family_of,
)
def test_starting_again_at_a_dividend_of_next_to_nothing_changes_no_law(model):
    contract = Contract(payoff=["digital_put", "cash"], strike=[40, 100, 160], maturity=3)
    market = replace(FLAT, dividends=[Dividend(at=time, fraction=1e-12) for time in (1, 2)])
    method = core.MonteCarlo(paths=100_000, steps=1)
    expected = core.price(model, FLAT, contract, greeks=(), tolerance=1e-6).price
    assert_near(core.price(model, market, contract, greeks=(), method=method), expected)


def test_a_one_touch_is_paid_at_the_hit():
    rate, vol, years, distance = 0.3, 0.3, 3, math.log(1.3)
    drift = rate - vol**2 / 2
    speed, spread = math.sqrt(drift**2 + 2 * rate * vol**2), vol * math.sqrt(years)
    expected = sum(
        math.exp((drift + root) * distance / vol**2) * ndtr(-(distance + root * years) / spread)
        for root in (speed, -speed)
    )
    touch = Contract(payoff="none", maturity=years, barrier=Barrier(upper=130, rebate=1))
    method = core.MonteCarlo(steps=1)
    market = replace(FLAT, rate=rate)
    assert_near(core.price(LOGNORMAL, market, touch, greeks=(), method=method), expected)


@pytest.mark.parametrize(
    ("terms", "paid_at"),
    [
        ({}, None),
        ({"on_default": "payoff_at_zero"}, 1),
        ({"barrier": Barrier(lower=1e-3, rebate=1)}, 0.3),
        ({"barrier": Barrier(lower=1e-3, rebate=1, start=0.4)}, 0.4),
        ({"barrier": Barrier(lower=1e-3, rebate=1, fixings=Fixings(count=2))}, 0.5),
        ({"barrier": Barrier(upper=1e4, rebate=1)}, None),
        ({"barrier": Barrier(upper=1e4, rebate=1, knock="in")}, None),
        ({"barrier": Barrier(upper=1e4, rebate=1, knock="in"), "on_default": "payoff_at_zero"}, 1),
    ],
)
def test_a_dividend_above_the_price_is_a_default(terms, paid_at):
    market = replace(FLAT, dividends=[Dividend(at=0.3, amount=1e3), Dividend(at=0.8, amount=1)])
    found = simulate(LOGNORMAL, market, Contract(payoff="cash", maturity=1, **terms), paths=100)
    assert float(found) == pytest.approx(0 if paid_at is None else math.exp(-0.05 * paid_at))


def test_a_killed_price_gets_no_rebate():
    model = replace(PAPER_BESSEL_K, upper_level=110)
    barrier = Barrier(upper=115, rebate=1, fixings=MONTHLY)
    assert (
        float(simulate(model, FLAT, Contract(payoff="none", maturity=1, barrier=barrier), 2000))
        == 0
    )


def test_a_local_vol_curve_is_stepped_with_a_warning():
    smile = core.LocalVol(spots=[60, 85, 100, 115, 150], vols=[0.55, 0.35, 0.22, 0.17, 0.25])
    contract = replace(PUTS, maturity=0.25, barrier=Barrier(lower=85))
    simulated = simulate(smile, FLAT, contract)
    assert_near(simulated, core.price(smile, FLAT, contract, greeks=(), tolerance=1e-6).price)
    assert simulated.diagnostics.warnings == (INEXACT_STEPS,)
