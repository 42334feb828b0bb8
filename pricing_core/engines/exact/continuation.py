"""Analytic continuation of a solution along the real axis, by Taylor series summed to rounding.

This is how the special functions are evaluated. Their own series cancel at the large, complex
orders that a contour needs. Carried in its direction of growth, a solution loses no accuracy.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.base.deadline import checkpoint
from pricing_core.engines.exact.equations import Numbers, SpecialEquation, Start
from pricing_core.engines.exact.refusals import check_length

# A step spans at most this many radians or e-folds, and a quarter of the way to the origin. Then
# the series has converged by `_TERMS`, and no step holds two zeros.
_SPAN = 2.0
_TERMS = 32
_BLOCK = 32


@dataclass(frozen=True)
class ContinuedSolution:
    """exp(`log_size`) times `value` and `slope`, and the `zeros` passed; axes (point, order)."""

    value: Numbers
    slope: Numbers
    log_size: Floats
    zeros: Indices

    def __getitem__(self, points: int | slice | Indices) -> "ContinuedSolution":
        return ContinuedSolution(
            self.value[points], self.slope[points], self.log_size[points], self.zeros[points]
        )

    def wronskian(self, other: "ContinuedSolution") -> Numbers:
        """The paper's W[self, other], short of both sizes."""
        return np.asarray(self.value * other.slope - other.value * self.slope)


def strides(equation: SpecialEquation, largest: float, x: float, direction: int) -> Iterator[float]:
    """Points onward from `x`, one safe step apart for orders up to `largest` in modulus."""
    while True:
        p, q = equation.p0 + equation.p1 * x, equation.q0 + equation.q1 * x
        frequency = abs(q) / p + math.sqrt((largest - 2 * equation.q1) / p)
        x += direction / (4 * equation.p1 / p + frequency / _SPAN)
        yield x


def carry(
    equation: SpecialEquation,
    a: Numbers,
    start: Start,
    points: Floats,
    shifts: Floats,
    direction: int,
) -> ContinuedSolution:
    """The solution at `points`, which run in `direction`, with continuous value and slope.

    On the way to each point the order is `a` plus that point's entry in `shifts`.
    """
    largest = float(np.abs(a).max()) + 1e-100
    path, shift, marks = _path(equation, largest, start.x, points, shifts, direction)
    powers = np.vander(a / largest, _TERMS // 2 + 1, increasing=True).T.copy()
    state = np.array([start.value, start.slope])
    exponent, zeros = np.zeros(a.shape, np.intp), np.zeros(a.shape, np.intp) + start.zeros
    found = np.empty((len(points), 2, len(a)), a.dtype)
    exponents = np.zeros((len(points), len(a)), np.intp)
    passed = exponents + zeros
    found[marks == 0] = state
    for first, polynomials in _blocks(equation, largest, path, shift):
        states = _apply(polynomials, powers, state)
        negative = states[:, 0].real < 0
        counts = zeros + np.cumsum(negative[1:] != negative[:-1], axis=0)
        here = slice(*np.searchsorted(marks, [first + 1, first + len(states)]))
        found[here], passed[here] = states[marks[here] - first], counts[marks[here] - first - 1]
        exponents[here] = exponent
        # Powers of two rescale without rounding.
        _, growth = np.frexp(np.abs(states[-1, 0]) + np.abs(states[-2, 0]))
        state, exponent, zeros = np.ldexp(1.0, -growth) * states[-1], exponent + growth, counts[-1]
    return ContinuedSolution(found[:, 0], found[:, 1], exponents * np.log(2.0), passed)


def _path(
    equation: SpecialEquation,
    largest: float,
    x: float,
    points: Floats,
    shifts: Floats,
    direction: int,
) -> tuple[Floats, Floats, Indices]:
    """The nodes from `x` through the points, each step's shift, and each point's node."""
    path, shift = [x], []
    marks: list[int] = []
    for point, alpha in zip(points.tolist(), shifts.tolist(), strict=True):
        onward = strides(equation, largest + alpha, path[-1], direction)
        while path[-1] != point:
            x = next(onward)
            path.append(x if (point - x) * direction > 0 else point)
            shift.append(alpha)
            check_length(len(path) - len(marks))
        marks.append(len(path) - 1)
    return np.array(path), np.array(shift), np.array(marks)


def _blocks(
    equation: SpecialEquation, largest: float, path: Floats, shift: Floats
) -> Iterator[tuple[int, Floats]]:
    """The steps' transfer matrices, a few at a time, each lot with the number of its first step."""
    batch = 16 * _BLOCK
    for base in range(0, len(shift), batch):
        checkpoint()
        nodes = path[base : base + batch + 1]
        transfers = _transfers(equation, largest, nodes, shift[base : base + batch])
        for first in range(0, len(transfers), _BLOCK):
            yield base + first, transfers[first : first + _BLOCK]


def _transfers(equation: SpecialEquation, largest: float, path: Floats, shift: Floats) -> Floats:
    """What each step does to (value, slope), as a polynomial in a/`largest`.

    The axes are (step, input, output, power). With dₙ the Taylor terms over a step h, the equation
    gives p(n+1)(n+2)·dₙ₊₂ = h²(a − q₁n)·dₙ − h(n+1)(p₁n + q)·dₙ₊₁.
    """
    x, h = path[:-1], np.diff(path)
    reach, drift = h / equation.diffusion(x), equation.q0 + equation.q1 * x
    n = np.arange(_TERMS - 1)[:, None]
    weight = reach * h / ((n + 1) * (n + 2))
    by_order, by_last = weight * largest, weight * (shift - equation.q1 * n)
    by_next = reach * (equation.p1 * n + drift) / (n + 2)
    terms = np.zeros((_TERMS + 1, _TERMS // 2 + 1, 2, len(h)))
    terms[0, 0, 0], terms[1, 0, 1] = 1.0, h
    for k in range(_TERMS - 1):
        used = k // 2 + 2
        terms[k + 2, :used] = by_last[k] * terms[k, :used] - by_next[k] * terms[k + 1, :used]
        terms[k + 2, 1:used] += by_order[k] * terms[k, : used - 1]
    sums = np.tensordot(np.vander(np.arange(_TERMS + 1.0), 2, increasing=True).T, terms, 1)
    sums[1] /= h
    return sums.transpose(3, 2, 0, 1)


def _apply(polynomials: Floats, powers: Numbers, state: Numbers) -> Numbers:
    """The state before the first step and after each, on the axes (node, value or slope, order)."""
    product = polynomials.reshape(-1, len(powers)) @ powers.view(np.float64)
    matrices = product.view(powers.dtype).reshape(len(polynomials), 2, 2, -1)
    states = np.empty((len(matrices) + 1, *state.shape), state.dtype)
    states[0] = state
    for matrix, before, after in zip(matrices, states, states[1:], strict=False):
        np.add(matrix[0] * before[0], matrix[1] * before[1], out=after)
    return states
