"""Calendar dates as times in years. Nothing here reads a clock."""

from datetime import date, datetime
from typing import Literal, TypeAlias

from pricing_core.base.checks import choice
from pricing_core.base.errors import invalid

DayCount: TypeAlias = Literal["ACT/365F", "ACT/360"]

_DAYS_IN_YEAR = {"ACT/365F": 365, "ACT/360": 360}


def year_fraction(start: date, end: date, day_count: DayCount = "ACT/365F") -> float:
    """The actual days from `start` to `end`, over 365 or 360."""
    for name, day in (("start", start), ("end", end)):
        # A datetime is a date too, but its time of day would be dropped in silence.
        if isinstance(day, datetime) or not isinstance(day, date):
            raise invalid(f"must be a date, not {type(day).__name__}", name)
    choice(day_count, _DAYS_IN_YEAR, "day_count")
    if end < start:
        raise invalid(f"must not be before {start.isoformat()}", "end")
    return (end - start).days / _DAYS_IN_YEAR[day_count]
