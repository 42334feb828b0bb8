"""The fundamental solutions ψ̃ and φ̃ of Lemma 1, for any number of levels."""

from dataclasses import dataclass

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.exact.continuation import ContinuedSolution, carry, strides
from pricing_core.engines.exact.equations import (
    Numbers,
    SpecialEquation,
    Start,
    recessive_start,
    regular_start,
    series_radius,
)
from pricing_core.engines.exact.refusals import check_length, out_of_reach

# Any solution turns into the growing one. After this many e-folds the rest is below rounding...
_RUN_IN = 42.0
# ...for orders above this one. At and below 0, solutions can oscillate further out.
_LEAST_ORDER = 0.01
_GREATEST_ORDER = 1e150


@dataclass(frozen=True)
class BoundaryConditions:
    """The boundary conditions: whether the first and the last point kill.

    With `origin`, ψ̃ is scaled to 1 at x = 0.
    """

    lower: bool = False
    upper: bool = False
    origin: bool = False


def fundamental_pair(
    equation: SpecialEquation, a: Numbers, points: Floats, shifts: Floats, ends: BoundaryConditions
) -> tuple[ContinuedSolution, ContinuedSolution]:
    """ψ̃ and φ̃ at the ascending `points`, each up to a factor that depends on `a`.

    `shifts` is added to the order: one entry below each point, and one above the last.
    """
    if not np.abs(a).max() + shifts.max() < _GREATEST_ORDER:
        raise out_of_reach()
    first, last = float(points[0]), float(points[-1])
    if ends.lower:
        left = Start.vanishing(first, a, 1)
    elif ends.origin:
        left = regular_start(equation, a + shifts[0], first)
    else:
        left = _free_start(equation, a + shifts[0], first, 1)
    if ends.upper:
        right = Start.vanishing(last, a, -1)
    else:
        right = _free_start(equation, a + shifts[-1], last, -1)
    psi = carry(equation, a, left, points, shifts[:-1], 1)
    phi = carry(equation, a, right, points[::-1], shifts[:0:-1], -1)
    return psi, phi[::-1]


def reaching_origin(
    equation: SpecialEquation, x: Floats, psi: ContinuedSolution, phi: ContinuedSolution
) -> tuple[Numbers, Floats]:
    """φ̃ scaled so that x^μ·φ̃ → 1 at the origin, as a factor and the logarithm of another.

    There ψ̃ = 1 and the Wronskian is μ·𝔰(x). It stays so, which fixes φ̃ anywhere.
    """
    log_size = equation.log_scale_density(x)[:, None] - psi.log_size
    return equation.mu * phi.value / phi.wronskian(psi), log_size


def _free_start(equation: SpecialEquation, a: Numbers, point: float, direction: int) -> Start:
    """Where to begin the solution that comes from the equation's own end, heading for `point`."""
    least = float(a.real.min())
    from_origin = equation.has_origin and direction > 0
    if least < _LEAST_ORDER and from_origin:
        return regular_start(equation, a, point)
    if least < _LEAST_ORDER and equation.reverts:
        return recessive_start(equation, a, point, direction)
    floor = series_radius(equation, a) if from_origin else -np.inf
    outward = strides(equation, float(np.abs(a).max()), point, -direction)
    x, folds, steps = point, 0.0, 0
    while folds < _RUN_IN:
        if x <= floor:
            return regular_start(equation, a, point)
        further = next(outward)
        folds += abs(further - x) * equation.separation(least + equation.q1 / 2, (further + x) / 2)
        x, steps = further, steps + 1
        check_length(steps)
    return Start.vanishing(x, a, direction)
