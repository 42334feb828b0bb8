"""Times as callers give them: years from now, or dates with or without a time of day."""

import json
import re
from collections.abc import Callable, Sequence
from datetime import date, datetime, timezone
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from pricing_core.base.checks import Range, items_of
from pricing_core.base.errors import invalid

Time: TypeAlias = float | date
DateLike: TypeAlias = str | date | np.datetime64
TimeLike: TypeAlias = float | DateLike
Dates: TypeAlias = DateLike | Sequence[DateLike] | NDArray[Any]
Times: TypeAlias = TimeLike | Sequence[TimeLike] | NDArray[Any]

Clean = TypeVar("Clean")

_YEARS_FROM_NOW = Range(-1000, 1000, too_high_hint=": a number is in years from now")
_ISO = re.compile(
    r"\d{4}-\d\d-\d\d(?P<time>[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d(:?\d\d)?)?)?", re.ASCII
)
# A date at either end of Python's range overflows when it is moved to another offset.
_FIRST_YEAR, _LAST_YEAR = 2, 9998


def as_date(value: object, *field: str | int) -> date:
    """A plain `date`, or a plain `datetime` whose UTC offset, if it has one, is fixed."""
    if isinstance(value, np.datetime64):
        # This prints in ISO form, with a time of day only if its unit has one.
        value = np.datetime_as_string(value) + (":00" if value.dtype == "datetime64[h]" else "")
    if isinstance(value, str):
        value = _parsed(value.strip(), field)
    if not isinstance(value, date):
        raise invalid(f"must be a date, not {type(value).__name__}", *field)
    # pandas marks a missing date with one whose year is NaN.
    if not _FIRST_YEAR <= value.year <= _LAST_YEAR:
        raise invalid(
            f"must be a date from year {_FIRST_YEAR} to {_LAST_YEAR}, not {value}", *field
        )
    if not isinstance(value, datetime):
        return value
    offset = value.utcoffset()
    return datetime.combine(
        value.date(), value.time(), None if offset is None else timezone(offset)
    )


def _parsed(text: str, field: tuple[str | int, ...]) -> date:
    # Escaped, since a lone surrogate in a message could not be encoded.
    shown = json.dumps(text[:40])
    match = _ISO.fullmatch(text)
    if match is None:
        forms = "YYYY-MM-DD or YYYY-MM-DDThh:mm:ss"
        raise invalid(f"must be an ISO 8601 date, {forms}, not {shown}", *field)
    try:
        return (datetime if match["time"] else date).fromisoformat(text)
    except ValueError as error:
        raise invalid(f"{shown} is not a date as YYYY-MM-DD: {error}", *field) from None


def as_time(value: object, *field: str | int) -> Time:
    if isinstance(value, str | date | np.datetime64):
        return as_date(value, *field)
    return _YEARS_FROM_NOW.one(value, *field)


def each(clean: Callable[..., Clean], values: object, *field: str | int) -> tuple[Clean, ...]:
    """One date or time or several, as a tuple."""
    items = items_of(values)
    if items is None:
        return (clean(values, *field),)
    return tuple([clean(item, *field, index) for index, item in enumerate(items)])


def alike(one: Any, other: Any) -> bool:
    """Whether two times can be put in order without a valuation date."""
    has_offset = [getattr(time, "tzinfo", None) is not None for time in (one, other)]
    return type(one) is type(other) and has_offset[0] == has_offset[1]


def first_unordered(times: Sequence[Any]) -> int | None:
    """The index of the first time that is plainly not after the one before it."""
    for index in range(1, len(times)):
        if alike(times[index - 1], times[index]) and times[index] <= times[index - 1]:
            return index
    return None


def window(start: object, end: object) -> tuple[Time | None, Time | None]:
    first: Any = None if start is None else as_time(start, "start")
    last: Any = None if end is None else as_time(end, "end")
    if first is not None and alike(first, last) and last < first:
        raise invalid("must not be before start", "end")
    return first, last
