"""What smoothing costs and gains in barrier prices, on made-up chains with known vols."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import QuantLib as ql

import pricing_core as core
from benchmarks import quantlib

NOISE = 0.001
_DRAWS = 16
_MARKET = core.Market(spot=100, rate=0)
_DAYS = 14, 30, 91, 182, 365
# Heston's first variance, reversion, long-run variance, vol of variance and correlation.
_HESTONS = (0.04, 1.5, 0.05, 0.6, -0.7), (0.09, 3, 0.05, 1.2, -0.3)
# Payoffs, the side of the barrier, and ln(barrier/spot) over √maturity.
_KNOCK_OUTS = [
    *(("put", "lower", distance) for distance in (-0.1, -0.22, -0.4)),
    *(("call", "upper", distance) for distance in (0.12, 0.25)),
]


def smoothing_bias():
    """Reverse knock-outs on Heston chains: errors from an almost unsmoothed fit to exact vols."""
    contracts = [
        core.Contract(
            payoff=payoff,
            strike=100,
            maturity=years,
            barrier=core.Barrier(**{side: 100 * math.exp(distance * math.sqrt(years))}),
        )
        for (payoff, side, distance), years in product(_KNOCK_OUTS, (0.25, 1))
    ]
    chains = [_heston_chain(*terms) for terms in _HESTONS]
    truths = [fitted_prices(_MARKET, chain, contracts, 1e-4) for chain in chains]

    def errors(draws, smoothing):
        prices = [fitted_prices(_MARKET, chain, contracts, smoothing) for chain in draws]
        return np.divide(prices, truths) - 1

    def summary(errors):
        return f"{np.sqrt(np.mean(np.square(errors))):.2%}, {np.abs(errors).max():.2%}"

    draws = [[noisy(chain, NOISE, seed) for chain in chains] for seed in range(_DRAWS)]
    return [
        {
            "smoothing": smoothing,
            "exact vols: rms, largest": summary(errors(chains, smoothing)),
            "with noise: rms, largest": summary([errors(each, smoothing) for each in draws]),
        }
        for smoothing in (0.01, 0.1, 1, 10)
    ]


def noisy(quotes, size, seed=0):
    noise = np.random.default_rng(seed).normal(0, size, len(quotes))
    return [replace(q, implied_vol=q.implied_vol + e) for q, e in zip(quotes, noise, strict=True)]


def fitted_prices(market, quotes, contracts, smoothing=1):
    model = core.calibrate(None, market, quotes, smoothing=smoothing).model
    return [float(core.price(model, market, each, tolerance=1e-7)) for each in contracts]


def _heston_chain(variance, *others):
    """Fifteen strikes at each expiry, from −2.5 to 1.5 standard deviations."""
    curve, spot = quantlib.curve(0), ql.QuoteHandle(ql.SimpleQuote(100))
    process = ql.HestonProcess(curve, curve, spot, variance, *others)
    surface = ql.HestonBlackVolSurface(ql.HestonModelHandle(ql.HestonModel(process)))
    return [
        core.Quote(strike, years, surface.blackVol(years, strike))
        for years in np.divide(_DAYS, 365).tolist()
        for strike in 100 * np.exp(math.sqrt(variance * years) * np.linspace(-2.5, 1.5, 15))
    ]
