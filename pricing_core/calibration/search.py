"""Least squares over a family of models, some of which may be refused."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias, TypeVarTuple

import numpy as np
from scipy.optimize import least_squares

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason

Function: TypeAlias = Callable[[Floats], Floats]
Arguments = TypeVarTuple("Arguments")

# Large enough that the error of a price does not show in a difference.
BUMP = 2e-4
_MAX_TRIALS = 100
# The steps over which progress is judged.
_PATIENCE = 8


class Found(NamedTuple):
    values: Floats
    converged: bool


def attempt(function: Callable[[*Arguments], Floats], *arguments: *Arguments) -> Floats | None:
    """The function's result, or None where its model is refused."""
    checkpoint()
    try:
        return function(*arguments)
    except PricingError as refusal:
        if refusal.reason is Reason.DEADLINE:
            raise
        return None


def bumps(values: Floats, bounds: Floats) -> Floats:
    """One small move of each parameter, a row each, that stays within the bounds."""
    return np.diag(np.where(values + BUMP < bounds[1], BUMP, -BUMP))


def differences(function: Function, values: Floats, bounds: Floats) -> Floats:
    """The Jacobian, from the other side where a bump is refused, and zero where both are."""
    here = function(values)
    jacobian = np.zeros((len(here), len(values)))
    for index, bump in enumerate(bumps(values, bounds)):
        for move in (bump, -bump):
            if (there := attempt(function, values + move)) is not None:
                jacobian[:, index] = (there - here) / move[index]
                break
    return jacobian


class _AtRestError(Exception):
    """Ends SciPy's search, whose own tests are all relative."""


def minimise(
    residuals: Function, jacobian: Function, start: Floats, bounds: Floats, resolution: float
) -> Found:
    """Search from `start`, which must not be refused, until the residuals stop improving.

    A root mean square below `resolution` counts as zero, and so does a smaller gain per step.
    """
    size = len(residuals(start))
    # SciPy sizes its first step by the norm of the start, so the start is moved to (1, ..., 1).
    shift = start - 1
    steps: list[tuple[float, Floats]] = []
    refused_after: set[int] = set()

    def guarded(x: Floats) -> Floats:
        found = attempt(residuals, x + shift)
        if found is None:
            refused_after.add(len(steps))
            return np.full(size, np.inf)  # SciPy then tries a shorter step.
        return found

    def slopes(x: Floats) -> Floats:
        """SciPy asks for these at each point that it accepts."""
        error = float(np.sqrt(np.mean(residuals(x + shift) ** 2)))
        steps.append((error, x + shift))
        gain = steps[-_PATIENCE - 1][0] - error if len(steps) > _PATIENCE else np.inf
        if error < resolution or gain < _PATIENCE * resolution:
            raise _AtRestError
        return jacobian(x + shift)

    try:
        at_rest = least_squares(
            guarded,
            np.ones_like(start),
            slopes,
            bounds=tuple(bounds - shift),
            ftol=1e-4,
            xtol=1e-6,
            gtol=1e-15,
            max_nfev=_MAX_TRIALS,
        ).success
    except _AtRestError:
        at_rest = True
    error, values = steps[-1]
    blocked = error >= resolution and bool(refused_after & {len(steps) - 1, len(steps)})
    return Found(values, bool(at_rest) and not blocked)
