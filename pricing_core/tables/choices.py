"""What the user says of a table's columns: `--column FIELD=HEADER`, or `columns`."""

import re
import shlex
from collections.abc import Collection, Mapping, Sequence
from difflib import get_close_matches
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from pricing_core.base.checks import items_of
from pricing_core.base.errors import invalid
from pricing_core.tables.headers import is_named, key

Columns: TypeAlias = Mapping[str, str | Sequence[str]]

IGNORE = "ignore"
_SCALED = re.compile(r"(.*?) *([*/]) *(-?\d{1,15}(?:\.\d{1,15})?)", re.DOTALL)


class ChosenColumns(NamedTuple):
    """The `fields` that the user put at positions, their `factors`, and the positions to ignore."""

    fields: dict[int, str]
    factors: dict[str, Fraction]
    ignored: set[int]

    def positions(self, field: str) -> list[int]:
        return [position for position, name in self.fields.items() if name == field]

    def unclaimed(self, headers: Sequence[str]) -> dict[int, str]:
        """The headers, by position, of which the user has said nothing."""
        claimed = self.fields.keys() | self.ignored
        return {at: text for at, text in enumerate(headers) if is_named(text) and at not in claimed}


class Choices:
    """Each field's header, or its number as in #3, and perhaps a factor, as in strike_price/1000.

    A factor alone scales the column that is found unaided. The field "ignore" takes a list.
    """

    def __init__(self, columns: Columns | None, fields: Collection[str]) -> None:
        if not isinstance(columns, Mapping | None):
            raise invalid("must be a dict from each field to its header", "columns")
        self._pairs: list[tuple[str, str]] = []
        for field, given in (columns or {}).items():
            if field != IGNORE and field not in fields:
                nearest = get_close_matches(str(field)[:100].lower(), fields, 3, 0.5)
                known = ", ".join(nearest or [*fields][:12])
                raise invalid(f"has no field {field!r} to put a column in; try {known} or {IGNORE}")
            headers = items_of(given) or [given]
            if not all(isinstance(each, str) for each in headers):
                raise invalid("must be a header, as text", "columns", field)
            named = [each for each in headers if _unscaled(each.strip())[0]]
            if len(named) > 1 and field != IGNORE:
                raise invalid(f"cannot take {field} from {len(named)} columns: name one")
            self._pairs += [(field, header.strip()) for header in headers]
        read = [text for field, text in self._pairs if field != IGNORE]
        self.keys = {key(each) for text in read for each in (text, _unscaled(text)[0])} - {""}

    def among(self, headers: Sequence[str]) -> ChosenColumns:
        chosen = ChosenColumns({}, {}, set())
        for field, text in self._pairs:
            header, factor = _unscaled(text)
            if text.casefold() in map(str.casefold, headers):
                header, factor = text, None
            if factor is not None:
                chosen.factors[field] = factor
            if not header and factor is not None:
                continue
            if not (positions := _positions(header, headers)):
                raise invalid(f'has no column "{header}" for {field}; {listing(headers)}')
            if field == IGNORE:
                chosen.ignored.update(positions)
            elif taken := [chosen.fields[each] for each in positions if each in chosen.fields]:
                raise invalid(f'cannot take both {taken[0]} and {field} from the column "{header}"')
            else:
                chosen.fields.update(dict.fromkeys(positions, field))
        return chosen


def option(field: str, header: str = "HEADER") -> str:
    """The way out that a refusal shows, ready for a shell."""
    return f"--column {shlex.quote(f'{field}={header}')}"


def listing(headers: Sequence[str]) -> str:
    return f"its columns are {', '.join(dict.fromkeys(filter(None, headers)))[:400]}"


def _unscaled(text: str) -> tuple[str, Fraction | None]:
    match = _SCALED.fullmatch(text)
    if match is None or not (number := Fraction(match[3])):
        return text, None
    return match[1], number if match[2] == "*" else 1 / number


def _positions(header: str, headers: Sequence[str]) -> list[int]:
    for form in (str.casefold, key):
        wanted = form(header)
        if wanted and (found := [at for at, each in enumerate(headers) if form(each) == wanted]):
            return found
    number = re.fullmatch(r"#([1-9]\d{0,4})", header)
    return [int(number[1]) - 1] if number and int(number[1]) <= len(headers) else []
