"""Least squares over a family of models, some of which may be refused."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.optimize import least_squares

from pricing_core.arrays import Floats
from pricing_core.deadline import checkpoint
from pricing_core.errors import PricingError, Reason

Function: TypeAlias = Callable[[Floats], Floats]

# Large enough that the error of a price does not show in a difference.
BUMP = 2e-4
_MAX_TRIALS = 100


class Found(NamedTuple):
    values: Floats
    converged: bool


def attempt(function: Function, values: Floats) -> Floats | None:
    """The function's result, or None where the model at these values is refused."""
    checkpoint()
    try:
        return function(values)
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


def minimise(
    residuals: Function, jacobian: Function, start: Floats, bounds: Floats, resolution: float
) -> Found:
    """Search from `start`, which must not be refused, until the residuals stop improving.

    A root mean square below `resolution` counts as zero.
    """
    size = len(residuals(start))
    last_refused = False
    # SciPy sizes its first step by the norm of the start, so the start is moved to (1, ..., 1).
    shift = start - 1

    def guarded(x: Floats) -> Floats:
        nonlocal last_refused
        found = attempt(residuals, x + shift)
        last_refused = found is None
        if found is None:
            return np.full(size, np.inf)  # SciPy then tries a shorter step.
        return found if found @ found > size * resolution**2 else np.zeros(size)

    def slopes(x: Floats) -> Floats:
        return jacobian(x + shift)

    result = least_squares(
        guarded,
        np.ones_like(start),
        slopes,
        bounds=tuple(bounds - shift),
        ftol=1e-4,
        xtol=1e-6,
        gtol=1e-15,
        max_nfev=_MAX_TRIALS,
    )
    return Found(result.x + shift, bool(result.success) and not last_refused)
