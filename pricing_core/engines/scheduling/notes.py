"""From a note as it was written to its terms in years."""

import math
from bisect import bisect_right
from datetime import date, datetime, timedelta
from itertools import islice
from typing import NamedTuple

from pricing_core.base.errors import PricingError, invalid
from pricing_core.contracts.note import Note, lists_of
from pricing_core.contracts.note_parts import Coupon, KnockIn, entry
from pricing_core.contracts.regions import intervals
from pricing_core.engines.scheduling.note_terms import KnockInWatch, NoteTerms, Observation
from pricing_core.engines.scheduling.schedule import times_of
from pricing_core.engines.scheduling.terms import FixingTimes, TermResolver
from pricing_core.engines.scheduling.timeline import Timeline
from pricing_core.market.calendars import business_days

_EVERYWHERE = ((0.0, math.inf),)
_NO_COUPON = Coupon(amount=0.0)


class _CouponPeriod(NamedTuple):
    """A period's `fixings` to come, and the share of its coupon that any one fixing earns."""

    fixings: tuple[float, ...] = ()
    share: float = 0.0


def note_terms(note: Note, resolver: TermResolver, timeline: Timeline) -> NoteTerms:
    observed = _observed(note, resolver)
    times, coupon = times_of(observed.ahead), note.coupon or _NO_COUPON
    payments = _payments(note, observed, resolver)
    timeline.until(max(paid_at for paid_at, _ in payments))  # This refuses an absurd forward rate.
    accruals = _accruals(coupon, observed, resolver)
    snowball = _past_snowball(note, observed)
    observations = []
    for index, time in enumerate(times):
        from_last = len(times) - 1 - index
        (paid_at, payment_date), accrual = payments[index], accruals[index]
        amount, region = entry(coupon.amount, from_last) or 0.0, coupon._region(from_last)
        snowball += entry(note.snowball, from_last) or 0.0
        level, called_for = _autocall(note, from_last)
        issuer = entry(note.issuer_call.amount, from_last) if note.issuer_call else None
        spread = note.credit_spread * (paid_at - time)
        when = observed.listed[index]
        observations.append(
            Observation(
                time=time,
                paid_at=paid_at,
                lag_discount=math.exp(-timeline.interest(time, paid_at) - spread),
                coupon=0.0 if coupon.fixings else amount,
                region=intervals(region) if region else _EVERYWHERE,
                accrual_fixings=accrual.fixings,
                per_fixing=amount * accrual.share,
                autocall_level=level,
                autocall_amount=called_for + snowball,
                issuer_amount=None if issuer is None or not from_last else issuer + snowball,
                date=when if isinstance(when, date) else None,
                payment_date=payment_date,
            )
        )
    knock_in = note.knock_in
    hit = bool(knock_in.hit or knock_in.counted > knock_in.allowed if knock_in else note.strike)
    return NoteTerms(
        observations=tuple(observations),
        memory=coupon.memory,
        arrears=coupon.missed or 0.0,
        accrued=coupon.counted * observations[0].per_fixing,
        knock_in=_watch(knock_in, resolver) if knock_in and not hit else None,
        hit=hit,
        strike=note.strike[0] if note.strike else None,
        floor=note.floor,
        bonus=note.bonus + snowball,
        notional=note.notional,
        credit_spread=note.credit_spread,
    )


def _observed(note: Note, resolver: TermResolver) -> FixingTimes:
    """The observations, once they are known to fit the maturity and the lists."""
    if resolver.maturity == 0:
        detail = (
            "leaves no time, so the note's last observation is history; for a note with hours "
            "left, give valuation_date and expiry times of day"
        )
        raise invalid(detail, "contract", "expiry" if note.expiry else "maturity")
    observed = resolver.fixings(note.observations, "contract", "observations")
    times = times_of(observed.ahead)
    if observed.late or not times or times[-1] != resolver.maturity:
        end = note.expiry[0].isoformat() if note.expiry else f"{resolver.maturity:.15g} years"
        cause = "the last is after it" if observed.late else "none is still to come"
        if times and not observed.late:
            cause = f"the last is at {_shown(observed.listed[-1])}"
        if note.observations.calendar:
            cause += f"; give an expiry that is a business day of {note.observations.calendar}"
        detail = f"must end at maturity, {end}, but {cause}"
        raise invalid(
            detail, "contract", "observations", "at" if note.observations.at else "calendar"
        )
    ahead, past = len(times), len(observed.history)
    for field, entries in lists_of(note):
        # A calendar does not say how many observations are past.
        with_past = len(entries) > ahead and note.observations.calendar is not None
        if len(entries) not in (ahead, ahead + past) and not with_past:
            wanted = f"the {ahead} to come, from {_shown(observed.listed[0])}"
            wanted = f"all {ahead + past}, or {wanted}" if past else wanted
            detail = f"has {len(entries)} entries, and needs one for each observation: {wanted}"
            raise invalid(detail, *field)
    return observed


def _shown(when: float | date) -> str:
    return when.isoformat() if isinstance(when, date) else f"{when:.15g} years"


def _autocall(note: Note, from_last: int) -> tuple[float | None, float]:
    autocall = note.autocall
    level = entry(autocall.above, from_last) if autocall else None
    if autocall is None or level is None or autocall.amount is None:
        return level, note.notional
    amount = entry(autocall.amount, from_last)
    if amount is None:
        assert isinstance(autocall.amount, tuple)
        field = "contract", "autocall", "amount", len(autocall.amount) - 1 - from_last
        raise invalid("must be a number, as the note can be called on that date", *field)
    return level, amount


def _past_snowball(note: Note, observed: FixingTimes) -> float:
    if not isinstance(note.snowball, tuple):
        return (note.snowball or 0.0) * len(observed.history)
    past = note.snowball[: len(note.snowball) - len(observed.listed)]
    if len(past) < len(observed.history):
        detail = "needs an entry for each past observation too, as those are still owed"
        raise invalid(detail, "contract", "snowball")
    return math.fsum(amount or 0.0 for amount in past)


def _payments(
    note: Note, observed: FixingTimes, resolver: TermResolver
) -> list[tuple[float, date | None]]:
    """Each payment to come, in years and, where that is known, as a date."""
    times, payments = times_of(observed.ahead), note.payments
    found: list[tuple[float, date | None]] = []
    for index, (time, when) in enumerate(zip(times, observed.listed, strict=True)):
        paid, paid_at = when, time
        if payments and payments.at:
            place = len(payments.at) - len(times) + index
            field = "contract", "payments", "at", place
            paid = payments.at[place]
            paid_at = resolver.clock.event_years(paid, *field)
            if abs(paid_at - time) <= resolver.instants.margin(paid_at) or _on_the_day(paid, when):
                paid_at = time
            elif paid_at < time:
                raise invalid(f"is before its observation, at {_shown(when)}", *field)
        elif payments and payments.lag:
            paid, delay = _lagged(note, payments.lag, when, resolver)
            paid_at = time + delay
        found.append((float(paid_at), paid if isinstance(paid, date) else None))
    return found


def _on_the_day(paid: float | date, observed: float | date) -> bool:
    """A plain date does not pay before an observation on that day, whatever its hour."""
    return isinstance(observed, datetime) and paid == observed.date()


def _lagged(note: Note, lag: int, when: float | date, resolver: TermResolver) -> tuple[date, float]:
    """The payment's date, and its delay in years."""
    clock, field = resolver.clock, ("contract", "payments", "lag")
    calendar = note.calendar or note.observations.calendar
    assert calendar is not None
    clock.now(*field)
    day = clock.day_of(when, calendar) if isinstance(when, date) else clock.day_at(when, *field)
    try:
        paid = next(islice(business_days(calendar, day + timedelta(days=1)), lag - 1, None))
    except PricingError as error:
        raise invalid(f"cannot be counted in business days: {error.detail}", *field) from None
    return paid, clock.years(paid, *field) - clock.years(day, *field)


def _accruals(coupon: Coupon, observed: FixingTimes, resolver: TermResolver) -> list[_CouponPeriod]:
    times = times_of(observed.ahead)
    if coupon.fixings is None:
        return [_CouponPeriod()] * len(times)
    field = "contract", "coupon"
    fixed = resolver.fixings(coupon.fixings, *field, "fixings")
    past = past_in_period(fixed, observed) if coupon.past is None else coupon.past
    if coupon.counted > past:
        detail = f"is more than the period's {past} listed fixings that are history; give past too"
        raise invalid(detail, *field, "counted")
    fixings, accruals, start = times_of(fixed.ahead), [], 0
    for index, time in enumerate(times):
        end = bisect_right(fixings, time)
        total = past + end - start
        if not total and entry(coupon.amount, len(times) - 1 - index):
            period = f"the period that ends at {_shown(observed.listed[index])}"
            raise invalid(f"has none in {period}, so there is no share to pay", *field, "fixings")
        accruals.append(_CouponPeriod(fixings[start:end], 1 / max(total, 1)))
        past, start = 0, end
    return accruals


def past_in_period(fixed: FixingTimes, observed: FixingTimes) -> int:
    """The number of listed fixings that are history, but after the last past observation."""
    start = observed.history[-1] if observed.history else -math.inf
    return len(fixed.history) - bisect_right(fixed.history, start)


def _watch(knock_in: KnockIn, resolver: TermResolver) -> KnockInWatch | None:
    fixings, counted = None, int(knock_in.counted)
    if knock_in.fixings is not None:
        fixed = resolver.fixings(knock_in.fixings, "contract", "knock_in", "fixings")
        fixings = times_of(fixed.ahead)
        if counted + len(fixings) <= knock_in.allowed:
            return None
    in_a_row = knock_in.in_a_row and knock_in.allowed > 0
    return KnockInWatch(knock_in.below, fixings, knock_in.allowed, in_a_row, counted)
