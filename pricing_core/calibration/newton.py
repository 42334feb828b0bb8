"""The cost as it is expected to be near a point, and the damped step to its least value."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from pricing_core.base.arrays import Floats, Indices
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason
from pricing_core.calibration.penalty import Wall

# In the parameters, where 1 is large: the longest step, and a move that hardly alters the wall.
_LONGEST_STEP, _SMALL = 1.5, 0.03
_MOST_ROUNDS = 3


class SearchBounds(NamedTuple):
    lows: Floats
    highs: Floats

    def free(self, values: Floats, gradient: Floats) -> Indices:
        """The parameters that the gradient does not press against a bound."""
        held = np.where(gradient > 0, values <= self.lows, values >= self.highs)
        return np.flatnonzero(~held)


class Outlook(NamedTuple):
    """A quadratic about `values`, plus the `wall`, which is cheap and far from quadratic.

    The `gradient` and the `curvature` are the quadratic's alone.
    """

    values: Floats
    gradient: Floats
    curvature: Floats
    wall: Wall
    bounds: SearchBounds

    def step(self, damping: float) -> Floats:
        """Newton's, taken again with the wall as it stands where the step ends."""
        step = np.zeros_like(self.values)
        for rounds in range(_MOST_ROUNDS):
            reached = self.values + step
            if rounds and not (self.wall.excess(reached).any() or self._is_at_wall):
                break
            springs = self.wall.curvature(reached)
            gradient = self.gradient + self.wall.gradient(reached) - springs @ step
            last, step = step, self._solved(gradient, self.curvature + springs, damping)
            if np.abs(step - last).max() < _SMALL:
                break
        return step

    def correction(self, values: Floats, gradient: Floats, damping: float) -> Floats:
        """The step from other `values` against this `gradient`, with the same curvature."""
        curvature = self.curvature + self.wall.curvature(values)
        return self._replace(values=values)._solved(gradient, curvature, damping)

    def promise(self, step: Floats) -> float:
        """The fall in the cost that is expected of a step."""
        climb = self.wall.cost(self.values + step) - self.wall.cost(self.values)
        return float(-step @ (self.gradient + self.curvature @ step / 2)) - climb

    def moved(self, values: Floats, whole_gradient: Floats) -> "Outlook":
        """By BFGS with Powell's damping, which keeps the curvature positive."""
        gradient, step = whole_gradient - self.wall.gradient(values), values - self.values
        curvature, change = self.curvature, gradient - self.gradient
        expected = curvature @ step
        if (bend := step @ expected) > 0:
            if (found := step @ change) < 0.2 * bend:
                change = expected + 0.8 * bend / (bend - found) * (change - expected)
            pair = np.array([change, expected])
            curvature = curvature + pair.T / [step @ change, -bend] @ pair
        return self._replace(values=values, gradient=gradient, curvature=curvature)

    @property
    def _is_at_wall(self) -> bool:
        return bool(self.wall.excess(self.values).any())

    def _solved(self, gradient: Floats, curvature: Floats, damping: float) -> Floats:
        """A parameter that would cross its bound stops there. The others are solved for again."""
        step, free = np.zeros_like(gradient), self.bounds.free(self.values, gradient)
        ridge = damping * curvature.diagonal().max() + 1e-100
        if not np.isfinite(ridge + gradient.sum()):
            raise PricingError(Reason.NOT_CONVERGED, "has no finite slope here", ("model",))
        while len(free):
            checkpoint()
            step[free] = 0
            matrix = curvature.copy() if len(free) == len(step) else curvature[free].take(free, 1)
            matrix.flat[:: len(free) + 1] += ridge
            target = -(gradient + curvature @ step)[free]
            _, solution, failed = dposv(matrix.T, target, lower=True, overwrite_a=True)
            longest = 100 if failed else np.abs(solution).max() / _LONGEST_STEP
            if longest > 1:
                ridge *= max(4, longest)
                continue
            step[free] = solution
            inside = step.clip(self.bounds.lows - self.values, self.bounds.highs - self.values)
            step, free, before = inside, free[(inside == step)[free]], len(free)
            if len(free) == before:
                break
        return step
