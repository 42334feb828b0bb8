"""The columns of a book, and the headers that are too like them to be ignored."""

from collections.abc import Iterator
from dataclasses import fields, is_dataclass
from difflib import get_close_matches
from typing import Any, get_args, get_type_hints

from pricing_core.base.errors import invalid
from pricing_core.contracts.contract import Contract
from pricing_core.contracts.note import Note
from pricing_core.tables import Column, ColumnKind, Table
from pricing_core.tables.choices import IGNORE, listing, option
from pricing_core.tables.headers import key, words


def _names(kind: Any) -> Iterator[str]:
    """The fields of a class, and those of the values that it holds, with dots."""
    hints = get_type_hints(kind)
    for field in fields(kind):
        yield field.name
        for inner in _classes(hints[field.name]):
            yield from (f"{field.name}.{name}" for name in _names(inner))


def _classes(hint: Any) -> list[Any]:
    return [hint] if is_dataclass(hint) else [c for each in get_args(hint) for c in _classes(each)]


_OF_OPTIONS = [*_names(Contract), "occupation.type"]
_TERMS = [*dict.fromkeys([*_OF_OPTIONS, "type", *_names(Note)])]
OF_NOTES_ALONE = set(_TERMS) - {*_OF_OPTIONS, "type"}
# These hold objects, whose own fields have columns too.
PARENTS = {name.rpartition(".")[0] for name in _TERMS} - {""}

_ALIASES = {
    "payoff": ("call_put", "put_call", "option_type"),
    "strike": ("strike_price",),
    "expiry": ("expiry_date", "expiration", "expiration_date", "maturity_date"),
}
_RATES = ("alpha", "decay", "credit_spread")


def _term(name: str) -> Column:
    kind = ColumnKind.ANY if name.rpartition(".")[2] in _RATES else ColumnKind.ABSOLUTE
    aliases = (f"contract.{name}", *_ALIASES.get(name, ()))
    return Column(name, ColumnKind.TIME if name in ("maturity", "expiry") else kind, aliases)


COLUMNS = (
    Column("id", ColumnKind.TEXT, ("trade_id",)),
    Column("underlying", ColumnKind.TEXT),
    Column("quantity", ColumnKind.SIZE, ("qty",)),
    *map(_term, _TERMS),
    Column("contract", ColumnKind.ANY),
)

_SIDE_WORDS = ("buy", "sell", "bought", "sold", "long", "short", "buysell", "longshort")
_SIZE_WORDS = """quantity qty size position pos units shares lots lot contracts nominal notional
    amount amt volume holding holdings multiplier face principal weight exposure
    menge anzahl quantité cantidad"""
_TERM_WORDS = """ko ki knock knockout knockin kickout barrier level trigger hurdle cap floor
    coupon autocall callable exercise american bermudan fixing observation monitoring strike expiry
    expiration tenor payout participation leverage gearing ratio parisian step style"""
_SIZES = set(_SIZE_WORDS.split())
_MEANINGFUL = {*_TERM_WORDS.split(), *(key(part) for name in _TERMS for part in name.split("."))}
# A field's name that is also a common word counts only as a whole header, unlike in "Trade type".
_COMMON = {"at", "type", "count", "every", "past", "end", "between"}
_SPELLINGS = sorted(word for word in _MEANINGFUL | _SIZES if len(word) > 5)
# A header that ends so is a label, whatever comes before.
_LABELS = {"id", "ref", "reference", "name", "comment", "comments", "description"}


def check_headers(table: Table) -> None:
    """Refuse a table that lacks a column, or that has one whose loss could change a value."""
    for name in ("id", "underlying"):
        if name not in table.headers:
            headers = listing([*table.headers.values(), *table.ignored])
            raise invalid(f"has no column for {name}; {headers}. Name yours with {option(name)}")
    # Where no row can be a note, a column such as Notional means something else.
    has_notes = table.headers.keys() & {"type", "contract"}
    stray = [h for name, h in table.headers.items() if name in OF_NOTES_ALONE and not has_notes]
    advice = {h: _advice(h, table.samples[h]) for h in (*stray, *table.ignored) if table.samples[h]}
    if doubts := [f"{header} ({what})" for header, what in advice.items() if what]:
        detail = f"has columns that may change a value, but are not read: {'; '.join(doubts[:20])}"
        detail += ". A note's terms need a column type that says note" * bool(stray)
        raise invalid(f"{detail}. To leave one out, give {option(IGNORE)}")


def _advice(header: str, cells: set[str]) -> str | None:
    """What to do about a header, or None if it is the desk's own, such as a trader's name."""
    parts = words(header)
    found = {key(header), *(word for word in parts if word not in _COMMON)}
    if not parts or parts[-1] in _LABELS:
        found = set()
    found |= cells & {*_SIDE_WORDS, "american", "bermudan"}
    found |= {near for word in found for near in get_close_matches(word, _SPELLINGS, 1, 0.85)}
    if key(header) in ("bs", "ls") or found & {*_SIDE_WORDS, "side", "direction", "sign"}:
        return "put the sign in quantity, negative if short"
    if found & _MEANINGFUL - _SIZES or header.lower().startswith(
        tuple(f"{name}." for name in PARENTS)
    ):
        nearest = get_close_matches(".".join(parts), _OF_OPTIONS, 1, 0.75)
        if not nearest and found & {"ko", "ki", "knock", "knockout", "knockin", "barrier"}:
            return f"{option('barrier.lower', header)}, or barrier.upper"
        return option(nearest[0] if nearest else "FIELD", header)
    return option("quantity", header) if found & _SIZES else None
