"""A schedule as a sum of courses."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from pricing_core.contracts.contract import Barrier
from pricing_core.engines.diffusion.decomposition import CASH, ends_of
from pricing_core.engines.diffusion.legs import Claim, Ends
from pricing_core.engines.elements.jets import INSIDE, NOW, RATE, VOL, Derivatives
from pricing_core.engines.scheduling.schedule import Schedule, times_of
from pricing_core.engines.stepping.events.fixings import KnockInFixing, KnockOutFixing
from pricing_core.engines.stepping.plan.course import Course, Readout, Recurring, Stage, outside
from pricing_core.engines.stepping.plan.factors import PLAIN, Factor, factors_of

_VARIABLES = {"vega": VOL, "rho": RATE, "theta": NOW}
# Maturities share a course within this ratio, so that one mesh suits them all.
_SHARED_RATIO, _MOST_SHARED = 4.0, 16
# With so many fixings to a stretch of time, a knock-out's steps are worth multiplying out.
_MANY_FIXINGS = 40


class Part(NamedTuple):
    """A course's value counts `weight` times in the price, and `to_alpha` times in its slope."""

    weight: float
    to_alpha: float
    course: Course


class Watch(NamedTuple):
    """A barrier's two levels, watched at its `fixings`, or else throughout its `window`.

    If it `knocks_in`, the course carries both states. Otherwise a hit ends the path.
    """

    ends: tuple[float, float]
    fixings: tuple[float, ...] | None
    window: tuple[float, float]
    knocks_in: bool = False

    @staticmethod
    def of(schedule: Schedule) -> "Watch | None":
        """As a knock-out, whichever the schedule's barrier is."""
        if (barrier := schedule.barrier) is None:
            return None
        fixings = None if barrier.fixings is None else times_of(barrier.fixings)
        return Watch(ends_of(barrier), fixings, schedule.window(barrier))


def parts_of(schedule: Schedule, outputs: Sequence[str], as_states: bool = False) -> list[Part]:
    """The payoff under its clauses and barrier.

    A knock-in is the plain one less the knock-out, unless the two are wanted `as_states` of one
    course. Without exercise that is done only where it saves time, by sharing the steps.
    """
    watch = Watch.of(schedule)
    watches = [(1.0, watch)]
    if watch and schedule.barrier and schedule.barrier.knock == "in":
        most = _MANY_FIXINGS * (len(schedule.stretches) + len(schedule.payouts))
        if as_states and (0 < len(watch.fixings or ()) < most or schedule.exercise):
            watches = [(1.0, watch._replace(knocks_in=True))]
        else:
            watches = [(1.0, None), (-1.0, watch)]
    return [
        Part(sign * factor.weight, sign * factor.to_alpha, course)
        for factor in factors_of(schedule, outputs, as_states)
        for sign, watched in watches
        if (course := course_of(schedule, factor, watched, outputs))
    ]


def rebate_course(schedule: Schedule, outputs: Sequence[str]) -> Course:
    """The barrier alone, as no occupation clause touches a rebate."""
    course = course_of(schedule, PLAIN, Watch.of(schedule), outputs)
    assert course is not None
    return course


def rebate_claim(barrier: Barrier, pays_at_zero: bool) -> Claim:
    """A rebate of 1: at the hit for a knock-out, and at maturity for a knock-in."""
    if barrier.knock == "out":
        return CASH._replace(kinds=(), pays_hit=Ends(True, True))
    return CASH._replace(pays_stopped=Ends(lower=pays_at_zero))


def course_of(
    schedule: Schedule,
    factor: Factor,
    watch: Watch | None,
    outputs: Sequence[str],
    new_meshes: tuple[float, ...] = (),
) -> Course | None:
    """None if the barrier and the factor together leave no price alive."""
    events = list(factor.events)
    if watch is not None:
        hit = (KnockInFixing if watch.knocks_in else KnockOutFixing)(outside(watch.ends))
        times = _instants_watched(schedule, watch) if watch.fixings is None else watch.fixings
        events.insert(0, Recurring(hit, times))
    always = watch if watch and watch.fixings is None else None
    stages = tuple(_stages(schedule, factor, always, new_meshes))
    if any(stage.lower >= stage.upper for stage in stages):
        return None
    readout = Readout(
        schedule.maturity,
        factor.shares,
        factor.alpha_shares if "alpha_sensitivity" in outputs else (),
        factor.decay_shares if "decay_sensitivity" in outputs else (),
    )
    variables = [variable for name, variable in _VARIABLES.items() if name in outputs]
    if factor.threshold is not None and NOW in variables:
        variables.append(INSIDE)
    variables += [share.term for share in readout.to_alpha + readout.to_decay]
    terms = Derivatives.of(variables, readout.factor[-1].term)
    events = [each for each in events if each.times]
    knocks_in = watch is not None and watch.knocks_in
    return Course(
        stages, tuple(events), (readout,), terms, factor.counted, factor.threshold, knocks_in
    )


def _instants_watched(schedule: Schedule, watch: Watch) -> tuple[float, ...]:
    """When a continuous barrier must be tested by an event, as no step or mesh would do it."""
    first, last = watch.window
    paid = [each.time for each in schedule.payouts if first <= each.time <= last]
    needed = paid if watch.knocks_in else [time for time in paid if time == last]
    choosing = [first] if first in schedule.exercise else []
    return tuple(sorted({*needed, *choosing, *([last] if first == last > 0 else [])}))


def _stages(
    schedule: Schedule, factor: Factor, watch: Watch | None, new_meshes: tuple[float, ...]
) -> Iterable[Stage]:
    maturity, stretches = schedule.maturity, schedule.stretches
    payouts = {payout.time: payout for payout in schedule.payouts}
    stops = [stretch.end for stretch in stretches]
    window = watch.window if watch else (0.0, 0.0)
    windows = [
        time for span in (window, *(each.window for each in factor.killing)) for time in span
    ]
    times = sorted({0.0, *stops, *payouts, *windows, *new_meshes})
    if maturity in payouts or not maturity:
        times.append(maturity)
    for start, end in pairwise(times):
        _, model, rate, drift = stretches[bisect_left(stops, end)]
        ends = walls = (0.0, math.inf)
        if watch and (window[0] <= start < window[1] or not maturity):
            ends, walls = (ends, watch.ends) if watch.knocks_in else (watch.ends, walls)
        yield Stage(
            start,
            end,
            model._curve(drift),
            drift,
            rate,
            max(ends[0], factor.confined[0]),
            min(ends[1], factor.confined[1]),
            tuple([each for each, (first, last) in factor.killing if first <= start < last]),
            payouts.get(start),
            walls,
            remeshes=start in new_meshes,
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
        and short.threshold is None
        and last.start < last.end
        and (short.terms, short.counted, None) == (long.terms, long.counted, long.threshold)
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
