"""A table held in memory and read a column at a time, which is quick where cells repeat."""

from collections.abc import Collection, Sequence
from operator import itemgetter
from typing import Any

from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason
from pricing_core.tables.cells import Cells
from pricing_core.tables.columns import Placed
from pricing_core.tables.records import Sheet, overflow, refuse_rows_above

_ROWS_A_CHECKPOINT = 4096


class Grid:
    """Some `columns` of a sheet. `lines` has each row's line, and `faults` the rows at fault."""

    def __init__(self, sheet: Sheet, columns: Collection[Placed], most_rows: int) -> None:
        self.lines: list[int] = []
        self.faults: dict[int, PricingError] = {}
        positions, width = sorted({column.position for column in columns}), len(sheet.headers)
        # With a single position, the getter would give no tuple.
        pick, rows = itemgetter(*positions, 0), list[Sequence[object]]()
        for record in sheet.records():
            line, cells = record
            if not rows:
                refuse_rows_above(sheet, record)
            elif len(rows) == most_rows:
                raise PricingError(Reason.OVER_LIMIT, f"has over {most_rows:,} rows, the limit")
            elif not len(rows) % _ROWS_A_CHECKPOINT:
                checkpoint()
            if len(cells) != width:
                if fault := overflow(record, sheet):
                    self.faults[len(rows)] = fault
                cells = [*cells, *[""] * (width - len(cells))]
            self.lines.append(line)
            rows.append(pick(cells))
        self._raw = {at: [row[n] for row in rows] for n, at in enumerate(positions)}
        self._cells = Cells(sheet.presumed)
        self._texts = {at: self._first_lines(cells) for at, cells in self._raw.items()}
        for column in columns:
            checkpoint()
            for text, line in self._texts[column.position].items():
                self._cells.study(text, column, f"{sheet.unit} {line}")

    def expect(self, column: Placed, days: Collection[str]) -> None:
        """Settle the order of a column's dates, if one order gives more of these `days`."""
        self._cells.expect(column, self._texts[column.position], days)

    def read(self, column: Placed) -> list[Any]:
        """Each cell's value, None if it is empty, or else its fault."""
        checkpoint()
        self._cells.refuse_what_is_ambiguous([column])
        known = {text: self._value(text, column) for text in self._texts[column.position]}
        return [
            known[cell] if isinstance(cell, str) else self._value(cell, column)
            for cell in self._raw[column.position]
        ]

    def _first_lines(self, cells: list[object]) -> dict[str, int]:
        lines: dict[str, int] = {}
        for cell, line in zip(cells, self.lines, strict=True):
            if isinstance(cell, str) and cell not in lines:
                lines[cell] = line
        return lines

    def _value(self, cell: object, column: Placed) -> object:
        try:
            return self._cells.value(cell, column)
        except PricingError as fault:
            return fault.within()
