"""The symbols of listed options, which give the root, the expiry, the payoff and the strike."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from pricing_core.calibration.quotes import Vanilla

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_ROOT, _STRIKE = r"(?P<root>[A-Z][A-Z0-9./]{0,9}?)", r"(?P<strike>\d{1,9}(?:\.\d{1,4})?)"
_YYMMDD, _SIDE = r"(?P<year>\d\d)(?P<month>\d\d)(?P<day>\d\d)", r"(?P<side>[CP])"
_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        # The Options Clearing Corporation's, as SPXW270618C04500000, and brokers' .SPY270618C450.
        rf"(?:O:|[-.^$])?(?:{_ROOT}|\S*?)[ _]*{_YYMMDD}{_SIDE}{_STRIKE}",
        # Crypto exchanges': BTC-25JUN27-60000-C and BTC-USD-270625-60000-C.
        rf"(?P<root>\w+)-(?P<day>\d\d?)(?P<month>[A-Z]{{3}})(?P<year>\d\d)-{_STRIKE}-{_SIDE}",
        rf"(?P<root>[A-Z]+)(?:-[A-Z_]+)?-{_YYMMDD}-{_STRIKE}-{_SIDE}",
        # Bloomberg's: SPX US 06/18/27 C4500 Index.
        rf"{_ROOT}(?: [A-Z]{{2}})? (?P<month>\d\d?)/(?P<day>\d\d?)/(?P<year>\d\d) {_SIDE}{_STRIKE}"
        r"(?: INDEX| EQUITY)?",
        # Cboe's older one, whose letter gives the month and the side: 27 Jun 95.00 (ABC2718F95-E).
        rf"[^(]*\({_ROOT}(?P<year>\d\d)(?P<day>\d\d)(?P<letter>[A-X]){_STRIKE}(?P<venue>-\w+)?\)",
    )
]
_LONGEST = 60


class Symbol(NamedTuple):
    root: str | None
    expiry: str
    payoff: Vanilla
    strike: float


def symbol_of(cell: object) -> Symbol | None:
    if not isinstance(cell, str) or len(text := cell.strip().upper()) > _LONGEST:
        return None
    for form in _FORMS:
        if match := form.fullmatch(text):
            try:
                return _symbol(match.groupdict())
            except ValueError:
                return None
    return None


def symbols_in(cells: Sequence[object], with_strikes: bool) -> list[Symbol | None]:
    """Without their strikes a chain has few different symbols, so they are quick to read."""
    if not with_strikes:
        cells = [f"{c[:-8]}0" if type(c) is str and c[-8:].isdigit() else c for c in cells]
    symbols = {cell: symbol_of(cell) for cell in set(cells)}
    return [symbols[cell] for cell in cells]


def _symbol(parts: dict[str, str]) -> Symbol:
    if "letter" in parts:
        is_put, month = divmod(ord(parts["letter"]) - ord("A"), 12)
    else:
        is_put, name = parts["side"] == "P", parts["month"]
        month = int(name) - 1 if name.isdigit() else _MONTHS.index(name)
    expiry = date(2000 + int(parts["year"]), month + 1, int(parts["day"])).isoformat()
    in_thousandths = len(strike := parts["strike"]) == 8 and strike.isdigit()
    root = parts["root"] and parts["root"] + (parts.get("venue") or "")
    return Symbol(root, expiry, "put" if is_put else "call", float(strike) / 1000**in_thousandths)
