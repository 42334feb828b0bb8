"""How a book's value answers to each quote, through the fit, by one adjoint solve.

At the optimum the cost's gradient g(parameters, vols) is zero. So with H the cost's Hessian and
H·λ = ∂value/∂parameters, the value's derivative in the quoted vols is −λ·∂g/∂vols.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from pricing_core.base.arrays import Floats
from pricing_core.calibration.objective import Trial
from pricing_core.calibration.optimum import Optimum
from pricing_core.calibration.parameters import Candidate
from pricing_core.calibration.results import Calibration
from pricing_core.calibration.roughness import level_shares

# Central differences in a vol, relative to it, and forward ones in the parameters.
_VOL_BUMP, _PARAMETER_BUMP = 1e-5, 3e-5
_TOLERANCE, _MOST_ITERATIONS = 1e-3, 40


class Fit(NamedTuple):
    """A calibration, with what it takes to differentiate through it. This is not public."""

    calibration: Calibration
    optimum: Optimum

    @property
    def candidate(self) -> Candidate:
        """The fitted model as parameters.

        Its `values` are the vector, and `parameters.places[period]` is a period's slice of it: for
        a surface, ln(vol) at each knot. `slopes(period, drift, log_spots)` gives the derivatives of
        ln(local vol) in those, on the axes (parameter, point).
        """
        return Candidate(self.optimum.trial.objective.parameters, self.optimum.trial.values)

    def quote_vegas(self, gradient: Floats) -> Floats:
        """From a value's `gradient` in the parameters, its derivative in each quote's vol.

        There is one number for each quote given, per 1.00 of vol, and 0 for one that was skipped.
        A spread moves with its middle, and the market, implied forwards included, stays as it is.
        """
        trial, _, penalty_at = self.optimum
        chain, loss = trial.objective.chain, trial.objective.loss
        adjoint, bumps = _solve(trial, gradient), _VOL_BUMP * chain.vols
        up, down = (loss.against(chain.vols + move)(trial.sweep.values) for move in (bumps, -bumps))
        pulls = (trial.jacobian @ adjoint) * (up.slopes - down.slopes) / (2 * bumps)
        if penalty_at is not None:
            shares = level_shares(chain)
            level = float(shares @ chain.vols)
            higher = penalty_at(level * (1 + _VOL_BUMP)).gradient(trial.values)
            change = higher - trial.objective.penalty.gradient(trial.values)
            pulls += shares * (adjoint @ change) / (level * _VOL_BUMP)
        vegas = np.zeros(len(chain) + len(self.calibration.skipped))
        vegas[chain.indices] = -pulls * chain.ratios
        return vegas


def _solve(trial: Trial, target: Floats) -> Floats:
    """H⁻¹·target by conjugate gradients, with parameters on a bound held there.

    Gauss and Newton's curvature alone is out by tens of percent where quotes are missed, but it
    makes a good preconditioner. H times a direction is a difference of gradients.
    """
    free = trial.objective.parameters.bounds.free(trial.values, trial.gradient)
    curvature = trial.curvature[np.ix_(free, free)]
    factors = cho_factor(curvature + 1e-12 * curvature.max(initial=1e-100) * np.eye(len(free)))
    solution, direction = np.zeros((2, len(target)))
    residual = target[free]
    direction[free] = cho_solve(factors, residual)
    size = first = residual @ direction[free]
    for _ in range(_MOST_ITERATIONS):
        if size <= _TOLERANCE**2 * first:
            break
        bump = _PARAMETER_BUMP / np.abs(direction).max()
        moved = trial.moved(trial.values + bump * direction, keep_meshes=True)
        pushed = (moved.gradient - trial.gradient)[free] / bump
        length = size / (direction[free] @ pushed)
        solution, residual = solution + length * direction, residual - length * pushed
        smoothed = cho_solve(factors, residual)
        size, last = residual @ smoothed, size
        direction[free] = smoothed + size / last * direction[free]
    return solution
