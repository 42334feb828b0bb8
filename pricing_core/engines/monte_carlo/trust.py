"""Signs, in the paths themselves, that a standard error understates the error."""

import math

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.contracts.contract import Contract
from pricing_core.engines.methods import MonteCarlo
from pricing_core.engines.monte_carlo.paths import Paths

# error_estimate, in standard errors.
ERROR_MULTIPLE = 4.0

# An average is near enough to normal once this many paths, in effect, carry it.
_ENOUGH_PATHS = 100
_ENOUGH_FOR_VARIANCE = 10
# In standard errors.
_NOTABLE_BIAS = 0.3

FEW_PATHS = (
    "few paths, or none, pay on some rows, so their standard errors cannot be trusted: use more "
    "paths, or the auto method"
)
HEAVY_TAIL = (
    "the final price has a tail too heavy for these paths, so calls and unbounded payoffs may be "
    "low by more than their standard errors: use the auto method"
)
COARSE_STEPS = "the bias from the size of the steps may exceed the standard errors: use more steps"


class Evidence:
    """The moments of the final price about its known mean, and the touches of each level."""

    def __init__(
        self, contract: Contract, method: MonteCarlo, forward: float, upper_level: float
    ) -> None:
        self._contract, self._method = contract, method
        self._forward, self._upper_level = forward, upper_level
        self._moments = np.zeros(4)
        self._touches: dict[float, int] = {}

    def add(self, paths: Paths) -> None:
        x = np.minimum(paths.final_prices / self._forward - 1, 1e50)
        square = x * x
        self._moments += np.array([x.sum(), np.abs(x).sum(), square.sum(), square @ square])
        for price, touched in paths.touched.items():
            self._touches[price] = self._touches.get(price, 0) + int(touched.sum())

    def unseen_error(self) -> Floats:
        """What one more path of typical size would add, for each payoff.

        With this, a row on which all paths happen to agree does not claim to be exact.
        """
        paths = self._method.paths
        move = self._forward * self._moments[1] / paths
        sizes = [move if p in ("call", "put") else 1.0 for p in self._contract.payoff]
        return np.array(sizes, dtype=np.float64)[:, None] / paths

    def doubts(
        self, mean: Floats, mean_square: Floats, bends: dict[float, float], maturity: float
    ) -> list[str]:
        signs = {
            FEW_PATHS: (self._method.paths * mean**2 <= _ENOUGH_PATHS * mean_square).any(),
            HEAVY_TAIL: self._is_unbounded() and self._misses_the_tail(),
            COARSE_STEPS: self._step_bias(bends, maturity) > _NOTABLE_BIAS,
        }
        return [warning for warning, seen in signs.items() if seen]

    def _is_unbounded(self) -> bool:
        barrier = self._contract.barrier
        capped = self._upper_level < math.inf or (
            barrier is not None and barrier.knock == "out" and barrier.upper is not None
        )
        return not capped and any(p == "call" or callable(p) for p in self._contract.payoff)

    def _misses_the_tail(self) -> bool:
        """Whether the final prices miss the forward, or a few of them make up their variance."""
        total, _, squares, fourths = self._moments
        return bool(
            total**2 > ERROR_MULTIPLE**2 * squares or squares**2 < _ENOUGH_FOR_VARIANCE * fourths
        )

    def _step_bias(self, bends: dict[float, float], maturity: float) -> float:
        """The size of the step bias in standard errors, roughly.

        Over a step Δ the true bridge lies V′Δ²/12 from the Brownian one on average. That is like
        moving the level, which matters against √T, and only to the paths that touch it.
        """
        shift = (maturity / self._method.steps) ** 2 / 12 / math.sqrt(maturity)
        return sum(shift * bend * math.sqrt(self._touches[price]) for price, bend in bends.items())
