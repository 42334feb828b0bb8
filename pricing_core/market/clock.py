"""Dates as years from now. Nothing here reads the time from the machine."""

import re
from datetime import UTC, date, datetime, time, timedelta
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias, get_args

from pricing_core.base.errors import PricingError, invalid
from pricing_core.market.calendars import (
    business_days,
    calendar_name,
    count_business_days,
    is_business_day,
)
from pricing_core.market.dates import DateLike, Time, as_date

DayCount: TypeAlias = Literal["ACT/365F", "ACT/360", "BUS/252"]

DAY_COUNTS: tuple[DayCount, ...] = get_args(DayCount)

_DAYS_IN_YEAR = {"ACT/365F": 365, "ACT/360": 360, "BUS/252": 252}
_SPELLINGS: dict[str, DayCount] = {
    r"(A|ACT|ACTUAL)365(F|FIXED)?": "ACT/365F",
    r"(A|ACT|ACTUAL)360": "ACT/360",
    r"(BD|BU|BUS|BUSINESS)252": "BUS/252",
}
_DAY = timedelta(days=1)


def day_count_name(value: object, *field: str | int) -> DayCount:
    """The standard name for any of the usual spellings, such as Actual/365 (Fixed)."""
    if isinstance(value, str):
        letters = re.sub(r"[\s/_().-]", "", value[:100]).upper()
        for spelling, name in _SPELLINGS.items():
            if re.fullmatch(spelling, letters):
                return name
    raise invalid(f"must be one of {', '.join(DAY_COUNTS)}", *field)


def convention(day_count: object, calendar: object) -> tuple[DayCount, str | None]:
    """A day count and the calendar that it may need, checked."""
    name = day_count if day_count in DAY_COUNTS else day_count_name(day_count, "day_count")
    if calendar is not None:
        return name, calendar_name(calendar, "calendar")
    if name == "BUS/252":
        raise invalid("is required with BUS/252, to say which days count", "calendar")
    return name, None


class Clock(NamedTuple):
    """Turns times into years from `today`, the valuation date. Make one with `Clock.of`.

    `time_of_day` is the one that a plain date takes, and `offset` its UTC offset. `zoned` says
    whether times of day carry an offset, and is None until one has been seen.
    """

    today: date | None = None
    day_count: DayCount = "ACT/365F"
    calendar: str | None = None
    time_of_day: time = time()
    offset: timedelta | None = None
    zoned: bool | None = None

    @staticmethod
    def of(
        today: date | None,
        expiry: date | None = None,
        day_count: DayCount = "ACT/365F",
        calendar: str | None = None,
    ) -> "Clock":
        """The dates are as `as_date` returns them, and the rest as `convention` does."""
        for day in (expiry, today):
            if isinstance(day, datetime):
                offset = day.utcoffset()
                return Clock(today, day_count, calendar, day.timetz(), offset, offset is not None)
        return Clock(today, day_count, calendar)

    def years(self, when: Time, *field: str | int) -> float:
        """Negative in the past. `field` is the path to `when`, for a refusal."""
        if not isinstance(when, date):
            return when
        now, then = self.now(*field), self.local(when, *field)
        # Of the past only the order matters, and a calendar may not reach back to it.
        if self.day_count != "BUS/252" or then < now:
            return (then - now) / _DAY / _DAYS_IN_YEAR[self.day_count]
        assert self.calendar is not None
        try:
            days = count_business_days(self.calendar, now.date(), then.date())
            return (days + (self._day_gone(then) - self._day_gone(now))) / 252
        except PricingError as error:
            raise invalid(f"cannot be counted in business days: {error.detail}", *field) from None

    def day_at(self, years: float, *field: str | int) -> date:
        """The last day that, as a plain date, is at most `years` from now."""
        today = self.now(*field).date()
        days = int(years * _DAYS_IN_YEAR[self.day_count]) + 1
        if self.day_count == "BUS/252":
            assert self.calendar is not None
            day = next(islice(business_days(self.calendar, today), days, None))
        else:
            day = date.fromordinal(min(today.toordinal() + days, date.max.toordinal()))
        while self.years(day, *field) > years * (1 + 1e-12):
            day -= _DAY
        return day

    def day_of(self, when: date, calendar: str) -> date:
        """The day of a calendar on which a time falls."""
        return self.local(when).date()

    def local(self, when: date, *field: str | int) -> datetime:
        """A date as the time on the wall where plain dates are read."""
        if not isinstance(when, datetime):
            return datetime.combine(when, self.time_of_day, None)
        if self.zoned == (when.tzinfo is None):
            raise mixed_offsets(when, *field)
        if when.tzinfo is None:
            return when
        return when.astimezone(self.time_of_day.tzinfo or UTC).replace(tzinfo=None)

    def now(self, *field: str | int) -> datetime:
        """The valuation date on the wall. `field` is the path to what needs it."""
        if self.today is None:
            place = ".".join(map(str, field))
            raise invalid(
                f"is required, as {place} needs a date for now", "market", "valuation_date"
            )
        return self.local(self.today, "market", "valuation_date")

    def _day_gone(self, moment: datetime) -> float:
        """The share of a business day that has passed since midnight."""
        assert self.calendar is not None
        if not is_business_day(self.calendar, moment.date()):
            return 0.0
        return (moment - datetime.combine(moment.date(), time())) / _DAY


def mixed_offsets(when: datetime, *field: str | int) -> PricingError:
    has = "has no UTC offset, but another time" if when.tzinfo is None else "has a UTC offset, but"
    other = "has one" if when.tzinfo is None else "another time has none"
    return invalid(f"{has} {other}; give one with every time of day, or with none", *field)


def year_fraction(
    start: DateLike, end: DateLike, day_count: str = "ACT/365F", calendar: str | None = None
) -> float:
    """The years from `start` to `end` under ACT/365F, ACT/360, or BUS/252 with a `calendar`.

    A plain date takes the other's time of day.

    >>> year_fraction("2027-01-01", "2027-03-15")
    0.2
    """
    first, last = as_date(start, "start"), as_date(end, "end")
    clock = Clock.of(first, last, *convention(day_count, calendar))
    if clock.local(first, "start") > clock.local(last, "end"):
        raise invalid(f"must not be before {first.isoformat()}", "end")
    return clock.years(last, "end")
