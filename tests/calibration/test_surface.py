"""Surfaces, judged by repricing through `price`."""

import time
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.smoothing import noisy
from pricing_core import Barrier, Contract, Market, Quote, Trade, Underlying, book, calibrate, price
from pricing_core.base import deadline
from pricing_core.calibration.fit import fit as fit_for_hedging
from pricing_core.market.curve import Curve
from pricing_core.market.market import Dividend
from tests.calibration.chains import MARKET, black, repriced_vols, smile, strikes, vol_quotes

BUSY = Market(
    spot=100,
    rate=Curve(at=[0.3, 2], zero_rates=[0.05, 0.03]),
    dividends=[Dividend(at=0.2, amount=1), Dividend(at=0.5, amount=1, fraction=0.005)],
)


def steepest(model):
    return max(np.exp(np.abs(np.diff(np.log(p.model.vols)))).max() for p in model.periods)


@pytest.mark.parametrize(
    ("market", "level", "count"),
    [(MARKET, 0.2, 9), (BUSY, 0.2, 9), (MARKET, 0.06, 5), (MARKET, 0.8, 25)],
)
def test_a_surface_reprices_its_quotes_as_it_says(market, level, count):
    quotes = vol_quotes(count=count, level=level)
    fit = calibrate(market=market, quotes=quotes)
    vols = repriced_vols(fit.model, fit.market, quotes)
    assert (fit.converged, fit.warnings) == (True, ())
    np.testing.assert_allclose(vols, [quote.fitted_vol for quote in fit.quotes], rtol=0, atol=2e-6)
    assert np.sqrt(np.mean((vols - [quote.implied_vol for quote in quotes]) ** 2)) < 3e-4


def test_quotes_left_out_are_predicted():
    quotes = [replace(q, weight=(i % 13 + 1) % 2) for i, q in enumerate(vol_quotes(count=13))]
    errors = [quote.error for quote in calibrate(None, MARKET, quotes).quotes]
    assert np.abs(errors).max() < 1e-3


def test_noise_hardly_moves_a_knock_out():
    quotes = vol_quotes((0.1, 0.25, 0.5, 1), 15)
    call = Contract(payoff="call", strike=100, maturity=1, barrier=Barrier(lower=85))
    clean, *others = (
        price(calibrate(None, MARKET, chain).model, MARKET, call, tolerance=1e-6).price.item()
        for chain in (quotes, *(noisy(quotes, 1e-3, seed) for seed in range(3)))
    )
    assert others == pytest.approx([clean] * 3, rel=0.01)


def test_smoothing_steadies_a_reverse_knock_out_and_hardly_biases_it():
    quotes = vol_quotes((0.1, 0.25, 0.5, 1), 15)
    put = Contract(payoff="put", strike=100, maturity=1, barrier=Barrier(lower=80))

    def value(smoothing):
        model = calibrate(None, MARKET, quotes, smoothing=smoothing).model
        return price(model, MARKET, put, tolerance=1e-6).price.item()

    def noise(smoothing):
        """The standard deviation of the put's move, for a unit of noise in every quote."""
        underlyings = {"ABC": Underlying(market=MARKET, quotes=quotes, smoothing=smoothing)}
        totals = book(
            underlyings, [Trade(id="put", underlying="ABC", contract=put)], greeks=["quote_vega"]
        ).totals
        return np.linalg.norm(totals["ABC"].quote_vega)

    assert value(1) == pytest.approx(value(1e-4), rel=0.005)
    assert noise(100) < noise(1) / 2 < noise(1e-3) / 3


def test_a_sharp_smile_of_three_quotes_is_matched():
    quotes = [Quote(strike, 0.1, vol) for strike, vol in [(90, 0.3), (100, 0.2), (110, 0.3)]]
    assert calibrate(None, MARKET, quotes).rmse < 1e-4


@pytest.mark.parametrize(("smoothing", "most"), [(1, 1.5e-3), (0.01, 1e-4)])
def test_the_frown_before_earnings_is_followed(smoothing, most):
    """The price is about to jump by 6%, up or down, so its density has two humps."""
    quotes = [
        Quote(strike, 0.02, payoff=payoff, price=np.mean(prices))
        for strike in np.linspace(86, 116, 17)
        for payoff in ["put" if strike < 100 else "call"]
        for prices in [
            [black(payoff, strike, 0.02, 0.3, replace(MARKET, spot=spot)) for spot in (94, 106)]
        ]
    ]
    fit = calibrate(None, MARKET, quotes, smoothing=smoothing)
    assert fit.quotes[8].fitted_vol > fit.quotes[0].fitted_vol + 0.05
    assert fit.rmse < most


def test_less_smoothing_fits_closer_but_knots_stay_within_a_factor_of_three():
    quotes = noisy(vol_quotes((0.1, 0.5), 15), 0.005)
    fits = [calibrate(None, MARKET, quotes, smoothing=smoothing) for smoothing in (100, 1, 0)]
    assert fits[0].rmse > fits[1].rmse > fits[2].rmse
    assert steepest(fits[0].model) < steepest(fits[1].model) <= steepest(fits[2].model) < 3


def test_a_narrow_range_of_strikes_gives_a_skew_and_not_a_cliff():
    quotes = [Quote(strike, 0.01, 0.7 - (strike - 100) / 40) for strike in (99.7, 99.8, 100, 100.1)]
    fit = calibrate(None, MARKET, quotes)
    assert fit.warnings == ()
    assert max(fit.model.periods[0].model.vols) < 1.5


def test_one_quote_for_each_of_many_expiries_gives_a_term_structure():
    quotes = [Quote(100, years, 0.2 + 0.05 * years) for years in np.arange(1, 83) / 100]
    fit = calibrate(None, MARKET, quotes)
    assert len(fit.model.periods) == 80
    assert fit.rmse < 1e-4
    assert fit.warnings[0].startswith("the expiries 0.79, 0.81 each share a period with the next")


def test_daily_expiries_are_fitted_inside_their_spreads_on_knots_that_they_share():
    """Little happens at weekends, so the vol at the money is a sawtooth."""
    days = [day for day in range(1, 80) if day % 7 < 5]
    quotes = [
        Quote(strike, years, payoff=payoff, bid=bid, ask=ask)
        for count, day in enumerate(days, 1)
        for years, open_years in [(day / 365, count / 261)]
        for strike in strikes(open_years, 7)
        for payoff, vol in [("put" if strike < 100 else "call", smile(strike, open_years))]
        for middle in [vol * (open_years / years) ** 0.5]
        for bid, ask in [[black(payoff, strike, years, middle + by) for by in (-1e-3, 1e-3)]]
    ]
    fit = calibrate(None, MARKET, quotes)
    assert (fit.inside_spread, fit.warnings) == (len(quotes), ())
    assert len({spot for period in fit.model.periods for spot in period.model.spots}) < 40


def test_rounding_in_the_maturities_does_not_move_a_barrier_beyond_the_strikes():
    """With strikes so near the money, every period's outer knots are at the same place."""
    quotes = [Quote(k, t, smile(k, t)) for t in (0.2, 0.4, 0.7, 1) for k in range(97, 104)]
    put = Contract(payoff="put", strike=100, maturity=1, barrier=Barrier(lower=70, knock="in"))
    chains = (
        [replace(quote, maturity=quote.maturity + move) for quote in noisy(quotes, 3e-4)]
        for move in (0, 1e-10, -1e-10, 2e-10)
    )
    models = (calibrate(None, MARKET, chain).model for chain in chains)
    first, *others = (price(model, MARKET, put, tolerance=1e-7).price.item() for model in models)
    assert others == pytest.approx([first] * 3, rel=1e-6)


@pytest.mark.parametrize("start", [None, "its own surface"])
def test_near_its_deadline_a_fit_returns_its_best_so_far(start, monkeypatch):
    """The clock ticks each time that it is read, so the test does not depend on the machine."""
    quotes = noisy(vol_quotes(), 0.005)
    model = start and calibrate(None, MARKET, vol_quotes(level=0.25)).model
    ticks = iter(range(10**9))
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks) / 1000)
    with deadline.Deadline(1000).applied():
        full = calibrate(model, MARKET, quotes)
    with deadline.Deadline(0.75 * time.monotonic()).applied():
        cut = calibrate(model, MARKET, quotes)
    assert (full.converged, cut.converged) == (True, False)
    assert cut.warnings[0].startswith("the deadline was near")
    assert cut.rmse < 0.02


def test_quote_vegas_match_bumping_and_refitting():
    quotes = noisy(vol_quotes((0.3, 1), 7), 0.004)
    digital = Contract(payoff="digital_put", strike=93, maturity=0.8)

    def value(model):
        return price(model, BUSY, digital, greeks=(), tolerance=1e-9).price.item()

    def refitted(move):
        moved = [
            replace(q, implied_vol=q.implied_vol + m) for q, m in zip(quotes, move, strict=True)
        ]
        return value(calibrate(None, BUSY, moved).model)

    fit = fit_for_hedging(None, BUSY, [{"strike": 0}, *quotes], on_bad_quote="skip")
    values, model = fit.candidate.values, fit.candidate.parameters.model
    here = value(model(values))
    gradient = (
        np.array([value(model(values + m)) - here for m in 1e-4 * np.eye(len(values))]) / 1e-4
    )
    skipped, *vegas = fit.quote_vegas(gradient)
    assert skipped == 0
    for index in np.argsort(np.abs(vegas))[[-1, -3, -8]]:
        move = 1e-4 * np.eye(len(quotes))[index]
        assert vegas[index] == pytest.approx((refitted(move) - refitted(-move)) / 2e-4, rel=0.01)
