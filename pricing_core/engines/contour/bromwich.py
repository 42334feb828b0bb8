"""Laplace inversion in one variable, as a weighted sum along a vertical line.

The trapezoid rule with spacing 2π/period on the line Re λ = abscissa gives f(t) plus aliases
f(t + n·period)·exp(−n·abscissa·period). It is cut off as Euler summation would, but with a Kaiser
window, which needs fewer nodes. No node leaves the half-plane where the resolvent is bounded.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import i0

from pricing_core.base.arrays import Complexes, Floats, Indices
from pricing_core.engines.diffusion.buckets import round_up

TIME_RATIO = 2 ** (1 / 4)

_SPARE_STEEPNESS = 5.0
_MOST_NODES = 30_000


class TooMuchWorkError(Exception):
    """The inversion would cost more than one request may."""


class Line(NamedTuple):
    """The nodes abscissa + 2πik/period, for k from 0 up to `length`.

    `slowest` is the real rate, left of the line, at which the result varies over its whole time.
    """

    abscissa: float
    period: float
    length: int
    slowest: float

    def nodes(self, steps: Indices | Floats) -> Complexes:
        return self.abscissa + 2j * math.pi / self.period * steps

    def shifted(self, rate: float) -> "Line":
        return Line(self.abscissa + rate, self.period, self.length, self.slowest + rate)


class Cut(NamedTuple):
    """One dimension's nodes, and the weights that invert it at one time."""

    line: Line
    phases: Complexes
    window: Floats
    band: Floats


def cut_for(time: float, period: float, damping: float, growth: float, bandwidth: float) -> Cut:
    """Aliases are damped by exp(−damping), after a growth of exp(growth·t) is taken out."""
    horizon = round_up(time, TIME_RATIO)
    radians = 2 * math.pi / period * horizon / TIME_RATIO
    steepness = damping * (1 + horizon / period) + _SPARE_STEEPNESS
    # A longer flat part resolves a front at the time itself; a gentler slope shuts out one nearby.
    flat = math.ceil(0.6 * bandwidth / radians)
    slope = math.ceil((2 * steepness + bandwidth) / radians)
    if flat + slope > _MOST_NODES:
        raise TooMuchWorkError
    window = _window(flat, slope, steepness)
    shift = math.ceil(0.75 * flat)
    band = window.copy()
    band[:-shift] -= window[shift:]
    # Terms that fall only as 1/k² leave out this many such bands.
    band *= (flat + slope / 2) / shift
    line = Line(growth + damping / period, period, len(window), growth + 1 / horizon)
    phases: Complexes = np.exp((damping + 2j * math.pi * np.arange(len(window))) * (time / period))
    return Cut(line, phases / period, window, band)


@lru_cache(maxsize=32)
def _window(flat: int, slope: int, steepness: float) -> Floats:
    """1 on the first node and `flat` more, then down along the integral of a Kaiser window."""
    bump = i0(steepness * np.sqrt(1 - np.linspace(-1, 1, slope + 1) ** 2))
    falling = np.cumsum(bump)[::-1]
    return np.concatenate((np.ones(flat), falling / falling[0]))
