"""A CSV file in any usual encoding and dialect."""

import codecs
import csv
import io
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from typing import IO, Any

from pricing_core.base.errors import invalid
from pricing_core.tables.records import HeaderScore, Heading, Record, resembles, texts
from pricing_core.tables.spellings import Habit, numbers

CHUNK_BYTES = 2**20

_DELIMITERS = ",;\t|"
_LONGEST_LINE = 2**22
_MOST_NOTES = 10
_ADVICE = 'close it, or write it as "" in a cell that is itself in quotes'
# UTF-32's little-endian mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


class CsvFile:
    """A file's rows below its header. Without a header, `headers` is empty."""

    unit = "line"

    def __init__(
        self, file: Any, score: HeaderScore, encoding: str | None, stack: ExitStack
    ) -> None:
        self._encoding = encoding or _encoding_of(file)
        guessed = encoding is None and self._encoding == "cp1252"
        self.notes = ["the file is not UTF-8, so it was read as Windows-1252"] if guessed else []
        try:
            # Five bytes mean nothing in Windows-1252, though other code pages use them.
            text = io.TextIOWrapper(file, self._encoding, "replace" if guessed else "strict", "")
        except LookupError:
            raise invalid(f"{encoding} is not the name of an encoding") from None
        self._text = stack.enter_context(text)
        # The csv module has one limit for the whole process, and a long list of fixings exceeds it.
        csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_LINE))
        found = {each: Heading.of(self._split(each, trial=True), score) for each in _DELIMITERS}
        self._delimiter = max(found, key=lambda each: found[each].score)
        self._heading = found[self._delimiter]
        self.headers = self._heading.headers
        self.preamble: Sequence[Record] = self._heading.preamble
        # Semicolons are what a spreadsheet writes where the comma is the decimal mark.
        self.presumed = None if self._delimiter == ";" else Habit.DECIMAL_POINT

    def records(self) -> Iterator[Record]:
        return self._heading.below(self._split(self._delimiter), self.unit)

    def _split(self, delimiter: str, trial: bool = False) -> Iterator[Record]:
        """The rows. On `trial`, the delimiter may be the wrong one, so quotes are not checked."""
        self._text.seek(0)
        held: list[str] = []
        line = 1
        try:
            for cells in csv.reader(self._lines(held), delimiter=delimiter, skipinitialspace=True):
                if len(held) > 1 and not trial:
                    self._check_joined_rows(cells, held, line)
                elif not trial and len(cells) < len(self.headers) and line > self._heading.line:
                    self._check_joined_cells(cells, held)
                yield Record(line, cells)
                line += len(held)
                held.clear()
        except csv.Error as error:
            if not trial:
                raise invalid(f"line {line}: {error}") from None
        except UnicodeError:
            raise invalid(f"is not text in {self._encoding}, from line {line} or later") from None

    def _lines(self, held: list[str]) -> Iterator[str]:
        """Each line is also added to `held`, and the end of the file adds an empty one."""
        while line := self._text.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise csv.Error(f"is longer than {_LONGEST_LINE:,} characters")
            held.append(line)
            yield line
        held.append("")

    def _check_pairs(self, lines: list[str]) -> None:
        try:
            next(csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True, strict=True))
        except csv.Error:
            raise csv.Error(f"a quotation mark is left open: {_ADVICE}") from None

    def _check_joined_cells(self, cells: list[str], lines: list[str]) -> None:
        """A short row may just lack its last cells, or two stray marks may have joined some."""
        mark = self._delimiter
        for text in (cell.strip(" ") for cell in cells if mark in cell):
            self._check_pairs(lines)
            is_one_value = f"{mark} " in text or text[0] in "[{" or numbers(text)
            is_complete = len(cells) + text.count(mark) == len(self.headers)
            if mark in (text[0], text[-1]) or (is_complete and not is_one_value):
                raise csv.Error(f"a quotation mark joins several cells in one: {_ADVICE}")

    def _check_joined_rows(self, cells: list[str], lines: list[str], first: int) -> None:
        """A row of several lines may be sound, or a stray quotation mark may have joined rows."""
        self._check_pairs(lines)
        last = first + len(lines) - 1
        width = len(self.headers)
        for position, cell in enumerate(cells):
            pieces = [line.split(self._delimiter) for line in f"{cell} ".splitlines()]
            if len(pieces) < 2 or cell[0] + cell[-1] in ("[]", "{}"):
                continue
            # These are the rows that there would be without the two marks, and their parts inside.
            before, after = cells[:position], cells[position + 1 :]
            rows = [before + pieces[0], *pieces[1:-1], pieces[-1] + after]
            inside = [[""] * position + pieces[0], *pieces[1:-1], pieces[-1] + [""] * len(after)]
            others = [*before, "", *after]
            alike = [row for row in rows if not any(texts(row[width:])) and _is_like(row, others)]
            if len(alike) > 1 and any(_is_like(part, others) for part in inside):
                detail = f"a quotation mark joins the rows down to line {last} in one cell"
                raise csv.Error(f"{detail}: {_ADVICE}")
            note = f"lines {first} to {last} were read as one row, as a cell in quotes spans them"
            is_doubtful = sum(len(row) == width for row in rows) > 1
            if is_doubtful and note not in self.notes and len(self.notes) < _MOST_NOTES:
                self.notes.append(note)


def _is_like(row: list[str], others: list[str]) -> bool:
    """Two rows of one table have their figures in the same places, or some of the same cells."""
    same = sum(a == b != "" for a, b in zip(texts(row), texts(others), strict=False))
    return same > 1 or resembles(row, others)


def _encoding_of(file: IO[bytes]) -> str:
    file.seek(0)
    head = file.read(1024)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # In UTF-16 every other byte of a digit or a Latin letter is zero.
    if 4 * head.count(0) > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    file.seek(0)
    try:
        for _ in codecs.iterdecode(iter(lambda: file.read(CHUNK_BYTES), b""), "utf-8"):
            pass
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"
