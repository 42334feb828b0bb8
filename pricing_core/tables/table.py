"""A table of named, typed cells, read row by row."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from pricing_core.base.errors import PricingError, invalid
from pricing_core.tables.cells import Cells
from pricing_core.tables.columns import Column, Kind, lay_out
from pricing_core.tables.records import CsvFile, Frame, Record, Source, is_table


class Row(NamedTuple):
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
    the other headers, and `notes` what was assumed about the file. `len` counts the rows.
    """

    def __init__(
        self,
        source: CsvFile | Frame,
        wanted: Sequence[Column],
        others: Kind | None,
        na_is_fault: bool,
    ) -> None:
        self._na_is_fault = na_is_fault
        self._source, self._cells = source, Cells(source.presumed)
        self._columns, self.ignored = lay_out(source.headers, wanted, others)
        self.headers = {column.name: column.header for column in self._columns}
        self.notes: tuple[str, ...] = source.notes
        self._count = 0
        for record in self._records():
            self._count += 1
            place = self._place(record)
            for column in self._columns:
                if column.position < len(record.cells):
                    self._cells.study(record.cells[column.position], column, place)
        self._cells.refuse_what_is_ambiguous()

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Row]:
        return map(self._row, self._records())

    def _records(self) -> Iterator[Record]:
        for record in self._source.records():
            filled = [cell for cell in record.cells if not _is_blank(cell)]
            is_comment = len(filled) == 1 and str(filled[0]).startswith(("#", "```"))
            if filled and not is_comment:
                yield record

    def _place(self, record: Record) -> str:
        return f"{self._source.unit} {record.line}"

    def _row(self, record: Record) -> Row:
        values, faults = {}, []
        width = len(self._source.headers)
        if not all(map(_is_blank, record.cells[width:])):
            detail = f"has {len(record.cells)} cells under {width} headers"
            faults.append(invalid(f"{detail}: put a cell in quotes if it holds the separator"))
        for column in self._columns:
            cell = record.cells[column.position] if column.position < len(record.cells) else ""
            try:
                if (value := self._cells.value(cell, column)) is not None:
                    values[column.name] = value
            except PricingError as fault:
                faults.append(fault)
            if self._na_is_fault and str(cell).strip() == "#N/A":
                faults.append(invalid("is #N/A: mend the formula, or empty the cell", column.name))
        return Row(record.line, self._place(record), values, tuple(faults))


def _is_blank(cell: object) -> bool:
    return (
        not cell.strip() if isinstance(cell, str) else str(cell) in ("nan", "NaT", "<NA>", "None")
    )


@contextmanager
def open_table(
    source: Source,
    columns: Sequence[Column],
    *,
    others: Kind | None = None,
    encoding: str | None = None,
    na_is_fault: bool = False,
) -> Iterator[Table]:
    """Open a path, a file or a DataFrame, and find `columns` in it whatever their case or spacing.

    Other columns are read as the kind `others`, under their wire names, or else ignored. A file is
    read once through first, in bounded memory, to learn its encoding, its decimal mark and the
    order of its dates. What that leaves ambiguous raises a `PricingError` that names the line.
    A spreadsheet's #N/A is an empty cell, unless `na_is_fault`.

    >>> from io import StringIO
    >>> file = StringIO("Trades\\n\\nID;Barrier.Lower\\n007;1.234,5\\n")
    >>> with open_table(file, [Column("id", Kind.TEXT)], others=Kind.ANY) as table:
    ...     [(row.line, row.nested()) for row in table]
    [(4, {'id': '007', 'barrier': {'lower': 1234.5}})]
    """
    if not is_table(source):
        raise invalid(f"must be a path, an open file or a DataFrame, not {type(source).__name__}")
    with ExitStack() as stack:
        if hasattr(source, "itertuples"):
            yield Table(Frame(source), columns, others, na_is_fault)
        else:
            yield Table(CsvFile(source, columns, encoding, stack), columns, others, na_is_fault)
