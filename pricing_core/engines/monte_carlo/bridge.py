"""The time that a Brownian bridge spends below a level, sampled exactly."""

from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Flags, Floats

# Keeps 0/0 away when a bridge starts or ends on the level.
_TINY = 1e-300


class FirstTouch(NamedTuple):
    """`first` is the time of the first touch, for only those bridges that `touched`."""

    touched: Flags
    share_below: Floats
    first: Floats


def sample_passage(rng: np.random.Generator, start: Floats, end: Floats) -> FirstTouch:
    """How bridges of unit length and diffusion, from `start` to `end`, pass the level zero.

    A bridge stays on one side until it first touches zero, and on one after it last does. In
    between it runs from zero to zero, so by Lévy's law its share of time below is uniform.
    """
    touched = 2 * start * end <= rng.standard_exponential(len(start))
    share_below = (start < 0).astype(np.float64)
    start, end = start[touched], end[touched]
    first = _first_touch(rng, np.abs(start), np.abs(end))
    # Seen backward, the rest is a bridge from `end` to zero, whose first touch has Lévy's density.
    rest = 1 - first
    after_last = rest * end**2 / (end**2 + rest * rng.standard_normal(len(end)) ** 2 + _TINY)
    between = (rest - after_last) * rng.random(len(end))
    share_below[touched] = first * (start < 0) + between + after_last * (end < 0)
    return FirstTouch(touched, share_below, first)


def _first_touch(rng: np.random.Generator, near: Floats, far: Floats) -> Floats:
    """The time t of the first touch, given one, for ends at these distances from the level.

    t/(1 − t) is inverse Gaussian with mean near/far and shape near². This is the two-root method
    of Michael, Schucany and Haas, arranged so that either distance may be zero.
    """
    product = near * far
    half_square = rng.standard_normal(len(near)) ** 2 / 2
    root = product + half_square + np.sqrt(half_square * (half_square + 2 * product)) + _TINY
    early = rng.random(len(near)) * (root + product) <= root
    return np.where(early, near**2 / (near**2 + root), root / (root + far**2))
