"""Chains with one thing wrong, which the answer must name."""

from dataclasses import replace

import pytest

from benchmarks.smoothing import noisy
from pricing_core import BlackScholes, PricingError, Quote, calibrate
from tests.calibration.chains import MARKET, black, smile, strikes, vol_quotes


def prices(maturities=(0.1, 0.5, 1.5)):
    return [
        Quote(
            strike, years, payoff=payoff, price=black(payoff, strike, years, smile(strike, years))
        )
        for years in maturities
        for strike in strikes(years, 11)
        for payoff in ("call", "put")
    ]


def test_a_good_fit_is_not_flagged():
    fit = calibrate(None, MARKET, prices())
    assert (fit.poor_fit, fit.implied_spot, fit.warnings) == (None, None, ())


@pytest.mark.parametrize("imply_forwards", [False, True])
@pytest.mark.parametrize("dividend_yield", [0.01, 0.04])
def test_parity_names_the_spot_whatever_the_yield(imply_forwards, dividend_yield):
    stale = replace(MARKET, spot=98, dividend_yield=dividend_yield)
    fit = calibrate(None, stale, prices(), imply_forwards=imply_forwards, on_bad_quote="skip")
    assert fit.implied_spot == 100
    assert fit.warnings[0].startswith("put-call parity implies a spot of 100, not 98")
    assert imply_forwards or fit.poor_fit.cause == "spot"


def test_a_refusal_names_the_spot_once():
    with pytest.raises(PricingError) as refusal:
        calibrate(None, replace(MARKET, spot=110), prices())
    assert str(refusal.value).count("parity implies a spot of 100, not 110") == 1


@pytest.mark.parametrize("dividend_yield", [-0.06, -0.01, 0.03, 0.09])
def test_a_wrong_yield_is_blamed_on_the_forwards_and_not_on_the_spot(dividend_yield):
    market = replace(MARKET, dividend_yield=dividend_yield)
    fit = calibrate(None, market, prices(), on_bad_quote="skip")
    assert (fit.poor_fit.cause, fit.implied_spot) == ("forwards", None)


def test_the_other_causes():
    quotes = vol_quotes(count=21)
    stale = [replace(quotes[30], implied_vol=0.3), *quotes]
    fits = {
        "outliers": calibrate(None, MARKET, stale),
        "model": calibrate(BlackScholes(vol=0.2), MARKET, quotes),
        "arbitrage": calibrate(None, MARKET, noisy(quotes, 0.015)),
        "smoothing": calibrate(None, MARKET, quotes, smoothing=1e6),
    }
    assert [fit.poor_fit.cause for fit in fits.values()] == [*fits]
    assert all(f"poor fit: {fit.poor_fit.detail}" in fit.warnings for fit in fits.values())
