"""Functions of occupation time as weights on the resolvent.

R(p, q) is the resolvent with rate p inside a region and q outside. It is the double transform of
the law of the times spent inside and outside, so a function of occupation time is a set of weights
on pairs (p, q).
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Complexes, Indices
from pricing_core.engines.contour.axes import INSIDE
from pricing_core.engines.contour.bromwich import TIME_RATIO, Cut, Line, TooMuchWorkError, cut_for
from pricing_core.engines.diffusion.buckets import round_up
from pricing_core.engines.diffusion.legs import Mean, OccupationThreshold

# The resolvent's own rounding error, relative to its size.
_NOISE = 16 * sys.float_info.epsilon
_MOST_PAIRS = 1_200_000
_PLAIN = np.ones((3, 1), complex)


class Axis(NamedTuple):
    """Some nodes of a line, by their numbers. A negative number is the conjugate node."""

    line: Line
    steps: Indices


class Weights(NamedTuple):
    """In each variant, the weight of the pair (p, q) is core[p, q] times a factor by each axis."""

    by_axis: tuple[Complexes, Complexes]
    core: Complexes

    def marginal(self, axis: int) -> Complexes:
        """The weights summed over the other axis, on the axes (variant, node)."""
        core = self.core.T if axis == INSIDE else self.core
        return self.by_axis[axis] * (self.by_axis[1 - axis] @ core)


class ContourRule(NamedTuple):
    """The inverse is the real part of the sum of R(p, q) times the first variant of the weights.

    The other variants sum the last band of frequencies, in phase and in quadrature, and so measure
    what the cut-off loses. `error` bounds aliasing and rounding, as a share of the result's size.
    p runs along `inside` and q along `outside`. Without an `inside` the rule is for R(q).
    """

    weights: Weights
    outside: Axis
    inside: Axis | None
    error: float


def rule_for(
    weight: Mean | OccupationThreshold | None,
    maturity: float,
    growth: float,
    digits: int,
    bandwidth: float,
) -> ContourRule:
    """The rule for a claim that grows no faster than exp(growth·t), with that growth taken out.

    `bandwidth` is how many radians of oscillation, over the time to maturity, it resolves.
    """
    target = 10.0**-digits
    if isinstance(weight, OccupationThreshold):
        return _threshold_rule(weight, maturity, growth, target, bandwidth)
    if weight is not None:
        return _mean_rule(maturity, growth, target, bandwidth)
    damping = math.log(20 / target)
    periods = _periods(damping, target)
    cut = cut_for(maturity, periods * round_up(maturity, TIME_RATIO), damping, growth, bandwidth)
    axis = Axis(cut.line, np.arange(cut.line.length))
    weights = Weights((_PLAIN, _one_sided(cut)), np.ones((1, cut.line.length), complex))
    return ContourRule(
        weights, axis, None, math.exp(-damping) + _rounding(weights, None, axis, growth)
    )


def _mean_rule(maturity: float, growth: float, target: float, bandwidth: float) -> ContourRule:
    """E[f·A] from E[f·exp(−iωA)] at whole numbers of spacings ω, where p and q share their nodes.

    On [0, T], A − T/2 is the sine series of a central difference, to within `misfit`.
    """
    damping = math.log(60 / target)
    periods = _periods(damping, target / 3, least=4)
    period = periods * round_up(maturity, TIME_RATIO)
    spacing = 2 * math.pi / period
    arms = math.ceil(damping / (-2 * math.log(math.sin(math.pi / (2 * periods)))))
    cut = cut_for(maturity, period, damping, growth, bandwidth + arms * math.pi / periods)
    offsets = np.arange(1, arms + 1)
    ratios = np.cumprod((arms + 1 - offsets) / (arms + offsets))
    sines = 2 * (-1.0) ** (offsets + 1) * ratios / (offsets * spacing)
    misfit = abs(sines @ np.sin(offsets * spacing * maturity / 2) / maturity - 0.5)
    forward = 0.5j * sines * np.exp(0.5j * offsets * spacing * maturity)
    stencil = np.concatenate((forward[::-1].conj(), [maturity / 2], forward))

    count = cut.line.length
    line = cut.line._replace(length=count + arms)
    outside, inside = Axis(line, np.arange(count)), Axis(line, np.arange(-arms, count + arms))
    banded = np.zeros(_pairs(inside, outside), complex)
    banded[np.arange(2 * arms + 1)[:, None] + outside.steps, outside.steps] = stencil[:, None]
    weights = Weights((np.tile(_PLAIN, len(banded)), _one_sided(cut)), banded)
    aliasing = math.exp(-damping) * period / maturity
    error = aliasing + misfit + _rounding(weights, inside, outside, growth) / maturity
    return ContourRule(weights, outside, inside, error)


def _threshold_rule(
    threshold: OccupationThreshold, maturity: float, growth: float, target: float, bandwidth: float
) -> ContourRule:
    """R(p, q)/(p − q)ⁿ is the transform of the function of order n, in the short and long time.

    That holds where Re p > Re q, for all negative long times too, down to a maturity of zero. The
    long period is such that aliases from there are either damped or fall before maturity zero.
    """
    short = threshold.span(maturity)
    long = maturity - short
    damping = math.log((40 if threshold.order < 2 else 200) / target)
    periods = _periods(1.7 * damping, target / 4)
    short_period = periods * round_up(short, TIME_RATIO)
    long_period = round_up(max(periods * long, short_period + 2 * maturity), TIME_RATIO)
    first = cut_for(short, short_period, damping, growth, bandwidth * math.sqrt(short / maturity))
    second = cut_for(long, long_period, damping, growth, bandwidth)

    rows = Axis(first.line, np.arange(1 - first.line.length, first.line.length))
    columns = Axis(second.line, np.arange(second.line.length))
    mirror = np.abs(rows.steps)
    phases = np.where(rows.steps < 0, first.phases[mirror].conj(), first.phases[mirror])
    window, band = phases * first.window[mirror], phases * first.band[mirror]
    by_row = np.array([window, window, window, band, 1j * np.sign(rows.steps) * band])
    by_column = _one_sided(second)[[0, 1, 2, 0, 0]]
    core = np.ones(_pairs(rows, columns), complex)
    for _ in range(threshold.order):
        core /= first.line.nodes(rows.steps)[:, None] - second.line.nodes(columns.steps)
    weights = Weights((by_row, by_column), core)

    aliasing = 3 * math.exp(-damping) * (1 + 2 * short_period / short) ** (threshold.order == 2)
    error = aliasing + _rounding(weights, rows, columns, growth) / threshold.size(maturity)
    if threshold.beyond:
        return ContourRule(Weights((by_column, by_row), core.T), rows, columns, error)
    return ContourRule(weights, columns, rows, error)


def _periods(damping: float, target: float, least: int = 3) -> float:
    """Period over time: long enough for exp(damping/periods) to keep rounding below the target.

    Below three, that factor begins to magnify the fundamental solutions' own errors as well.
    """
    room = math.log(max(target / (3 * _NOISE), 20))
    return max(least, math.ceil(2 * damping / room) / 2)


def _one_sided(cut: Cut) -> Complexes:
    """The variants of one dimension, with each node standing for its conjugate too."""
    doubled = 2 * cut.phases
    doubled[0] /= 2
    return np.array([cut.window, cut.band, 1j * cut.band]) * doubled


def _pairs(rows: Axis, columns: Axis) -> tuple[int, int]:
    if len(rows.steps) * len(columns.steps) > _MOST_PAIRS:
        raise TooMuchWorkError
    return len(rows.steps), len(columns.steps)


def _rounding(weights: Weights, rows: Axis | None, columns: Axis, growth: float) -> float:
    """Independent errors in the terms, where R(p, q) for a claim of 1 is at most 1/p or 1/q."""
    by_row, by_column = (np.abs(factors[0]) ** 2 for factors in weights.by_axis)
    core = weights.core.real**2 + weights.core.imag**2
    total = by_row @ core @ (by_column / np.abs(columns.line.nodes(columns.steps) - growth) ** 2)
    if rows is not None:
        total += (by_row / np.abs(rows.line.nodes(rows.steps) - growth) ** 2) @ core @ by_column
    return _NOISE * math.sqrt(total)
