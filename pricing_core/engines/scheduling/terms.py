"""A contract's clauses and barrier at one maturity, with their times in years."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from copy import copy
from datetime import UTC, date
from itertools import pairwise
from typing import NamedTuple, TypeVar, cast

from pricing_core.base.checks import set_fields
from pricing_core.base.errors import Path, PricingError, invalid
from pricing_core.contracts.clauses import (
    Clause,
    DiscreteClause,
    DiscreteRangeAccrual,
    Step,
)
from pricing_core.contracts.contract import Barrier
from pricing_core.contracts.fixings import Fixings, fixed_at, fixing_days
from pricing_core.engines.scheduling.schedule import has_times, times_of
from pricing_core.engines.scheduling.timeline import Instants
from pricing_core.market.calendars import zone_of
from pricing_core.market.clock import Clock
from pricing_core.market.dates import Time

Term = TypeVar("Term")


class FixingTimes(NamedTuple):
    """The fixings `ahead`, up to maturity, and the same ones as they were `listed`.

    `history` has the years of those that are past, and `late` counts those after maturity.
    """

    ahead: Fixings
    listed: tuple[Time, ...]
    history: tuple[float, ...]
    late: int


class TermResolver:
    """Resolves the terms of a trade with this maturity, and this expiry if it was given as one."""

    def __init__(self, clock: Clock, maturity: float, expiry: date | None = None) -> None:
        self.instants = Instants(maturity)
        self.fixed: dict[Fixings, FixingTimes] = {}
        self.clock, self.maturity, self._expiry = clock, maturity, expiry

    def clause(self, clause: Clause, *field: str | int) -> Clause:
        if isinstance(clause, Step) and has_times(clause):
            start, end = self._window(clause, field) or (self.maturity, self.maturity)
            return _with(clause, start=start or None, end=end or None)
        if not isinstance(clause, DiscreteClause):
            return clause
        ahead, _, history, _ = self.fixings(clause.fixings, *field, "fixings")
        resolved = _with(clause, fixings=ahead, counted=int(clause.counted))
        if not isinstance(clause, DiscreteRangeAccrual):
            return resolved
        past = len(history) if clause.past is None else clause.past
        if clause.counted > past:
            detail = f"is more than the {past} listed fixings that are history; give past too"
            raise invalid(detail, *field, "counted")
        if not (past or ahead.at):
            detail = "has none in the past or up to maturity, so there is no share to pay"
            raise invalid(detail, *field, "fixings")
        return _with(resolved, past=past)

    def barrier(self, barrier: Barrier | None, *field: str | int) -> Barrier | None:
        if barrier is None or not has_times(barrier):
            return barrier
        if barrier.fixings is not None:
            return _with(barrier, fixings=self.fixings(barrier.fixings, *field, "fixings").ahead)
        window = self._window(barrier, field)
        if window is None:
            return _with(barrier, fixings=fixed_at(()), start=None, end=None)
        start, end = window
        return _with(barrier, start=start, end=end)

    def exercise(self, exercise: Fixings | None) -> tuple[float, ...]:
        ahead = times_of(self.fixings(exercise, "contract", "exercise").ahead) if exercise else ()
        early = tuple(time for time in ahead if time < self.maturity)
        return (*early, self.maturity) if early else ()

    def fixings(self, fixings: Fixings, *field: str | int) -> FixingTimes:
        """`field` is the path to them, for a refusal."""
        if fixings not in self.fixed:
            years, listed = self._years(fixings, field)
            times = tuple(self.instants.snap_all(years))
            first, last = bisect_right(times, 0.0), bisect_right(times, self.maturity)
            self.fixed[fixings] = FixingTimes(
                ahead=fixed_at(times[first:last]),
                listed=tuple(listed[first:last]),
                history=() if fixings.count else times[:first],
                late=len(times) - last,
            )
        return self.fixed[fixings]

    def _years(self, fixings: Fixings, field: Path) -> tuple[list[float], Sequence[Time]]:
        """The fixings in order: in years, and as they were listed."""
        if fixings.count is not None:
            even = [self.maturity * (n / fixings.count) for n in range(1, fixings.count + 1)]
            return even, even
        name = "at" if fixings.calendar is None else "calendar"
        listed, times = self._days(fixings, field) if fixings.at is None else (fixings.at,) * 2
        years = [self.clock.event_years(when, *field, name, i) for i, when in enumerate(times)]
        order, margin = sorted(range(len(years)), key=years.__getitem__), self.instants.margin
        for earlier, later in pairwise(order):
            if years[later] - years[earlier] <= margin(years[earlier]) + margin(years[later]):
                first, second = sorted((earlier, later))
                detail = (
                    f"repeats a fixing: {listed[first]} and {listed[second]} are the same time "
                    f"under {self.clock.day_count}"
                )
                raise invalid(detail, *field, name, second)
        return [years[index] for index in order], [listed[index] for index in order]

    def _days(self, fixings: Fixings, field: Path) -> tuple[Sequence[date], Sequence[date]]:
        """A calendar's days, and the time at which each fixes."""
        clock, calendar = self.clock, fixings.calendar
        assert calendar is not None
        clock.now(*field, "calendar")
        assert clock.today is not None
        try:
            ends = clock.today, self._expiry or clock.day_at(self.maturity)
            first, last = (clock.day_of(end, calendar) for end in ends)
            days = fixing_days(calendar, fixings.every, first, last)
        except PricingError as error:
            raise error.within(*field) from None
        if not clock.zoned or zone_of(calendar) in (None, clock.zone):
            return days, days
        # A second exchange fixes at the time that its own clocks show at expiry.
        there = Clock.of(None, clock.instant(ends[1]).replace(tzinfo=UTC), fixed_by=[calendar])
        return days, [there.instant(day).replace(tzinfo=UTC) for day in days]

    def _window(
        self, term: Barrier | Step, field: Path
    ) -> tuple[float | None, float | None] | None:
        """None if it lies outside the trade's life. Ends that do not cut that life are None."""
        start = -math.inf if term.start is None else self._instant(term.start, *field, "start")
        end = math.inf if term.end is None else self._instant(term.end, *field, "end")
        if end < start:
            raise invalid("must not be before start", *field, "end")
        if end <= 0 or start > self.maturity:
            return None
        return start if start > 0 else None, end if end < self.maturity else None

    def _instant(self, when: object, *field: str | int) -> float:
        return self.instants.snap(self.clock.event_years(cast(Time, when), *field))


def _with(term: Term, **fields: object) -> Term:
    """As `dataclasses.replace`, without checking again what is clean."""
    changed = copy(term)
    set_fields(changed, **fields)
    return changed
