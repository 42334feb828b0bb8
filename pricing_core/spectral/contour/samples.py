"""A few values of λ that stand for a whole line.

The fundamental solutions' logarithms are analytic off the negative real axis. So on a stretch of
the line from one height to three times that height, a short polynomial holds them to rounding.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Complexes, Floats
from pricing_core.spectral import polynomials

_RATIO = 3
_POINTS = -np.cos(np.pi * np.arange(22) / 21)


class Sampling(NamedTuple):
    """Node numbers to solve at: the first `direct` nodes themselves, then points by the stretch."""

    steps: Floats
    direct: int
    stretches: tuple[Floats, ...]

    def spread(self, values: Complexes) -> Complexes:
        """From values at the samples, on the last axis, to values at every node."""
        parts = [values[..., : self.direct]]
        for index, matrix in enumerate(self.stretches):
            first = self.direct + index * len(_POINTS)
            parts.append(values[..., first : first + len(_POINTS)] @ matrix)
        return np.concatenate(parts, axis=-1)


@lru_cache(maxsize=16)
def sampling(length: int) -> Sampling:
    to_series = polynomials.to_series(_POINTS)
    steps: list[Floats] = []
    stretches: list[Floats] = []
    while length - (start := -(-length // _RATIO)) > len(_POINTS):
        steps.insert(0, start + (length - 1 - start) * (_POINTS + 1) / 2)
        nodes = np.linspace(-1, 1, length - start)
        stretches.insert(0, (polynomials.at_points(nodes, len(_POINTS)) @ to_series).T)
        length = start
    return Sampling(np.concatenate([np.arange(float(length)), *steps]), length, tuple(stretches))
