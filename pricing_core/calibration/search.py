"""Damped Newton steps within bounds, over a family of models some of which may be refused.

Far from the minimum the curvature is Gauss and Newton's. Near it, steps need only a gradient, and
BFGS updates learn the rest of the curvature, so that a fit to noisy quotes converges quickly too.
"""

import math
from collections.abc import Callable, Generator
from copy import copy
from enum import Enum, auto
from typing import Protocol, Self, TypeVar, TypeVarTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import PricingError, Reason
from pricing_core.calibration.dupire.jacobian import Jacobian
from pricing_core.calibration.newton import Outlook, SearchBounds
from pricing_core.calibration.penalty import NO_WALL, Wall

_MOST_TRIALS = 150
# The travel that outdates a curvature, in the parameters, where 1 is large.
_STALE = 0.5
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
    def design(self) -> Floats | Jacobian: ...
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


class SearchResult(Enum):
    AT_REST = auto()
    RESTLESS = auto()
    OUT_OF_TIME = auto()


def minimise(
    start: Place, bounds: SearchBounds, resolution: float, wall: Wall = NO_WALL
) -> tuple[Place, SearchResult]:
    """The best point found. A deadline ends the search.

    The cost is half the squared norm of some errors, and a norm below `resolution` counts as none.
    `wall` is a part of the cost that is known exactly.
    """
    best = start
    # The caller holds on to the start, and must not thereby hold on to its Jacobian.
    search = _descend(copy(start), bounds, resolution, wall)
    try:
        while True:
            best = next(search)
    except StopIteration as end:
        return best, end.value
    except PricingError as refusal:
        if refusal.reason is not Reason.DEADLINE:
            raise
        return best, SearchResult.OUT_OF_TIME


def attempt(function: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result | None:
    """The function's result, or None where its model is refused."""
    try:
        return function(*arguments)
    except PricingError as refusal:
        if refusal.reason is Reason.DEADLINE:
            raise
        return None


def _descend(
    point: Place, bounds: SearchBounds, resolution: float, wall: Wall
) -> Generator[Place, None, SearchResult]:
    """Yields each point that improves on the last."""
    outlook, measured = _measured(point, bounds, wall), point.values
    damping, norms, refused = _FIRST_DAMPING, [math.sqrt(2 * point.cost)], False
    for _ in range(_MOST_TRIALS):
        step = outlook.step(damping)
        promise = outlook.promise(step)
        trial = attempt(point.moved, (point.values + step).clip(*bounds))
        if 0 <= promise <= (noise := _PROMISE * point.cost + resolution**2 / 100):
            # The gradient is still to be trusted where the cost's rounding hides the gain.
            if trial is not None and trial.cost <= point.cost + 10 * noise:
                yield trial
            break
        if trial is not None and point.values is measured and point.cost - trial.cost < promise / 2:
            # In a bent valley a straight step climbs the side. This takes out the errors' bend.
            bend = (trial.errors - point.errors - point.design @ step) @ point.design
            back = outlook.correction(trial.values, bend, damping)
            other = attempt(point.moved, (trial.values + back).clip(*bounds))
            trial = other if other is not None and other.cost < trial.cost else trial
        if trial is None or not trial.cost < point.cost:
            refused = refused or trial is None
            damping = _damping_within(np.abs(step).max() / 3, outlook, damping)
            continue
        yield trial

        gain = point.cost - trial.cost
        damping *= 0.2 if gain > 0.7 * promise else 1 if gain > 0.25 * promise else 3
        damping = max(damping, _LEAST_DAMPING)
        norms.append(math.sqrt(2 * trial.cost))
        pace = (norms[-_PATIENCE - 1] - norms[-1]) / _PATIENCE if norms[_PATIENCE:] else math.inf
        if pace < resolution * (1 + norms[-1] / _POOR_FIT):
            break
        point = trial
        if np.abs(point.values - measured).max() > _STALE:
            outlook, measured = _measured(point, bounds, wall), point.values
        else:
            outlook = outlook.moved(point.values, point.gradient)
    else:
        return SearchResult.RESTLESS
    # Refused models may have fenced the search in, short of where it would go.
    enough = _FENCED * point.cost + resolution**2
    fenced = refused and -outlook.step(_FIRST_DAMPING) @ point.gradient > enough
    return SearchResult.RESTLESS if fenced else SearchResult.AT_REST


def _measured(point: Point, bounds: SearchBounds, wall: Wall) -> Outlook:
    curvature = point.curvature - wall.curvature(point.values)
    gradient = point.gradient - wall.gradient(point.values)
    return Outlook(point.values, gradient, curvature, wall, bounds)


def _damping_within(length: float, outlook: Outlook, damping: float) -> float:
    """Enough damping to bring the step within this length. Solving is cheaper than a trial."""
    for _ in range(20):
        damping = max(5 * damping, _FIRST_DAMPING)
        if np.abs(outlook.step(damping)).max() <= length:
            break
    return damping
