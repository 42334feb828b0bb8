"""A table of named, typed cells, read row by row."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from pricing_core.base.errors import PricingError, invalid
from pricing_core.tables.cells import Cells
from pricing_core.tables.choices import Choices, Columns
from pricing_core.tables.columns import Column, ColumnKind, Placed, lay_out
from pricing_core.tables.headers import key
from pricing_core.tables.records import (
    ECHOES,
    Record,
    Sheet,
    Source,
    is_blank,
    overflow,
    resembles,
    texts,
)
from pricing_core.tables.sources import open_sheet

_SAMPLE = 8
_SPLIT_NUMBER = re.compile(r"[-+]?\d{1,3},\d+(\.\d+)?")


class TableRow(NamedTuple):
    """A row's `values` by column name, in the wire's types and without its empty cells.

    `line` counts a file's lines from 1, or a DataFrame's rows from 0, and `place` says it in words.
    A cell that cannot be read is in `faults` instead, so that a bad row costs only itself.
    """

    line: int
    place: str
    values: dict[str, Any]
    faults: tuple[PricingError, ...]

    def nested(self) -> dict[str, Any]:
        """The values with dotted names, such as barrier.fixings.count, as objects in objects."""
        document: dict[str, Any] = {}
        for name, value in self.values.items():
            *parents, leaf = name.split(".")
            holder = document
            for depth, parent in enumerate(parents, 1):
                if (whole := ".".join(parents[:depth])) in self.values:
                    raise invalid(f"cannot be combined with the column {whole}", *parents, leaf)
                holder = holder.setdefault(parent, {})
            holder[leaf] = value
        return document


class Table:
    """Iterating gives the rows that are not empty, holding one at a time. It may be done again.

    `headers` maps the name of each column that is read to its header as written. `ignored` holds
    the other headers, but for those that the user chose to ignore. `samples` has a few of the texts
    under each header, and `notes` what was assumed about the file. `len` counts the rows.
    """

    def __init__(self, sheet: Sheet, wanted: Sequence[Column], choices: Choices) -> None:
        self._sheet, self._cells = sheet, Cells(sheet.presumed)
        chosen = choices.among(sheet.headers)
        self._columns = lay_out(sheet.headers, wanted, chosen)
        self._positions = {column.position for column in self._columns}
        self.headers = {column.name: column.header for column in self._columns}
        free = chosen.unclaimed(sheet.headers).items()
        others = [
            Placed("", ColumnKind.ANY, at, text) for at, text in free if at not in self._positions
        ]
        self.ignored = tuple(column.header for column in others)
        self.samples, self._count = defaultdict[str, set[str]](set), 0
        # Even a column that is ignored shows how the file writes its numbers and dates.
        studied = [*self._columns, *others]
        for record in sheet.records():
            if not self._count:
                self._refuse_rows_above(record)
            self._count += 1
            place = self._place(record)
            for column in studied:
                if not is_blank(cell := _cell(record, column.position)):
                    if len(sample := self.samples[column.header]) < _SAMPLE:
                        sample.add(cell.strip().lower()[:40] if isinstance(cell, str) else "")
                    self._cells.study(cell, column, place)
        self._cells.refuse_what_is_ambiguous(self._columns)
        self.notes = tuple(sheet.notes)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[TableRow]:
        return map(self._row, self._sheet.records())

    def distinct(self, name: str) -> list[Any]:
        """The different values in a column of text."""
        column, found = next(each for each in self._columns if each.name == name), {}
        for record in self._sheet.records():
            with suppress(PricingError):
                found[self._value(record, column)] = True
        return [value for value in found if value is not None]

    def _refuse_rows_above(self, first: Record) -> None:
        names = {key(header) for header in self.headers.values()}
        for record in self._sheet.preamble:
            is_header = len(names.intersection(map(key, texts(record.cells)))) >= ECHOES
            if is_header or resembles(record.cells, first.cells):
                detail = "looks like part of a table, but is above the header: keep one table"
                raise invalid(f"{self._place(record)}: {detail}")

    def _place(self, record: Record) -> str:
        return f"{self._sheet.unit} {record.line}"

    def _row(self, record: Record) -> TableRow:
        values, faults = {}, [*filter(None, [overflow(record, self._sheet)])]
        for column in self._columns:
            try:
                if (value := self._value(record, column)) is not None:
                    values[column.name] = value
            except PricingError as fault:
                faults.append(fault)
        return TableRow(record.line, self._place(record), values, tuple(faults))

    def _value(self, record: Record, column: Placed) -> object:
        cell, after = _cell(record, column.position), column.position + 1
        if isinstance(cell, str) and cell.strip() == "#N/A":
            raise invalid("is #N/A: mend the formula, or empty the cell", column.name)
        # Only an empty cell may have been pushed past the headers, by the second half of -5,000.
        is_long = column.kind is ColumnKind.SIZE and len(record.cells) > len(self._sheet.headers)
        joined = f"{cell},{_cell(record, after)}" if is_long else ""
        if after not in self._positions and _SPLIT_NUMBER.fullmatch(joined):
            raise invalid(f"may be {joined}, split at its comma: put it in quotes", column.name)
        return self._cells.value(cell, column)


def _cell(record: Record, position: int) -> object:
    return record.cells[position] if position < len(record.cells) else ""


@contextmanager
def open_table(
    source: Source,
    wanted: Sequence[Column],
    *,
    columns: Columns | None = None,
    encoding: str | None = None,
) -> Iterator[Table]:
    """Open a path, a file or a DataFrame, and find the `wanted` columns, however written.

    A file is read once through first, in bounded memory, to learn its encoding, its decimal mark
    and the order of its dates. What that leaves ambiguous raises a `PricingError` that names the
    line. A spreadsheet's #N/A is a fault of its row. `columns` are as for `Choices`.

    >>> from io import StringIO
    >>> file = StringIO("Trades\\n\\nID;Barrier Lower\\n007;1.234,5\\n")
    >>> wanted = [Column("id", ColumnKind.TEXT), Column("barrier.lower", ColumnKind.ANY)]
    >>> with open_table(file, wanted) as table:
    ...     [(row.line, row.nested()) for row in table]
    [(4, {'id': '007', 'barrier': {'lower': 1234.5}})]
    """
    names = [column.name for column in wanted]
    choices = Choices(columns, names)
    known = choices.keys.union(*(column.keys for column in wanted))

    def score(cells: Sequence[str]) -> float:
        return len(known.intersection(map(key, cells)))

    with open_sheet(source, score, names[:6], encoding) as sheet:
        yield Table(sheet, wanted, choices)
