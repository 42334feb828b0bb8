"""The paper's contract, and short ways to price variations of it."""

import numpy as np

import pricing_core as core
from benchmarks.ladder import MODELS, STEP
from tests.cases import allowances

CEV = MODELS["cev"]
DESK = core.LocalVol(spots=[60, 80, 100, 125, 160], vols=[0.42, 0.31, 0.25, 0.22, 0.24])
ALL_MODELS = {**MODELS, "black_scholes": core.BlackScholes(vol=0.25), "local_vol": DESK}
GREEKS = ("delta", "gamma", "theta")


def value(model=CEV, spot=100, rate=0.02, dividend_yield=0, **options):
    """Options that `price` does not take are terms of the contract."""
    names = {"greeks", "density", "tolerance", "method", "store"} & options.keys()
    settings = {"tolerance": 1e-10} | {name: options.pop(name) for name in names}
    terms = {"payoff": ["call", "put"], "strike": 100, "maturity": 0.5} | options
    market = core.Market(spot=spot, rate=rate, dividend_yield=dividend_yield)
    return core.price(model, market, core.Contract(**terms), **settings)


def prices(*arguments, **options):
    return value(*arguments, **options).price.squeeze()


def step(alpha=STEP.alpha, **terms):
    return core.Step(alpha=alpha, **{"below": STEP.below} | terms)


def assert_close(actual, expected, within):
    np.testing.assert_allclose(np.squeeze(actual), np.squeeze(expected), rtol=0, atol=within)


def assert_agrees_with_exact(model=CEV, spot=100, *, tolerance=1e-10, **options):
    """Prices within the two error estimates, and Greeks within what the tolerance allows them."""
    ours = value(model, spot, greeks=GREEKS, tolerance=tolerance, **options)
    exact = value(
        model, spot, greeks=GREEKS, tolerance=tolerance, method=core.ExactLaplace(), **options
    )
    assert (np.abs(ours.price - exact.price) <= ours.error_estimate + exact.error_estimate).all()
    errors = ours.error_estimate + exact.error_estimate
    allowed = allowances(
        errors, np.reshape(spot, (-1, 1, 1, 1)), np.min(options.get("maturity", 0.5))
    )
    for name in GREEKS:
        gaps = np.abs(ours.greeks[name] - exact.greeks[name])
        assert (gaps <= allowed[name] + 1e-6 * np.abs(exact.greeks[name])).all()
    return ours
