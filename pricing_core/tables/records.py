"""A table's rows as they stand in its source, and the search for its header."""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import IO, Any, NamedTuple, Protocol, TypeAlias

from pricing_core.base.errors import PricingError, invalid
from pricing_core.tables.spellings import Habit

# The header must be among this many rows at the top.
_PREAMBLE = 100
# A row that repeats this many of the headers is a header itself.
ECHOES = 3
_FIGURE = re.compile(r"[-+($€£ .]*\d[-+\d.,:/%)eETZ ]*")

# How much a row looks like the header that is wanted. At 0, it is not one.
HeaderScore: TypeAlias = Callable[[Sequence[str]], float]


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


class Sheet(Protocol):
    """The `records` below the `headers`, the `preamble` above, and `notes` on what was assumed."""

    unit: str
    presumed: Habit | None
    headers: list[str]
    preamble: Sequence[Record]
    notes: list[str]

    def records(self) -> Iterator[Record]: ...


class Frame:
    """A DataFrame's rows. The named levels of its index count as columns."""

    unit = "row"
    presumed: Habit | None = Habit.DECIMAL_POINT
    preamble: Sequence[Record] = ()

    def __init__(self, frame: Any) -> None:
        levels = [name for name in frame.index.names if name is not None and name not in frame]
        self._frame = frame.reset_index(levels) if levels else frame
        self.headers = texts(self._frame.columns)
        self.notes: list[str] = []

    def records(self) -> Iterator[Record]:
        for position, cells in enumerate(self._frame.itertuples(index=False, name=None)):
            if not all(map(is_blank, cells)):
                yield Record(position, cells)


class Heading(NamedTuple):
    """The row near the top that is most like a header, and the rows above it."""

    score: float
    line: int
    headers: list[str]
    preamble: list[Record]

    @staticmethod
    def of(records: Iterable[Record], score: HeaderScore) -> "Heading":
        top, best = list(islice(records, _PREAMBLE)), Heading(0, 0, [], [])
        for place, (line, cells) in enumerate(top):
            if (found := score(texts(cells))) > best.score:
                best = Heading(found, line, texts(cells), top[:place])
        return best

    def below(self, records: Iterable[Record], unit: str) -> Iterator[Record]:
        """The rows with something in them, but for comments and repeats of the header."""
        names = set(self.headers) - {""}
        echoes, plain = min(ECHOES, len(names)), _trimmed(self.headers)
        for record in records:
            if record.line <= self.line or _is_void(record.cells):
                continue
            if len(names.intersection(record.cells)) < echoes:
                yield record
            elif _trimmed(texts(record.cells)) != plain:
                detail = f"is a header unlike that of {unit} {self.line}: keep one table in a file"
                raise invalid(f"{unit} {record.line}: {detail}")


def overflow(record: Record, sheet: Sheet) -> PricingError | None:
    """The fault of a row that runs past its headers, as its cells may then be in other columns."""
    count, width = len(record.cells), len(sheet.headers)
    if count <= width or all(map(is_blank, record.cells[width:])):
        return None
    detail = f"has {count} cells under {width} headers"
    return invalid(f"{detail}: put a cell in quotes if it holds the separator")


def texts(cells: Iterable[object]) -> list[str]:
    return [str(cell).strip() for cell in cells]


def is_blank(cell: object) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return not isinstance(cell, Iterable) and str(cell) in ("nan", "NaT", "<NA>", "None")


def resembles(cells: Sequence[object], row: Sequence[object]) -> bool:
    """Whether `cells` mostly have figures where `row` has figures, and words where it has words."""
    votes = {True: list[bool](), False: list[bool]()}
    found = texts(cells)
    for position, text in enumerate(texts(row)):
        is_figure = bool(_FIGURE.fullmatch(text[:100]))
        if text and position >= len(found):
            votes[is_figure].append(False)
        elif text and found[position]:
            votes[is_figure].append(is_figure == bool(_FIGURE.fullmatch(found[position][:100])))
    return bool(votes[True]) and all(2 * sum(each) > len(each) for each in votes.values() if each)


def _is_void(cells: Sequence[object]) -> bool:
    if cells and isinstance(first := cells[0], str) and first[:1].isalnum():
        return False
    for place, cell in enumerate(cells):
        if not is_blank(cell):
            return str(cell).startswith(("#", "```")) and all(map(is_blank, cells[place + 1 :]))
    return True


def _trimmed(cells: Sequence[str]) -> str:
    return "\0".join(cells).rstrip("\0")
