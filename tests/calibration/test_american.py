"""American quotes, against QuantLib's engines."""

import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from pricing_core import (
    Contract,
    Dividend,
    Market,
    PricingError,
    Quote,
    Trade,
    Underlying,
    book,
    calibrate,
    implied_vol,
    price,
)

TODAY = ql.Date(15, 3, 2027)
MARKET = Market(spot=100, rate=0.06)
PAYING = replace(MARKET, dividends=[Dividend(at=days / 365, amount=2) for days in (50, 141)])


def american(payoff, strike, days, vol, market):
    """By the boundary's integral equation, or with dividends by extrapolated finite differences."""
    ql.Settings.instance().evaluationDate, count = TODAY, ql.Actual365Fixed()
    curves = (ql.FlatForward(TODAY, each, count) for each in (market.dividend_yield, market.rate))
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(market.spot[0])),
        *map(ql.YieldTermStructureHandle, curves),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(TODAY, ql.NullCalendar(), vol, count)),
    )
    kind = ql.Option.Call if payoff == "call" else ql.Option.Put
    option = ql.VanillaOption(
        ql.PlainVanillaPayoff(kind, float(strike)), ql.AmericanExercise(TODAY, TODAY + days)
    )
    paid = {TODAY + round(365 * each.at): each.amount for each in market.dividends}
    if not paid:
        option.setPricingEngine(ql.QdFpAmericanEngine(process))
        return option.NPV()
    dividends, values = ql.DividendVector([*paid], [*paid.values()]), []
    for steps in (days, 2 * days):
        option.setPricingEngine(ql.FdBlackScholesVanillaEngine(process, dividends, steps, 200, 2))
        values.append(option.NPV())
    return 2 * values[1] - values[0]


def chain(market, expiries, strikes, vol=0.25):
    return [
        Quote(strike, days / 365, payoff=payoff, price=american(payoff, strike, days, vol, market))
        for days in expiries
        for strike in strikes
        for payoff in ("call", "put")
    ]


def clear_of_exercise(quote):
    gain = (100 - quote.strike) * (1 if quote.payoff == "call" else -1)
    return quote.price > max(gain, 0) + 0.01


@pytest.mark.parametrize(
    ("days", "vol", "rate", "dividend_yield"),
    [
        (2, 0.6, 0.05, 0),
        (90, 0.1, 0.1, 0),
        (365, 0.25, 0.05, 0.02),
        (365, 0.3, 0.01, 0.08),
        (365, 0.2, -0.01, 0.02),
        (800, 0.8, 0.08, 0.08),
        (1095, 0.15, 0.09, 0.03),
    ],
)
def test_vols_agree_with_quantlib_up_to_the_exercise_boundary(days, vol, rate, dividend_yield):
    market = Market(spot=100, rate=rate, dividend_yield=dividend_yield)
    strikes = 100 * np.exp(np.linspace(-2.5, 2.5, 31) * min(vol * math.sqrt(days / 365), 0.5))
    quotes = [*filter(clear_of_exercise, chain(market, [days], strikes, vol))]
    vols = [each.implied_vol for each in implied_vol(market, quotes, style="american")]
    assert vols == pytest.approx([vol] * len(quotes), abs=5e-4)


@pytest.mark.parametrize(("vol", "amount"), [(0.25, 2), (1.2, 8)])
def test_vols_agree_with_quantlib_under_cash_dividends(vol, amount):
    """In the second case the price may well fall below a dividend."""
    market = replace(PAYING, dividends=[replace(each, amount=amount) for each in PAYING.dividends])
    quotes = chain(market, [180], [85, 100, 120], vol)
    vols = [each.implied_vol for each in implied_vol(market, quotes, style="american")]
    assert vols == pytest.approx([vol] * len(quotes), abs=5e-4)


def test_a_call_with_no_dividends_has_blacks_vol():
    quotes = chain(MARKET, [1, 365], np.linspace(88, 112, 60), 0.9)[::2]
    american, european = (implied_vol(MARKET, quotes, style=s) for s in ("american", "european"))
    for one, other in zip(american, european, strict=True):
        assert one.implied_vol == pytest.approx(other.implied_vol, rel=1e-9)


def test_an_option_that_is_best_exercised_has_no_vol_but_is_not_a_bad_quote():
    at_intrinsic = Quote(150, 0.5, payoff="put", price=50)
    around_it = Quote(150, 0.5, payoff="put", bid=49.8, ask=50.2)
    below_it = Quote(150, 0.5, payoff="put", bid=49, ask=49.5)
    for found in implied_vol(MARKET, [at_intrinsic, around_it, below_it], style="american"):
        assert found.reason.endswith("not above the intrinsic value, 50")
    quotes = [at_intrinsic, around_it, Quote(100, 0.5, 0.25)]
    fit = calibrate(None, MARKET, quotes, style="american")
    assert ([note.index for note in fit.skipped], fit.inside_spread) == ([0], 1)
    assert fit.quotes[0].fitted_vol == pytest.approx(0.25, abs=1e-4)
    with pytest.raises(PricingError, match=r"quotes.3.*not above the intrinsic value"):
        calibrate(None, MARKET, [*quotes, below_it], style="american")


def test_parity_finds_the_yield_in_american_prices():
    quotes = chain(replace(MARKET, dividend_yield=0.03), [91, 365, 1000], range(85, 125, 5))
    fit = calibrate(None, MARKET, quotes, style="american", imply_forwards=True)
    assert fit.market.dividend_yield.zero_rates == pytest.approx([0.03] * 3, abs=1e-4)
    assert (fit.warnings, fit.implied_spot) == ((), None)
    assert fit.rmse < 2e-4


def test_with_cash_dividends_the_surface_is_the_flat_vol_and_hedges_are_in_it():
    quotes = chain(PAYING, [180], [90, 100, 110])
    fit = calibrate(None, PAYING, quotes, style="american", imply_forwards=True)
    assert fit.model.periods[0].model.vols == pytest.approx([0.25] * 7, abs=1e-3)
    assert [quote.fitted_vol for quote in fit.quotes] == pytest.approx([0.25] * 6, abs=3e-4)

    put = Contract(payoff="put", strike=100, maturity=180 / 365, on_default="payoff_at_zero")
    vols = [Quote(strike, 180 / 365, 0.25) for strike in (90, 100, 110)]
    underlyings = {"ABC": Underlying(market=PAYING, quotes=vols, style="american")}
    trades = [Trade(id="put", underlying="ABC", contract=put)]
    vegas = book(underlyings, trades, greeks=["quote_vega"]).totals["ABC"].quote_vega
    flat = price(fit.model, PAYING, put, greeks=["vega"])
    assert sum(vegas) == pytest.approx(flat.vega.item(), rel=5e-3)


@pytest.mark.parametrize("imply_forwards", [False, True])
def test_american_quotes_taken_as_european_are_named(imply_forwards):
    quotes = chain(MARKET, [91, 365], range(80, 145, 5))
    fit = calibrate(None, MARKET, quotes, imply_forwards=imply_forwards, on_bad_quote="skip")
    assert fit.poor_fit.cause == "early_exercise"
    assert any("early exercise" in warning for warning in fit.warnings)


def test_a_stale_spot_is_told_from_the_premium_before_a_dividend():
    market = replace(MARKET, dividends=[Dividend(at=9 / 365, amount=2)])
    quotes = chain(market, [10], range(96, 104))
    options = {"style": "american", "on_bad_quote": "skip"}
    assert calibrate(None, market, quotes, **options).implied_spot is None
    stale = calibrate(None, replace(market, spot=102), quotes, **options)
    assert stale.implied_spot == pytest.approx(100, abs=0.03)


def test_a_dividend_that_parity_can_only_spread_over_time_is_named():
    quotes = chain(
        replace(MARKET, dividends=[Dividend(at=85 / 365, amount=3)]), [91], range(75, 120, 5)
    )
    fit = calibrate(
        None, MARKET, quotes, style="american", imply_forwards=True, on_bad_quote="skip"
    )
    assert fit.poor_fit.cause == "dividends"


def test_a_bid_and_an_ask_have_their_own_vols():
    bids, asks = (chain(MARKET, [180], range(70, 115, 3), vol) for vol in (0.245, 0.255))
    quotes = [
        replace(bid, price=None, bid=bid.price, ask=ask.price)
        for bid, ask in zip(bids, asks, strict=True)
    ]
    ends = [
        (q.bid_vol, q.ask_vol) for q in calibrate(None, MARKET, quotes, style="american").quotes
    ]
    np.testing.assert_allclose(ends, [(0.245, 0.255)] * len(quotes), rtol=0, atol=5e-4)
