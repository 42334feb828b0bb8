"""The times at which a price is fixed: for a barrier, a clause, a note or an exercise."""

from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import count, islice, takewhile
from typing import Literal, TypeAlias, get_args

from pricing_core.base.checks import at_most, choice, set_fields, whole
from pricing_core.base.errors import invalid
from pricing_core.market.calendars import business_days, calendar_name, count_business_days
from pricing_core.market.dates import Time, Times, as_time, each

Every: TypeAlias = Literal["day", "week", "month", "quarter", "half_year", "year"]

MAX_FIXINGS = 10_000

_MONTHS = {"month": 1, "quarter": 3, "half_year": 6, "year": 12}
_MOST_IN_A_YEAR = {"day": 262, "week": 53} | {every: 12 // n for every, n in _MONTHS.items()}
# No exchange has fewer business days in a year, or is shut for more weekdays in a row.
_FEWEST_IN_A_YEAR = {"day": 220, "week": 45} | {every: 11 // n for every, n in _MONTHS.items()}
_LONGEST_CLOSURE = 15


@dataclass(frozen=True, init=False)
class Fixings:
    """When the price is fixed. Give one of `count`, `at` and `calendar`.

    `count` fixes evenly, the last at maturity and none now. `at` lists years from now or dates, in
    any order: those at or before now are history, and those after maturity are ignored. `calendar`
    fixes on each business day after the valuation date, up to and including expiry, or else `every`
    week, month, quarter, half_year or year, counted back from expiry and moved to the next business
    day.

    >>> Fixings(calendar="xnys", every="week").calendar
    'XNYS'
    """

    count: int | None
    at: tuple[Time, ...] | None
    calendar: str | None
    every: Every

    def __init__(
        self,
        *,
        count: int | None = None,
        at: Times | None = None,
        calendar: str | None = None,
        every: Every = "day",
    ) -> None:
        if sum(form is not None for form in (count, at, calendar)) != 1:
            raise invalid("needs exactly one of count, at and calendar")
        if choice(every, get_args(Every), "every") != "day" and calendar is None:
            raise invalid("only goes with calendar", "every")
        if count is not None:
            count = whole(count, 1, "count")
            at_most(count, MAX_FIXINGS, "fixings", "count")
        set_fields(
            self,
            count=count,
            at=None if at is None else _distinct(each(as_time, at, "at")),
            calendar=None if calendar is None else calendar_name(calendar, "calendar"),
            every=every,
        )


def _distinct(times: tuple[Time, ...]) -> tuple[Time, ...]:
    at_most(len(times), MAX_FIXINGS, "fixings", "at")
    first_seen: dict[Time, int] = {}
    for index, time in enumerate(times):
        if first_seen.setdefault(time, index) != index:
            raise invalid(f"repeats fixing {first_seen[time]}, at {time}", "at", index)
    return times


def fixed_at(times: tuple[float, ...]) -> Fixings:
    """Fixings at years that are known to be clean."""
    fixings = object.__new__(Fixings)
    set_fields(fixings, count=None, at=times, calendar=None, every="day")
    return fixings


def most_fixings(fixings: Fixings, years: float) -> int:
    """About the most that there are in so many years, without working them out."""
    if fixings.calendar is None:
        return fixings.count or len(fixings.at or ())
    return min(int(years * _MOST_IN_A_YEAR[fixings.every]) + 2, MAX_FIXINGS)


def fewest_fixings(fixings: Fixings, years: float) -> int:
    """A number that those to come in so many years cannot fall short of."""
    if fixings.calendar is None:
        return fixings.count or 0
    return max(int(years * _FEWEST_IN_A_YEAR[fixings.every]) - _LONGEST_CLOSURE, 0)


def fixing_days(calendar: str, every: Every, today: date, expiry: date) -> list[date]:
    """A calendar's fixings after `today`, up to and including `expiry`."""
    if expiry <= today:
        return []
    tomorrow = today + timedelta(days=1)
    if every == "day":
        number = count_business_days(calendar, tomorrow, expiry + timedelta(days=1))
        at_most(number, MAX_FIXINGS, "fixings", "calendar")
        return list(islice(business_days(calendar, tomorrow), number))
    moved = (next(business_days(calendar, day)) for day in _counted_back(expiry, every))
    days = sorted({day for day in takewhile(today.__lt__, moved) if day <= expiry})
    at_most(len(days), MAX_FIXINGS, "fixings", "calendar")
    return days


def _counted_back(expiry: date, every: Every) -> Iterator[date]:
    for steps in count():
        if every == "week":
            yield expiry - timedelta(weeks=steps)
        else:
            year, month = divmod(12 * expiry.year + expiry.month - 1 - steps * _MONTHS[every], 12)
            yield date(year, month + 1, min(expiry.day, monthrange(year, month + 1)[1]))
