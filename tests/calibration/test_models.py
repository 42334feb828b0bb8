"""Fitting a model of the caller's own choice."""

import math
from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql

from pricing_core import CEV, BlackScholes, Contract, LocalVol, Market, PricingError, Reason, price
from pricing_core.base.deadline import Deadline
from pricing_core.base.store import SHARED_STORE
from pricing_core.calibration import Quote, calibrate
from pricing_core.models.piecewise import Period, Piecewise
from tests.calibration.chains import repriced_vols
from tests.models.examples import (
    MARKET,
    PAPER_BESSEL_K,
    PAPER_CEV,
    PAPER_CONFLUENT_U,
    PAPER_UOU,
    family_of,
)

STRIKES = (80.0, 90.0, 100.0, 110.0, 120.0)
START = CEV(beta=-1, vol=0.3, reference_spot=100)
FLAT = [Quote(strike, 0.5, 0.2) for strike in STRIKES]
KILLED_BELOW_THE_SPOT = replace(PAPER_BESSEL_K, upper_level=90)


def quote_of(call, strike, maturity, market=MARKET):
    forward = market.spot[0] * math.exp(market.drift * maturity)
    value = call * math.exp(market.rate * maturity)
    deviation = ql.blackFormulaImpliedStdDev(
        ql.Option.Call, strike, forward, value, 1.0, 0.0, 0.2, 1e-12
    )
    return Quote(strike, maturity, deviation / math.sqrt(maturity))


def quotes_from(model, maturities=(0.1, 0.25, 0.5), strikes=STRIKES, market=MARKET):
    """From calls alone, so by parity the puts pay their strike on default."""
    contract = Contract(payoff="call", strike=strikes, maturity=maturities)
    calls = price(model, market, contract, tolerance=1e-10).price[0, :, 0]
    return [
        quote_of(calls[i, j], strike, maturity, market)
        for i, maturity in enumerate(maturities)
        for j, strike in enumerate(strikes)
    ]


def vols_of(quotes):
    return np.array([quote.implied_vol for quote in quotes])


def smile_curve(count):
    spots = np.geomspace(60, 150, count)
    return LocalVol(
        spots=spots, vols=0.22 - 0.2 * np.log(spots / 100) + np.log(spots / 100) ** 2 / 2
    )


def assert_recovers(start, quotes, **market):
    fit = calibrate(start, market.get("market", MARKET), quotes)
    assert fit.converged
    assert fit.warnings == ()
    maturities = tuple(dict.fromkeys(quote.maturity for quote in quotes))
    repriced = vols_of(quotes_from(fit.model, maturities, **market))
    np.testing.assert_allclose(repriced, vols_of(quotes), rtol=0, atol=1e-4)
    np.testing.assert_allclose(repriced, [q.fitted_vol for q in fit.quotes], rtol=0, atol=5e-6)
    return fit.model


@pytest.mark.parametrize("first", [0.7, 1.3])
@pytest.mark.parametrize(
    ("model", "free", "fixed"),
    [
        (BlackScholes(vol=0.25), ["vol"], []),
        (PAPER_CEV, ["beta", "delta"], []),
        (replace(PAPER_BESSEL_K, upper_level=500), ["mu", "c", "rho"], ["gamma0", "upper_level"]),
        (PAPER_CONFLUENT_U, ["mu", "c", "gamma1", "rho"], ["nu"]),
        (PAPER_UOU, ["gamma1", "c", "rho"], ["nu"]),
    ],
    ids=family_of,
)
def test_a_models_vols_are_recovered_from_a_start_30_percent_off(model, free, fixed, first):
    factors = zip(free, [first, 2 - first] * 2, strict=False)
    start = replace(model, **{name: getattr(model, name) * factor for name, factor in factors})
    fitted = assert_recovers(start, quotes_from(model))
    assert all(getattr(fitted, name) == getattr(model, name) for name in fixed)


@pytest.mark.parametrize("count", [3, 12])
def test_a_desks_curve_is_recovered(count):
    model = smile_curve(count)
    start = LocalVol(spots=model.spots, vols=model.vols * np.resize([1.3, 0.7], count))
    assert assert_recovers(start, quotes_from(model, (0.25, 0.5))).spots == model.spots


def test_rho_stays_above_a_negative_drift():
    market = Market(spot=100, rate=0.01, dividend_yield=0.04)
    model = replace(PAPER_BESSEL_K, rho=0.032, c=None, vol=0.4, reference_spot=100)
    quotes = quotes_from(model, (0.5,), market=market)
    assert_recovers(replace(model, rho=0.04, vol=0.5), quotes, market=market)


@pytest.mark.parametrize("start", [START, CEV(beta=0, delta=0.2), CEV(beta=-3, delta=1)])
def test_absorbed_brownian_motion_is_recovered_where_default_is_likely(start):
    """CEV at beta = −1 and no drift, priced by reflection. One path in five defaults."""
    market = Market(spot=100, rate=0)

    def call(strike, start):
        return ql.bachelierBlackFormula(ql.Option.Call, strike, start, 45 * math.sqrt(3))

    quotes = [
        quote_of(call(strike, 100) - call(strike, -100), strike, 3, market)
        for strike in (30.0, 60.0, 100.0, 150.0)
    ]
    fitted = calibrate(start, market, quotes).model
    assert (fitted.beta, fitted.vol) == pytest.approx((-1, 0.45), abs=1e-4)


def test_noisy_quotes_give_a_smooth_curve():
    model = smile_curve(20)
    quotes = quotes_from(model, (0.5,), np.linspace(80, 120, 21))
    noise = np.random.default_rng(0).normal(0, 0.003, len(quotes))
    noisy = [replace(q, implied_vol=q.implied_vol + e) for q, e in zip(quotes, noise, strict=True)]
    fit = calibrate(LocalVol(spots=model.spots, vols=[0.3] * 20), MARKET, noisy)
    assert 0.001 < fit.rmse < 0.003
    assert np.abs(np.diff(np.log(fit.model.vols), 2)).max() < 0.05
    assert np.abs([q.fitted_vol for q in fit.quotes] - vols_of(quotes)).max() < 0.003


def test_a_poor_fit_and_a_parameter_at_its_bound_are_reported():
    rising = [Quote(strike, 0.5, 0.1 + strike / 1000) for strike in STRIKES]
    fit = calibrate(START, MARKET, rising)
    assert [w.split(":")[0] for w in fit.warnings] == ["beta is at its upper bound", "poor fit"]
    errors = 0.2 - vols_of(rising)
    np.testing.assert_allclose([q.error for q in fit.quotes], errors, atol=2e-4)
    assert fit.rmse == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-2)


def test_too_few_quotes_are_reported():
    fit = calibrate(START, MARKET, [FLAT[2], FLAT[2]])
    assert fit.rmse < 1e-5
    assert fit.warnings[0].startswith("too few quotes")


def test_a_quote_too_far_out_to_price_is_flagged_and_does_not_spoil_the_fit():
    quotes = [*quotes_from(PAPER_CEV, (1 / 365,), (98.0, 100.0, 102.0)), Quote(150, 1 / 365, 0.17)]
    fit = calibrate(START, MARKET, quotes)
    assert fit.model.beta == pytest.approx(-2, abs=0.01)
    assert fit.warnings[0].startswith("quotes [3] are too far")
    # The short-maturity limit for CEV: ln(K/S)/∫dS/σ.
    limit = math.log(1.5) * 2 * 2500 / (150**2 - 100**2)
    assert fit.quotes[3].fitted_vol == pytest.approx(limit, rel=0.01)


def test_trial_models_stay_out_of_the_shared_store():
    before = SHARED_STORE.stats()
    calibrate(START, MARKET, FLAT)
    assert SHARED_STORE.stats() == before


@pytest.mark.parametrize(
    ("start", "rate", "field"),
    [
        (replace(PAPER_UOU, c=None, vol=0.01, reference_spot=100), 0.02, "vol"),
        (replace(PAPER_BESSEL_K, c=None, vol=0.3, reference_spot=100, skew="up"), 0.02, "skew"),
        (replace(PAPER_UOU, gamma1=1e-6), 0.02, "gamma1"),
        (PAPER_UOU, -0.01, "rho"),
    ],
)
def test_a_start_that_the_family_cannot_reach_is_moved(start, rate, field):
    market = Market(spot=100, rate=rate)
    fit = calibrate(start, market, quotes_from(PAPER_CEV, (0.5,), market=market))
    assert fit.warnings[0].startswith(f"the start was moved: model.{field} ")
    assert fit.rmse < 0.005


def test_a_piecewise_start_fits_each_periods_own_model():
    near, far = quotes_from(PAPER_CEV, (0.25,)), Quote(100, 1, 0.3)
    models = {-1: BlackScholes(vol=0.7), 0.25: START, 1: BlackScholes(vol=0.1), 2: PAPER_UOU}
    start = Piecewise(periods=[Period(until=until, model=each) for until, each in models.items()])
    fit = calibrate(start, MARKET, [*near, far])
    past, first, second, unquoted = (period.model for period in fit.model.periods)
    assert (past, unquoted) == (models[-1], PAPER_UOU)
    assert (first.beta, first.vol) == pytest.approx((-2, 0.25), abs=1e-4)
    assert isinstance(second, BlackScholes)
    assert repriced_vols(fit.model, MARKET, [far]) == pytest.approx(0.3, abs=1e-6)
    assert fit.warnings == ("periods[3] starts after the last quote, and is left as it was",)


def test_one_curve_does_not_swing_to_mimic_a_term_structure():
    quotes = [Quote(k, t, vol) for t, vol in [(0.03, 0.4), (0.5, 0.28), (2, 0.25)] for k in STRIKES]
    fit = calibrate(LocalVol(spots=np.geomspace(70, 130, 12), vols=[0.3] * 12), MARKET, quotes)
    assert max(fit.model.vols) < 2 * min(fit.model.vols)


def test_a_deadline_that_has_passed_is_a_refusal():
    with Deadline(-1).applied(), pytest.raises(PricingError) as refusal:
        calibrate(START, MARKET, FLAT)
    assert refusal.value.reason is Reason.DEADLINE


@pytest.mark.parametrize(
    ("attempt", "field"),
    [
        (lambda: calibrate(START, Market(spot=[99, 100], rate=0), FLAT), ("market", "spot")),
        (lambda: calibrate(START, MARKET, []), ("quotes",)),
        (lambda: calibrate(START, MARKET, FLAT * 100_001), ("quotes",)),
        (lambda: calibrate(START, MARKET, [(100, 1, 0.2)]), ("quotes", 0)),
        (lambda: calibrate(START, MARKET, [Quote(1e-9, 1, 0.2)]), ("quotes", 0, "strike")),
        (lambda: calibrate(KILLED_BELOW_THE_SPOT, MARKET, FLAT), ("model", "upper_level")),
        (lambda: calibrate(MARKET, FLAT), ("model",)),
        (lambda: calibrate(None, MARKET, FLAT, smoothing=-1), ("smoothing",)),
        (lambda: calibrate(None, MARKET, FLAT, on_bad_quote="drop"), ("on_bad_quote",)),
        (lambda: calibrate(None, MARKET, FLAT, imply_forwards=True), ("imply_forwards",)),
        (lambda: calibrate(None, MARKET, [Quote(100, 1, 0.2, weight=0)]), ("quotes",)),
        (lambda: Quote(100, 0, 0.2), ("maturity",)),
        (lambda: Quote(100, 1, 25), ("implied_vol",)),
    ],
)
def test_bad_input_is_named(attempt, field):
    with pytest.raises(PricingError) as refusal:
        attempt()
    assert refusal.value.field == field
