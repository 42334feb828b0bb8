"""Business days, from the exchange calendars of the `holidays` package."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from pricing_core.base.errors import invalid
from pricing_core.market.exchanges import LAST_YEARS, OTHER_CODES, ZONES

WEEKDAYS = "weekdays"

_WEEKDAY_YEARS = range(1900, 2201)
_SATURDAY = 5


_PLACES = {
    "TARGET": "XECB",
    "LONDON": "XLON",
    "NEW YORK": "XNYS",
    "TOKYO": "XJPX",
    "XETRA": "XETR",
}


class _Exchange(NamedTuple):
    code: str
    name: str


def calendar_name(value: object, *field: str | int) -> str:
    """`weekdays`, or an exchange's code in capitals."""
    if not isinstance(value, str):
        raise invalid(f"must be a name such as XNYS, not {type(value).__name__}", *field)
    code = value.strip().upper()
    if code == WEEKDAYS.upper():
        return WEEKDAYS
    if code in _exchanges():
        return code
    if code in OTHER_CODES:
        return OTHER_CODES[code]
    raise invalid(
        f"is not a known calendar; the nearest is {_nearest(code)}. Calendars are named by an "
        f"exchange's code, such as XNYS, XLON or XETR, and {WEEKDAYS} has no holidays",
        *field,
    )


def _nearest(given: str) -> str:
    """With its exchange's name, as codes that look alike may be continents apart."""
    exchanges = _exchanges()
    names = {WEEKDAYS.upper(): WEEKDAYS} | {code: code for code in exchanges} | _PLACES
    names |= {each.name.upper(): each.code for each in exchanges.values()}
    code = names[get_close_matches(given[:40], names, n=1, cutoff=0)[0]]
    return f"'{code}' ({exchanges[code].name})" if code in exchanges else f"'{code}'"


@cache
def _exchanges() -> dict[str, _Exchange]:
    """By each of their codes."""
    # Imported late, as most requests name no calendar.
    from holidays.registry import FINANCIAL

    return {
        code: _Exchange(codes[0], name.replace("_", " "))
        for name, (_, *codes) in FINANCIAL.items()
        for code in codes
    }


def zone_of(calendar: str | None) -> ZoneInfo | None:
    """The zone in which an exchange's days begin and end. `weekdays` has none."""
    if calendar is None or calendar == WEEKDAYS:
        return None
    zone = ZONES.get(calendar) or ZONES.get(_exchanges()[calendar].code)
    return ZoneInfo(zone) if zone else None


@lru_cache(maxsize=512)
def _open_days(calendar: str, year: int) -> tuple[date, ...]:
    days = map(date.fromordinal, range(*(date(y, 1, 1).toordinal() for y in (year, year + 1))))
    if calendar == WEEKDAYS:
        _check_known(calendar, year, _WEEKDAY_YEARS)
        return tuple(day for day in days if day.weekday() < _SATURDAY)
    import holidays

    # A holiday of one year can be observed in the year before or after it.
    closed = holidays.financial_holidays(calendar, years=(year - 1, year, year + 1))
    last = LAST_YEARS.get(_exchanges()[calendar].code, closed.end_year)
    _check_known(calendar, year, range(closed.start_year, last + 1))
    # An exchange stays shut on the Saturdays that its country works to make up for a holiday.
    return tuple(day for day in days if not (closed.is_weekend(day) or day in closed))


def _check_known(calendar: str, year: int, known: range) -> None:
    if year not in known:
        detail = f"{calendar} is known from {known[0]} to {known[-1]}, and is needed for {year}"
        raise invalid(detail, "calendar")


def business_days(calendar: str, first: date) -> Iterator[date]:
    """The business days from `first` on, for as long as the calendar is known."""
    year = first.year
    days = _open_days(calendar, year)
    yield from days[bisect_left(days, first) :]
    while True:
        year += 1
        yield from _open_days(calendar, year)


def count_business_days(calendar: str, first: date, last: date) -> int:
    """From `first` up to, but not including, `last`."""
    whole_years = sum(len(_open_days(calendar, year)) for year in range(first.year, last.year))
    before_first, before_last = (
        bisect_left(_open_days(calendar, day.year), day) for day in (first, last)
    )
    return whole_years - before_first + before_last


def is_business_day(calendar: str, day: date) -> bool:
    return next(business_days(calendar, day)) == day
