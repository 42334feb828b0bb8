"""The file of underlyings, which may also hold answers of `calibrate` and paths of chains."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from app.cli.console import FileError, blaming, read_json, tell
from app.faults import pointing_into, validate
from app.jobs.book import BookSetup
from app.problems import Problem
from app.schemas.book import BookTerms, SavedQuotes
from pricing_core import (
    FittedQuote,
    LocalVol,
    Piecewise,
    PricingError,
    Totals,
    Underlying,
    read_quotes,
)
from pricing_core.hosting import Causes, TradeTable, canonical, invalid, quotes_behind

_OF_A_CHAIN = ("columns", "expiry", "root", "encoding")
_SAME_FIT_POINTS = 1e-3
# The schema wants quotes, and the real ones take this place once their market is known.
_TO_COME: list[object] = [{}]


class UnderlyingsFile:
    """The file holds the underlyings, a request that has them, or one answer of `calibrate`.

    `fields` come from the command's options, and override the request's.
    """

    def __init__(self, file: str, trades: TradeTable, fields: dict[str, Any]) -> None:
        self._file = file
        self._chains: dict[str, dict[str, Any]] = {}
        self._refits: dict[str, list[FittedQuote]] = {}
        given: Any = read_json(file)
        if _is_a_fit(given):
            given = {self._only_name(trades): given}
        if not (isinstance(given, dict) and "underlyings" in given):
            given = {"underlyings": given}
        document = {name: value for name, value in given.items() if name != "trades"} | fields
        greeks = document.get("greeks")
        hedged = isinstance(greeks, list) and "quote_vega" in (canonical(str(g)) for g in greeks)
        with blaming(file):
            if isinstance(named := document["underlyings"], dict):
                document["underlyings"] = {n: self._plain(n, u, hedged) for n, u in named.items()}
            self.setup = _setup(document, fields)
        for name, underlying in self.setup.underlyings.items():
            if isinstance(underlying, Underlying):
                self.setup.underlyings[name] = self._with_quotes(name, underlying)

    def tell_of(self, totals: dict[str, Totals]) -> None:
        """What was skipped in each chain, and how far each second fit is from the saved one."""
        for name, fit in ((n, t.calibration) for n, t in totals.items() if t.calibration):
            if name in self._chains:
                causes = Causes()
                for place, _, reason in (note.reason.partition(": ") for note in fit.skipped):
                    causes.add(place, f"skipped: {reason}")
                tell(self._chains[name]["quotes"], *causes.lines())
            if saved := self._refits.get(name):
                gaps = [q.fitted_vol - saved[q.index or 0].fitted_vol for q in fit.quotes]
                points = 100 * math.hypot(*gaps) / math.sqrt(len(gaps))
                detail = f"which differs from the saved one by {points:.2g} vol points rms"
                if points > _SAME_FIT_POINTS:
                    tell(self._file, f"for quote_vega, {name} is valued on a new fit, {detail}")

    def _only_name(self, trades: TradeTable) -> str:
        if len(names := trades.underlyings()) > 1:
            detail = f"is one fit, but the trades name {len(names):,} underlyings"
            advice = f'put each fit under its name, as in {{"{names[0]}": FIT, "{names[1]}": FIT}}'
            raise FileError(self._file, [f"{detail}: {advice}"])
        return names[0] if names else "underlying"

    def _plain(self, name: str, given: Any, hedged: bool) -> object:
        """The underlying as a request would have it."""
        if _is_a_fit(given):
            market, model = given.get("market"), given["model"]
            if not hedged:
                return {"market": market, "model": model}
            saved = validate(SavedQuotes, {"quotes": given.get("quotes")}).quotes
            self._refits[name] = [FittedQuote(**each.model_dump(), error=0) for each in saved]
            return {"market": market, "model": model, "quotes": _TO_COME, "on_bad_quote": "skip"}
        if isinstance(given, dict) and isinstance(given.get("quotes"), str):
            self._chains[name] = given
            rest = {field: value for field, value in given.items() if field not in _OF_A_CHAIN}
            return {"on_bad_quote": "skip"} | rest | {"quotes": _TO_COME}
        return given

    def _with_quotes(self, name: str, underlying: Underlying) -> Underlying | PricingError:
        market, given = underlying.market, self._chains.get(name)
        try:
            if name in self._refits:
                start = None if _is_a_surface(underlying.model) else underlying.model
                quotes = quotes_behind(market, self._refits[name])
                return replace(underlying, model=start, quotes=quotes)
            if given is None:
                return underlying
            path = Path(self._file).parent / given["quotes"]
            options = {field: given.get(field) for field in _OF_A_CHAIN}
            chain = read_quotes(path, valuation_date=market.valuation_date, **options)
            return replace(underlying, quotes=chain)
        except PricingError as error:
            return error.within("underlyings", name, "quotes")
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            return invalid(
                f"{self._chains[name]['quotes']}: {cause}", "underlyings", name, "quotes"
            )


def _is_a_fit(document: object) -> bool:
    return isinstance(document, dict) and document.keys() >= {"model", "rmse", "converged"}


def _is_a_surface(model: object) -> bool:
    return isinstance(model, Piecewise) and isinstance(model.periods[0].model, LocalVol)


def _setup(document: dict[str, Any], fields: dict[str, Any]) -> BookSetup:
    try:
        with pointing_into(document):
            return BookSetup(validate(BookTerms, document))
    except Problem as problem:
        name = problem.faults[0].pointer.lstrip("/").partition("/")[0]
        if name in fields:
            raise FileError(f"--{name}", [problem.faults[0].detail]) from None
        raise
