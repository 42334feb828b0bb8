"""What a model pays for missing each quote."""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.calibration.black import black_slope, black_value, ceiling, implied_deviation
from pricing_core.calibration.option_chain import Chain

# The error expected of a quote with no spread, and the least expected of one with, as vols.
_USUAL_NOISE, _LEAST_NOISE = 1e-3, 3e-4
# The error expected of a lone price, as a share of its intrinsic value.
_PRICE_NOISE = 3e-4
# The error expected of a premium for early exercise, which is found without the smile, as a share.
_PREMIUM_NOISE = 0.1
# The weighted error at which a quote is an outlier: without a spread, and with one.
_OUTLIER, _OUTLIER_WITH_SPREAD = 0.02, 0.004
# The weight of a quote fades as its value falls through this, in Black's units.
_FAINT = 3e-8
# A model's value is held smoothly above this, below which it is only the solver's error.
_FLOOR = 1e-10


class Misses(NamedTuple):
    """For each quote: its weighted error in vol, its loss, and the loss's derivatives.

    Those are in the model's value. The curvature is Gauss and Newton's, which is never negative.
    """

    errors: Floats
    losses: Floats
    slopes: Floats
    curvatures: Floats


def premium_noises(chain: Chain) -> Floats:
    """The errors in vol that are expected of taking out the premiums for early exercise."""
    return np.asarray(_PREMIUM_NOISE * chain.premiums / _vegas(chain))


def _vegas(chain: Chain) -> Floats:
    slopes = black_slope(chain.distances, chain.vols * chain.roots)
    return np.asarray(slopes * chain.roots + 1e-100)


def trust_in(chain: Chain) -> Floats:
    """The weights on the squared errors: the caller's, with a mean of 1, over the noise's."""
    noises = np.where(
        chain.has_spread,
        np.hypot((chain.ask_vols - chain.bid_vols) / 4, _LEAST_NOISE),
        np.hypot(_PRICE_NOISE * chain.intrinsics / _vegas(chain), _USUAL_NOISE),
    )
    noises = np.hypot(noises, premium_noises(chain))
    weights = chain.weights / chain.weights[chain.weights > 0].mean()
    return np.asarray(weights * (_USUAL_NOISE / noises) ** 2)


def vols_of(chain: Chain, values: Floats) -> tuple[Floats, Floats]:
    """The implied vols of a model's values, and their slopes in those values."""
    firsts, places = chain.distinct
    values, distances, roots = values[firsts], chain.distances[firsts], chain.roots[firsts]
    size, most = np.hypot(values, 2 * _FLOOR), (1 - 1e-10) * ceiling(distances)
    held = np.where(values > 0, (size + values) / 2, 2 * _FLOOR**2 / (size + np.abs(values)))
    deviations = implied_deviation(distances, np.minimum(held, most))
    vegas = black_slope(distances, deviations) * roots
    return (deviations / roots)[places], np.where(held < most, held / size / vegas, 0)[places]


class Loss:
    """Half the weighted squared error in vol. If `robust`, it grows only linearly for outliers."""

    def __init__(self, chain: Chain, quoted: Floats, robust: bool = False) -> None:
        self._chain, self._quoted, self._robust = chain, quoted, robust
        outliers = np.where(chain.has_spread, _OUTLIER_WITH_SPREAD, _OUTLIER)
        self._outlier = outliers if robust else math.inf
        values = black_value(chain.distances, quoted * chain.roots)
        self.weights: Floats = trust_in(chain) * (values / (values + _FAINT)) ** 2

    def against(self, quoted: Floats) -> "Loss":
        """The same loss, were these the quoted vols."""
        return Loss(self._chain, quoted, self._robust)

    def __call__(self, values: Floats) -> Misses:
        vols, slopes = vols_of(self._chain, values)
        errors = vols - self._quoted
        squares = self.weights * errors**2
        # The pseudo-Huber loss.
        excess = np.sqrt(1 + squares / self._outlier**2)
        weights = self.weights / excess
        return Misses(
            errors=np.sqrt(weights) * errors,
            losses=squares / (1 + excess),
            slopes=weights * errors * slopes,
            curvatures=weights * slopes**2,
        )
