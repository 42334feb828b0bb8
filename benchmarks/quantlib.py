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
