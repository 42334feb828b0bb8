"""A book's trades from whatever holds them: values, dicts, a DataFrame or a CSV file."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from difflib import get_close_matches
from typing import Any, cast, get_args

from pricing_core.api.wire import from_wire
from pricing_core.base.errors import PricingError, invalid
from pricing_core.books.positions import BadTrade, Trade
from pricing_core.contracts.clauses import Clause
from pricing_core.contracts.contract import Barrier, Contract
from pricing_core.contracts.fixings import Fixings
from pricing_core.tables import Column, Kind, Row, Source, Table, open_table
from pricing_core.tables.columns import key
from pricing_core.tables.spellings import numbered_date

_OWN = ("id", "underlying", "quantity")
_TERMS = [field.name for field in fields(Contract)]
_FIXINGS = [f"fixings.{field.name}" for field in fields(Fixings)]
_NESTED = {
    "occupation": [
        "type",
        *{f.name: 0 for kind in get_args(Clause) for f in fields(kind)},
        *_FIXINGS,
    ],
    "barrier": [*(field.name for field in fields(Barrier)), *_FIXINGS],
}
_DOTTED = [f"{parent}.{name}" for parent, names in _NESTED.items() for name in names]

_COLUMNS = (
    Column("id", Kind.TEXT, ("trade_id",)),
    Column("underlying", Kind.TEXT),
    Column("quantity", Kind.NUMBER, ("qty",)),
    *(Column(name, Kind.ANY, (f"contract.{name}",)) for name in (*_TERMS, *_DOTTED)),
)
_KNOWN = {column.name for column in _COLUMNS}
# A column named like one of these may change a value, so it is never ignored.
_MEANINGFUL = sorted({"contract", *_KNOWN, *(name.rpartition(".")[2] for name in _DOTTED)} - {"id"})
_SIZES_AND_SIDES = ("side", "direction", "buysell", "longshort", "position", "size", "units")


def trade_of(item: object) -> Trade | BadTrade:
    """A `Trade`, or a dict with its fields, as a trade."""
    if isinstance(item, Trade):
        return item
    if not isinstance(item, Mapping):
        return BadTrade.of(item, invalid(f"must be a Trade or a dict, not {type(item).__name__}"))
    try:
        return from_wire(item, Trade)
    except PricingError as problem:
        return BadTrade.of(dict(item), problem)


class TradeTable:
    """A table's rows as trades, one at a time. `warnings` tell of what was ignored or assumed."""

    def __init__(self, table: Table, whole_ids: bool = False) -> None:
        self._table, self._whole_ids = table, whole_ids
        for name in ("id", "underlying"):
            if name not in table.headers:
                headers = ", ".join((*table.headers.values(), *table.ignored))
                raise invalid(f"has no column for {name}; its columns are {headers[:400]}")
        for name in (name for name in table.headers if key(name) in _SIZES_AND_SIDES):
            detail = "put the size in quantity, negative if short, and remove this column"
            raise invalid(f"has the column {table.headers[name]}, which is not read: {detail}")
        self._ignored = {name for name in table.headers if _is_a_remark(name)}
        ignored = [
            *(h for name, h in table.headers.items() if name in self._ignored),
            *table.ignored,
        ]
        self.warnings = [
            *table.notes,
            *([f"ignored columns: {', '.join(ignored)}"] * bool(ignored)),
        ]
        if ignored and "quantity" not in table.headers:
            self.warnings.append("there is no quantity column, so each trade is one unit")

    def __len__(self) -> int:
        return len(self._table)

    def __iter__(self) -> Iterator[tuple[str, Trade | BadTrade]]:
        """Each trade, with its place in the table in words."""
        for row in self._table:
            yield row.place, self._trade(row)

    def _trade(self, row: Row) -> Trade | BadTrade:
        own = {name: row.values[name] for name in _OWN if name in row.values}
        if "underlying" in own:
            own["underlying"] = own["underlying"].strip()
        if self._whole_ids and "id" in own:
            own["id"] = int(own["id"])
        for fault in row.faults:
            if not fault.field or fault.field[0] not in self._ignored:
                path = str(fault.field[0]).split(".") if fault.field else []
                inside = ["contract"] if path and path[0] not in _OWN else []
                return BadTrade.of(own, invalid(fault.detail, *inside, *path))
        terms = {
            name.removeprefix("contract."): _cell(name, value)
            for name, value in row.values.items()
            if name not in own and name not in self._ignored
        }
        try:
            contract = row._replace(values=terms).nested()
        except PricingError as problem:
            return BadTrade.of(own, problem.within("contract"))
        return trade_of(own | {"contract": contract.get("contract", contract)})


@contextmanager
def open_trades(source: Source, encoding: str | None = None) -> Iterator[TradeTable]:
    # In a chain, #N/A is a missing quote. Here it would drop a barrier, or make a quantity 1.
    with open_table(
        source, _COLUMNS, others=Kind.ANY, encoding=encoding, na_is_fault=True
    ) as table:
        is_frame = hasattr(source, "itertuples")
        ids = cast(Any, source).get(table.headers.get("id")) if is_frame else None
        yield TradeTable(table, whole_ids=ids is not None and ids.dtype.kind in "iu")


def _is_a_remark(name: str) -> bool:
    """Whether a column is the desk's own, such as a trader's name, and not a misspelt field."""
    head = name.partition(".")[0]
    words = {head, head.partition("_")[0]} if head.startswith(tuple(_NESTED)) else {head}
    return name not in _KNOWN and not any(get_close_matches(w, _MEANINGFUL, 1, 0.8) for w in words)


def _cell(name: str, value: Any) -> object:
    """A column of counts that has gaps is saved as floats, and a date may be saved as a number."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    is_time = name.rpartition(".")[2] in ("expiry", "start", "end", "at")
    return (is_time and type(value) is int and numbered_date(value)) or value
