"""Black's formula for out-of-the-money options, in units of the discounted √(forward·strike).

`distance` is |ln(strike/forward)| and `deviation` is vol·√maturity.
"""

import math

import numpy as np
from scipy.special import ndtr

from pricing_core.base.arrays import Floats


def black_value(distance: Floats, deviation: Floats) -> Floats:
    ratio, half = distance / deviation, deviation / 2
    return np.exp(-distance / 2) * ndtr(half - ratio) - np.exp(distance / 2) * ndtr(-half - ratio)


def black_slope(distance: Floats, deviation: Floats) -> Floats:
    """The value's derivative in the deviation."""
    return np.exp(-((distance / deviation) ** 2) / 2 - deviation**2 / 8) / math.sqrt(2 * math.pi)


def implied_deviation(distance: Floats, value: Floats) -> Floats:
    """The inverse of `black_value`, for values held just inside the range that it can take."""
    ceiling = np.exp(-distance / 2)
    value = np.clip(value, 1e-14 * ceiling, (1 - 1e-10) * ceiling)
    # ln(value) is concave in the deviation, so Newton's method climbs to it from a lower bound.
    deviation: Floats = np.maximum(
        distance / np.sqrt(-2 * np.log(value)), math.sqrt(2 * math.pi) * value
    )
    for _ in range(60):
        # Rounding can swallow a value when the distance and the deviation are both tiny.
        reached = np.maximum(black_value(distance, deviation), 1e-8 * value)
        step = np.log(value / reached) * reached / black_slope(distance, deviation)
        deviation = deviation + np.maximum(step, 0)
        if (step < 1e-9 * deviation).all():
            break
    return deviation
