"""`quote_vega` against bumping each quote and fitting again."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.stats import norm

from pricing_core import UOU, BlackScholes, Quote, Underlying, book, calibrate, price
from pricing_core.engines.stepping.run import both_ways
from tests.books.desk import CONTRACTS, MARKET, MODEL, PAYING, contract, trade
from tests.calibration.chains import forward, vol_quotes

QUOTES = [
    Quote(strike, years, 0.2 + 0.02 * years - 0.12 * np.log(strike / 100))
    for years in (0.25, 0.75)
    for strike in (80, 90, 95, 100, 110, 120)
]
BUMP = 5e-5
# Each quote moves by its own amount, so one pair of fits tests them all at once.
DIRECTIONS = np.random.default_rng(1).normal(size=(2, len(QUOTES)))


def hedged(trades, market=PAYING, start=None, quotes=QUOTES, **options):
    abc = Underlying(market=market, model=start, quotes=quotes, **options)
    return book({"ABC": abc}, trades, greeks=["quote_vega"])


@cache
def refitted(moves, market, start):
    quotes = [replace(q, implied_vol=q.implied_vol + m) for q, m in zip(QUOTES, moves, strict=True)]
    return calibrate(start, market, quotes).model


def bumped(trades, direction, market=PAYING, start=None):
    up, down = (refitted(tuple(way * BUMP * direction), market, start) for way in (1, -1))
    return sum(
        sign * each.quantity * float(price(model, market, each.contract, greeks=()))
        for each in trades
        for sign, model in ((1, up), (-1, down))
    ) / (2 * BUMP)


@pytest.mark.parametrize("name", CONTRACTS)
def test_every_kind_of_trade_on_a_surface(name):
    trades = [trade(CONTRACTS[name], quantity=-3)]
    vegas = hedged(trades).totals["ABC"].quote_vega
    for direction in DIRECTIONS:
        error = vegas @ direction - bumped(trades, direction)
        assert abs(error) < 0.01 * np.linalg.norm(vegas)


def test_each_quote_of_a_book_whose_trades_share_a_pass():
    step = CONTRACTS["discrete step"].occupation
    terms = [("put", 95, 4), ("put", 105, -1), ("call", 100, -2), ("digital_put", 90, 10)]
    trades = [trade(contract(p, k, occupation=step), k, size) for p, k, size in terms]
    expected = np.array([bumped(trades, direction) for direction in np.eye(len(QUOTES))])
    found = hedged(trades).totals["ABC"].quote_vega
    assert found == pytest.approx(expected, rel=0.01, abs=1e-3 * np.abs(expected).max())


@pytest.mark.parametrize("name", ["almost out", "delayed barrier", "parisian"])
def test_a_fitted_family(name):
    trades = [trade(CONTRACTS[name])]
    vegas = hedged(trades, MARKET, MODEL).totals["ABC"].quote_vega
    error = vegas @ DIRECTIONS[0] - bumped(trades, DIRECTIONS[0], MARKET, MODEL)
    assert abs(error) < 0.01 * np.linalg.norm(vegas)


def test_a_fit_whose_curve_is_flat_in_one_wing():
    quotes, put = vol_quotes((0.25, 0.75), 6), contract()
    vegas = hedged([trade(put)], quotes=quotes).totals["ABC"].quote_vega
    for index in (10, 11):
        moved = [
            replace(quotes[index], implied_vol=quotes[index].implied_vol + m) for m in (1e-4, -1e-4)
        ]
        chains = ([*quotes[:index], quote, *quotes[index + 1 :]] for quote in moved)
        up, down = (float(price(calibrate(None, PAYING, q).model, PAYING, put)) for q in chains)
        assert vegas[index] == pytest.approx((up - down) / 2e-4, abs=0.03 * vegas.max())


def test_a_listed_options_vega_falls_on_it_and_its_neighbours():
    strike, years, vol = QUOTES[8].strike, QUOTES[8].maturity, QUOTES[8].implied_vol
    vegas = hedged([trade(contract("call", strike, years))], MARKET).totals["ABC"].quote_vega
    deviation = vol * years**0.5
    high = np.log(forward(years) / strike) / deviation + deviation / 2
    blacks = np.exp(-MARKET.rate * years) * forward(years) * norm.pdf(high) * years**0.5
    assert vegas.argmax() == 8
    assert vegas.sum() == pytest.approx(blacks, rel=0.01)


def test_a_function_has_the_hedge_of_the_same_named_payoffs():
    spread = [trade(contract("call", 100), 1, 1), trade(contract("call", 115), 2, -1)]
    capped = [trade(contract(lambda final: np.clip(final - 100, 0, 15), None))]
    named, own = (hedged(each, MARKET, MODEL).totals["ABC"].quote_vega for each in (spread, capped))
    assert own == pytest.approx(named, rel=1e-3)


def test_working_the_masses_out_again_changes_nothing(monkeypatch):
    trades = [trade(CONTRACTS["parisian"])]
    kept = hedged(trades).totals["ABC"].quote_vega
    monkeypatch.setattr(both_ways, "_LONGEST_RUN", 7)
    assert hedged(trades).totals["ABC"].quote_vega == pytest.approx(kept, rel=1e-6, abs=1e-8)


def test_a_skipped_quote_keeps_its_place_and_a_failed_trade_adds_nothing():
    good, bad = trade(contract()), trade(replace(CONTRACTS["delayed barrier"], maturity=0.6), "b")
    quotes = [{"strike": -1, "maturity": 1, "implied_vol": 0.2}, *QUOTES]
    found = hedged([good, bad], quotes=quotes, on_bad_quote="skip")
    assert "discrete_delayed_barrier" in found.trades[1].problem.detail
    alone = hedged([good]).totals["ABC"].quote_vega
    assert found.totals["ABC"].quote_vega.tolist() == [0, *alone]
    assert "quote_vega" in str(found.totals["ABC"])


def test_a_dead_or_expired_trade_needs_no_hedge():
    out = replace(CONTRACTS["knock-out"].barrier, lower=100)
    found = hedged([trade(contract(barrier=out), 1), trade(contract(strike=110, maturity=0), 2)])
    assert found.totals["ABC"].value == 2 + 10
    assert not found.totals["ABC"].quote_vega.any()


def test_parameters_that_the_quotes_leave_open_give_no_hedge():
    start = UOU(nu=2, gamma1=0.2, rho=0.001, vol=0.2, reference_spot=100)
    totals = hedged([trade(contract())], MARKET, start, [Quote(100, 1, 0.2)]).totals["ABC"]
    assert totals.quote_vega is None
    assert "do not settle" in totals.problem.detail
    settled = hedged([trade(contract())], MARKET, BlackScholes(vol=0.3), [Quote(100, 1, 0.2)])
    assert settled.totals["ABC"].quote_vega[0] > 0
