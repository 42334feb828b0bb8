"""An option chain from a CSV file or a DataFrame, under the names that data vendors use."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from pricing_core.base.errors import PricingError, Reason, invalid
from pricing_core.calibration.quotes import payoff_name
from pricing_core.tables import Column, Kind, Row, Source, open_table

MAX_QUOTES = 10_000


def _column(name: str, kind: Kind, aliases: str = "") -> Column:
    return Column(name, kind, tuple(aliases.split()))


_COLUMNS = (
    _column("strike", Kind.NUMBER, "strike_price exercise_price k"),
    _column(
        "expiry",
        Kind.DATE,
        "expiration expiry_date expiration_date expire_date exp_date exdate maturity_date exp",
    ),
    _column(
        "implied_vol", Kind.NUMBER, "implied_volatility impl_volatility mid_iv iv volatility vol"
    ),
    _column("payoff", Kind.TEXT, "option_type call_put put_call cp_flag cp right type"),
    _column("bid", Kind.NUMBER, "bid_price best_bid"),
    _column("ask", Kind.NUMBER, "ask_price best_ask offer best_offer"),
    _column("price", Kind.NUMBER, "mid mid_price mark premium settle settlement settlement_price"),
    _column("last", Kind.NUMBER, "last_price close"),
    _column("maturity", Kind.TIME, "time_to_expiry time_to_maturity years t"),
    _column("days", Kind.NUMBER, "dte days_to_expiry days_to_expiration"),
    _column("contract_symbol", Kind.TEXT, "option_symbol contract_name symbol"),
    _column("weight", Kind.NUMBER),
    _column("day_count", Kind.TEXT),
)
_Forms: TypeAlias = list[tuple[str, ...]]
# Best first. A vendor's vol rests on the vendor's forward, and a last trade may be days old.
_VALUES: _Forms = [("bid", "ask"), ("price",), ("implied_vol",), ("last",)]
_ENDS: _Forms = [("expiry",), ("maturity",), ("days",)]
# The Options Clearing Corporation's form: the root, YYMMDD, C or P, and the strike in thousandths.
_SYMBOL = re.compile(r"(\d\d)(\d\d)(\d\d)([CP])\d{8}\s*$")


class QuoteRow(dict[str, Any]):
    """A quote's fields, with its `place` in a file. It is empty if it has a `fault`."""

    place = ""
    fault: PricingError | None = None

    def unplaced(self) -> "QuoteRow":
        row = QuoteRow(self)
        row.fault = self.fault
        return row


class QuoteTable(list[QuoteRow]):
    """A list of quotes as dicts, ready for `calibrate`, `implied_vol` or the body of a request.

    `ignored` names the columns that were not used, and `warnings` says that in words, along with
    anything that was assumed about the file. See `read_quotes` for an example.
    """

    ignored: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def read_quotes(source: Source, *, encoding: str | None = None) -> QuoteTable:
    """Read an option chain from a CSV file's path, an open file or a DataFrame.

    Each row takes its bid and ask, or failing those its price, its implied vol or its last trade.
    Bad rows are kept, for `calibrate` to refuse or skip. `encoding` is needed only for a code page
    other than Windows-1252.

    >>> from io import StringIO
    >>> chain = read_quotes(StringIO("Expiration;Strike;IV;Volume\\n18.06.2027;92,5;25,1%;310"))
    >>> chain, chain.ignored
    ([{'strike': 92.5, 'expiry': '2027-06-18', 'implied_vol': 0.251}], ('Volume',))
    """
    with open_table(source, _COLUMNS, encoding=encoding) as table:
        if len(table) > MAX_QUOTES:
            detail = f"has {len(table):,} rows, and the limit is {MAX_QUOTES:,}"
            raise PricingError(Reason.OVER_LIMIT, detail)
        _check_columns(table.headers, table.ignored)
        rows = list(table)
    # Out of hours a whole column of bids may be zero.
    live = {name for row in rows for name, value in row.values.items() if value}
    forms = [form for form in _VALUES if live.issuperset(form)] or list(_VALUES)
    if not any(map(_payoff, rows)):
        forms.sort(key=lambda form: form != ("implied_vol",))
    used: set[str] = set()
    chain = QuoteTable(_quote(row, forms, used) for row in rows)
    unused = (header for name, header in table.headers.items() if name not in used)
    chain.ignored = (*unused, *table.ignored)
    about = [f"ignored columns: {', '.join(chain.ignored)}"] if chain.ignored else []
    chain.warnings = (*table.notes, *about)
    return chain


def _check_columns(found: Mapping[str, str], ignored: Iterable[str]) -> None:
    needs: dict[str, _Forms] = {
        "strike": [("strike",)],
        "expiry or maturity": [*_ENDS, ("contract_symbol",)],
        "implied_vol, price, or bid and ask": list(_VALUES),
    }
    for what, forms in needs.items():
        if not any(found.keys() >= set(form) for form in forms):
            headers = ", ".join((*found.values(), *ignored))
            raise invalid(f"has no column for {what}; its columns are {headers[:400]}")


def _quote(row: Row, forms: _Forms, used: set[str]) -> QuoteRow:
    """The row's quote. The columns that it draws on are added to `used`."""
    present = row.values.keys() | {fault.field[0] for fault in row.faults if fault.field}
    names = ["strike", "payoff", "weight", "day_count"]
    for choices in (_ENDS, forms):
        names += next((form for form in choices if present.intersection(form)), ())
    quote = QuoteRow({name: row.values[name] for name in names if name in row.values})
    if "last" in quote:
        quote["price"] = quote.pop("last")
    if isinstance(days := quote.pop("days", None), int | float):
        quote["maturity"] = days / 365
    if isinstance(quote.get("maturity"), str):
        quote["expiry"] = quote.pop("maturity")
    if payoff := _payoff(row):
        quote["payoff"] = payoff
    elif "implied_vol" in quote:
        quote.pop("payoff", None)
    if symbol := _SYMBOL.search(row.values.get("contract_symbol", "")):
        if undated := not any(map(present.intersection, _ENDS)):
            quote["expiry"] = "20{}-{}-{}".format(*symbol.groups())
        if undated or "payoff" not in present:
            used.add("contract_symbol")

    used.update(name for name in names if name != "payoff" or name in quote)
    quote.place = row.place
    quote.fault = next((f for f in row.faults if not f.field or f.field[0] in names), None)
    if quote.fault:
        quote.clear()
    return quote


def _payoff(row: Row) -> str | None:
    symbol = _SYMBOL.search(row.values.get("contract_symbol", ""))
    return payoff_name(row.values.get("payoff") or (symbol and symbol[4]))
