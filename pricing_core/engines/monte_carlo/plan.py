"""A schedule as the segments that every path goes through."""

import math
from bisect import bisect_left
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from pricing_core.base.checks import was_given
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, unsupported
from pricing_core.contracts.clauses import DiscreteClause, Step
from pricing_core.contracts.contract import Barrier
from pricing_core.contracts.regions import intervals
from pricing_core.engines.interface.methods import MAX_STEPS
from pricing_core.engines.monte_carlo.dynamics import Dynamics
from pricing_core.engines.scheduling.schedule import NO_TIME, Payout, Schedule, Stretch, times_of

_MAX_LEVELS = 100
# Levels are sampled apart, so one bridge must rarely span two: in a step's standard deviations.
_LEVEL_GAP = 3.0
# The most e-folds by which a walk's state may grow or shrink.
_MAX_REVERSION = 150.0
# The most steps that an inexact walk asks for.
_MAX_SHORT_STEPS = 1_000


class PathSegment(NamedTuple):
    """The time between two events, and what happens at its end.

    Throughout it, the clauses with the indices `accruing` count time, the barrier is watched if it
    `watches_barrier`, and the prices in `levels`, each with its value of Y, are looked out for. At
    its end comes the `payout`, then the clauses `fixing` count, and it `tests_barrier`.
    """

    start: float
    end: float
    duration: float
    steps: int
    dynamics: Dynamics
    drift: float
    levels: dict[float, float]
    accruing: tuple[int, ...]
    watches_barrier: bool
    payout: Payout | None
    fixing: tuple[int, ...]
    tests_barrier: bool


class PathPlan(NamedTuple):
    """The first segment takes no time: it is what happens now."""

    schedule: Schedule
    segments: tuple[PathSegment, ...]

    @property
    def growth(self) -> float:
        """The factor by which the drift alone moves the price."""
        return math.exp(sum(segment.drift * segment.duration for segment in self.segments))

    def forward(self, spot: float) -> float:
        """The mean final price, if dividends could take the price below zero."""
        for segment in self.segments:
            spot *= math.exp(segment.drift * segment.duration)
            if payout := segment.payout:
                spot = spot * (1 - payout.fraction) - payout.amount
        return spot


def plan_of(schedule: Schedule, dynamics_in: Callable[[Stretch], Dynamics], steps: int) -> PathPlan:
    """With at least `steps` steps in all, or enough if the caller left that out."""
    segments, maturity = _segments(schedule, dynamics_in), schedule.maturity
    if 0 < maturity < 1e-100:
        raise beyond_reach("is too short for monte_carlo", "contract", "maturity")
    _check_growth(schedule, dynamics_in)
    steps = _enough_steps(segments, maturity, steps)
    return PathPlan(schedule, tuple(_stepped(each, maturity, steps) for each in segments))


def _stepped(segment: PathSegment, maturity: float, steps: int) -> PathSegment:
    if not segment.duration:
        return segment
    return segment._replace(steps=max(math.ceil(steps * segment.duration / maturity - 1e-9), 1))


def _segments(schedule: Schedule, dynamics_in: Callable[[Stretch], Dynamics]) -> list[PathSegment]:
    barrier, clauses = schedule.barrier, list(enumerate(schedule.clauses))
    fixings = {i: set(times_of(c.fixings)) for i, c in clauses if isinstance(c, DiscreteClause)}
    windows = {
        index: schedule.window(clause) if isinstance(clause, Step) else (0.0, schedule.maturity)
        for index, clause in clauses
        if index not in fixings
    }
    tests = set(times_of(barrier.fixings)) if barrier and barrier.fixings else set()
    watch = schedule.window(barrier) if barrier and not barrier.fixings else None
    payouts = {payout.time: payout for payout in schedule.payouts}
    ends = [stretch.end for stretch in schedule.stretches]
    times = tests.union([0.0], ends, payouts, watch or (), *fixings.values(), *windows.values())
    times.update(schedule.note.times() if schedule.note else ())
    least = 0.0 if schedule.is_flat else NO_TIME

    segments, positions = [], _Positions()
    for start, end in pairwise([0.0, *sorted(times)]):
        checkpoint()
        stretch = schedule.stretches[bisect_left(ends, end)]
        dynamics = dynamics_in(stretch)
        accruing = [i for i, (first, last) in windows.items() if first <= start and end <= last]
        watched = watch is not None and watch[0] <= start and end <= watch[1]
        prices = {
            edge for i in accruing for pair in intervals(schedule.clauses[i]) for edge in pair
        }
        prices |= {dynamics.upper_level, *_levels_of(barrier if watched else None)}
        segments.append(
            PathSegment(
                start=start,
                end=end,
                duration=end - start if end - start >= least else 0.0,
                steps=1,
                dynamics=dynamics,
                drift=stretch.drift,
                levels={p: positions[dynamics, p] for p in sorted(prices - {0.0, math.inf})},
                accruing=tuple(accruing),
                watches_barrier=watched,
                payout=payouts.get(end),
                fixing=tuple(index for index, listed in fixings.items() if end in listed),
                tests_barrier=end in tests or (watch is not None and watch[0] <= end <= watch[1]),
            )
        )
    return segments


class _Positions(dict[tuple[Dynamics, float], float]):
    """The value of Y at each price under each dynamics, found once."""

    def __missing__(self, key: tuple[Dynamics, float]) -> float:
        dynamics, price = key
        return self.setdefault(key, dynamics.position(price))


def _levels_of(barrier: Barrier | None) -> tuple[float, ...]:
    return (barrier.lower or 0.0, barrier.upper or 0.0) if barrier else ()


def _check_growth(schedule: Schedule, dynamics_in: Callable[[Stretch], Dynamics]) -> None:
    e_folds = start = 0.0
    for stretch in schedule.stretches:
        rates = dynamics_in(stretch).reversion, stretch.rate, stretch.drift
        e_folds, start = e_folds + max(map(abs, rates)) * (stretch.end - start), stretch.end
    if e_folds > _MAX_REVERSION:
        raise beyond_reach("is too long for monte_carlo at these rates", "contract", "maturity")


def _enough_steps(segments: list[PathSegment], maturity: float, steps: int) -> int:
    needed, closest = 0.0, ""
    for segment in segments:
        if len(segment.levels) > _MAX_LEVELS:
            detail = f"monte_carlo watches at most {_MAX_LEVELS} levels"
            raise beyond_reach(detail, "contract", "occupation")
        for (low, low_y), (high, high_y) in pairwise(segment.levels.items()):
            per_year = (_LEVEL_GAP / max(high_y - low_y, 1e-50)) ** 2
            if segment.duration * per_year > 1 and maturity * per_year > needed:
                needed, closest = maturity * per_year, f"{low:g} from {high:g}"
    if needed > (steps if was_given(steps) else MAX_STEPS):
        detail = f"must be at least {math.ceil(needed):.10g} to tell {closest}"
        raise beyond_reach(detail, "method", "steps")
    if was_given(steps):
        return steps
    short_steps = maturity / min(segment.dynamics.longest_step for segment in segments)
    return math.ceil(max(steps, needed, min(short_steps, _MAX_SHORT_STEPS)))


def beyond_reach(detail: str, *field: str | int) -> PricingError:
    return unsupported(f"{detail}; the auto method has no such limit", *field)
