"""One cell's value, and the habits of writing that a table's cells reveal."""

import ast
import json
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from contextlib import suppress
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np

from pricing_core.base.checks import items_of
from pricing_core.base.errors import invalid
from pricing_core.tables.choices import option
from pricing_core.tables.columns import ColumnKind, Placed
from pricing_core.tables.spellings import Habit, Readings, dates, iso, numbered_date, numbers, tenor

_ABSENT = {"", "-", "--", "—", "n/a", "#n/a", "na", "nan", "nat", "<na>", "null", "<empty>"}
_BOOLEANS = {"true": True, "false": False}
_EXPECTED = {
    ColumnKind.NUMBER: "a number",
    ColumnKind.SIZE: "a number",
    ColumnKind.DATE: "a date",
    ColumnKind.TIME: "years or a date",
}
# No number or date is longer.
_LONGEST = 100


class Cells:
    """Reads cells once it has studied them all, so that 18/06/2027 settles 03/04/2027.

    A column's own cells count first, then the whole table's, and last the `presumed` habit.
    """

    def __init__(self, presumed: Habit | None) -> None:
        self._presumed = {presumed}
        self._has_accounts = False
        self._shown: defaultdict[int, set[Habit | None]] = defaultdict(set)
        # For each column and sort of doubt, the first cell that has it, and that cell's place.
        self._doubts: dict[tuple[Placed, frozenset[Habit | None]], tuple[str, str]] = {}

    def study(self, cell: object, column: Placed, place: str) -> None:
        if not isinstance(cell, str) or column.kind is ColumnKind.TEXT:
            return
        readings = _readings(cell.strip(), column)
        if len(readings) == 1:
            self._shown[column.position].update(readings)
        elif readings:
            self._doubts.setdefault((column, frozenset(readings)), (cell.strip(), place))
            self._has_accounts |= cell.strip().startswith("(")

    def expect(self, column: Placed, cells: Iterable[str], days: Collection[str]) -> None:
        """Settle the order of a column's dates, if one order gives more of these `days`."""
        hits = Counter[Habit | None]()
        for text in map(str.strip, cells):
            if len(found := _readings(text, column)) > 1 and not self._habit(text, found, column):
                hits.update(habit for habit, day in found.items() if str(day)[:10] in days)
        if hits[Habit.DAY_FIRST] != hits[Habit.MONTH_FIRST]:
            self._shown[column.position].add(hits.most_common(1)[0][0])

    def refuse_what_is_ambiguous(self, columns: Collection[Placed]) -> None:
        for (column, _), (text, place) in self._doubts.items():
            readings = _readings(text, column)
            if column in columns and self._habit(text, readings, column) is None:
                meanings = " or ".join(f"{v} with {h.value}" for h, v in readings.items() if h)
                is_date = Habit.DAY_FIRST in readings
                advice = "dates as YYYY-MM-DD" if is_date else "1234 or 1.2340"
                raise invalid(
                    f'{place}: {column.header} "{text}" is ambiguous: it is {meanings}, '
                    f"and the other rows do not settle which. Write {advice}"
                )

    def value(self, cell: object, column: Placed) -> object:
        """The cell as the wire would hold it, or None if it is empty."""
        value = self._read(cell, column)
        if column.kind in (ColumnKind.SIZE, ColumnKind.ABSOLUTE) and _is_number(value):
            _refuse_percentage(cell, column)
        if column.factor is not None:
            value = _scaled(value, column.factor.numerator, column.factor.denominator)
        if isinstance(value, int | float) and abs(value) > sys.float_info.max:
            raise invalid(f'must be a finite number, not "{str(cell).strip()[:40]}"', column.name)
        return value

    def _read(self, cell: object, column: Placed) -> Any:
        if not isinstance(cell, str):
            return _from_object(cell, column)
        text = cell.strip()
        if column.kind is ColumnKind.TEXT:
            return cell if text else None
        if not text or (text.lower() in _ABSENT and column.kind is not ColumnKind.SIZE):
            return None
        if readings := _readings(text, column):
            return readings[self._habit(text, readings, column)]
        if text[0] in "[{" and column.kind in (
            ColumnKind.TIME,
            ColumnKind.ANY,
            ColumnKind.ABSOLUTE,
        ):
            return _literal(text, column)
        if column.kind in _EXPECTED:
            raise invalid(f'must be {_EXPECTED[column.kind]}, not "{text[:40]}"', column.name)
        return _BOOLEANS.get(text.lower(), text)

    def _habit(self, text: str, readings: Readings, column: Placed) -> Habit | None:
        if len(readings) == 1:
            return next(iter(readings))
        anywhere: set[Habit | None] = set().union(*self._shown.values())
        # A comma is never the plain way to write 1,234, but it is in accounts, which write (1,234).
        presumed = set() if "," in text and not self._has_accounts else self._presumed
        for habits in (self._shown[column.position], anywhere, presumed):
            if fitting := habits & readings.keys():
                return fitting.pop() if len(fitting) == 1 else None
        return None


def _readings(text: str, column: Placed) -> Readings:
    if len(text) > _LONGEST:
        return {}
    found = _spelt(text, column.kind, column.in_percent)
    # A tenor has its own unit, whatever the column's.
    return found or (
        tenor(text) if column.kind is ColumnKind.TIME and column.factor is None else {}
    )


@lru_cache(4096)
def _spelt(text: str, kind: ColumnKind, in_percent: bool) -> Readings:
    found = numbers(text, in_percent)
    if kind in (ColumnKind.NUMBER, ColumnKind.SIZE):
        return found
    if not found:
        return dates(text)
    if kind in (ColumnKind.DATE, ColumnKind.TIME) and "%" not in text:
        days = {numbered_date(number) for number in found.values() if not isinstance(number, str)}
        if len(days) == 1 and (day := days.pop()):
            return {None: day}
    return {} if kind is ColumnKind.DATE else found


def _is_number(value: object) -> bool:
    return type(value) in (int, float) or (type(value) is list and any(map(_is_number, value)))


def _scaled(value: Any, numerator: int, denominator: int) -> Any:
    if type(value) is list:
        return [_scaled(item, numerator, denominator) for item in value]
    return value * numerator / denominator if _is_number(value) and abs(value) < 1e200 else value


def _refuse_percentage(cell: object, column: Placed) -> None:
    is_marked = isinstance(cell, str) and cell.strip().endswith(("%", "％"))
    if column.factor is None and (column.in_percent or is_marked):
        advice = f"write the amount itself, or scale the column with {option(column.name, '*N')}"
        raise invalid(f"is a percentage: {advice}", column.name)


def _literal(text: str, column: Placed) -> object:
    """A list or an object, as JSON, as Python prints it, or with its dates out of quotes."""
    for parse in (json.loads, ast.literal_eval, _bare_list):
        with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            return _plain(parse(text))
    raise invalid(f'must be a list such as [90, 100], not "{text[:40]}"', column.name)


def _bare_list(text: str) -> object:
    return json.loads(re.sub(r"\d{4}-\d\d-\d\d(T[-+\d:.Z]+)?", r'"\g<0>"', text))


def _from_object(cell: object, column: Placed) -> object:
    """A cell of a DataFrame or a workbook that is not text."""
    value = _plain(cell)
    if value is None:
        return None
    if column.kind is ColumnKind.TEXT:
        # One gap turns a whole column of integers into floats.
        return str(int(value) if isinstance(value, float) and value.is_integer() else value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        if column.kind in (ColumnKind.DATE, ColumnKind.TIME):
            return numbered_date(value) or value
        return value / 100 if column.in_percent else value
    return value


def _plain(value: object) -> object:
    """Python's own types in place of NumPy's and pandas', and None for their missing values."""
    if (items := items_of(value)) is not None:
        return [_plain(item) for item in items]
    if isinstance(value, np.ndarray):
        value = value[()]
    if isinstance(value, np.datetime64 | np.timedelta64):
        # In nanoseconds, these would become integers.
        value = value.astype(f"{type(value).__name__}[us]")
    if isinstance(value, np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if type(value).__name__ == "NAType" or value != value:
        return None
    return iso(value) if isinstance(value, date) else value
