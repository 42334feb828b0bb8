"""Against QuantLib's analytic engines, and against formulas."""

import itertools
import math

import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import lognorm, norm

import pricing_core as core
from benchmarks import quantlib
from tests.engine.common import GREEKS, assert_close, prices, value

VOL, RATE, YIELD, MATURITY = 0.3, 0.05, 0.02, 1.0
BLACK_SCHOLES = {"model": core.BlackScholes(vol=VOL), "rate": RATE, "dividend_yield": YIELD}
PROCESS = quantlib.black_scholes_process(100, VOL, RATE, YIELD)
KINDS = {"call": ql.Option.Call, "put": ql.Option.Put}


@pytest.mark.parametrize(("kind", "strike"), list(itertools.product(KINDS, [70, 100, 140])))
@pytest.mark.parametrize("digital", [False, True])
def test_black_scholes_vanillas_and_digitals_with_all_greeks(kind, strike, digital):
    payoff = (
        ql.CashOrNothingPayoff(KINDS[kind], strike, 1.0)
        if digital
        else ql.PlainVanillaPayoff(KINDS[kind], strike)
    )
    option = ql.VanillaOption(payoff, quantlib.exercise(MATURITY))
    option.setPricingEngine(ql.AnalyticEuropeanEngine(PROCESS))
    greeks = (*GREEKS, "vega", "rho")
    name = f"digital_{kind}" if digital else kind
    ours = value(**BLACK_SCHOLES, payoff=name, strike=strike, maturity=MATURITY, greeks=greeks)
    assert abs(ours.price.item() - option.NPV()) <= ours.error_estimate.item()
    for greek in greeks:
        assert ours.greeks[greek].item() == pytest.approx(getattr(option, greek)(), 1e-6, 1e-8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rebate", [0, 3])
@pytest.mark.parametrize(
    ("theirs", "side", "level", "knock"),
    [
        (ql.Barrier.DownOut, "lower", 85, "out"),
        (ql.Barrier.DownIn, "lower", 85, "in"),
        (ql.Barrier.UpOut, "upper", 120, "out"),
        (ql.Barrier.UpIn, "upper", 120, "in"),
    ],
)
def test_black_scholes_barriers(kind, rebate, theirs, side, level, knock):
    barrier = core.Barrier(knock=knock, rebate=rebate, **{side: level})
    for strike in (80, 100, 125):
        payoff = ql.PlainVanillaPayoff(KINDS[kind], strike)
        option = ql.BarrierOption(theirs, level, rebate, payoff, quantlib.exercise(MATURITY))
        option.setPricingEngine(ql.AnalyticBarrierEngine(PROCESS))
        terms = {"payoff": kind, "strike": strike, "maturity": MATURITY, "barrier": barrier}
        assert_close(prices(**BLACK_SCHOLES, **terms), option.NPV(), 1e-8)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("theirs", "knock"), [(ql.DoubleBarrier.KnockOut, "out"), (ql.DoubleBarrier.KnockIn, "in")]
)
def test_black_scholes_double_barriers(kind, theirs, knock):
    payoff = ql.PlainVanillaPayoff(KINDS[kind], 100)
    option = ql.DoubleBarrierOption(theirs, 70, 150, 0, payoff, quantlib.exercise(MATURITY))
    option.setPricingEngine(ql.AnalyticDoubleBarrierEngine(PROCESS, 20))
    barrier = core.Barrier(lower=70, upper=150, knock=knock)
    ours = prices(**BLACK_SCHOLES, payoff=kind, maturity=MATURITY, barrier=barrier)
    assert_close(ours, option.NPV(), 1e-8)


@pytest.mark.parametrize("beta", [-0.1, -0.5, -0.75, -1, -2, -6])
@pytest.mark.parametrize("drift", [-0.04, 0, 0.06])
def test_cev_vanillas(beta, drift):
    """With a drift, the forward is a driftless CEV process on another clock."""
    model, maturity = core.CEV(beta=beta, delta=0.4 * 100**-beta), 2.0
    growth = -2 * beta * drift * maturity
    clock = math.expm1(growth) / growth if drift else 1.0
    forward = 100 * math.exp(drift * maturity)
    engine = ql.AnalyticCEVEngine(forward, model.delta * clock**0.5, beta + 1, quantlib.curve(RATE))
    strikes = [60, 100, 130]
    theirs = []
    for kind, strike in itertools.product(KINDS.values(), strikes):
        option = ql.VanillaOption(ql.PlainVanillaPayoff(kind, strike), quantlib.exercise(maturity))
        option.setPricingEngine(engine)
        theirs.append(option.NPV())
    market = {"rate": RATE, "dividend_yield": RATE - drift}
    ours = prices(model, **market, strike=strikes, maturity=maturity, on_default="payoff_at_zero")
    assert_close(ours.ravel(), theirs, 1e-8)


def test_black_scholes_density_is_lognormal_and_its_grid_covers_the_mass():
    density = value(
        **BLACK_SCHOLES, maturity=MATURITY, density=core.DensityGrid(points=201)
    ).density
    law = lognorm(VOL, scale=100 * math.exp(RATE - YIELD - VOL**2 / 2))
    assert_close(density.values, law.pdf(density.at), 1e-10)
    assert law.cdf(density.at.max()) - law.cdf(density.at.min()) > 1 - 1e-6


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_the_density_far_below_the_spot(tolerance):
    terms = {"maturity": 10, "density": core.DensityGrid(points=101), "tolerance": tolerance}
    density = value(core.BlackScholes(vol=1), **terms).density
    law = lognorm(10**0.5, scale=100 * math.exp(0.2 - 5))
    np.testing.assert_allclose(density.values, law.pdf(density.at), rtol=1e-4, atol=tolerance)


@pytest.mark.parametrize("vol", [1e-2, 1e-3, 1e-4, 1e-6, 1e-9])
@pytest.mark.parametrize("drift", [0, 0.02])
def test_vol_near_zero(vol, drift):
    strikes = np.array([90, 100, 100.5, 103])
    market = {"rate": 0.02, "dividend_yield": 0.02 - drift}
    ours = value(
        core.BlackScholes(vol=vol), **market, payoff="call", strike=strikes, tolerance=1e-8
    )
    forward, deviation = 100 * math.exp(drift / 2), vol * 0.5**0.5
    above = np.log(forward / strikes) / deviation + deviation / 2
    calls = forward * norm.cdf(above) - strikes * norm.cdf(above - deviation)
    assert (np.abs(ours.price - math.exp(-0.01) * calls) <= ours.error_estimate).all()
    assert_close(ours.greeks["delta"], math.exp((drift - 0.02) / 2) * norm.cdf(above), 1e-6)
