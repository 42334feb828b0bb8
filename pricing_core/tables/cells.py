"""One cell's value, and the habits of writing that a table's cells reveal."""

import ast
import json
import math
from collections import defaultdict
from contextlib import suppress
from datetime import date

import numpy as np

from pricing_core.base.errors import invalid
from pricing_core.tables.columns import Kind, Placed
from pricing_core.tables.spellings import Habit, Readings, dates, iso, numbered_date, numbers

_ABSENT = {"", "-", "--", "—", "n/a", "#n/a", "na", "nan", "nat", "<na>", "null"}
_BOOLEANS = {"true": True, "false": False}
_EXPECTED = {Kind.NUMBER: "a number", Kind.DATE: "a date", Kind.TIME: "years or a date"}


class Cells:
    """Reads cells once it has studied them all, so that 18/06/2027 settles 03/04/2027.

    A column's own cells count first, then the whole table's, and last the `presumed` habit.
    """

    def __init__(self, presumed: Habit | None) -> None:
        self._presumed = {presumed}
        self._shown: defaultdict[int, set[Habit | None]] = defaultdict(set)
        # For each column and sort of doubt, the first cell that has it, and that cell's place.
        self._doubts: dict[tuple[Placed, frozenset[Habit | None]], tuple[str, str]] = {}

    def study(self, cell: object, column: Placed, place: str) -> None:
        if not isinstance(cell, str) or column.kind is Kind.TEXT:
            return
        readings = _readings(cell.strip(), column)
        if len(readings) == 1:
            self._shown[column.position].update(readings)
        elif readings:
            self._doubts.setdefault((column, frozenset(readings)), (cell.strip(), place))

    def refuse_what_is_ambiguous(self) -> None:
        for (column, _), (text, place) in self._doubts.items():
            readings = _readings(text, column)
            if self._habit(text, readings, column) is None:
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
        if isinstance(value, float) and math.isinf(value):
            raise invalid(f'must be a finite number, not "{str(cell).strip()[:40]}"', column.name)
        return value

    def _read(self, cell: object, column: Placed) -> object:
        if not isinstance(cell, str):
            return _from_object(cell, column)
        text = cell.strip()
        if column.kind is Kind.TEXT:
            return cell if text else None
        if text.lower() in _ABSENT:
            return None
        if readings := _readings(text, column):
            return readings[self._habit(text, readings, column)]
        if column.kind is not Kind.ANY:
            raise invalid(f'must be {_EXPECTED[column.kind]}, not "{text[:40]}"', column.name)
        return _literal(text, column) if text[0] in "[{" else _BOOLEANS.get(text.lower(), text)

    def _habit(self, text: str, readings: Readings, column: Placed) -> Habit | None:
        if len(readings) == 1:
            return next(iter(readings))
        anywhere: set[Habit | None] = set().union(*self._shown.values())
        # Nothing is presumed of 1,234: a comma in a cell is never the plain way to write it.
        presumed = set() if "," in text else self._presumed
        for habits in (self._shown[column.position], anywhere, presumed):
            if fitting := habits & readings.keys():
                return fitting.pop() if len(fitting) == 1 else None
        return None


def _readings(text: str, column: Placed) -> Readings:
    found = numbers(text, column.in_percent)
    if column.kind is Kind.NUMBER:
        return found
    if not found:
        return dates(text)
    number = found.get(None)
    if column.kind is not Kind.ANY and isinstance(number, int) and (day := numbered_date(number)):
        return {None: day}
    return {} if column.kind is Kind.DATE else found


def _literal(text: str, column: Placed) -> object:
    """A list or an object, as JSON or as Python prints it."""
    for parse in (json.loads, ast.literal_eval):
        with suppress(ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            return _plain(parse(text))
    raise invalid(f'must be a list such as [90, 100], not "{text[:40]}"', column.name)


def _from_object(cell: object, column: Placed) -> object:
    """A DataFrame's cell that is not text."""
    value = _plain(cell)
    if value is None:
        return None
    if column.kind is Kind.TEXT:
        return str(value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        if column.kind in (Kind.DATE, Kind.TIME):
            return numbered_date(value) or value
        return value / 100 if column.in_percent else value
    return value


def _plain(value: object) -> object:
    """Python's own types in place of NumPy's and pandas', and None for their missing values."""
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]")
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if type(value).__name__ == "NAType" or value != value:
        return None
    return iso(value) if isinstance(value, date) else value
