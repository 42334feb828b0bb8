"""Chains as they come: bad rows, spreads, weights, forwards and arbitrage."""

import math
import pickle
from dataclasses import replace
from datetime import date

import pytest

from pricing_core import BlackScholes, Market, PricingError, Quote, calibrate
from pricing_core.api.implied_vol import implied_vol
from pricing_core.market.market import Dividend
from tests.calibration.chains import MARKET, black, smile, vol_quotes

DATED = replace(MARKET, valuation_date="2027-03-15")
FLAT = BlackScholes(vol=0.3)
GOOD = [{"strike": strike, "maturity": 0.5, "implied_vol": 0.2} for strike in (90, 100, 110)]
AT = {"strike": 100, "maturity": 0.5}
BAD = {
    "implied_vol must be greater than 0": AT | {"implied_vol": 0},
    "implied_vol is missing": AT | {"implied_vol": math.nan},
    "implied_vol is 1e-05, a placeholder": AT | {"implied_vol": 1e-5},
    "implied_vol must be at most 5": AT | {"implied_vol": 25},
    "bid is zero": AT | {"payoff": "call", "bid": 0, "ask": 0.05},
    "bid is 6, above the ask": AT | {"payoff": "call", "bid": 6, "ask": 5},
    "ask is missing": AT | {"payoff": "call", "bid": 6},
    "price is 5, not above the intrinsic": AT | {"strike": 80, "payoff": "call", "price": 5},
    "price cannot be combined": AT | {"payoff": "put", "price": 5, "implied_vol": 0.2},
    "expiry is not after now": {"strike": 100, "expiry": "2027-03-15", "implied_vol": 0.2},
    "strike is required": {"maturity": 1, "implied_vol": 0.2},
    "vol is not a known field": AT | {"vol": 0.2},
}


def two_sided(market, maturities, spread=0.02):
    return [
        Quote(k, t, payoff=payoff, bid=middle * (1 - spread), ask=middle * (1 + spread))
        for t in maturities
        for k in (85, 90, 95, 100, 105, 110)
        for payoff in ("call", "put")
        for middle in [black(payoff, k, t, smile(k, t), market)]
    ]


def test_one_refusal_lists_every_bad_quote():
    with pytest.raises(PricingError) as caught:
        calibrate(FLAT, DATED, [*GOOD, *BAD.values()])
    refusal = pickle.loads(pickle.dumps(caught.value))
    assert refusal.field == ("quotes", 3, "implied_vol")
    assert [fault.field[1] for fault in refusal.faults] == list(range(3, 3 + len(BAD)))
    assert len(str(refusal).splitlines()) == len(BAD)


def test_skipped_quotes_have_their_reasons_and_change_nothing():
    fit = calibrate(None, DATED, [*BAD.values(), *GOOD], on_bad_quote="skip")
    assert [note.index for note in fit.skipped] == list(range(len(BAD)))
    assert [note.reason[: len(r)] for note, r in zip(fit.skipped, BAD, strict=True)] == list(BAD)
    assert [quote.index - len(BAD) for quote in fit.quotes] == [0, 1, 2]
    assert fit.model == calibrate(None, DATED, GOOD).model


def test_skipping_everything_is_a_refusal():
    with pytest.raises(PricingError, match="crossed market"):
        calibrate(None, DATED, list(BAD.values()), on_bad_quote="skip")


@pytest.mark.parametrize("years", [1 / 365, 0.5])
def test_a_chain_in_percent_is_refused_even_when_skipping(years):
    rows = [
        {"strike": k, "maturity": years, "implied_vol": v}
        for k, v in [(95, 27), (100, 25), (105, 4)]
    ]
    with pytest.raises(PricingError, match=r"near 25, so it seems to be in percent.*0\.25"):
        calibrate(None, MARKET, rows, on_bad_quote="skip")


def test_a_huge_vol_a_day_from_expiry_is_believed_and_does_not_spoil_the_rest():
    quotes = [Quote(60, 1 / 365, 5.87), *vol_quotes((1 / 365, 0.25))]
    fit = calibrate(None, MARKET, quotes)
    assert fit.skipped == ()
    assert max(abs(quote.error) for quote in fit.quotes[10:]) < 0.005
    assert 0 in [note.index for note in fit.arbitrage]


def test_weights_average_two_quotes_at_one_strike_and_zero_only_predicts():
    quotes = [Quote(100, 1, 0.2, weight=300), Quote(100, 1, 0.24, weight=100)]
    fit = calibrate(FLAT, MARKET, [*quotes, Quote(110, 2, 0.9, weight=0)])
    assert [quote.fitted_vol for quote in fit.quotes] == pytest.approx([0.21] * 3, abs=1e-6)
    assert fit.rmse == pytest.approx(math.sqrt((0.01**2 + 0.03**2) / 2), abs=1e-6)


def test_a_tight_spread_outweighs_a_wide_one_and_fits_inside_are_counted():
    quotes = [
        Quote(100, 1, payoff="put", bid=black("put", 100, 1, low), ask=black("put", 100, 1, high))
        for low, high in [(0.199, 0.201), (0.19, 0.29), (0.21, 0.31)]
    ]
    fit = calibrate(FLAT, MARKET, quotes)
    assert fit.model.vol == pytest.approx(0.2, abs=1e-4)
    assert (fit.quotes[1].bid_vol, fit.quotes[1].ask_vol) == pytest.approx((0.19, 0.29))
    assert fit.inside_spread == 2
    assert calibrate(FLAT, MARKET, GOOD).inside_spread is None


def test_a_bid_under_the_intrinsic_value_is_no_fault_but_does_not_bend_the_surface():
    quotes = two_sided(MARKET, [0.1])
    deep = Quote(60, 0.1, payoff="call", bid=39.9, ask=40.5)
    fit, plain = calibrate(None, MARKET, [deep, *quotes]), calibrate(None, MARKET, quotes)
    assert (fit.quotes[0].bid_vol, fit.inside_spread) == (0, plain.inside_spread + 1)
    assert fit.model.periods[0].model.vols == pytest.approx(plain.model.periods[0].model.vols)


def test_one_stale_quote_does_not_pull_the_others_out_of_their_spreads():
    quotes = [
        Quote(q.strike, 0.5, payoff="put", bid=bid, ask=ask)
        for index, q in enumerate(vol_quotes([0.5], 31))
        for vol in [q.implied_vol + 0.1 * (index == 15)]
        for bid, ask in [[black("put", q.strike, 0.5, vol + half) for half in (-0.003, 0.003)]]
    ]
    assert calibrate(None, MARKET, quotes).inside_spread == 30


@pytest.mark.parametrize("dividends", [[], [Dividend(at=0.3, amount=3)]])
def test_forwards_come_from_parity_despite_a_stale_pair(dividends):
    yields = {0.25: 0.06, 1: -0.02}
    truths = {t: replace(MARKET, dividend_yield=q) for t, q in yields.items()}
    quotes = [quote for t, truth in truths.items() for quote in two_sided(truth, [t])]
    quotes[6] = replace(quotes[6], bid=quotes[6].bid + 0.5, ask=quotes[6].ask + 0.5)
    fit = calibrate(None, replace(MARKET, dividends=dividends), quotes, imply_forwards=True)
    forwards = {each.maturity: each.forward for each in implied_vol(fit.market, quotes)}
    assert forwards == pytest.approx({t: 100 * math.exp((0.03 - q) * t) for t, q in yields.items()})
    assert fit.market.dividends == tuple(dividends)
    missed = [q.index for q in fit.quotes if not q.bid_vol <= q.fitted_vol <= q.ask_vol]
    assert (missed, fit.inside_spread) == ([6], len(quotes) - 1)


def test_an_expiry_whose_forward_is_absurd_is_set_aside():
    quotes = two_sided(Market(spot=102, rate=0.03), [0.01])[6:8] + two_sided(MARKET, [1])
    fit = calibrate(None, MARKET, quotes, imply_forwards=True, on_bad_quote="skip")
    assert ["is the spot stale?" in note.reason for note in fit.skipped] == [True, True]


def test_dated_quotes_give_periods_that_end_on_their_dates():
    expiries = [date(2027, 6, 18), date(2027, 9, 17)]
    fit = calibrate(None, DATED, [Quote(100, expiry=day, implied_vol=0.2) for day in expiries])
    assert [period.until for period in fit.model.periods] == expiries
    assert [quote.maturity for quote in fit.quotes] == [95 / 365, 186 / 365]


@pytest.mark.parametrize(
    ("index", "bump", "kind"),
    [(4, 0.02, "butterfly"), (8, 0.2, "call spread"), (0, 0.2, "put spread")],
)
def test_arbitrage_across_strikes_is_reported_at_the_dear_quote(index, bump, kind):
    quotes = vol_quotes([0.5])
    assert calibrate(FLAT, MARKET, quotes).arbitrage == ()
    quotes[index] = replace(quotes[index], implied_vol=quotes[index].implied_vol + bump)
    fit = calibrate(None, MARKET, quotes)
    assert [(note.index, note.reason.split(":")[0]) for note in fit.arbitrage] == [(index, kind)]
    assert fit.warnings[-1].startswith(f"arbitrage: quotes [{index}]")


def test_calendar_arbitrage_is_reported_unless_the_spreads_cover_it():
    def quotes(spread):
        return [
            Quote(
                k,
                t,
                payoff="put",
                bid=black("put", k, t, v - spread),
                ask=black("put", k, t, v + spread),
            )
            for t, v in [(1, 0.22), (1.1, 0.2)]
            for k in (96, 100, 104)
        ]

    notes = calibrate(None, MARKET, quotes(0.001)).arbitrage
    assert [(note.index, note.reason[:8]) for note in notes] == [(i, "calendar") for i in range(3)]
    assert calibrate(None, MARKET, quotes(0.01)).arbitrage == ()
