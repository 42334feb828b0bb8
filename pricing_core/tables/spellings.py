"""Numbers and dates as they are written in cells.

Some texts have two meanings: 1,234 and 03/04/2027. So each function here gives a text's readings,
keyed by the habit of writing that each assumes, and the table picks one from its other cells.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from enum import Enum
from typing import TypeAlias


class Habit(Enum):
    DECIMAL_POINT = "a decimal point"
    DECIMAL_COMMA = "a decimal comma"
    DAY_FIRST = "the day first"
    MONTH_FIRST = "the month first"


# The key None marks a reading that assumes nothing.
Readings: TypeAlias = dict[Habit | None, float | str]


def _number_pattern(decimal: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{separator} '’]\d{{2,3}})*[{separator} '’]\d{{3}}"
    digits = rf"(?:{grouped}|\d+)(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[+-]?(?:{digits})(?:[eE][+-]?\d{{1,3}})?", re.ASCII)


_NUMBERS = {
    Habit.DECIMAL_POINT: (_number_pattern(".", ","), str.maketrans("", "", ", '’")),
    Habit.DECIMAL_COMMA: (_number_pattern(",", "."), str.maketrans(",", ".", ". '’")),
}
_PLAIN = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}\xa0\u202f\u2009０１２３４５６７８９．，％－",
    "--   0123456789.,%-",
    "$€£¥₹",
)
# Every float is shorter than this, and so every whole number that is kept exact.
_LONGEST_NUMBER = 64
# Most cells are of these forms, and need no search. 1.234 is not, as it has two readings.
_ORDINARY = re.compile(r"-?(?:\d{1,18}(?:\.(?:\d\d?|\d{4,30}))?|(?:0|\d{4,18})\.\d{3})", re.ASCII)
_TENOR = re.compile(r"(\d{1,4}(?:\.\d{1,4})?) ?(d|w|m|y)(?:ay|eek|k|onth|o|ear|r)?s?", re.ASCII)
_IN_A_YEAR = {"d": 365, "w": 365 / 7, "m": 12, "y": 1}

_MONTHS = "january february march april may june july august september october november december"
_CLOCK = re.compile(
    r"[T ,]+(\d\d?):(\d\d(?::\d\d(?:\.\d+)?)?) *([ap]m)? *(Z|UTC|[+-]\d\d:?\d\d)?$", re.IGNORECASE
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_DATE_PART = re.compile(r"(\d+)(?:st|nd|rd|th)?|([a-z]+)", re.ASCII)
_NOT_IN_A_DATE = re.compile(r"[^a-z0-9 ,./'-]")
# A spreadsheet counts days from here. These counts span the years 1954 to 2173.
_SPREADSHEET_EPOCH, _SPREADSHEET_DAYS = date(1899, 12, 30), range(20_000, 100_000)
# Unix times from 2001 to 2096, in seconds.
_UNIX_SECONDS = range(10**9, 4 * 10**9)


def numbers(text: str, in_percent: bool = False) -> Readings:
    """The readings of texts such as 1 234,5 and $1,234.50 and 25% and (3)."""
    if not in_percent and _ORDINARY.fullmatch(text):
        return {Habit.DECIMAL_POINT: float(text)} if "." in text else {None: int(text)}
    text = text.translate(_PLAIN).strip()
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1].strip()}"
    if text.endswith("%"):
        text, in_percent = text[:-1].rstrip(), True
    if len(text) > _LONGEST_NUMBER:
        return {}
    readings: Readings = {
        habit: _value(text.translate(plain), in_percent)
        for habit, (pattern, plain) in _NUMBERS.items()
        if pattern.fullmatch(text)
    }
    return _merged(readings)


def ordinary_numbers(texts: Iterable[str]) -> dict[str, float]:
    """The values of those texts that are plain numbers with a single reading."""
    return {t: float(t) if "." in t else int(t) for t in filter(_ORDINARY.fullmatch, texts)}


def _value(digits: str, in_percent: bool) -> float:
    if in_percent:
        # Moving the exponent, unlike dividing, makes 28.9% the very float that 0.289 is.
        mantissa, _, exponent = digits.lower().partition("e")
        return float(f"{mantissa}e{int(exponent or 0) - 2}")
    return int(digits) if digits.lstrip("+-").isdigit() else float(digits)


def dates(text: str) -> Readings:
    """The readings, in ISO form, of a date with or without a time of day. Midnight is no time."""
    text, clock = text.translate(_PLAIN), time()
    try:
        if match := _CLOCK.search(text[-40:]):
            text, clock = text.removesuffix(match[0]), _time_of_day(*match.groups())
    except ValueError:
        return {}
    readings: Readings = {}
    for habit, (year, month, day) in _orders(text.lower()).items():
        with suppress(ValueError, OverflowError):
            whole_year = int(year) + (2000 if len(year) == 2 else 0)
            if len(year) in (2, 4):
                readings[habit] = iso(datetime.combine(date(whole_year, month, day), clock))
    return _merged(readings)


def tenor(text: str) -> Readings:
    """The years in a text such as 2W, 3M or 10 days."""
    match = _TENOR.fullmatch(text.lower())
    return {None: float(match[1]) / _IN_A_YEAR[match[2]]} if match else {}


def iso(moment: date) -> str:
    if isinstance(moment, datetime) and moment.tzinfo is None and moment.time() == time():
        moment = moment.date()
    return moment.isoformat()


def numbered_date(number: float) -> str | None:
    """The date that a spreadsheet's day count, a Unix time or a number such as 20270618 is."""
    if isinstance(number, float) and not number.is_integer():
        return None
    if int(number) in _SPREADSHEET_DAYS:
        return iso(_SPREADSHEET_EPOCH + timedelta(days=number))
    if 19_000_000 < number < 22_000_000:
        with suppress(ValueError):
            return iso(date.fromisoformat(str(int(number))))
    for ticks in (1, 10**3, 10**6):
        if (seconds := int(number) // ticks) in _UNIX_SECONDS:
            moment = datetime.fromtimestamp(seconds, UTC)
            return iso(moment if seconds % 86_400 else moment.date())
    return None


def _time_of_day(hour: str, rest: str, half: str | None, offset: str | None) -> time:
    hours = int(hour) if half is None else int(hour) % 12 + 12 * (half.lower() == "pm")
    return time.fromisoformat(f"{hours:02}:{rest}{(offset or '').upper().replace('UTC', 'Z')}")


def _orders(text: str) -> dict[Habit | None, tuple[str, int, int]]:
    """The year as written, the month and the day, under each order that the text allows."""
    if len(text) > 40 or _NOT_IN_A_DATE.search(text):
        return {}
    parts = [digits or word for digits, word in _DATE_PART.findall(_WEEKDAY.sub("", text))]
    figures = [part for part in parts if part.isdigit()]
    if len(parts) != 3 or len(figures) < 2:
        return {}
    if len(figures) == 2:
        word = next(part for part in parts if not part.isdigit())
        months = (n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(word))
        day, year = figures[::-1] if len(figures[0]) == 4 else figures
        return {None: (year, next(months, 0) if len(word) >= 3 else 0, int(day))}
    first, second, third = figures
    if len(first) == 4:
        return {None: (first, int(second), int(third))}
    if "." in text:  # Nobody who puts the month first writes dates with dots.
        return {None: (third, int(second), int(first))}
    return {
        Habit.DAY_FIRST: (third, int(second), int(first)),
        Habit.MONTH_FIRST: (third, int(first), int(second)),
    }


def _merged(readings: Readings) -> Readings:
    """Two habits that agree on a text say nothing of which one its writer has."""
    values = set(readings.values())
    return {None: values.pop()} if len(readings) > len(values) else readings
