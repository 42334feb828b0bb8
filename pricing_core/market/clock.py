"""Dates as years from now. Nothing here reads the time from the machine."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias, get_args

from pricing_core.base.errors import PricingError, invalid
from pricing_core.market.calendars import (
    business_days,
    calendar_name,
    count_business_days,
    is_business_day,
    zone_of,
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
_LAST_DAY = date.max.toordinal() - 1
_CHANGE_OF_CLOCKS = timedelta(hours=1)
# The years that a day takes when BUS/252 gives it none: enough to keep events in order, and far
# too few to move a price.
_IDLE_DAY = 1e-13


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


class BusinessTime(float):
    """A date in years under BUS/252, where the least difference from another shows their order."""

    __slots__ = ()


class Clock(NamedTuple):
    """Turns times into years from `today`, the valuation date. Make one with `Clock.of`.

    A plain date takes the `time_of_day` on the wall in `zone`. `zoned` says whether times of day
    carry a UTC offset, and is None until one has been seen. `expiry` is kept only under BUS/252.
    """

    today: date | None = None
    day_count: DayCount = "ACT/365F"
    calendar: str | None = None
    time_of_day: time = time()
    zone: tzinfo | None = None
    zoned: bool | None = None
    expiry: date | None = None

    @staticmethod
    def of(
        today: date | None,
        expiry: date | None = None,
        day_count: DayCount = "ACT/365F",
        calendar: str | None = None,
        fixed_by: Iterable[str | None] = (),
    ) -> "Clock":
        """The dates are as `as_date` returns them, and the next two as `convention` does.

        Plain dates are read in the zone of the first exchange that the trade is `fixed_by`, so that
        a dividend and a fixing on one date are one instant.
        """
        in_business_days = day_count == "BUS/252"
        clock = Clock(today, day_count, calendar, expiry=expiry if in_business_days else None)
        timed = next((day for day in (expiry, today) if isinstance(day, datetime)), None)
        if timed is None:
            return clock
        if timed.tzinfo is None:
            return clock._replace(time_of_day=timed.time(), zoned=False)
        zones = map(zone_of, (*fixed_by, calendar if in_business_days else None))
        zone = next(filter(None, zones), timed.tzinfo)
        return clock._replace(time_of_day=timed.astimezone(zone).time(), zone=zone, zoned=True)

    def years(self, when: Time, *field: str | int) -> float:
        """By the day count, and negative in the past. `field` is the path to `when`."""
        if not isinstance(when, date):
            return when
        now, then = self.now(*field), self.instant(when, *field)
        # Of the past only the order matters, and a calendar may not reach back to it.
        if self.day_count != "BUS/252" or then < now:
            return (then - now) / _DAY / _DAYS_IN_YEAR[self.day_count]
        assert self.calendar is not None
        now, then = self._on_wall(now, self.calendar), self._on_wall(then, self.calendar)
        try:
            days = count_business_days(self.calendar, now.date(), then.date())
            return (days + (self._day_gone(then) - self._day_gone(now))) / 252
        except PricingError as error:
            raise invalid(f"cannot be counted in business days: {error.detail}", *field) from None

    def event_years(self, when: Time, *field: str | int) -> float:
        """As `years`, but a later date is always a later time, even over a weekend of BUS/252.

        Of the dates that are one time by the day count, one keeps that time: now, or else the
        expiry, or else the start of the next business day.
        """
        years = self.years(when, *field)
        if self.day_count != "BUS/252" or not isinstance(when, date) or years < 0:
            return years
        assert self.calendar is not None
        then = self.instant(when)
        wall = self._on_wall(then, self.calendar)
        if years == 0:
            idle = then - self.now()
        elif self._day_gone(wall):
            idle = timedelta()
        elif self.expiry and self.years(self.expiry) == years:
            idle = then - self.instant(self.expiry)
        else:
            idle = wall - datetime.combine(next(business_days(self.calendar, wall.date())), time())
        return BusinessTime(years + _IDLE_DAY * (idle / _DAY))

    def day_at(self, years: float, *field: str | int) -> date:
        """The last day that, as a plain date, is at most `years` from now."""
        today = self.now(*field).date()
        days = int(years * _DAYS_IN_YEAR[self.day_count]) + 2
        if self.day_count == "BUS/252":
            assert self.calendar is not None
            day = next(islice(business_days(self.calendar, today), days, None))
        else:
            day = date.fromordinal(min(today.toordinal() + days, _LAST_DAY))
        while self.years(day, *field) > years * (1 + 1e-12):
            day -= _DAY
        return day

    def day_of(self, when: date, calendar: str) -> date:
        """The day of a calendar on which a time falls."""
        if not isinstance(when, datetime):
            return when
        if zone_of(calendar) is None and self._only_clocks_changed(when):
            return when.date()
        return self._on_wall(self.instant(when), calendar).date()

    def instant(self, when: date, *field: str | int) -> datetime:
        """A date with its time of day, in UTC if times carry an offset."""
        if not isinstance(when, datetime):
            zone, today = self.zone, self.today
            if isinstance(today, datetime) and when == today.date():
                zone = today.tzinfo if self._only_clocks_changed(today) else zone
            when = datetime.combine(when, self.time_of_day, zone)
        elif self.zoned == (when.tzinfo is None):
            raise mixed_offsets(when, *field)
        return when if when.tzinfo is None else when.astimezone(UTC).replace(tzinfo=None)

    def now(self, *field: str | int) -> datetime:
        """The valuation date as an instant. `field` is the path to what needs it."""
        if self.today is None:
            place = ".".join(map(str, field))
            raise invalid(
                f"is required, as {place} needs a date for now", "market", "valuation_date"
            )
        return self.instant(self.today, "market", "valuation_date")

    def _only_clocks_changed(self, when: datetime) -> bool:
        """Where no exchange names the zone, an offset within an hour of ours is the same place."""
        ours, theirs = self.zone.utcoffset(None) if self.zone else None, when.utcoffset()
        return ours is not None and theirs is not None and abs(ours - theirs) <= _CHANGE_OF_CLOCKS

    def _on_wall(self, instant: datetime, calendar: str) -> datetime:
        """An instant as it reads where a calendar's days are counted."""
        if not self.zoned:
            return instant
        zone = zone_of(calendar) or self.zone
        return instant.replace(tzinfo=UTC).astimezone(zone).replace(tzinfo=None)

    def _day_gone(self, wall: datetime) -> float:
        """The share of a business day that has passed since midnight."""
        assert self.calendar is not None
        if not is_business_day(self.calendar, wall.date()):
            return 0.0
        return (wall - datetime.combine(wall.date(), time())) / _DAY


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
    if clock.instant(first, "start") > clock.instant(last, "end"):
        raise invalid(f"must not be before {first.isoformat()}", "end")
    return clock.years(last, "end")
