"""From a model, a market and a contract as they were written to a schedule for each maturity."""

from collections.abc import Hashable, Iterator, Sequence
from datetime import date, datetime
from itertools import pairwise
from typing import NamedTuple, cast

from pricing_core.base.checks import YEARS, at_most
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import Path, PricingError, Reason, invalid
from pricing_core.contracts.clauses import DiscreteParisian, Step, counts_to_knock
from pricing_core.contracts.contract import Barrier
from pricing_core.contracts.fixings import MAX_FIXINGS, Fixings, fewest_fixings, most_fixings
from pricing_core.contracts.note import AnyContract, Note, fixings_of, states_of
from pricing_core.engines.scheduling.cautions import cautions
from pricing_core.engines.scheduling.notes import note_terms, past_in_period
from pricing_core.engines.scheduling.schedule import Schedule, Stretch, has_times
from pricing_core.engines.scheduling.terms import TermResolver
from pricing_core.engines.scheduling.timeline import Timeline
from pricing_core.market.clock import Clock, mixed_offsets
from pricing_core.market.curve import Curve
from pricing_core.market.market import Market
from pricing_core.models.model import Model
from pricing_core.models.piecewise import Piecewise

# Fixings times the counts, or a note's states, that can still matter, over all maturities.
MAX_WORK = 500_000
# The times that a request lists are read once for each maturity.
MAX_READINGS = 500_000

# Up to this many events take a few milliseconds, and little enough memory to be remembered.
FEW_EVENTS = 3_000
_REMEMBERED_REQUESTS = 128


class Resolved(NamedTuple):
    maturities: tuple[float, ...]
    schedules: tuple[Schedule, ...]
    warnings: tuple[str, ...]


class _Schedules(NamedTuple):
    """`history` is the most past fixings that count at each path."""

    maturities: tuple[float, ...]
    schedules: tuple[Schedule, ...]
    history: dict[Path, int]


_remembered: dict[Hashable, _Schedules] = {}


def count_events(model: Model, market: Market, contract: AnyContract) -> int:
    """About how many times the schedules will hold, found without working any of them out."""
    ends = contract.expiry or contract.maturity
    shared = len(market.dividends) + (len(model.periods) if type(model) is Piecewise else 0)
    for curve in (market.rate, market.dividend_yield):
        shared += len(curve.at) if isinstance(curve, Curve) else 0
    for _, fixings in fixings_of(contract):
        shared += most_fixings(fixings, max(rough_maturities(market, contract)))
    return len(ends) * (1 + shared)


def rough_maturities(market: Market, contract: AnyContract) -> Sequence[float]:
    """The maturities, by ACT/365F and whole days. Without a valuation date, expiries give 0."""
    if contract.expiry is None:
        return contract.maturity
    today = (market.valuation_date or date.max).toordinal()
    return [max(day.toordinal() - today, 0) / 365 for day in contract.expiry]


def resolve(model: Model, market: Market, contract: AnyContract, events: int) -> Resolved:
    """`events` is what `count_events` gives."""
    clauses, barrier, maturities = contract.occupation, contract.barrier, contract.maturity
    # With no expiry, curve, dividend or period, the maturities are the only events.
    if events != len(maturities) or any(map(has_times, clauses)) or has_times(barrier):
        schedules_of = _remembered_schedules if events <= FEW_EVENTS else _new_schedules
        maturities, schedules, history = schedules_of(model, market, contract)
    else:
        rate, drift, history = cast(float, market.rate), market.drift, {}
        schedules = tuple(
            [
                Schedule(t, (Stretch(t, model, rate, drift),), (), clauses, barrier)
                for t in maturities
            ]
        )
    return Resolved(maturities, schedules, cautions(contract, market.spot, schedules, history))


def _remembered_schedules(model: Model, market: Market, contract: AnyContract) -> _Schedules:
    """A desk prices one trade at many spots and strikes, on which its schedules do not depend."""
    # Equal instants in different offsets give plain dates different meanings.
    ends = (market.valuation_date, *(contract.expiry or ()))
    key = (
        (model, market.rate, market.dividend_yield, market.dividends),
        contract if isinstance(contract, Note) else None,
        (contract.maturity, contract.occupation, contract.barrier, contract.exercise),
        (contract.day_count, contract.calendar, ends, *[getattr(e, "tzinfo", None) for e in ends]),
    )
    found = _remembered.get(key)
    if found is None:
        if len(_remembered) >= _REMEMBERED_REQUESTS:
            _remembered.clear()
        found = _remembered[key] = _new_schedules(model, market, contract)
    return found


def _new_schedules(model: Model, market: Market, contract: AnyContract) -> _Schedules:
    listed = list(_listed_times(model, market, contract))
    _check_offsets(listed)
    ends: tuple[float | date, ...] = contract.expiry or contract.maturity
    _check_size(market, contract, len(listed) - len(contract.expiry or ()))
    timelines: dict[Clock, Timeline] = {}
    history: dict[Path, int] = {}
    calendars = [fixings.calendar for _, fixings in fixings_of(contract)]
    maturities, schedules, work = [], [], 0
    for index, end in enumerate(ends):
        checkpoint()
        expiry = end if isinstance(end, date) else None
        clock = Clock.of(
            market.valuation_date, expiry, contract.day_count, contract.calendar, calendars
        )
        maturities.append(years_to(end, clock, "contract", "expiry", index))
        if clock not in timelines:
            timelines[clock] = Timeline.of(model, market, clock)
        resolver = TermResolver(clock, float(clock.event_years(end)), expiry)
        schedule = _schedule(contract, resolver, timelines[clock])
        if schedule.maturity != maturities[-1] and schedule.is_flat:
            # Only a weekend is left, and nothing happens in it.
            schedule = _schedule(contract, TermResolver(clock, 0.0, expiry), timelines[clock])
        schedules.append(schedule)
        for field, past in _history(contract, resolver).items():
            history[field] = max(history.get(field, 0), past)
        work += _work(contract, resolver)
        _check_work(work, contract)
    return _Schedules(tuple(maturities), tuple(schedules), history)


def _history(contract: AnyContract, resolver: TermResolver) -> dict[Path, int]:
    fixed = resolver.fixed
    past = {field: len(fixed[fixings].history) for field, fixings in fixings_of(contract)}
    if isinstance(contract, Note) and contract.coupon and contract.coupon.fixings:
        in_period = past_in_period(fixed[contract.coupon.fixings], fixed[contract.observations])
        past["contract", "coupon", "fixings"] = in_period
    return past


def _work(contract: AnyContract, resolver: TermResolver) -> int:
    ahead = {fixings: len(fixed.listed) for fixings, fixed in resolver.fixed.items()}
    states = states_of(contract, ahead.__getitem__)
    match contract.occupation:
        case [DiscreteParisian() as run]:
            # The limit that callers rely on leaves out the run so far, though a broken run
            # goes through those counts again. The estimate of cost has them all.
            states = counts_to_knock(run.allowed, run.counted, ahead[run.fixings], in_a_row=False)
    return sum(ahead.values()) * states


def years_to(end: float | date, clock: Clock, *field: str | int) -> float:
    """A maturity as it is, or an expiry in years. `field` is the path to the expiry."""
    if not isinstance(end, date):
        return end
    years = clock.years(end, *field)
    if years < 0:
        raise invalid(f"is before the valuation date, {clock.today}", *field)
    if years > YEARS.high:
        raise invalid(f"must be at most {YEARS.high:g} years away", *field)
    return years


def _schedule(contract: AnyContract, resolver: TermResolver, timeline: Timeline) -> Schedule:
    # Fixings come first, so that other times snap to them and even gaps stay even.
    for field, fixings in fixings_of(contract):
        resolver.fixings(fixings, *field)
    clauses = tuple(
        resolver.clause(clause, "contract", "occupation", index)
        for index, clause in enumerate(contract.occupation)
    )
    barrier = resolver.barrier(contract.barrier, "contract", "barrier")
    maturity = resolver.instants.horizon
    stretches, payouts = timeline.until(maturity, resolver.instants)
    exercise = resolver.exercise(contract.exercise)
    note = note_terms(contract, resolver, timeline) if isinstance(contract, Note) else None
    return Schedule(maturity, stretches, payouts, clauses, barrier, exercise, note)


def _clauses_and_barrier(contract: AnyContract) -> Iterator[tuple[Path, object]]:
    for index, clause in enumerate(contract.occupation):
        yield ("contract", "occupation", index), clause
    yield ("contract", "barrier"), contract.barrier


def _listed_times(
    model: Model, market: Market, contract: AnyContract
) -> Iterator[tuple[Path, object]]:
    """Every time that the request spells out, with the path to it."""
    yield ("market", "valuation_date"), market.valuation_date
    for index, expiry in enumerate(contract.expiry or ()):
        yield ("contract", "expiry", index), expiry
    for name, curve in (("rate", market.rate), ("dividend_yield", market.dividend_yield)):
        for index, pillar in enumerate(curve.at if isinstance(curve, Curve) else ()):
            yield ("market", name, "at", index), pillar
    for index, dividend in enumerate(market.dividends):
        yield ("market", "dividends", index, "at"), dividend.at
    for index, period in enumerate(model.periods if isinstance(model, Piecewise) else ()):
        yield ("model", "periods", index, "until"), period.until
    for field, term in _clauses_and_barrier(contract):
        if isinstance(term, Step | Barrier):
            ends = (("start", term.start), ("end", term.end))
            yield from (((*field, name), end) for name, end in ends if end is not None)
    for fixings, field in _distinct_fixings(contract).items():
        for index, fixing in enumerate(fixings.at or ()):
            yield (*field, "at", index), fixing
    if isinstance(contract, Note) and contract.payments:
        for index, payment in enumerate(contract.payments.at or ()):
            yield ("contract", "payments", "at", index), payment


def _distinct_fixings(contract: AnyContract) -> dict[Fixings, Path]:
    found: dict[Fixings, Path] = {}
    for field, fixings in fixings_of(contract):
        found.setdefault(fixings, field)
    return found


def _check_offsets(listed: list[tuple[Path, object]]) -> None:
    timed = [(field, when) for field, when in listed if isinstance(when, datetime)]
    for (_, before), (field, when) in pairwise(timed):
        if (when.tzinfo is None) != (before.tzinfo is None):
            raise mixed_offsets(when, *field)


def _check_size(market: Market, contract: AnyContract, listed: int) -> None:
    """What can be refused before anything is expanded."""
    lives, end = rough_maturities(market, contract), "expiry" if contract.expiry else "maturity"
    at_most(len(lives) * listed, MAX_READINGS, "listed times × maturities", "contract", end)
    rules = _distinct_fixings(contract)
    for rule, field in rules.items():
        if fewest_fixings(rule, max(lives)) > MAX_FIXINGS:
            detail = f"has more fixings until maturity than the limit of {MAX_FIXINGS:,}"
            raise PricingError(Reason.OVER_LIMIT, detail, (*field, "calendar"))
    _check_work(sum(fewest_fixings(rule, life) for rule in rules for life in lives), contract)


def _check_work(work: int, contract: AnyContract) -> None:
    if work > MAX_WORK:
        field, _ = fixings_of(contract)[0]
        states = "knock-in's counts and the arrears" if isinstance(contract, Note) else "counts"
        detail = (
            f"the fixings times the {states} that can still matter come to at least {work:,} "
            f"over all maturities, and the limit is {MAX_WORK:,}"
        )
        raise PricingError(Reason.OVER_LIMIT, detail, field)
