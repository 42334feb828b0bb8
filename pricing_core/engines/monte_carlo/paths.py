"""Chunks of paths, each reduced to its final price and the factor on its payoff."""

import math
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.contracts.clauses import Clause, DelayedBarrier, SimpleStep, Step, intervals
from pricing_core.contracts.contract import Contract
from pricing_core.engines.monte_carlo.bridge import sample_passage
from pricing_core.engines.monte_carlo.dynamics import Dynamics
from pricing_core.engines.monte_carlo.walks import Walk

# In steps' standard deviations: from further away, a level is passed as if from infinity.
_FAR = 1e100


def watched_levels(contract: Contract, dynamics: Dynamics) -> dict[float, float]:
    """Each price that a path is watched at, in order, with its value of Y."""
    barrier = contract.barrier
    prices = {end for clause in contract.occupation for pair in intervals(clause) for end in pair}
    prices |= {barrier.lower or 0.0, barrier.upper or 0.0} if barrier else set()
    prices.add(dynamics.upper_level)
    return {price: dynamics.position(price) for price in sorted(prices - {0.0, math.inf})}


class Paths:
    """A chunk of paths from one spot: where each ended, and how it passed each level."""

    def __init__(self, count: int, spot: float, levels: dict[float, float]) -> None:
        self._spot, self._levels, self._maturity = spot, levels, 0.0
        self.final_prices = np.full(count, spot)
        self.touched = {price: np.zeros(count, dtype=np.bool_) for price in levels}
        self._share_below = {price: np.full(count, float(spot < price)) for price in levels}

    def run(
        self, rng: np.random.Generator, dynamics: Dynamics, walk: Walk, maturity: float, steps: int
    ) -> None:
        count, deviation = len(self.final_prices), math.sqrt(maturity / steps)
        steps_below = {price: np.zeros(count) for price in self._levels}
        start = np.full(count, walk.start)
        for end in islice(walk.steps(rng, count, maturity / steps), steps):
            checkpoint()
            # A path's last bridge ends at zero. After it, −∞ keeps the path below every level.
            stop = np.where(np.isinf(end) & np.isfinite(start), 0.0, end)
            for price, level in self._levels.items():
                ends = (((y - level) / deviation).clip(-_FAR, _FAR) for y in (start, stop))
                touched, share_below = sample_passage(rng, *ends)
                self.touched[price] |= touched
                steps_below[price] += share_below
            start = end
        self._maturity = maturity
        self._share_below = {price: total / steps for price, total in steps_below.items()}
        self.final_prices = dynamics.prices(start)

    def factors(self, contract: Contract, upper_level: float) -> Floats:
        """What multiplies each path's payoff: default, killing, the barrier and the clauses."""
        paid = ~self._hit(None, upper_level if upper_level < math.inf else None)
        if contract.on_default == "worthless":
            paid &= self.final_prices > 0
        if barrier := contract.barrier:
            paid &= self._hit(barrier.lower, barrier.upper) == (barrier.knock == "in")
        factors = paid.astype(np.float64)
        for clause in contract.occupation:
            factors *= self._factor(clause)
        return factors

    def _hit(self, lower: float | None, upper: float | None) -> NDArray[np.bool_]:
        hit = np.zeros(len(self.final_prices), dtype=np.bool_)
        if lower is not None:
            hit |= self.touched[lower] | (self._spot <= lower)
        if upper is not None:
            hit |= self.touched[upper] | (self._spot >= upper)
        return hit

    def _factor(self, clause: Clause) -> Floats:
        share = np.zeros(len(self.final_prices))
        for low, high in intervals(clause):
            share += self._share_below.get(high, 1.0) - self._share_below.get(low, 0.0)
        share = share.clip(0, 1)
        time = clause.accrued + self._maturity * share
        if isinstance(clause, Step):
            return np.exp(-clause.alpha * time)
        if isinstance(clause, SimpleStep):
            return np.maximum(1 - clause.alpha * time, 0)
        if isinstance(clause, DelayedBarrier):
            return (time <= clause.window).astype(np.float64)
        life = clause.elapsed + self._maturity
        return time / life if life else share
