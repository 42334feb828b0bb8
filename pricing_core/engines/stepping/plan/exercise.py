"""The right to exercise early, added to the course of a call or a put."""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise
from operator import attrgetter

from pricing_core.engines.diffusion.legs import Claim, Kind
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.engines.stepping.events.choices import Exercise, Rebate
from pricing_core.engines.stepping.plan.course import Course, Recurring

# Strikes are rounded outward to multiples of this in ln S, so that near ones share their meshes.
_STRIKE_STEP = 0.125
_START, _END = attrgetter("start"), attrgetter("end")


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
    known: dict[tuple[int, ...], tuple[Kind, ...]] = {}
    for time, end in pairwise(schedule.exercise):
        # Gaps that lie alike among the stages have the same answer.
        key = bisect_right(starts, time), bisect_left(starts, end), bisect_right(starts, end)
        if key not in known:
            useless = _better_held(course, schedule, claim, time, end)
            known[key] = tuple([kind for kind in claim.kinds if kind not in useless])
        dates.setdefault(known[key], []).append(time)
    events = [*course.events] + [
        Recurring(Exercise((), kinds, tuple([sides[k] for k in kinds]), *counts), tuple(times))
        for kinds, times in dates.items()
        if kinds
    ]
    if rebate := rebate_given_up(schedule):
        events.append(Recurring(Rebate((), rebate), (schedule.maturity,)))
    return course._replace(events=tuple(events))


def _better_held(
    course: Course, schedule: Schedule, claim: Claim, start: float, end: float
) -> set[str]:
    """The kinds for which exercising at `end`, whatever the price, is as good as at `start`.

    Leaving those dates out saves work, and settles the ties at a zero rate, where rho would jump.
    """
    barrier = schedule.barrier
    if schedule.clauses or (barrier and barrier.knock == "out"):
        return set()
    first, last = (
        bisect_right(course.stages, start, key=_END),
        bisect_right(course.stages, end, key=_START),
    )
    stages = course.stages[first:last]
    pays = any(stage.payout and start < stage.start for stage in stages)
    forfeits = not claim.pays_stopped.lower and (pays or any(s.curve.reaches_zero for s in stages))
    lasting = [stage for stage in stages if stage.start < end]
    if any(stage.top < math.inf for stage in stages):
        return set()
    call = not pays and all(s.drift >= s.rate >= 0 for s in lasting)
    put = not forfeits and all(s.drift <= s.rate <= 0 for s in lasting)
    return {kind for kind, is_better in (("call", call), ("put", put)) if is_better}


def rebate_given_up(schedule: Schedule) -> float:
    """The rebate that exercising forgoes, which the course then pays itself."""
    barrier = schedule.barrier
    return barrier.rebate if schedule.exercise and barrier and barrier.knock == "out" else 0.0
