"""A table held in memory and read a column at a time, which is quick where cells repeat."""

from collections.abc import Collection, Sequence
from itertools import islice
from operator import itemgetter
from typing import Any

from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason, invalid
from pricing_core.tables.cells import Cells
from pricing_core.tables.columns import ColumnKind, Placed
from pricing_core.tables.records import Sheet, overflow
from pricing_core.tables.spellings import ordinary_numbers

_ROWS_A_CHECKPOINT = 4096


class SheetColumns:
    """Some `columns` of a sheet. `lines` has each row's line, and `faults` the rows at fault."""

    def __init__(self, sheet: Sheet, columns: Collection[Placed], most_rows: int) -> None:
        self.lines: list[int] = []
        self.faults: dict[int, PricingError] = {}
        positions, width = sorted({column.position for column in columns}), len(sheet.headers)
        # With a single position, the getter would give no tuple.
        pick, cells_in_turn = itemgetter(*positions, 0), list[object]()
        for record in sheet.records():
            line, cells = record
            if (count := len(self.lines)) == most_rows:
                raise PricingError(Reason.OVER_LIMIT, f"has over {most_rows:,} rows, the limit")
            if not count % _ROWS_A_CHECKPOINT:
                checkpoint()
            if len(cells) != width:
                if fault := overflow(record, sheet):
                    self.faults[count] = fault
                cells = [*cells, *[""] * (width - len(cells))]
            self.lines.append(line)
            cells_in_turn += pick(cells)
        self._raw = {at: cells_in_turn[n :: len(positions) + 1] for n, at in enumerate(positions)}
        self._cells, self._read = Cells(sheet.presumed), dict[Placed, list[Any]]()
        self._known: dict[Placed, dict[str, Any]] = {}
        self._texts: dict[Placed, list[str]] = {}
        for column in columns:
            checkpoint()
            self._study(column, sheet.unit)

    def expect(self, column: Placed, days: Collection[str]) -> None:
        """Settle the order of a column's dates, if one order gives more of these `days`."""
        self._cells.expect(column, self._texts[column], days)

    def read(self, column: Placed) -> list[Any]:
        """Each cell's number or text, None if it is empty, or else its fault."""
        checkpoint()
        self._cells.refuse_what_is_ambiguous([column])
        if column not in self._read:
            known = self._known[column] | {t: self._value(t, column) for t in self._texts[column]}
            self._read[column] = [
                known[cell] if type(cell) is str else self._value(cell, column)
                for cell in self._raw[column.position]
            ]
        return self._read[column]

    def read_headers(self, columns: Sequence[Placed]) -> list[Any]:
        """The values of these columns' own headers, which settle each other as a column's do."""
        row = [column._replace(position=-1) for column in columns]
        for column in row:
            self._cells.study(column.header, column, "the header")
        self._cells.refuse_what_is_ambiguous(row)
        return [self._value(column.header, column) for column in row]

    def is_one_unclear_text(self, column: Placed) -> bool:
        """Whether the column holds a single text, which has two meanings."""
        try:
            self._cells.refuse_what_is_ambiguous([column])
        except PricingError:
            return len(self._texts[column]) == 1
        return False

    def _study(self, column: Placed, unit: str) -> None:
        """Most texts are `_known` at a glance. The other `_texts` wait for the table's habits."""
        cells, known = self._raw[column.position], dict[str, Any]()
        texts = dict.fromkeys([cell for cell in cells if type(cell) is str])
        if column.kind is ColumnKind.TEXT:
            known = {text: text for text in texts if text.strip()}
        elif column.kind is ColumnKind.NUMBER and not (column.factor or column.in_percent):
            known = ordinary_numbers(texts)
        self._known[column], self._texts[column] = known, [t for t in texts if t not in known]
        waiting = {*self._texts[column], *islice((text for text in known if "." in text), 1)}
        for cell, line in zip(cells, self.lines, strict=True):
            if not waiting:
                break
            if type(cell) is str and cell in waiting:
                waiting.remove(cell)
                self._cells.study(cell, column, f"{unit} {line}")

    def _value(self, cell: object, column: Placed) -> object:
        try:
            value = self._cells.value(cell, column)
        except PricingError as fault:
            return fault.within()
        if value is None or type(value) in (int, float):
            return value
        if isinstance(value, str) and column.kind is not ColumnKind.NUMBER:
            return str(value)
        return invalid(f"must be a single value, not {str(value)[:40]}", column.name)
