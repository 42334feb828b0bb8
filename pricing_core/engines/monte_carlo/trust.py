"""Signs, in the paths themselves, that a standard error understates the error."""

import math
from collections.abc import Sequence

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.contracts.contract import Payoff
from pricing_core.engines.monte_carlo.paths import Paths
from pricing_core.engines.monte_carlo.plan import PathPlan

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
INEXACT_STEPS = (
    "local_vol has no exact transitions, so its paths take short steps, whose bias is not in the "
    "standard errors: to gauge it, run again with more steps"
)


class SampleEvidence:
    """The moments of the final price about its known mean, and the touches of each level."""

    def __init__(self, payoffs: Sequence[Payoff], plan: PathPlan, paths: int, spot: float) -> None:
        self._payoffs, self._plan, self._paths = payoffs, plan, paths
        self._size, self._forward = plan.growth * spot, plan.forward(spot)
        self._moments = np.zeros(4)
        self._touches: dict[float, int] = {}

    def add(self, paths: Paths) -> None:
        unfloored = paths.final_prices - paths.shortfall
        x = (unfloored / self._size - self._forward / self._size).clip(-1e50, 1e50)
        square = x * x
        self._moments += np.array([x.sum(), np.abs(x).sum(), square.sum(), square @ square])
        for price, touched in paths.touched.items():
            self._touches[price] = self._touches.get(price, 0) + int(touched.sum())

    def unseen_error(self) -> Floats:
        """What one more path of typical size would add, for each payoff.

        With this, a row on which all paths happen to agree does not claim to be exact.
        """
        move, barrier = self._size * self._moments[1] / self._paths, self._plan.schedule.barrier
        typical = {"call": move, "put": move, "asset_call": self._size, "asset_put": self._size}
        sizes = [1.0 if callable(p) else typical.get(p, p != "none") for p in self._payoffs]
        rebate = barrier.rebate if barrier else 0.0
        return (np.array(sizes, dtype=np.float64)[:, None] + rebate) / self._paths

    def doubts(self, mean: Floats, mean_square: Floats) -> list[str]:
        signs = {
            FEW_PATHS: (self._paths * mean**2 <= _ENOUGH_PATHS * mean_square).any(),
            HEAVY_TAIL: self._is_unbounded() and self._misses_the_tail(),
            COARSE_STEPS: self._step_bias() > _NOTABLE_BIAS,
            INEXACT_STEPS: any(s.dynamics.longest_step < math.inf for s in self._plan.segments),
        }
        return [warning for warning, seen in signs.items() if seen]

    def _is_unbounded(self) -> bool:
        last, barrier = self._plan.segments[-1], self._plan.schedule.barrier
        knocks_out_above = barrier is not None and barrier.knock == "out" and barrier.upper
        capped = last.dynamics.upper_level < math.inf or (knocks_out_above and last.tests_barrier)
        return not capped and any(p in ("call", "asset_call") or callable(p) for p in self._payoffs)

    def _misses_the_tail(self) -> bool:
        """Whether the final prices miss the forward, or a few of them make up their variance."""
        total, _, squares, fourths = self._moments
        return bool(
            total**2 > ERROR_MULTIPLE**2 * squares or squares**2 < _ENOUGH_FOR_VARIANCE * fourths
        )

    def _step_bias(self) -> float:
        """The size of the step bias in standard errors, roughly.

        Over a step Δ the true bridge lies V′Δ²/12 from the Brownian one on average. That is like
        moving the level, which matters against √T, and only to the paths that touch it.
        """
        shifts: dict[float, float] = {}
        for segment in self._plan.segments:
            for price, y in segment.levels.items():
                shift = segment.dynamics.walk.bend(y) * (segment.duration / segment.steps) ** 2 / 12
                shifts[price] = max(shifts.get(price, 0.0), shift)
        total = sum(shift * math.sqrt(self._touches[price]) for price, shift in shifts.items())
        return total / math.sqrt(self._plan.schedule.maturity)
