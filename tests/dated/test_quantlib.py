"""Against QuantLib, where it can price the contract."""

import pytest
import QuantLib as ql

import pricing_core as core
from benchmarks import quantlib
from tests.dated.common import LOGNORMAL, piecewise, prices
from tests.engine.common import assert_close

CALL = ql.PlainVanillaPayoff(ql.Option.Call, 100)
PROCESS = quantlib.black_scholes_process(100, 0.25, 0.02, 0.0)


def day(years):
    return quantlib.exercise(years).lastDate()


def worth(option, engine):
    option.setPricingEngine(engine)
    return option.NPV()


def test_curves_of_rates_and_vols():
    basis = ql.Actual360()
    rates = ql.DiscountCurve([day(0), day(0.25), day(1)], [1, 0.988, 0.968], basis)
    variances = 0.3**2 * 0.2, 0.3**2 * 0.2 + 0.2**2 * 0.8
    vols = [(variances[0] / 0.2) ** 0.5, variances[1] ** 0.5]
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(100)),
        quantlib.curve(0.01),
        ql.YieldTermStructureHandle(rates),
        ql.BlackVolTermStructureHandle(
            ql.BlackVarianceCurve(day(0), [day(0.2), day(1)], vols, basis)
        ),
    )
    theirs = worth(
        ql.VanillaOption(CALL, quantlib.exercise(0.5)), ql.AnalyticEuropeanEngine(process)
    )
    ours = prices(
        piecewise((0.2, core.BlackScholes(vol=0.3)), (1, core.BlackScholes(vol=0.2))),
        payoff="call",
        rate=core.Curve(at=[0.25, 1], discount_factors=[0.988, 0.968]),
        dividend_yield=0.01,
    )
    assert_close(ours, theirs, 1e-7)


@pytest.mark.parametrize("barrier", [{}, {"lower": 90, "rebate": 1}], ids=["vanilla", "knock-out"])
def test_cash_dividends(barrier):
    dividends = ql.DividendVector([day(0.1), day(0.35)], [2, 3])
    if barrier:
        option = ql.BarrierOption(ql.Barrier.DownOut, 90, 1, CALL, quantlib.exercise(0.5))
        engine = ql.FdBlackScholesBarrierEngine(PROCESS, dividends, 2000, 800, 2)
    else:
        option = ql.VanillaOption(CALL, quantlib.exercise(0.5))
        engine = ql.FdBlackScholesVanillaEngine(PROCESS, dividends, 400, 800, 2)
    ours = prices(
        LOGNORMAL,
        payoff="call",
        dividends=[core.Dividend(at=0.1, amount=2), core.Dividend(at=0.35, amount=3)],
        barrier=core.Barrier(**barrier) if barrier else None,
    )
    assert_close(ours, worth(option, engine), 3e-3 if barrier else 2e-4)


@pytest.mark.parametrize(
    ("window", "kind"),
    [({"end": 0.2}, ql.PartialBarrier.Start), ({"start": 0.2}, ql.PartialBarrier.EndB2)],
)
def test_window_barriers(window, kind):
    call = ql.PlainVanillaPayoff(ql.Option.Call, 85)
    terms = ql.Barrier.DownOut, kind, 90, 0, day(0.2), call, quantlib.exercise(0.5)
    theirs = worth(
        ql.PartialTimeBarrierOption(*terms), ql.AnalyticPartialTimeBarrierOptionEngine(PROCESS)
    )
    # Its bivariate normal is good to about six digits.
    assert_close(
        prices(LOGNORMAL, payoff="call", strike=85, barrier=core.Barrier(lower=90, **window)),
        theirs,
        1e-4,
    )


def test_a_one_touch_and_an_asset_or_nothing():
    touch = ql.VanillaOption(
        ql.CashOrNothingPayoff(ql.Option.Call, 115, 1), ql.AmericanExercise(day(0), day(0.5))
    )
    ours = prices(LOGNORMAL, payoff="none", strike=None, barrier=core.Barrier(upper=115, rebate=1))
    assert_close(ours, worth(touch, ql.AnalyticDigitalAmericanEngine(PROCESS)), 2e-8)
    asset = ql.VanillaOption(ql.AssetOrNothingPayoff(ql.Option.Put, 95), quantlib.exercise(0.5))
    theirs = worth(asset, ql.AnalyticEuropeanEngine(PROCESS))
    assert_close(prices(LOGNORMAL, payoff="asset_put", strike=95), theirs, 1e-6)
