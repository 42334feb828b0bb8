"""The cost of a choice of parameters: the quotes' losses, and the penalty."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.calibration.dupire.jacobian import Jacobian
from pricing_core.calibration.dupire.layout import Interval, Stack, stacks
from pricing_core.calibration.dupire.sweep import Sweep
from pricing_core.calibration.loss import Loss
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.parameters import Candidate, Parameters
from pricing_core.calibration.penalty import Penalty

# In units of the spot. It is well under the value at which a quote's weight fades.
_STEPS_ERROR = 3e-9


class Precision(NamedTuple):
    """The elements' `degree`, PCHIP's `rounding`, and the `resolution` of the errors in vol.

    Meshes are kept, so that the cost is smooth, until a parameter has moved by `remesh`.
    """

    degree: int
    rounding: float
    resolution: float
    remesh: float


class Objective(NamedTuple):
    chain: Chain
    parameters: Parameters
    plan: list[Interval]
    loss: Loss
    penalty: Penalty
    precision: Precision


class _Meshes(NamedTuple):
    made_for: Candidate
    stacks: list[Stack]


class Trial:
    """The objective at some `values`. Its derivatives are computed when first asked for."""

    def __init__(self, objective: Objective, values: Floats, meshes: _Meshes | None = None) -> None:
        chain, parameters, plan, loss, penalty, (degree, rounding, *_) = self.objective = objective
        candidate = Candidate(parameters, values, rounding)
        meshes = meshes or _Meshes(candidate, stacks(chain, plan, candidate, degree, _STEPS_ERROR))
        self.values, self._meshes, self.meshed = values, meshes, meshes.made_for
        self.sweep = Sweep(chain, meshes.stacks, candidate)
        self.misses = loss(self.sweep.values)
        self.errors = self.misses.errors
        self.cost = float(self.misses.losses.sum()) + penalty.cost(values)

    def moved(self, values: Floats, keep_meshes: bool = False) -> "Trial":
        move = np.abs(values - self.meshed.values).max()
        is_near = keep_meshes or move < self.objective.precision.remesh
        return Trial(self.objective, values, self._meshes if is_near else None)

    @cached_property
    def gradient(self) -> Floats:
        penalty = self.objective.penalty.gradient(self.values)
        if "jacobian" in vars(self):
            return self.misses.slopes @ self.jacobian + penalty
        return self.sweep.gradient(self.misses.slopes) + penalty

    @cached_property
    def jacobian(self) -> Jacobian:
        """Of the quotes' values."""
        return self.sweep.jacobian()

    @property
    def design(self) -> Jacobian:
        """The Jacobian of the weighted errors in vol."""
        return self.jacobian.scaled(np.sqrt(self.misses.curvatures))

    @property
    def curvature(self) -> Floats:
        return self.design.gram() + self.objective.penalty.curvature(self.values)
