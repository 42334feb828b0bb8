"""A chain that states each expiry on a row of its own, above that expiry's quotes."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from pricing_core.tables.records import Record, Sheet, is_blank
from pricing_core.tables.spellings import dates

_HEADER = "expiry"
# As in "Expiry: 18 Jun 2027" and "18-Jun-27 (95d); CSize 100".
_AROUND = re.compile(r"^\s*exp\w*(?: date)?:?|[(;].*", re.IGNORECASE | re.DOTALL)
# The first expiry's date may stand above the header, if the next is within so many rows.
_LONGEST_SECTION = 2_000


class Sectioned:
    """A sheet with those rows turned into a last column."""

    def __init__(self, sheet: Sheet, first: str) -> None:
        self._sheet, self._first = sheet, first
        self.unit, self.presumed, self.notes = sheet.unit, sheet.presumed, sheet.notes
        self.headers, self.preamble = [*sheet.headers, _HEADER], sheet.preamble

    def records(self) -> Iterator[Record]:
        day, width = self._first, len(self._sheet.headers)
        for line, cells in self._sheet.records():
            if found := _date_of(cells):
                day = found
            else:
                padding = [""] * (width - len(cells))
                yield Record(line, [*cells[:width], *padding, day, *cells[width:]])


def with_sections(sheet: Sheet) -> Sheet:
    """The sheet as it is, unless it has such rows."""
    days = [_date_of(record.cells) for record in islice(sheet.records(), _LONGEST_SECTION)]
    # A date on the last row is only a footer.
    if not any(days[:-1]):
        return sheet
    return Sectioned(sheet, _date_of(sheet.preamble[-1].cells) if sheet.preamble else "")


def _date_of(cells: Sequence[object]) -> str:
    """The date on a row that says nothing else, though it may say so above each side."""
    texts = {_AROUND.sub("", str(cell)).strip() for cell in cells if not is_blank(cell)}
    return text if len(texts) == 1 and dates(text := texts.pop()) else ""
