"""Chunks of paths, each reduced to its final price, the factor on its payoff and its rebate."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from pricing_core.base.arrays import Flags, Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.contracts.contract import OnDefault
from pricing_core.contracts.regions import Region, intervals
from pricing_core.engines.monte_carlo.bridge import sample_passage
from pricing_core.engines.monte_carlo.occupation_factor import Occupation
from pricing_core.engines.monte_carlo.plan import PathPlan, PathSegment
from pricing_core.engines.monte_carlo.walks import Advance
from pricing_core.engines.scheduling.schedule import Payout

CHUNK = 2**15
# In steps' standard deviations: from further away, a level is passed as if from infinity.
_FAR = 1e100


class Paths:
    """A chunk of paths from one spot, taken through a plan.

    `touched` says which paths touched each level that was watched. `shortfall` is what dividends
    could not take from prices that they brought to zero, grown to maturity.
    """

    def __init__(self, rng: np.random.Generator, count: int, spot: float, plan: PathPlan) -> None:
        self._rng, self._spot, self._schedule = rng, spot, plan.schedule
        self._dynamics = plan.segments[0].dynamics
        self._y: Floats = np.full(count, self._dynamics.position(spot))
        # The prices are known now and after a dividend; otherwise Y stands for them.
        self._prices: Floats | None = np.full(count, spot)
        self._advance: Advance | None = None
        self._hit_at, self._killed_at = np.full((2, count), np.inf)
        self._occupations = [Occupation(clause, count) for clause in plan.schedule.clauses]
        self.touched: dict[float, Flags] = {}
        self.shortfall = np.zeros(count)
        for segment in plan.segments:
            self._enter(segment)
            self._cross(segment)
            self._leave(segment)
        self.final_prices = self._current_prices()

    def _enter(self, segment: PathSegment) -> None:
        if segment.dynamics is not self._dynamics:
            prices, self._dynamics = self._current_prices(), segment.dynamics
            self._restart(prices)
        if self._dynamics.upper_level < math.inf:
            killed = self._beyond(self._dynamics.upper_level) >= 0
            _note(self._killed_at, killed, segment.start)

    def _cross(self, segment: PathSegment) -> None:
        count, interval = len(self._y), segment.duration / segment.steps
        for price in segment.levels.keys() - self.touched.keys():
            self.touched[price] = np.zeros(count, dtype=np.bool_)
        if not interval:
            return
        self._advance = self._advance or self._dynamics.walk.begin(self._rng, self._y)
        steps_below = {price: np.zeros(count) for price in segment.levels}
        fatal = self._barrier_levels() if segment.watches_barrier else ()
        for step in range(segment.steps):
            checkpoint()
            start, self._y, self._prices = self._y, self._advance(interval), None
            # A path's last bridge ends at zero. After it, −∞ keeps the path below every level.
            stop = np.where(np.isinf(self._y) & np.isfinite(start), 0.0, self._y)
            for price, level in segment.levels.items():
                ends = (
                    ((y - level) / math.sqrt(interval)).clip(-_FAR, _FAR) for y in (start, stop)
                )
                touched, share_below, first = sample_passage(self._rng, *ends)
                self.touched[price] |= touched
                steps_below[price] += share_below
                if price in fatal:
                    _note(self._hit_at, touched, segment.start + (step + first) * interval)
                if price == self._dynamics.upper_level:
                    _note(self._killed_at, touched, segment.start + (step + first) * interval)
        below = {price: total / segment.steps for price, total in steps_below.items()}
        for occupation in map(self._occupations.__getitem__, segment.accruing):
            occupation.total += segment.duration * _share(occupation.clause, below, count)
        self.shortfall *= math.exp(segment.drift * segment.duration)

    def _leave(self, segment: PathSegment) -> None:
        if segment.payout:
            self._pay(segment.payout)
        for occupation in map(self._occupations.__getitem__, segment.fixing):
            occupation.fix(self._inside(occupation.clause, self._beyond) > 0)
        if segment.tests_barrier:
            lower, upper = self._barrier_levels()
            if lower is not None:
                _note(self._hit_at, self._beyond(lower) <= 0, segment.end)
            if upper is not None:
                _note(self._hit_at, self._beyond(upper) >= 0, segment.end)

    def _pay(self, payout: Payout) -> None:
        prices = self._current_prices() * (1 - payout.fraction) - payout.amount
        self.shortfall = self.shortfall * (1 - payout.fraction) - np.minimum(prices, 0)
        self._restart(np.maximum(prices, 0))

    def _restart(self, prices: Floats) -> None:
        self._prices, self._y, self._advance = prices, self._dynamics.positions(prices), None

    def _current_prices(self) -> Floats:
        return self._dynamics.prices(self._y) if self._prices is None else self._prices

    def _beyond(self, level: float) -> Floats:
        """Numbers with the sign of each price less the level."""
        if self._prices is None:
            return self._y - self._dynamics.position(level)
        return self._prices - level

    def _inside(self, region: Region, beyond: Callable[[float], Floats | float]) -> Floats:
        edges = {edge for pair in intervals(region) for edge in pair} - {0.0, math.inf}
        below = {edge: np.less(beyond(edge), 0).astype(np.float64) for edge in edges}
        return _share(region, below, len(self._y))

    def _barrier_levels(self) -> tuple[float | None, float | None]:
        """A price is killed before it can reach a barrier above the model's upper_level."""
        barrier = self._schedule.barrier
        assert barrier is not None
        reachable = barrier.upper is not None and barrier.upper <= self._dynamics.upper_level
        return barrier.lower, barrier.upper if reachable else None

    def amounts(self, on_default: OnDefault) -> tuple[Floats, Floats]:
        """What multiplies each path's payoff, and its rebate with interest to maturity."""
        paid, rebates = self._killed_at == np.inf, np.zeros(len(self._y))
        if on_default == "worthless":
            paid &= self.final_prices > 0
        if barrier := self._schedule.barrier:
            hit = (self._hit_at < np.inf) & (self._hit_at <= self._killed_at)
            if barrier.knock == "in":
                rebates[paid & ~hit] = barrier.rebate
            elif barrier.rebate:
                rebates[hit] = barrier.rebate * self._interest(self._hit_at[hit])
            paid &= hit == (barrier.knock == "in")
        factors = paid.astype(np.float64)
        for occupation in self._occupations:
            inside_now = self._inside(occupation.clause, lambda level: self._spot - level)
            factors *= occupation.factor(self._schedule.maturity, inside_now)
        return factors, rebates

    def _interest(self, times: Floats) -> Floats:
        """What 1 at each time grows to by maturity."""
        stretches = self._schedule.stretches
        ends = np.array([0.0, *(stretch.end for stretch in stretches)])
        accrued = np.append(0.0, (np.diff(ends) * [s.rate for s in stretches]).cumsum())
        return np.asarray(np.exp(accrued[-1] - np.interp(times, ends, accrued)))


def _note(first_times: Floats, happened: Flags, times: Floats | float) -> None:
    first_times[happened] = np.minimum(first_times[happened], times)


def _share(region: Region, below: Mapping[float, Floats], count: int) -> Floats:
    """The share that is in a region, from the shares below each of its levels."""
    share = np.zeros(count)
    for low, high in intervals(region):
        share += below.get(high, 1.0) - below.get(low, 0.0)
    return share.clip(0, 1)
