"""The columns that a caller wants, and the headers that stand for them."""

from collections.abc import Iterable, Sequence
from enum import Enum, auto
from fractions import Fraction
from typing import NamedTuple

from pricing_core.base.errors import invalid
from pricing_core.tables.choices import ChosenColumns, option
from pricing_core.tables.headers import key, unit_words

_IN_A_YEAR = {"days": 365, "day": 365, "weeks": 365 / 7, "months": 12, "month": 12}
_MULTIPLES = dict.fromkeys(("000", "000s", "k", "thousands"), 10**3) | dict.fromkeys(
    ("m", "mm", "mn", "mio", "millions"), 10**6
)


class ColumnKind(Enum):
    """How a column's cells are read. Dates become ISO strings, as on the wire."""

    TEXT = auto()
    """Exactly as written, spaces and leading zeros included."""
    NUMBER = auto()
    SIZE = auto()
    """A number for which a dash, N/A or a percentage is a fault."""
    DATE = auto()
    TIME = auto()
    """Years from now, a tenor such as 3M, or a date."""
    ANY = auto()
    """A list, an object, a boolean, a number or a date if it looks like one, and else text."""
    ABSOLUTE = auto()
    """As ANY, but a percentage is a fault, since a level of 90% is not the price 0.9."""


class Column(NamedTuple):
    """A field, and other headers for it. Of several in one file, the first listed wins."""

    name: str
    kind: ColumnKind
    aliases: tuple[str, ...] = ()

    @property
    def keys(self) -> list[str]:
        return [key(each) for each in (self.name, *self.aliases)]

    def at(self, position: int, header: str, factor: Fraction | None = None) -> "Placed":
        """The user's `factor` takes the place of any unit in the header."""
        if factor is not None:
            return Placed(self.name, self.kind, position, header, factor)
        units = unit_words(header)
        if self.kind is ColumnKind.TIME and (found := units & _IN_A_YEAR.keys()):
            factor = 1 / Fraction(_IN_A_YEAR[min(found)])
        if self.kind is ColumnKind.SIZE and (found := units & _MULTIPLES.keys()):
            advice = option(self.name, f"*{_MULTIPLES[min(found)]}")
            raise invalid(f"has a unit in the header {header}: confirm it, as in {advice}")
        return Placed(self.name, self.kind, position, header, factor, "%" in header)


class Placed(NamedTuple):
    """A column at `position`, whose numbers are `in_percent` or are multiplied by a `factor`."""

    name: str
    kind: ColumnKind
    position: int
    header: str
    factor: Fraction | None = None
    in_percent: bool = False


def lay_out(
    headers: Sequence[str], wanted: Iterable[Column], chosen: ChosenColumns
) -> list[Placed]:
    """The wanted columns that the table has, in its order."""
    free = {at: key(header) for at, header in chosen.unclaimed(headers).items()}
    placed = []
    for column in wanted:
        positions = chosen.positions(column.name) or best_of(column, free)
        if len(positions) > 1:
            raise repeated(column.name, positions)
        placed += [column.at(at, headers[at], chosen.factors.get(column.name)) for at in positions]
    return sorted(placed, key=lambda column: column.position)


def best_of(column: Column, keys: dict[int, str]) -> list[int]:
    """The positions of the column's best name among these keys."""
    best = next((each for each in column.keys if each in keys.values()), None)
    return [position for position, each in keys.items() if each == best]


def repeated(name: str, positions: Sequence[int]) -> Exception:
    first, second = (position + 1 for position in positions[:2])
    advice = f"remove one, or choose as in {option(name, f'#{first}')}"
    return invalid(f"columns {first} and {second} both hold {name}: {advice}")
