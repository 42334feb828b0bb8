"""A note as one course: its knock-in makes the states, and each of its terms is an event."""

import math
from collections.abc import Iterator, Sequence

from pricing_core.engines.scheduling.note_terms import NoteTerms, Observation
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.engines.stepping.events.event import EVERYWHERE, Event
from pricing_core.engines.stepping.events.fixings import Count
from pricing_core.engines.stepping.events.payments import (
    Accrual,
    AutocallDate,
    CouponDate,
    IssuerCallDate,
    MemoryCoupon,
    PaymentDate,
    Redemption,
)
from pricing_core.engines.stepping.plan.course import Course, Recurring
from pricing_core.engines.stepping.plan.factors import Factor
from pricing_core.engines.stepping.plan.parts import Watch, course_of

# Each level takes an edge, so a note that steps down starts a new mesh after so many of them.
_LEVELS_ON_A_MESH = 6


def note_course(schedule: Schedule, outputs: Sequence[str]) -> Course:
    """Its value is a share of the notional."""
    note = schedule.note
    assert note is not None
    factor, watch = _knock_in(note, schedule.maturity)
    events = list(factor.events)
    for number, arrears in enumerate(_arrears(note)):
        events += _observed(schedule, note, number, arrears)
    spread = [each._replace(rate=each.rate + note.credit_spread) for each in schedule.stretches]
    course = course_of(
        schedule._replace(stretches=tuple(spread)),
        factor._replace(events=tuple(events)),
        watch,
        outputs,
        tuple(_changes_of_mesh(note.observations)),
    )
    assert course is not None
    return course._replace(stages=tuple([each._replace(discounts=False) for each in course.stages]))


def _knock_in(note: NoteTerms, maturity: float) -> tuple[Factor, Watch | None]:
    if (terms := note.knock_in) is None:
        return Factor(), None
    if terms.fixings is None:
        return Factor(), Watch((terms.level, math.inf), None, (0.0, maturity), knocks_in=True)
    left = terms.allowed - terms.counted
    most = min(terms.allowed, len(terms.fixings)) if terms.in_a_row else left
    count = Count(((0.0, terms.level),), most, terms.in_a_row, stays=True)
    return Factor(events=(Recurring(count, terms.fixings),), counted=most - left), None


def _arrears(note: NoteTerms) -> list[tuple[tuple[float, ...], tuple[float, ...]]]:
    """The amounts in arrears that get a column, before and after each observation.

    The value is linear in them, so that two will do, unless the issuer's choice depends on them.
    """
    amounts = [each.coupon / note.notional for each in note.observations]
    levels: list[tuple[float, ...]] = [(note.arrears / note.notional,)]
    for amount in amounts:
        owed = sorted({0.0, *(each + amount for each in levels[-1])})
        levels.append(tuple(owed) if note.is_callable else (0.0, max(owed[-1], 1.0)))
    # What is still owed at maturity is lost, and the last values do not depend on it.
    return list(zip(levels[:-1], [*levels[1:-1], (0.0,)], strict=True))


def _observed(
    schedule: Schedule,
    note: NoteTerms,
    number: int,
    arrears: tuple[tuple[float, ...], tuple[float, ...]],
) -> Iterator[Recurring]:
    """One observation's events, in their order."""
    terms, unit = note.observations[number], note.notional
    discount = schedule.discount(terms.time) * math.exp(-note.credit_spread * terms.time)
    paid = PaymentDate(number, terms.paid_at, discount * terms.lag_discount)
    if terms.accrual_fixings and terms.per_fixing:
        yield Recurring(Accrual(terms.region, paid, terms.per_fixing / unit), terms.accrual_fixings)
    events: list[Event] = []
    if note.accrued and not number:
        events.append(CouponDate(EVERYWHERE, paid, note.accrued / unit))
    if note.memory:
        events.append(MemoryCoupon(terms.region, paid, terms.coupon / unit, *arrears))
    elif terms.coupon:
        events.append(CouponDate(terms.region, paid, terms.coupon / unit))
    if terms.autocall_level is not None:
        events.append(
            AutocallDate(((terms.autocall_level, math.inf),), paid, terms.autocall_amount / unit)
        )
    if terms.issuer_amount is not None:
        events.append(IssuerCallDate((), paid, terms.issuer_amount / unit))
    if number == len(note.observations) - 1:
        may_knock_in = note.hit or note.knock_in is not None
        events.append(Redemption((), paid, 1 + note.bonus / unit, note.floor / unit, may_knock_in))
    yield from (Recurring(event, (terms.time,)) for event in events)


def _changes_of_mesh(observations: Sequence[Observation]) -> Iterator[float]:
    levels: set[object] = set()
    for each in observations[:-1]:
        levels |= {each.region, each.autocall_level}
        if len(levels) > _LEVELS_ON_A_MESH:
            yield each.time
            levels = set()
