"""Black's formula for out-of-the-money options, in units of the discounted √(forward·strike).

`distance` is |ln(strike/forward)| and `deviation` is vol·√maturity. With h = distance/deviation,
t = deviation/2 and Mills' ratio R(z) = N(−z)/φ(z), the value is slope·(R(h − t) − R(h + t)), and it
falls short of its ceiling by slope·(R(t − h) + R(t + h)). Neither form underflows before the slope
does, and between them they keep their digits at every deviation.
"""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.special import erfcx, ndtri

from pricing_core.base.arrays import Flags, Floats

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_NODES, _WEIGHTS = leggauss(5)
# Below this half-deviation the two ratios cancel, so their difference is integrated instead.
_NARROW = 0.1
# Halley's method triples its digits, so a step this small leaves only rounding.
_LAST_STEP = 1e-6


def ceiling(distance: Floats) -> Floats:
    """The value at an infinite deviation."""
    return np.exp(-distance / 2)


def black_value(distance: Floats, deviation: Floats) -> Floats:
    ratio, half = distance / deviation, deviation / 2
    slope, high = black_slope(distance, deviation), half > ratio + 1
    values = ceiling(distance)
    values[high] -= slope[high] * _shortfall_per_slope(ratio[high], half[high])
    values[~high] = slope[~high] * _value_per_slope(ratio[~high], half[~high])
    return values


def black_price(forward: Floats, strike: Floats, is_call: Flags, deviation: Floats) -> Floats:
    """The price of any call or put, in money at expiry."""
    intrinsic = np.maximum(np.where(is_call, 1, -1) * (forward - strike), 0)
    value = black_value(np.abs(np.log(strike / forward)), deviation)
    return np.asarray(intrinsic + np.sqrt(forward * strike) * value)


def black_slope(distance: Floats, deviation: Floats) -> Floats:
    """The value's derivative in the deviation."""
    return np.exp(-((distance / deviation) ** 2) / 2 - deviation**2 / 8) / _ROOT_TWO_PI


def implied_deviation(distance: Floats, value: Floats) -> Floats:
    """The inverse of `black_value`, for values strictly between 0 and the `ceiling`."""
    high = value > ceiling(distance) / 2
    deviation = np.empty_like(value)
    if high.any():
        far, shortfall = distance[high], (ceiling(distance) - value)[high]
        guess = -2 * ndtri(shortfall / (2 * np.cosh(far / 2)))
        deviation[high] = _halley(far, shortfall, guess, -1)
    distance, value = distance[~high], value[~high]
    least = np.maximum(distance / np.sqrt(-2 * np.log(value)), _ROOT_TWO_PI * value)
    deviation[~high] = _halley(distance, value, least, 1)
    return deviation


def _halley(distance: Floats, target: Floats, deviation: Floats, direction: int) -> Floats:
    """Match the logarithm of the value (direction 1) or of its shortfall (−1). Both are concave."""
    per_slope = _value_per_slope if direction > 0 else _shortfall_per_slope
    for _ in range(40):
        ratio, half = distance / deviation, deviation / 2
        reached = per_slope(ratio, half)
        # Dividing both by the deviation keeps the logarithms small near the money.
        gap = np.log(target / np.minimum(deviation, 1)) + (ratio**2 + half**2) / 2
        gap -= np.log(reached / np.minimum(deviation, 1) / _ROOT_TWO_PI)
        newton = direction * gap * reached
        bend = (ratio**2 - half**2) / deviation - direction / reached
        step = newton / np.maximum(1 + newton * bend / 2, 0.5)
        deviation = deviation + step
        if (np.abs(step) < _LAST_STEP * deviation).all():
            break
    return deviation


def _mills(z: Floats) -> Floats:
    return np.asarray(_ROOT_TWO_PI / 2 * erfcx(z / math.sqrt(2)))


def _value_per_slope(ratio: Floats, half: Floats) -> Floats:
    difference = _mills(ratio - half) - _mills(ratio + half)
    narrow = half < _NARROW
    # R'(z) = z·R(z) − 1.
    z = ratio[narrow, None] + half[narrow, None] * _NODES
    difference[narrow] = half[narrow] * ((1 - z * _mills(z)) @ _WEIGHTS)
    return difference


def _shortfall_per_slope(ratio: Floats, half: Floats) -> Floats:
    return _mills(half - ratio) + _mills(half + ratio)
