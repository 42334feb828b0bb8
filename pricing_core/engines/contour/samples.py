"""A few values of λ that stand for a whole line.

The fundamental solutions' logarithms are analytic off the negative real axis. So on a stretch of
the line from one height to three times that height, a short polynomial holds them to rounding. That
fails for a solution that still echoes its start, so it is checked.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Complexes, Floats
from pricing_core.engines.elements import polynomials

_RATIO = 3
_POINTS = -np.cos(np.pi * np.arange(26) / 25)
_TO_SERIES = polynomials.to_series(_POINTS)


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

    def misfits(self, series: Complexes) -> Floats:
        """The error of interpolating, by element, in series on the axes (_, element, sample, _)."""
        if not self.stretches:
            return np.zeros(series.shape[1])
        shape = (*series.shape[:2], len(self.stretches), len(_POINTS), -1)
        stretches = series[:, :, self.direct :].reshape(shape)
        tails = np.abs(_TO_SERIES[-2:] @ stretches).max(axis=(3, 4))
        misfits: Floats = (tails / (np.abs(stretches[..., 0]).max(axis=3) + 1)).max(axis=(0, 2))
        return misfits


@lru_cache(maxsize=16)
def sampling(length: int, every_node: bool) -> Sampling:
    steps: list[Floats] = []
    stretches: list[Floats] = []
    while not every_node and length - (start := -(-length // _RATIO)) > len(_POINTS):
        steps.insert(0, start + (length - 1 - start) * (_POINTS + 1) / 2)
        nodes = np.linspace(-1, 1, length - start)
        stretches.insert(0, (polynomials.at_points(nodes, len(_POINTS)) @ _TO_SERIES).T)
        length = start
    return Sampling(np.concatenate([np.arange(float(length)), *steps]), length, tuple(stretches))
