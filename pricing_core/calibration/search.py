"""Damped Newton steps within bounds, over a family of models some of which may be refused.

Far from the minimum the curvature is Gauss and Newton's. Near it, steps need only a gradient, and
BFGS updates learn the rest of the curvature, so that a fit to noisy quotes converges quickly too.
"""

import math
from collections.abc import Callable, Generator
from enum import Enum, auto
from typing import NamedTuple, Protocol, Self, TypeVar, TypeVarTuple

import numpy as np
from scipy.linalg.lapack import dposv

from pricing_core.base.arrays import Floats, Indices
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason

_MOST_TRIALS = 150
# In the parameters, where 1 is large: the longest step, and the travel that outdates a curvature.
_LONGEST_STEP, _STALE = 1.5, 0.25
# Damping, relative to the largest curvature.
_FIRST_DAMPING, _LEAST_DAMPING = 1e-6, 1e-13
# The search is at rest once a step promises less than the first of these shares of the cost.
_PROMISE, _FENCED = 1e-8, 1e-2
# It is also at rest once it is only creeping along a valley: as judged over this many steps.
_PATIENCE = 8
# Above this norm of the errors the fit is poor anyway, and the patience shrinks in proportion.
_POOR_FIT = 0.02


class Point(Protocol):
    """The cost at some values, its derivatives, and the weighted `errors` with their Jacobian."""

    @property
    def errors(self) -> Floats: ...
    @property
    def design(self) -> Floats: ...
    @property
    def values(self) -> Floats: ...
    @property
    def cost(self) -> float: ...
    @property
    def gradient(self) -> Floats: ...
    @property
    def curvature(self) -> Floats: ...
    def moved(self, values: Floats) -> Self: ...


Place = TypeVar("Place", bound=Point)
Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")


class Outcome(Enum):
    AT_REST = auto()
    RESTLESS = auto()
    OUT_OF_TIME = auto()


class SearchBounds(NamedTuple):
    lows: Floats
    highs: Floats

    def free(self, values: Floats, gradient: Floats) -> Indices:
        """The parameters that the gradient does not press against a bound."""
        held = np.where(gradient > 0, values <= self.lows, values >= self.highs)
        return np.flatnonzero(~held)


def minimise(start: Place, bounds: SearchBounds, resolution: float) -> tuple[Place, Outcome]:
    """The best point found. A deadline ends the search.

    The cost is half the squared norm of some errors, and a norm below `resolution` counts as none.
    """
    best = start
    search = _descend(start, bounds, resolution)
    try:
        while True:
            best = next(search)
    except StopIteration as end:
        return best, end.value
    except PricingError as refusal:
        if refusal.reason is not Reason.DEADLINE:
            raise
        return best, Outcome.OUT_OF_TIME


def attempt(function: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result | None:
    """The function's result, or None where its model is refused."""
    try:
        return function(*arguments)
    except PricingError as refusal:
        if refusal.reason is Reason.DEADLINE:
            raise
        return None


def _descend(
    point: Place, bounds: SearchBounds, resolution: float
) -> Generator[Place, None, Outcome]:
    """Yields each point that improves on the last."""
    curvature, measured = point.curvature, point
    damping, norms, refused = _FIRST_DAMPING, [math.sqrt(2 * point.cost)], False
    for _ in range(_MOST_TRIALS):
        step = _step(point, point.gradient, curvature, damping, bounds)
        promise = -step @ (point.gradient + curvature @ step / 2)
        trial = attempt(point.moved, (point.values + step).clip(*bounds))
        if 0 <= promise <= (noise := _PROMISE * point.cost + resolution**2 / 100):
            # The gradient is still to be trusted where the cost's rounding hides the gain.
            if trial is not None and trial.cost <= point.cost + 10 * noise:
                yield trial
            break
        if trial is not None and point is measured and point.cost - trial.cost < promise / 2:
            # In a bent valley a straight step climbs the side. This takes out the errors' bend.
            bend = (trial.errors - point.errors - point.design @ step) @ point.design
            back = _step(trial, bend, curvature, damping, bounds)
            other = attempt(point.moved, (trial.values + back).clip(*bounds))
            trial = other if other is not None and other.cost < trial.cost else trial
        if trial is None or not trial.cost < point.cost:
            refused = refused or trial is None
            damping = _damping_within(np.abs(step).max() / 3, point, curvature, damping, bounds)
            continue
        yield trial

        gain = point.cost - trial.cost
        damping *= 0.2 if gain > 0.7 * promise else 1 if gain > 0.25 * promise else 3
        damping = max(damping, _LEAST_DAMPING)
        norms.append(math.sqrt(2 * trial.cost))
        pace = (norms[-_PATIENCE - 1] - norms[-1]) / _PATIENCE if norms[_PATIENCE:] else math.inf
        if pace < resolution * (1 + norms[-1] / _POOR_FIT):
            break
        if np.abs(trial.values - measured.values).max() > _STALE:
            curvature, measured = trial.curvature, trial
        else:
            moved = trial.values - point.values
            curvature = _updated(curvature, moved, trial.gradient - point.gradient)
        point = trial
    else:
        return Outcome.RESTLESS
    # Refused models may have fenced the search in, short of where it would go.
    step = _step(point, point.gradient, curvature, _FIRST_DAMPING, bounds)
    fenced = refused and -step @ point.gradient > _FENCED * point.cost + resolution**2
    return Outcome.RESTLESS if fenced else Outcome.AT_REST


def _damping_within(
    length: float, point: Point, curvature: Floats, damping: float, bounds: SearchBounds
) -> float:
    """Enough damping to bring the step within this length. Solving is cheaper than a trial."""
    for _ in range(20):
        damping = max(5 * damping, _FIRST_DAMPING)
        if np.abs(_step(point, point.gradient, curvature, damping, bounds)).max() <= length:
            break
    return damping


def _step(
    point: Point, gradient: Floats, curvature: Floats, damping: float, bounds: SearchBounds
) -> Floats:
    """A parameter that would cross its bound stops there, and the others are solved for again."""
    step, free = np.zeros_like(gradient), bounds.free(point.values, gradient)
    ridge = damping * curvature.diagonal().max() + 1e-100
    if not np.isfinite(ridge + gradient.sum()):
        raise PricingError(Reason.NOT_CONVERGED, "has no finite slope here", ("model",))
    while len(free):
        checkpoint()
        step[free] = 0
        matrix = curvature[free][:, free]
        matrix.flat[:: len(free) + 1] += ridge
        _, solution, failed = dposv(matrix, -(gradient + curvature @ step)[free])
        longest = 100 if failed else np.abs(solution).max() / _LONGEST_STEP
        if longest > 1:
            ridge *= max(4, longest)
            continue
        step[free] = solution
        inside = step.clip(bounds.lows - point.values, bounds.highs - point.values)
        step, free, before = inside, free[(inside == step)[free]], len(free)
        if len(free) == before:
            break
    return step


def _updated(curvature: Floats, step: Floats, change: Floats) -> Floats:
    """BFGS with Powell's damping, which keeps the curvature positive."""
    expected = curvature @ step
    bend, found = step @ expected, step @ change
    if bend <= 0:
        return curvature
    if found < 0.2 * bend:
        change = expected + 0.8 * bend / (bend - found) * (change - expected)
    return (
        curvature + np.outer(change, change) / (step @ change) - np.outer(expected, expected) / bend
    )
