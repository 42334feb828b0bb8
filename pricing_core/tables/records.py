"""Where rows come from: a CSV file in any usual encoding and dialect, or a DataFrame."""

import codecs
import csv
import io
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple, Protocol, TypeAlias

from pricing_core.base.errors import invalid
from pricing_core.tables.columns import Column, key, keys
from pricing_core.tables.spellings import Habit

_DELIMITERS = ",;\t|"
# The header must be among this many rows at the top.
_PREAMBLE = 100
_CHUNK_BYTES = 2**20
_LONGEST_LINE = 2**22
# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class DataFrame(Protocol):
    """As much of pandas' DataFrame as identifies it."""

    @property
    def columns(self) -> Any: ...

    def itertuples(self, *arguments: Any, **options: Any) -> Any: ...


Source: TypeAlias = str | os.PathLike[str] | IO[bytes] | IO[str] | DataFrame


class Record(NamedTuple):
    """A row's cells, and its first line in a file, from 1, or its position in a frame, from 0."""

    line: int
    cells: Sequence[object]


def is_table(value: object) -> bool:
    """Whether this is a DataFrame, a path or an open file."""
    return isinstance(value, str | os.PathLike) or any(
        hasattr(value, name) for name in ("itertuples", "read")
    )


class Frame:
    """A DataFrame's rows. The named levels of its index count as columns."""

    unit = "row"
    presumed: Habit | None = Habit.DECIMAL_POINT
    notes: tuple[str, ...] = ()

    def __init__(self, frame: Any) -> None:
        levels = [name for name in frame.index.names if name is not None and name not in frame]
        self._frame = frame.reset_index(levels) if levels else frame
        self.headers = [str(name) for name in self._frame.columns]

    def records(self) -> Iterator[Record]:
        for position, cells in enumerate(self._frame.itertuples(index=False, name=None)):
            yield Record(position, cells)


class CsvFile:
    """A file's rows below its header, which is the row that names the most `wanted` columns."""

    unit = "line"

    def __init__(
        self, source: Any, wanted: Sequence[Column], encoding: str | None, stack: ExitStack
    ) -> None:
        if isinstance(source, io.TextIOBase):
            encoding = "utf-8-sig"
        file = _rewindable(source, stack)
        self._encoding = encoding or _encoding_of(file)
        guessed = encoding is None and self._encoding == "cp1252"
        self.notes = ("the file is not UTF-8, so it was read as Windows-1252",) if guessed else ()
        try:
            # Five bytes mean nothing in Windows-1252, though other code pages use them.
            text = io.TextIOWrapper(file, self._encoding, "replace" if guessed else "strict", "")
        except LookupError:
            raise invalid(f"{encoding} is not the name of an encoding") from None
        self._text = stack.enter_context(text)
        self._delimiter, header = self._find_header(wanted)
        self._header_line, self.headers = header.line, [str(cell) for cell in header.cells]
        # Semicolons are what a spreadsheet writes where the comma is the decimal mark.
        self.presumed = None if self._delimiter == ";" else Habit.DECIMAL_POINT

    def records(self) -> Iterator[Record]:
        for record in self._split(self._delimiter):
            if record.line > self._header_line and record.cells != self.headers:
                yield record

    def _find_header(self, wanted: Sequence[Column]) -> tuple[str, Record]:
        known, best, most = keys(wanted), None, 0
        for delimiter in _DELIMITERS:
            for record in islice(self._split(delimiter, trial=True), _PREAMBLE):
                if (count := len(known & {key(str(cell)) for cell in record.cells})) > most:
                    best, most = (delimiter, record), count
        if best is None:
            names = ", ".join(column.name for column in wanted[:6])
            raise invalid(f"has no header: no row near the top names columns such as {names}")
        return best

    def _split(self, delimiter: str, trial: bool = False) -> Iterator[Record]:
        """The rows. On `trial`, the delimiter may be the wrong one, so faults just end them."""
        self._text.seek(0)
        lines = iter(lambda: self._text.readline(_LONGEST_LINE), "")
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if any("\n" in cell and cell.count(delimiter) >= len(cells) for cell in cells):
                    raise csv.Error("a cell runs on over the rows below")
                yield Record(line, cells)
                line = reader.line_num + 1
        except csv.Error as error:
            if not trial:
                raise invalid(f"line {line}: {error}: is a quotation mark left open?") from None
        except UnicodeError:
            raise invalid(f"is not text in {self._encoding}, from line {line} or later") from None


def _rewindable(source: Any, stack: ExitStack) -> Any:
    """The source as bytes that can be read again. A pipe or an open file is copied to disk."""
    if isinstance(source, str | os.PathLike):
        source = stack.enter_context(open(source, "rb"))  # noqa: SIM115
        if source.seekable():
            return source
    copy = stack.enter_context(SpooledTemporaryFile(_CHUNK_BYTES))  # noqa: SIM115
    while chunk := source.read(_CHUNK_BYTES):
        copy.write(chunk.encode(errors="replace") if isinstance(chunk, str) else chunk)
    copy.seek(0)
    return copy


def _encoding_of(file: IO[bytes]) -> str:
    head = file.read(1024)
    if head.startswith(_WORKBOOKS):
        raise invalid("is a workbook or an archive, not text: save the sheet as CSV")
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # In UTF-16 every other byte of a digit or a Latin letter is zero.
    if 4 * head.count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    file.seek(0)
    try:
        for _ in codecs.iterdecode(iter(lambda: file.read(_CHUNK_BYTES), b""), "utf-8"):
            pass
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"
