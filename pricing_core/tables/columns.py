"""The columns that a caller wants, and the headers that stand for them."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from pricing_core.base.errors import invalid

_UNIT = re.compile(r"\(.*?\)|\[.*?\]")
_WORD_BREAK = re.compile(r"[\s_-]+|(?<=[a-z])(?=[A-Z])")
# What pandas calls a column that had no header, such as a saved index.
_UNNAMED = re.compile(r"Unnamed: \d+")


class Kind(Enum):
    """How a column's cells are read. Dates become ISO strings, as on the wire."""

    TEXT = auto()
    """Exactly as written, spaces and leading zeros included."""
    NUMBER = auto()
    DATE = auto()
    TIME = auto()
    """Years from now, or a date."""
    ANY = auto()
    """A list, an object, a boolean, a number or a date if it looks like one, and else text."""


class Column(NamedTuple):
    """A field, and other headers for it. Of several in one file, the first listed wins."""

    name: str
    kind: Kind
    aliases: tuple[str, ...] = ()


class Placed(NamedTuple):
    """A column found at `position`. A header such as "IV (%)" puts its numbers `in_percent`."""

    name: str
    kind: Kind
    position: int
    header: str
    in_percent: bool


class Layout(NamedTuple):
    """The columns to read, and the headers of the others."""

    columns: tuple[Placed, ...]
    ignored: tuple[str, ...]


def key(header: str) -> str:
    """A header without its case, spacing, punctuation or unit."""
    return "".join(filter(str.isalnum, _UNIT.sub("", header).casefold()))


def keys(columns: Sequence[Column]) -> set[str]:
    return {key(name) for column in columns for name in (column.name, *column.aliases)}


def lay_out(headers: Sequence[str], wanted: Sequence[Column], others: Kind | None) -> Layout:
    """Match headers to columns. The rest are read as `others`, or ignored if that is None."""
    headers = [header.strip() for header in headers]
    found, known = [key(header) for header in headers], keys(wanted)
    chosen: dict[int, Column] = {}
    for column in wanted:
        present = (each for each in map(key, (column.name, *column.aliases)) if each in found)
        if (best := next(present, None)) is not None:
            chosen |= {position: column for position, each in enumerate(found) if each == best}
    named = [place for place, text in enumerate(headers) if text and not _UNNAMED.fullmatch(text)]
    if others is not None:
        rest = (position for position in named if found[position] not in known)
        chosen |= {position: Column(_wire_name(headers[position]), others) for position in rest}

    placed: dict[str, Placed] = {}
    for position, (name, kind, _) in sorted(chosen.items()):
        if name in placed:
            first = placed[name].position + 1
            raise invalid(f"columns {first} and {position + 1} both hold {name}: remove one")
        placed[name] = Placed(name, kind, position, headers[position], "%" in headers[position])
    ignored = tuple(headers[position] for position in named if position not in chosen)
    return Layout(tuple(placed.values()), ignored)


def _wire_name(header: str) -> str:
    """The header "Barrier.Fixings.Count" is barrier.fixings.count, and "On Default" on_default."""
    parts = _UNIT.sub("", header).replace("%", "").split(".")
    return ".".join(_WORD_BREAK.sub("_", part.strip()).lower() for part in parts)
