"""A schedule as a sum of courses."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from pricing_core.contracts.contract import Barrier
from pricing_core.engines.diffusion.decomposition import CASH, ends_of
from pricing_core.engines.diffusion.legs import Claim, Ends
from pricing_core.engines.scheduling.schedule import Schedule, times_of
from pricing_core.engines.stepping.course import Course, Readout, Recurring, Stage
from pricing_core.engines.stepping.events import KnockOut
from pricing_core.engines.stepping.factors import PLAIN, Factor, factors_of
from pricing_core.engines.stepping.jets import INSIDE, NOW, RATE, VOL, Calculus

_VARIABLES = {"theta": NOW, "vega": VOL, "rho": RATE}
# Maturities share a course within this ratio, so that one mesh suits them all.
_SHARED_RATIO, _MOST_SHARED = 4.0, 16


class Part(NamedTuple):
    """A course's value counts `weight` times in the price, and `to_alpha` times in its slope."""

    weight: float
    to_alpha: float
    course: Course


def parts_of(schedule: Schedule, outputs: Sequence[str]) -> list[Part]:
    """The payoff under its clauses and barrier. A knock-in is the plain one less the knock-out."""
    barrier = schedule.barrier
    knocks_in = barrier is not None and barrier.knock == "in"
    watches = [(1.0, None), (-1.0, barrier)] if knocks_in else [(1.0, barrier)]
    return [
        Part(sign * factor.weight, sign * factor.to_alpha, course)
        for factor in factors_of(schedule, outputs)
        for sign, watched in watches
        if (course := course_of(schedule, factor, watched, outputs))
    ]


def rebate_course(schedule: Schedule, outputs: Sequence[str]) -> Course:
    """The barrier alone, as no occupation clause touches a rebate."""
    course = course_of(schedule, PLAIN, schedule.barrier, outputs)
    assert course is not None
    return course


def rebate_claim(barrier: Barrier, pays_at_zero: bool) -> Claim:
    """A rebate of 1: at the hit for a knock-out, and at maturity for a knock-in."""
    if barrier.knock == "out":
        return CASH._replace(kinds=(), pays_hit=Ends(True, True))
    return CASH._replace(pays_stopped=Ends(lower=pays_at_zero))


def course_of(
    schedule: Schedule, factor: Factor, barrier: Barrier | None, outputs: Sequence[str]
) -> Course | None:
    """None if the barrier and the factor together leave no price alive."""
    events, ends, window = list(factor.events), (0.0, math.inf), (0.0, 0.0)
    if barrier is not None:
        lower, upper = ends_of(barrier)
        beyond = KnockOut(tuple(r for r in ((0.0, lower), (upper, math.inf)) if r[0] < r[1]))
        if barrier.fixings is not None:
            events.append(Recurring(beyond, times_of(barrier.fixings)))
        else:
            ends, window = (lower, upper), schedule.window(barrier)
            paid_then = any(payout.time == window[1] for payout in schedule.payouts)
            if paid_then or window[0] == window[1] > 0:
                events.append(Recurring(beyond, window[1:]))
    stages = tuple(_stages(schedule, factor, ends, window))
    if any(stage.lower >= stage.upper for stage in stages):
        return None
    readout = Readout(
        schedule.maturity,
        factor.shares,
        factor.alpha_shares if "alpha_sensitivity" in outputs else (),
        factor.decay_shares if "decay_sensitivity" in outputs else (),
    )
    variables = [0, *(_VARIABLES[name] for name in outputs if name in _VARIABLES)]
    if factor.hinge is not None and NOW in variables:
        variables.append(INSIDE)
    terms = [share.term | variable for share in readout.factor for variable in variables]
    calculus = Calculus.of([0, *terms, *(s.term for s in readout.to_alpha + readout.to_decay)])
    events = [each for each in events if each.times]
    return Course(stages, tuple(events), (readout,), calculus, factor.counted, factor.hinge)


def _stages(
    schedule: Schedule, factor: Factor, ends: tuple[float, float], window: tuple[float, float]
) -> Iterable[Stage]:
    maturity, stretches = schedule.maturity, schedule.stretches
    payouts = {payout.time: payout for payout in schedule.payouts}
    stops = [stretch.end for stretch in stretches]
    windows = [
        time for span in (window, *(each.window for each in factor.killing)) for time in span
    ]
    times = sorted({0.0, *stops, *payouts, *windows})
    if maturity in payouts or not maturity:
        times.append(maturity)
    for start, end in pairwise(times):
        _, model, rate, drift = stretches[bisect_left(stops, end)]
        watched = window[0] <= start < window[1] or (not maturity and window[1] == 0)
        lower, upper = ends if watched else (0.0, math.inf)
        yield Stage(
            start,
            end,
            model._curve(drift),
            drift,
            rate,
            max(lower, factor.confined[0]),
            min(upper, factor.confined[1]),
            tuple([each for each, (first, last) in factor.killing if first <= start < last]),
            payouts.get(start),
        )


def shared(courses: Iterable[Course]) -> dict[Course, tuple[Course, int]]:
    """For each course, one that also serves its neighbours in maturity, and its number there."""
    groups: list[list[Course]] = []
    growing: list[list[Course]] = []
    for course in sorted(dict.fromkeys(courses), key=lambda course: course.horizon):
        growing = [
            group
            for group in growing[-_MOST_SHARED:]
            if len(group) < _MOST_SHARED and course.horizon <= _SHARED_RATIO * group[0].horizon
        ]
        group = next((each for each in growing if _continues(each[-1], course)), None)
        if group is None:
            groups.append(group := [])
            growing.append(group)
        group.append(course)
    found: dict[Course, tuple[Course, int]] = {}
    for group in groups:
        merged = group[-1]._replace(readouts=tuple([each.readouts[0] for each in group]))
        found |= {course: (merged, number) for number, course in enumerate(group)}
    return found


def _continues(short: Course, long: Course) -> bool:
    """Whether the longer course is the same up to the shorter one's maturity."""
    *before, last = short.stages
    return (
        0 < short.horizon < long.horizon
        and short.hinge is None
        and last.start < last.end
        and (short.calculus, short.counted, None) == (long.calculus, long.counted, long.hinge)
        and long.stages[: len(before)] == tuple(before)
        and len(long.stages) > len(before)
        and last.end <= (going_on := long.stages[len(before)]).end
        and going_on._replace(end=last.end) == last
        and short.events
        == tuple(
            Recurring(event, so_far)
            for event, times in long.events
            if (so_far := times[: bisect_right(times, short.horizon)])
        )
    )
