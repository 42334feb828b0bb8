"""Implied vols without prices: the harmonic mean of the local vol from the spot to the strike.

This is the limit at short maturities (Berestycki, Busca and Florent). It leads a search back from a
start too far off to be priced, and stands in for a vol too far from the money to have a price.
"""

from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.calibration.objective import Objective
from pricing_core.calibration.option_chain import Chain
from pricing_core.calibration.parameters import Candidate

_NODES, _WEIGHTS = leggauss(12)
# The mean is taken at this many strikes, and interpolated between them.
_STRIKES = 41
# The cost, in relative vol, of a unit move from the start.
_LEASH = 0.003


class ShortMaturity:
    """The quotes' `vols` under a candidate. Periods add up their variances."""

    def __init__(self, chain: Chain, candidate: Candidate) -> None:
        self._candidate, ends = candidate, candidate.parameters.ends.clip(min=0)
        self._log_strikes, log_spot = np.log(chain.strikes), np.log(chain.carry.spot)
        self._grid = np.linspace(self._log_strikes.min(), self._log_strikes.max(), _STRIKES)
        self._paths = log_spot + np.outer(self._grid - log_spot, (1 + _NODES) / 2)
        self._periods: list[tuple[int, float, Floats, Floats]] = []
        starts = np.append(0, ends[:-1])
        for period, (start, end) in enumerate(zip(starts, [*ends[:-1], np.inf], strict=True)):
            checkpoint()
            shares = (chain.maturities.clip(start, end) - start) / chain.maturities
            if shares.any():
                drift = chain.carry.drifts(start, end)[0]
                slowness = _WEIGHTS / 2 / candidate.vols(period, drift, self._paths)
                variances = shares * np.exp(-2 * self._at_quotes(np.log(slowness.sum(axis=1))))
                self._periods.append((period, drift, slowness, variances))
        self.vols: Floats = np.sqrt(sum(variances for *_, variances in self._periods))

    def slopes(self) -> Floats:
        """d ln(vol)/d(parameter), on the axes (quote, parameter)."""
        parameters = self._candidate.parameters
        slopes = np.zeros((parameters.count, len(self.vols)))
        for period, drift, slowness, variances in self._periods:
            changes = self._candidate.slopes(period, drift, self._paths.ravel())
            means = (changes.reshape(-1, *slowness.shape) * slowness).sum(axis=2) / slowness.sum(1)
            for row, mean in enumerate(means, parameters.places[period].start):
                slopes[row] = self._at_quotes(mean) * variances / self.vols**2
        return slopes.T

    def _at_quotes(self, on_grid: Floats) -> Floats:
        return np.asarray(np.interp(self._log_strikes, self._grid, on_grid))


class RoughTrial:
    """A point of a search on these vols, which is kept on a leash from the start."""

    def __init__(self, objective: Objective, values: Floats) -> None:
        chain, parameters = objective.chain, objective.parameters
        self._objective, self.values = objective, values
        self._limit = ShortMaturity(
            chain, Candidate(parameters, values, objective.precision.rounding)
        )
        # Scaled to errors in vol, which is what the penalty is weighed against.
        level = float(np.median(chain.vols))
        self._scales = level * np.sqrt(objective.loss.weights + 1e-4 * (chain.weights > 0))
        self.errors = self._scales * np.log(self._limit.vols / chain.vols)
        self._leash, self._moves = (level * _LEASH) ** 2, values - parameters.start
        squares = self.errors @ self.errors + self._leash * self._moves @ self._moves
        self.cost = float(squares / 2) + objective.penalty.cost(values)

    def moved(self, values: Floats) -> "RoughTrial":
        return RoughTrial(self._objective, values)

    @cached_property
    def design(self) -> Floats:
        return np.asarray(self._scales[:, None] * self._limit.slopes())

    @cached_property
    def gradient(self) -> Floats:
        penalty = self._objective.penalty.gradient(self.values)
        return np.asarray(self.errors @ self.design + self._leash * self._moves + penalty)

    @property
    def curvature(self) -> Floats:
        penalty = self._objective.penalty.curvature(self.values)
        leash = self._leash * np.eye(len(self.values))
        return np.asarray(self.design.T @ self.design + leash + penalty)
