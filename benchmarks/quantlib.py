"""QuantLib's objects for a flat market, with maturities in years."""

import QuantLib as ql

_TODAY = ql.Date(4, 1, 2027)
_DAY_COUNT = ql.Actual360()
ql.Settings.instance().evaluationDate = _TODAY


def exercise(years):
    return ql.EuropeanExercise(_TODAY + round(360 * years))


def curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(_TODAY, rate, _DAY_COUNT))


def black_scholes_process(spot, vol, rate, dividend_yield):
    surface = ql.BlackConstantVol(_TODAY, ql.NullCalendar(), vol, _DAY_COUNT)
    return ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        curve(dividend_yield),
        curve(rate),
        ql.BlackVolTermStructureHandle(surface),
    )


def local_vol_process(spot, prices, vols, rate):
    """The vols are joined by straight lines, so there should be many."""
    table = ql.Matrix([[vol, vol] for vol in vols])
    surface = ql.FixedLocalVolSurface(_TODAY, [0.01, 50.0], list(prices), table, _DAY_COUNT)
    surface.enableExtrapolation()
    # This vol only sizes the engine's grid.
    widest = ql.BlackConstantVol(_TODAY, ql.NullCalendar(), 0.25, _DAY_COUNT)
    return ql.GeneralizedBlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        curve(0.0),
        curve(rate),
        ql.BlackVolTermStructureHandle(widest),
        ql.LocalVolTermStructureHandle(surface),
    )


def grid_price(process, payoff, days, grid, dividends=()):
    """A Bermudan's price. `grid` is (steps, nodes, damping steps); a dividend is (day, amount)."""
    paid = ql.DividendVector([_TODAY + day for day, _ in dividends], [a for _, a in dividends])
    option = ql.VanillaOption(payoff, ql.BermudanExercise([_TODAY + day for day in days]))
    option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, paid, *grid))
    return option.NPV()


def american_price(process, payoff, years):
    """By the integral equation for the boundary, which is far more accurate than a grid."""
    option = ql.VanillaOption(payoff, ql.AmericanExercise(_TODAY, exercise(years).lastDate()))
    option.setPricingEngine(
        ql.QdFpAmericanEngine(process, ql.QdFpAmericanEngine.highPrecisionScheme())
    )
    return option.NPV()
