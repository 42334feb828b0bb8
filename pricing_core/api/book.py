"""A book of trades: values, Greeks, scenarios and hedges in listed options."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from typing import Any, cast

from pricing_core.api.trades import TradeTable, open_trades, trade_of
from pricing_core.api.wire import from_wire
from pricing_core.base.errors import PricingError, invalid
from pricing_core.base.store import SpectrumStore
from pricing_core.books.positions import Scenarios, Trade, Underlying
from pricing_core.books.results import Book, BookGreek
from pricing_core.books.run import BookRun, risk_of
from pricing_core.calibration.report import listed
from pricing_core.engines.interface.request import DEFAULT_TOLERANCE
from pricing_core.tables import Columns, Source, is_table


def book(
    underlyings: Mapping[str, Underlying | Mapping[str, Any]],
    trades: Iterable[Trade | Mapping[str, Any]] | Source,
    *,
    greeks: Sequence[BookGreek] = ("delta",),
    scenarios: Scenarios | Mapping[str, Any] | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    executor: Executor | None = None,
    store: SpectrumStore | None = None,
    columns: Columns | None = None,
) -> Book:
    """Value each trade, and total each underlying. A bad trade or underlying costs only itself.

    `trades` are `Trade`s or dicts with the same fields, a DataFrame, or the path of a CSV file or a
    workbook, whose `columns` may be named, as in {"quantity": "Lots", "ignore": ["Style"]}. Beside
    those of `price`, `greeks` takes "quote_vega" for the underlyings that have quotes. The work
    goes to the `executor`, if there is one, with the same results. `store` serves what is run here.

    >>> from pricing_core import BlackScholes, Contract, Market
    >>> abc = Underlying(model=BlackScholes(vol=0.2), market=Market(spot=100, rate=0.05))
    >>> call = Contract(payoff="call", strike=100, maturity=1)
    >>> found = book({"ABC": abc}, [Trade(id="t1", underlying="ABC", quantity=-10, contract=call)])
    >>> round(found.totals["ABC"].value, 4), round(found.totals["ABC"].delta, 4), found.failed
    (-104.5058, -6.3683, 0)
    """
    if not isinstance(underlyings, Mapping) or not all(isinstance(n, str) for n in underlyings):
        raise invalid("must be a dict from each name to its Underlying", "underlyings")
    if isinstance(trades, Mapping | bytes) or not (
        isinstance(trades, Iterable) or is_table(trades)
    ):
        detail = f"must be a list of trades, a DataFrame or a path, not {type(trades).__name__}"
        raise invalid(detail, "trades")
    for name, value, kind in (("executor", executor, Executor), ("store", store, SpectrumStore)):
        if value is not None and not isinstance(value, kind):
            advice = "; pass its get_executor()" if hasattr(value, "get_executor") else ""
            raise invalid(f"must be of the class {kind.__name__} or None{advice}", name)
    moves = None if scenarios is None else _value(scenarios, Scenarios, "scenarios")
    if isinstance(moves, PricingError):
        raise moves
    risk, hedged = risk_of(greeks, moves, tolerance)

    with ExitStack() as stack:
        table = _table(trades, columns, stack)
        named = {n: _value(each, Underlying, "underlyings", n) for n, each in underlyings.items()}
        run = BookRun(named, risk, hedged, executor, store)
        if table is None:
            values, notes = tuple(run.values(map(trade_of, cast(Any, trades)))), []
        else:
            values, notes = tuple(value for _, value in table.values(run)), table.warnings
    warnings = notes + run.warnings + repeated_ids(value.id for value in values)
    return Book(trades=values, totals=run.totals(), warnings=tuple(warnings))


def repeated_ids(ids: Iterable[str | int | None]) -> list[str]:
    """A warning, if there is cause for one."""
    repeated = [each for each, count in Counter(ids).items() if count > 1 and each is not None]
    return [f"the ids {listed(repeated)} are repeated, and each trade counts"] if repeated else []


def _table(trades: Any, columns: Columns | None, stack: ExitStack) -> TradeTable | None:
    if not is_table(trades):
        if columns:
            raise invalid("only goes with trades in a file or a DataFrame", "columns")
        return None
    try:
        return stack.enter_context(open_trades(trades, columns))
    except PricingError as error:
        raise error if error.field[:1] == ("columns",) else error.within("trades") from None


def _value(given: object, kind: Any, *field: str) -> Any:
    """A value from itself or from a dict of its fields, or else the problem with it."""
    if isinstance(given, kind):
        return given
    if not isinstance(given, Mapping):
        detail = f"must be of the class {kind.__name__}, or a dict, not {type(given).__name__}"
        return invalid(detail, *field)
    try:
        return from_wire(given, kind)
    except PricingError as problem:
        return problem.within(*field)
