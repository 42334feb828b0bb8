"""A book's trades from whatever holds them: values, dicts, a DataFrame or a file."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import Any, cast

from pricing_core.api.trade_columns import COLUMNS, OF_NOTES_ALONE, PARENTS, check_headers
from pricing_core.api.wire import from_wire
from pricing_core.base.errors import PricingError, invalid
from pricing_core.books.positions import BadTrade, Trade
from pricing_core.books.results import TradeValue
from pricing_core.books.run import BookRun
from pricing_core.calibration.quotes import payoff_name
from pricing_core.tables import Columns, Source, Table, TableRow, open_table
from pricing_core.tables.choices import option
from pricing_core.tables.spellings import numbered_date

_OWN = ("id", "underlying", "quantity")
_NO_QUANTITY = "there is no quantity, so the trade is one unit"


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
        check_headers(table)
        self._table, self._whole_ids = table, whole_ids
        self.warnings = [*table.notes]
        if table.ignored:
            self.warnings.append(f"ignored columns: {', '.join(table.ignored)}")
        # A column that is ignored may be the sizes, under a name that is not known.
        self._doubts_one = "quantity" in table.headers or bool(table.ignored)

    def __len__(self) -> int:
        return len(self._table)

    def underlyings(self) -> list[str]:
        """The names that the trades give."""
        return [*dict.fromkeys(name.strip() for name in self._table.distinct("underlying"))]

    def values(
        self, run: BookRun, progress: Callable[[int], object] = bool
    ) -> Generator[tuple[str, TradeValue], None, None]:
        """Each trade's place in the table in words, and its value with its row's own warnings."""
        waiting: deque[tuple[str, bool]] = deque()

        def trades() -> Iterator[Trade | BadTrade]:
            for row in self._table:
                waiting.append((row.place, "quantity" in row.values))
                yield self._trade(row)

        with closing(run.values(trades(), progress)) as values:
            for value in values:
                place, is_sized = waiting.popleft()
                if not (is_sized or value.problem) and self._doubts_one:
                    value = replace(value, warnings=(_NO_QUANTITY, *value.warnings))
                yield place, value

    def _trade(self, row: TableRow) -> Trade | BadTrade:
        own = {name: row.values[name] for name in _OWN if name in row.values}
        if "underlying" in own:
            own["underlying"] = own["underlying"].strip()
        if self._whole_ids and "id" in own:
            own["id"] = int(own["id"])
        for fault in row.faults:
            path = str(fault.field[0]).split(".") if fault.field else []
            inside = ["contract"] if path and path[0] not in _OWN else []
            return BadTrade.of(own, invalid(fault.detail, *inside, *path))
        try:
            contract = row._replace(values=self._terms(row)).nested()
        except PricingError as problem:
            return BadTrade.of(own, problem.within("contract"))
        return trade_of(own | {"contract": contract.get("contract", contract)})

    def _terms(self, row: TableRow) -> dict[str, Any]:
        terms = {name: _cell(name, value) for name, value in row.values.items() if name not in _OWN}
        if "contract" in terms and len(terms) > 1:
            raise invalid("holds the whole contract, so the other terms' cells must be empty")
        if isinstance(terms.get("maturity"), str) and "expiry" not in terms:
            terms["expiry"] = terms.pop("maturity")
        if str(terms.get("exercise")).lower() == "european":
            del terms["exercise"]
        self._settle_type(terms)
        for name in sorted(PARENTS.intersection(terms)):
            if isinstance(terms[name], int | float):
                child = next(each.name for each in COLUMNS if each.name.startswith(f"{name}."))
                advice = option(child, self._table.headers[name])
                raise invalid(f"has fields of its own: say which this is, as in {advice}", name)
        return terms

    def _settle_type(self, terms: dict[str, Any]) -> None:
        """On the wire only a note has a type. A desk's column may also say option, call or put."""
        kind = str(terms.get("type", "option")).lower()
        if payoff_name(kind) and "payoff" not in terms:
            terms["payoff"], kind = payoff_name(kind), "option"
        if kind == "option":
            terms.pop("type", None)
            if stray := OF_NOTES_ALONE.intersection(terms):
                raise invalid("is a term of notes, and this row's type is not note", min(stray))
        elif kind != "note":
            advice = (
                f"for a label of your own, give {option('ignore', self._table.headers['type'])}"
            )
            raise invalid(f'must be note or option, not "{kind[:40]}"; {advice}', "type")


@contextmanager
def open_trades(
    source: Source, columns: Columns | None = None, encoding: str | None = None
) -> Iterator[TradeTable]:
    with open_table(source, COLUMNS, columns=columns, encoding=encoding) as table:
        is_frame = hasattr(source, "itertuples")
        ids = cast(Any, source).get(table.headers.get("id")) if is_frame else None
        kind = getattr(getattr(ids, "dtype", None), "kind", "O")
        yield TradeTable(table, whole_ids=kind in "iu" and not cast(Any, ids).isna().any())


def _cell(name: str, value: Any) -> object:
    """A column of counts that has gaps is saved as floats, and a date may be saved as a number."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        value = int(value)
    if name == "payoff" and isinstance(value, str):
        return payoff_name(value) or value
    is_time = name.rpartition(".")[2] in ("start", "end", "at")
    return (is_time and type(value) is int and numbered_date(value)) or value
