"""Business days, from the exchange calendars of the `holidays` package."""

from bisect import bisect_left
from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches
from functools import cache, lru_cache

from pricing_core.base.errors import invalid

WEEKDAYS = "weekdays"

_WEEKDAY_YEARS = range(1900, 2201)
_SATURDAY = 5


def calendar_name(value: object, *field: str | int) -> str:
    """`weekdays`, or an exchange's code in capitals."""
    if not isinstance(value, str):
        raise invalid(f"must be a name such as XNYS, not {type(value).__name__}", *field)
    code = value.strip().upper()
    if code == WEEKDAYS.upper():
        return WEEKDAYS
    if code in _codes():
        return code
    names = {name.upper(): name for name in (WEEKDAYS, *_codes())} | _long_names()
    nearest = names[get_close_matches(code[:40], names, n=1, cutoff=0)[0]]
    raise invalid(
        f"is not a known calendar; the nearest is '{nearest}'. Calendars are named by an "
        f"exchange's code, such as XNYS, XLON or XETR, and {WEEKDAYS} has no holidays",
        *field,
    )


@cache
def _codes() -> frozenset[str]:
    # Imported late, as most requests name no calendar.
    import holidays

    return frozenset(holidays.list_supported_financial())


def _long_names() -> dict[str, str]:
    """What people write for an exchange, and its code."""
    from holidays.registry import FINANCIAL

    spelt_out = {name.upper().replace("_", " "): entry[1] for name, entry in FINANCIAL.items()}
    return spelt_out | {"TARGET": "XECB", "LONDON": "XLON", "NEW YORK": "XNYS", "XETRA": "XETR"}


@lru_cache(maxsize=512)
def _open_days(calendar: str, year: int) -> tuple[date, ...]:
    days = map(date.fromordinal, range(*(date(y, 1, 1).toordinal() for y in (year, year + 1))))
    if calendar == WEEKDAYS:
        _check_known(calendar, year, _WEEKDAY_YEARS)
        return tuple(day for day in days if day.weekday() < _SATURDAY)
    import holidays

    # A holiday of one year can be observed in the year before or after it.
    closed = holidays.financial_holidays(calendar, years=(year - 1, year, year + 1))
    _check_known(calendar, year, range(closed.start_year, closed.end_year + 1))
    return tuple(filter(closed.is_working_day, days))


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
