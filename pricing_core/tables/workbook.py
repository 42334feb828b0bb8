"""A sheet of an Excel workbook.

openpyxl reads it. The faster readers turn #N/A into an empty cell, which would drop a barrier.
"""

import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from decimal import Decimal
from typing import IO, Any
from zipfile import ZipFile

from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason, invalid
from pricing_core.tables.records import ECHOES, HeaderScore, Heading, Record, is_blank
from pricing_core.tables.spellings import Habit

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_ADVICE = "save the sheet as CSV or as .xlsx"
_WITH_SHEET = re.compile(r"(.+\.xls[xm])#(.+)", re.IGNORECASE)
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGE = re.compile(rb'mergeCell ref="([A-Z]+\d+:[A-Z]+\d+)"')
_LITERAL = re.compile(r'".*?"|\\.')
_UNCALCULATED = "#formula that was never calculated"
# A workbook unpacks to about ten times its size. One far beyond that would exhaust the memory.
_MOST_GROWTH, _SMALL_BYTES = 100, 2**24
_MOST_COLUMNS = 2_000


def is_workbook(file: IO[bytes]) -> bool:
    head = file.read(len(_ZIP))
    if head == _OLD_EXCEL:
        raise invalid(f"is an .xls workbook, or one with a password: {_ADVICE}")
    return head == _ZIP


def sheet_in(source: Any) -> tuple[Any, str | None]:
    """The path book.xlsx#Trades is the file and one of its sheets."""
    is_path = isinstance(source, str | os.PathLike) and not os.path.exists(source)
    match = _WITH_SHEET.fullmatch(os.fspath(source)) if is_path else None
    return (match[1], match[2]) if match else (source, None)


class Workbook:
    """The rows of the sheet with this `title`, or else of the one visible sheet with the table."""

    unit = "row"
    presumed: Habit | None = Habit.DECIMAL_POINT

    def __init__(self, file: IO[bytes], score: HeaderScore, title: str | None) -> None:
        self.notes: list[str] = []
        try:
            _check_size(file)
            # openpyxl warns of styles and extensions that it does not keep.
            with warnings.catch_warnings(action="ignore"), closing(_load(file, True)) as book:
                sheet, self._heading = self._choose(book.worksheets, score, title)
                self._records = _complete_records(sheet, file)
        except (PricingError, MemoryError):
            raise
        except Exception as error:
            # A damaged file raises whatever its zip or XML parser does.
            cause = f"{type(error).__name__}: {error}"[:100]
            raise invalid(f"is not a workbook that can be read ({cause}): {_ADVICE}") from None
        self.headers = self._heading.headers
        self.preamble: Sequence[Record] = self._heading.preamble

    def records(self) -> Iterator[Record]:
        return self._heading.below(self._records, self.unit)

    def _choose(
        self, sheets: list[Any], score: HeaderScore, title: str | None
    ) -> tuple[Any, Heading]:
        names = ", ".join(sheet.title for sheet in sheets)
        if title is None:
            sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"]
        elif not (sheets := [each for each in sheets if each.title.lower() == title.lower()]):
            raise invalid(f'has no sheet "{title}"; its sheets are {names}')
        found = [(sheet, Heading.of(_records(sheet), score)) for sheet in sheets]
        best, heading = max(found, key=lambda each: each[1].score)
        rivals = [
            sheet.title for sheet, each in found if 0 < min(ECHOES, heading.score) <= each.score
        ]
        if len(rivals) > 1:
            advice = f"put the rows on one, or name one after the path, as in FILE.xlsx#{rivals[0]}"
            raise invalid(f"has a table on each of the sheets {', '.join(rivals)}: {advice}")
        if title is None and names != best.title:
            self.notes.append(f"of the sheets {names}, only {best.title} was read")
        return best, heading


def _check_size(file: IO[bytes]) -> None:
    with ZipFile(file) as archive:
        size = sum(part.file_size for part in archive.infolist())
    if size > max(_SMALL_BYTES, _MOST_GROWTH * file.seek(0, os.SEEK_END)):
        raise PricingError(Reason.OVER_LIMIT, f"unpacks to {size:,} bytes: save the sheet as CSV")


def _load(file: IO[bytes], results: bool) -> Any:
    """The workbook, with the `results` of its formulas or else the formulas themselves."""
    from openpyxl import load_workbook

    return load_workbook(file, read_only=True, data_only=results, keep_links=False)


def _rows(sheet: Any) -> Iterator[Sequence[Any]]:
    # Some programs state the sheet's size wrongly, and rows beyond it would be lost.
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        checkpoint()
        yield row[:_MOST_COLUMNS]


def _records(sheet: Any) -> Iterator[Record]:
    for number, row in enumerate(_rows(sheet), 1):
        yield Record(number, [_value(cell) for cell in row])


def _complete_records(sheet: Any, file: IO[bytes]) -> list[Record]:
    """The rows, with no cell that is empty only because it is merged or was never calculated."""
    from openpyxl.utils import range_boundaries

    # In its streaming mode, openpyxl tells of merged cells nowhere but in the sheet's own XML.
    with sheet._get_source() as source:
        xml = source.read()
    rows, gaps = list[list[object]](), set[tuple[int, int]]()
    for number, row in enumerate(_rows(sheet)):
        rows.append([_value(cell) for cell in row])
        # A formula whose result is the empty text has the type of text.
        gaps.update((number, at) for at, c in enumerate(row) if _is_stated_gap(c))
    if gaps and _FORMULA.search(xml):
        with closing(_load(file, False)) as formulas:
            for number, row in enumerate(_rows(formulas[sheet.title])):
                for at, cell in enumerate(row):
                    if cell.data_type == "f" and (number, at) in gaps:
                        rows[number][at] = _UNCALCULATED
    for merge in _MERGE.findall(xml):
        checkpoint()
        left, top, _, bottom = (each or 1 for each in range_boundaries(merge.decode()))
        if top <= len(rows) and left <= len(rows[top - 1]):
            for cells in (each for each in rows[top:bottom] if not all(map(is_blank, each))):
                cells += [""] * (left - len(cells))
                cells[left - 1] = rows[top - 1][left - 1]
    return [Record(number, cells) for number, cells in enumerate(rows, 1) if cells]


def _is_stated_gap(cell: Any) -> bool:
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "row")


def _value(cell: Any) -> object:
    value = cell.value
    if value is None:
        return ""
    if type(value) in (int, float) and "%" in _LITERAL.sub("", cell.number_format):
        # As text, it is not divided again under a header such as "IV (%)".
        return f"{Decimal(repr(value)).scaleb(2):.20f}%"
    return value
