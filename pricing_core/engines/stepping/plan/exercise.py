"""The right to exercise early, added to the course of a call or a put."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

from pricing_core.engines.diffusion.legs import Claim, Kind
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.engines.stepping.events.choices import Exercise, Rebate
from pricing_core.engines.stepping.plan.course import Course, Recurring, Stage

# Strikes are rounded outward to multiples of this in ln S, so that near ones share their meshes.
_STRIKE_STEP = 0.125


def with_exercise(course: Course, schedule: Schedule, claim: Claim) -> Course:
    """The course is the schedule's whole, with any knock-in among its states."""
    if not schedule.exercise:
        return course
    steps = [math.log(strike) / _STRIKE_STEP for strike in claim.strikes.tolist() if strike] or [
        -5e3
    ]
    sides = {
        "put": (0.0, math.exp(_STRIKE_STEP * math.ceil(max(steps)))),
        "call": (math.exp(_STRIKE_STEP * math.floor(min(steps))), math.inf),
    }
    weights = course.readouts[0].factor[0].weights
    paid = [count for count, weight in enumerate(weights) if weight]
    counts = (paid[0], paid[-1]) if len(weights) > 1 else (0, course.states[1] - 1)
    dates: dict[tuple[Kind, ...], list[float]] = {}
    starts = [stage.start for stage in course.stages]

    @cache
    def worth_exercising(first: int, lasting: int, last: int) -> tuple[Kind, ...]:
        useless = _better_held(schedule, claim, course.stages[first:last], lasting - first)
        return tuple([kind for kind in claim.kinds if kind not in useless])

    for time, end in pairwise(schedule.exercise):
        first = bisect_right(starts, time) - 1
        kinds = worth_exercising(first, bisect_left(starts, end), bisect_right(starts, end))
        dates.setdefault(kinds, []).append(time)
    events = [*course.events] + [
        Recurring(Exercise((), kinds, tuple([sides[k] for k in kinds]), *counts), tuple(times))
        for kinds, times in dates.items()
        if kinds
    ]
    if rebate := rebate_given_up(schedule):
        events.append(Recurring(Rebate((), rebate), (schedule.maturity,)))
    return course._replace(events=tuple(events))


def _better_held(
    schedule: Schedule, claim: Claim, stages: Sequence[Stage], before_end: int
) -> set[str]:
    """The kinds for which exercise at a gap's end is as good as at its start, at any price.

    The gap touches the `stages`, of which so many begin `before_end`.
    Leaving those dates out saves work, and settles the ties at a zero rate, where rho would jump.
    """
    barrier = schedule.barrier
    if schedule.clauses or (barrier and barrier.knock == "out"):
        return set()
    pays = any(stage.payout for stage in stages[1:])
    forfeits = not claim.pays_stopped.lower and (pays or any(s.curve.reaches_zero for s in stages))
    lasting = stages[:before_end]
    if any(stage.top < math.inf for stage in stages):
        return set()
    call = not pays and all(s.drift >= s.rate >= 0 for s in lasting)
    put = not forfeits and all(s.drift <= s.rate <= 0 for s in lasting)
    return {kind for kind, is_better in (("call", call), ("put", put)) if is_better}


def rebate_given_up(schedule: Schedule) -> float:
    """The rebate that exercising forgoes, which the course then pays itself."""
    barrier = schedule.barrier
    return barrier.rebate if schedule.exercise and barrier and barrier.knock == "out" else 0.0
