"""The right to exercise early, added to the course of a call or a put."""

import math

from pricing_core.engines.diffusion.legs import Claim
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.engines.stepping.events.choices import Exercise, Rebate
from pricing_core.engines.stepping.plan.course import Course, Recurring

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
    exercise = Exercise((), tuple([sides[kind] for kind in sides if kind in claim.kinds]), *counts)
    events = [*course.events, Recurring(exercise, schedule.exercise[:-1])]
    if rebate := rebate_given_up(schedule):
        events.append(Recurring(Rebate((), rebate), (schedule.maturity,)))
    return course._replace(events=tuple(events))


def rebate_given_up(schedule: Schedule) -> float:
    """The rebate that exercising forgoes, which the course then pays itself."""
    barrier = schedule.barrier
    return barrier.rebate if schedule.exercise and barrier and barrier.knock == "out" else 0.0
