"""Every Greek against differences of prices: `exact_laplace`'s where it applies."""

from dataclasses import replace

import numpy as np
import pytest

import pricing_core as core
from benchmarks.ladder import MODELS
from pricing_core.engines.auto.routes import Router
from tests.engine.common import CEV, assert_close, prices, step, value

EXACT = {"method": core.ExactLaplace(), "tolerance": 1e-11}
ALL_GREEKS = ["delta", "gamma", "theta", "vega", "rho", "alpha_sensitivity"]


def slope(price_at, size):
    near, far = (price_at(shift) - price_at(-shift) for shift in (size, 2 * size))
    return (8 * near - far) / (12 * size)


def assert_near(greek, expected):
    np.testing.assert_allclose(greek.squeeze(), expected, rtol=2e-6, atol=2e-7)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("barrier", [None, core.Barrier(upper=130, knock="in", rebate=2)])
def test_greeks_in_spot_time_and_alpha(model, barrier):
    def clauses(shift=0.0):
        return [step(5 + shift, accrued=0.05), core.Step(above=115, alpha=2 + shift)]

    def exact(spot=100, maturity=0.5, shift=0.0):
        terms = {"maturity": maturity, "occupation": clauses(shift), "barrier": barrier}
        return prices(model, spot, **terms, **EXACT)

    greeks = value(model, occupation=clauses(), barrier=barrier, greeks=ALL_GREEKS).greeks
    assert_near(greeks["delta"], slope(lambda shift: exact(100 + shift), 0.2))
    curvature = slope(lambda one: slope(lambda two: exact(100 + one + two), 0.25), 0.25)
    assert_near(greeks["gamma"], curvature)
    assert_near(greeks["theta"], -slope(lambda shift: exact(maturity=0.5 + shift), 0.004))
    assert_near(greeks["alpha_sensitivity"], slope(lambda shift: exact(shift=shift), 0.02))


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_vega_by_a_change_of_clock(model):
    """Scaling σ by s is running the clock s² times as fast, when nothing else has a rate."""
    terms = {"rate": 0, "barrier": core.Barrier(lower=80)}
    vol = core.local_vol(model, core.Market(spot=100, rate=0), [100])
    by_scale = slope(lambda s: prices(model, maturity=0.5 * (1 + s) ** 2, **terms, **EXACT), 0.005)
    assert_near(value(model, greeks=["vega"], **terms).greeks["vega"], by_scale / vol)


@pytest.mark.parametrize(
    "terms",
    [
        {"occupation": step(), "on_default": "payoff_at_zero"},
        {"occupation": step(1e5), "barrier": core.Barrier(upper=125, rebate=3)},
    ],
)
def test_vega_rho_and_alpha_under_cev(terms):
    def exact(model=CEV, rate=0.02, **changes):
        return prices(model, rate=rate, **terms | changes, **EXACT)

    clause = terms["occupation"]
    greeks = value(greeks=ALL_GREEKS, **terms).greeks
    assert_near(greeks["vega"], slope(lambda s: exact(replace(CEV, delta=2500 + 1e4 * s)), 0.002))
    assert_near(greeks["rho"], slope(lambda shift: exact(rate=0.02 + shift), 0.004))
    by_log = slope(lambda s: exact(occupation=replace(clause, alpha=clause.alpha * (1 + s))), 0.01)
    assert_near(greeks["alpha_sensitivity"] * clause.alpha, by_log)


def test_rho_holds_the_vol_curve_fixed():
    """A Doob model's own curve moves with the drift; a desk's copy of it does not."""
    model, spots = MODELS["confluent_u"], np.geomspace(25, 600, 50)
    vols = core.local_vol(model, core.Market(spot=100, rate=0.02), spots)
    frozen, terms = core.LocalVol(spots=spots, vols=vols), {"barrier": core.Barrier(lower=30)}
    rho = value(model, greeks=["rho"], **terms).greeks["rho"].squeeze()
    by_rate = slope(lambda shift: prices(frozen, rate=0.02 + shift, **terms), 0.005)
    assert rho == pytest.approx(by_rate, rel=1e-3)


@pytest.mark.parametrize(
    "clause",
    [
        core.SimpleStep(below=95, alpha=5, accrued=0.02),
        core.SimpleStep(below=95, alpha=2.5),
        core.SimpleStep(below=95, alpha=1, accrued=0.1),
        core.DelayedBarrier(between=(90, 105), window=0.15),
        core.DelayedBarrier(between=(90, 105), window=0.4),
        core.RangeAccrual(above=95, accrued=0.1, elapsed=0.3),
    ],
    ids=repr,
)
def test_greeks_of_the_other_clauses(clause):
    def older(shift):
        ages = isinstance(clause, core.RangeAccrual)
        aged = replace(clause, elapsed=clause.elapsed + shift) if ages else clause
        return prices(maturity=0.5 - shift, occupation=aged)

    greeks = value(occupation=clause, greeks=ALL_GREEKS, tolerance=1e-8).greeks
    spots = 100 + 0.2 * np.arange(-2, 3)
    ladder = prices(spot=spots, occupation=clause)
    assert_near(greeks["delta"], np.array([1, -8, 0, 8, -1]) @ ladder / 2.4)
    assert_near(greeks["gamma"], np.array([-1, 16, -30, 16, -1]) @ ladder / 0.48)
    assert_near(greeks["theta"], slope(older, 0.002))
    assert_near(greeks["rho"], slope(lambda s: prices(rate=0.02 + s, occupation=clause), 0.004))
    if isinstance(clause, core.SimpleStep):
        by_alpha = slope(lambda s: prices(occupation=replace(clause, alpha=clause.alpha + s)), 0.01)
        assert_near(greeks["alpha_sensitivity"], by_alpha)
    else:
        assert_close(greeks["alpha_sensitivity"], 0, 0)


def test_gamma_on_a_level_is_the_limit_from_below():
    ours = value(spot=[90 - 1e-7, 90, 90 + 1e-7], occupation=step(), greeks=["gamma"])
    below, on, above = ours.greeks["gamma"].squeeze()
    assert_close(on, below, 1e-7)
    assert_close(below - above, 2 * 5 * ours.price[1] / (2500 / 90) ** 2, 1e-7)


SLOPES = ["vega", "rho", "alpha_sensitivity"]
KINDS = ["call", "put", "digital_call", "asset_put", "cash"]


@pytest.mark.parametrize(
    "terms",
    [
        {"occupation": step(accrued=0.1)},
        {"occupation": None, "on_default": "payoff_at_zero", "maturity": 1},
        {"occupation": [step(), core.Step(between=(80, 105), alpha=2)]},
        {"occupation": step(3000), "barrier": core.Barrier(upper=115, knock="in", rebate=2)},
        # The two sides of this band have all but equal eigenvalues.
        {
            "model": core.BlackScholes(vol=0.2),
            "rate": 0.02,
            "occupation": core.Step(between=(100 / 1.05, 105), alpha=300),
            "barrier": core.Barrier(lower=100 / 1.3, upper=130),
        },
    ],
)
def test_the_series_own_slopes_agree_with_stepping(terms, monkeypatch):
    terms = {"payoff": KINDS, "strike": [0, 85, 100, 400], "spot": [88, 100, 112], **terms}
    with monkeypatch.context() as patch:
        patch.delattr(Router, "_stepped")
        ours = value(greeks=SLOPES, **terms)
    assert (ours.price == value(greeks=(), **terms).price).all()
    monkeypatch.setattr(Router, "_suits_series", lambda _: False)
    stepped = value(greeks=SLOPES, **terms)
    assert stepped.diagnostics.method != ours.diagnostics.method
    for name in SLOPES:
        np.testing.assert_allclose(ours.greeks[name], stepped.greeks[name], rtol=1e-6, atol=1e-5)


def test_slopes_do_not_depend_on_what_is_in_the_store():
    cold, store = value(greeks=SLOPES, store=core.SpectrumStore()), core.SpectrumStore()
    value(store=store)
    after_prices = value(greeks=SLOPES[::-1], store=store, spot=101, strike=77)
    warm = value(greeks=SLOPES, store=store)
    assert (after_prices.diagnostics.cache, warm.diagnostics.cache) == ("miss", "hit")
    for name in SLOPES:
        assert (cold.greeks[name] == warm.greeks[name]).all()
