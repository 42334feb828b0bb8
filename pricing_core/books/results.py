"""What comes out of a book."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

from pricing_core.base.arrays import Floats
from pricing_core.base.display import SHOWN_ROWS, Row, frame_of, notes_of, table_of
from pricing_core.base.errors import PricingError
from pricing_core.calibration import Calibration
from pricing_core.engines.interface.valuation import GREEKS, Greek

BookGreek: TypeAlias = Literal[Greek, "quote_vega"]


class _WithGreeks:
    """Each Greek that was asked for is also an attribute."""

    greeks: dict[Greek, float]

    def __getattr__(self, name: str) -> float:
        if name not in GREEKS:
            raise AttributeError(f"{type(self).__name__} has no attribute {name!r}")
        if name not in self.greeks:
            cause = (
                "the trade failed" if getattr(self, "value", 0) is None else "it was not asked for"
            )
            raise AttributeError(f"{name} was not computed, as {cause}")
        return self.greeks[name]


@dataclass(frozen=True, kw_only=True)
class TradeValue(_WithGreeks):
    """`price` is for one unit, and `value` and the Greeks are times the quantity. See `book`.

    `error_estimate` bounds the error of `price`. A failed trade has a `problem`, and no numbers.
    """

    id: str | int | None
    underlying: str
    price: float | None = None
    value: float | None = None
    greeks: dict[Greek, float] = field(default_factory=dict)
    error_estimate: float | None = None
    warnings: tuple[str, ...] = ()
    problem: PricingError | None = None


class Scenario(NamedTuple):
    """The change in value, `pnl`, after these relative moves."""

    spot: float
    vol: float
    pnl: float


@dataclass(frozen=True, kw_only=True, repr=False)
class Totals(_WithGreeks):
    """The sums for one underlying. Of its `trades`, those that `failed` are in no sum. See `book`.

    `quote_vega` has the value's derivative in each quote's vol, per 1.00, in the order given.
    `calibration` is the fit to the quotes. `problem` says why there is no fit or no `quote_vega`.
    """

    value: float
    greeks: dict[Greek, float]
    trades: int
    failed: int
    scenarios: tuple[Scenario, ...] = ()
    quote_vega: Floats | None = None
    calibration: Calibration | None = None
    problem: PricingError | None = None

    def to_rows(self) -> list[Row]:
        """One dict, with the value, the Greeks and the counts."""
        row: Row = {"value": self.value}
        row.update(self.greeks.items())
        return [row | {"trades": self.trades, "failed": self.failed}]

    def to_frame(self) -> Any:
        """The same row as a pandas DataFrame."""
        return frame_of(self.to_rows())

    def __repr__(self) -> str:
        tables = [self.to_rows(), [scenario._asdict() for scenario in self.scenarios]]
        if self.quote_vega is not None and self.calibration is not None:
            tables.append(
                [
                    {"strike": q.strike, "maturity": q.maturity, "quote_vega": float(vega)}
                    for q in self.calibration.quotes
                    for vega in [self.quote_vega[q.index]]
                ]
            )
        parts = [table_of(rows[:SHOWN_ROWS], len(rows)) for rows in tables if rows]
        return "\n\n".join(parts) + (f"\nproblem: {self.problem}" if self.problem else "")


@dataclass(frozen=True, kw_only=True, repr=False)
class Book:
    """Each of the `trades` in the order given, and the `totals` for each underlying. See `book`.

    It prints as two tables, with a line for each failure and warning.
    """

    trades: tuple[TradeValue, ...]
    totals: dict[str, Totals]
    warnings: tuple[str, ...] = ()

    @property
    def failed(self) -> int:
        """The number of trades that are in no total."""
        return sum(totals.failed for totals in self.totals.values())

    def to_rows(self) -> list[Row]:
        """A dict for each trade, with its `error` or `warnings` in words, or else None there."""
        return [self._row(trade) for trade in self.trades]

    def to_frame(self) -> Any:
        """The same rows as a pandas DataFrame."""
        return frame_of(self.to_rows())

    def __repr__(self) -> str:
        unworded = dict.fromkeys(("error", "warnings"))
        rows = [self._row(trade) | unworded for trade in self.trades[:SHOWN_ROWS]]
        notes = [f"failed: {each.id}: {each.problem}" for each in self.trades if each.problem]
        notes += [f"problem: {each.problem}" for each in self.totals.values() if each.problem]
        notes += [f"warning: {text}" for text in self.warnings]
        notes += [f"warning: {each.id}: {text}" for each in self.trades for text in each.warnings]
        parts = table_of(rows, len(self.trades)), totals_table(self.totals), notes_of(notes)
        return "\n\n".join(filter(None, parts))

    def _row(self, trade: TradeValue) -> Row:
        asked = self.totals[trade.underlying].greeks
        row: Row = {name: getattr(trade, name) for name in ("id", "underlying", "price", "value")}
        row.update((name, trade.greeks.get(name)) for name in asked)
        error, warnings = trade.problem and str(trade.problem), " | ".join(trade.warnings)
        return row | {"error": error, "warnings": warnings or None}


def totals_table(totals: dict[str, Totals]) -> str:
    rows = [{"underlying": name, **each.to_rows()[0]} for name, each in totals.items()]
    return table_of(rows[:SHOWN_ROWS], len(rows))
