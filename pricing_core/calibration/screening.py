"""From quotes as they come to vols. Each quote that cannot be used is set aside, with its fault."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from datetime import date, datetime
from statistics import median
from typing import Any, TypeAlias, get_args

import numpy as np

from pricing_core.base.causes import Causes
from pricing_core.base.checks import VOL, choice, items_of
from pricing_core.base.errors import PricingError, Reason, invalid
from pricing_core.calibration.carry import Carry
from pricing_core.calibration.implying import Prices, implied
from pricing_core.calibration.option_chain import ExpiryDates, Vetted
from pricing_core.calibration.quote_table import MAX_QUOTES, QuoteRow, QuoteTable, read_chain
from pricing_core.calibration.quotes import Listed, Quote, Style, check_maturity, check_vol
from pricing_core.calibration.results import QuoteNote
from pricing_core.market.clock import Clock, day_count_name
from pricing_core.market.market import Market
from pricing_core.tables import Source, is_table

Quotes: TypeAlias = Sequence[Quote | Mapping[str, Any]] | Source

_FIELDS = [field.name for field in fields(Quote)]
_FARTHEST = 1e6
# A whole chain above this vol is in percent, however near its expiry.
_SURELY_PERCENT = 10
# The relative rounding in a printed price.
_PRINTED = 1e-6
_SLACK = 0.02


class BadQuotesError(PricingError):
    """Every bad quote's fault in one refusal, which reads as the first and prints each cause."""

    faults: Sequence[PricingError] = ()

    @classmethod
    def of(cls, faults: Sequence[PricingError]) -> "BadQuotesError":
        refusal = cls(*faults[0].args)
        refusal.faults = faults
        return refusal

    def within(self, *parents: str | int) -> "BadQuotesError":
        return self.of([fault.within(*parents) for fault in self.faults])

    def __str__(self) -> str:
        causes = Causes()
        for fault in self.faults:
            causes.add(".".join(map(str, fault.field)), fault.detail)
        return "\n".join(causes.lines())


class Screen:
    """Holds the quotes that are still `sound`, and the `faults` of the others by their index.

    `listed` are those that were sound on their own, before the market was brought in. An American
    option that is best `exercised` has no vol, but is rightly quoted.
    """

    def __init__(
        self, market: Market, quotes: Quotes, style: Style = "european", to_fit: bool = True
    ) -> None:
        choice(style, get_args(Style), "style")
        self.style = style
        self.exercised: set[int] = set()
        self.rows = rows = _rows(quotes, market, to_fit)
        self.warnings = rows.warnings if isinstance(rows, QuoteTable) else ()
        self.faults: dict[int, PricingError] = {}
        self.sound: list[Listed] = []
        years: dict[tuple[object, str], float] = {}
        for index, row in enumerate(rows):
            try:
                quote = _quote(row)
                if (end := (quote.expiry or quote.maturity, quote.day_count)) not in years:
                    years[end] = _years(quote, market)
                _check(quote, years[end], market.spot[0])
                self.sound.append(Listed(index, quote, years[end]))
            except PricingError as fault:
                if fault.field[:1] == ("market",):
                    raise
                self.faults[index] = fault
        self.listed = tuple(self.sound)
        expiries = {each.quote.expiry: each.years for each in self.sound}
        dated = {day: time for day, time in expiries.items() if isinstance(day, date)}
        self.carry = Carry(market, next((day for day in dated if isinstance(day, datetime)), None))
        clock = self.carry.clock
        self.dates = ExpiryDates(
            {time: day for day, time in dated.items() if clock.years(day, "quotes") == time}
        )

    def refuse_percent(self) -> None:
        """Skipping cannot mend a chain that is in the wrong unit."""
        vols = {index: vol for index, row in enumerate(self.rows) if (vol := _vol_of(row)) > 0.01}
        if len(vols) < 2 or (usual := median(vols.values())) <= VOL.high:
            return
        high = [index for index, vol in vols.items() if vol > VOL.high]
        if usual > _SURELY_PERCENT or 2 * len(self.faults.keys() & high) > len(high):
            detail = f"is {vols[high[0]]:g}, and the whole chain is near {usual:.3g}"
            advice = f"volatilities are decimals, so {usual:.3g}% is {usual / 100:.3g}"
            advice += "; give --column implied_vol=/100" * isinstance(self.rows, QuoteTable)
            field = "quotes", high[0], "implied_vol"
            raise invalid(f"{detail}, so it seems to be in percent: {advice}", *field)

    def set_aside(self, faults: Mapping[int, PricingError]) -> None:
        self.faults |= faults
        self.sound = [each for each in self.sound if each.position not in faults]

    def vetted(self, for_fit: bool = False) -> list[Vetted]:
        """The sound quotes as vols, on the forwards of `carry`.

        A fit keeps the `exercised` options whose asks have vols, at half of those. Nor does it need
        an American middle's vol more closely than a small share of its spread.
        """
        for each in self.sound:
            if (forward := self.carry.at(each.years).forward) <= 0:
                detail = f"the dividends take the forward to {forward:g}, so there is no vol"
                self.faults[each.position] = invalid(detail)
        self.set_aside(self.faults)
        priced = [each for each in self.sound if each.middle is not None]
        found = dict(self._implied(priced, for_fit)) if priced else {}
        self.set_aside(self.faults)
        return [
            Vetted._make((position, quote.strike, years, *vols, quote.weight))
            for position, quote, years in self.sound
            for vols in [found.get(position, (quote.implied_vol, math.nan, math.nan, 0, 0))]
        ]

    def notes(self) -> tuple[QuoteNote, ...]:
        """The faults in order, each as a sentence."""
        return tuple(
            QuoteNote(index, self.placed(index, " ".join((*map(str, fault.field), fault.detail))))
            for index, fault in sorted(self.faults.items())
        )

    def placed(self, index: int, text: str) -> str:
        row = self.rows[index]
        return f"{row.place}: {text}" if isinstance(row, QuoteRow) and row.place else text

    def _implied(self, priced: list[Listed], for_fit: bool) -> Iterator[tuple[int, list[float]]]:
        """The vols of each quote's middle, bid and ask, and its `intrinsic` and `premium`."""
        found = implied(self.carry, Prices.of(priced), self.style, _SLACK * for_fit)
        vols, floors, ceilings, premiums, units = found
        rows = np.vstack([vols, floors / units, premiums]).T.tolist()
        for each, row, floor, most in zip(priced, rows, floors, ceilings, strict=True):
            field, what = (
                ("price", "is") if each.quote.bid is None else ("ask", "gives a middle of")
            )
            if self.style == "american" and not row[0] and each.highest >= floor * (1 - _PRINTED):
                self.exercised.add(each.position)
                if for_fit and row[2] > 0:
                    row[0] = row[2] / 2
            if not row[0]:
                detail = f"{what} {each.middle:g}, not above the intrinsic value, {floor:g}"
                self.faults[each.position] = invalid(detail, field)
            elif math.inf in row[:3]:
                detail = f"is not below {most:g}, the most that this option can be worth"
                self.faults[each.position] = invalid(detail, field)
                self.exercised.discard(each.position)
            else:
                yield each.position, row


def _rows(quotes: Any, market: Market, to_fit: bool) -> list[Any]:
    try:
        day = market.valuation_date
        rows = read_chain(quotes, valuation_date=day, to_fit=to_fit) if is_table(quotes) else quotes
    except PricingError as fault:
        raise fault.within("quotes") from None
    if not isinstance(rows, list) and (rows := items_of(rows)) is None:
        detail = f"must be a list of quotes, a DataFrame or a path, not {type(quotes).__name__}"
        raise invalid(detail, "quotes")
    if not 1 <= len(rows) <= MAX_QUOTES:
        detail = f"must hold from 1 to {MAX_QUOTES:,} quotes, not {len(rows):,}"
        raise PricingError(Reason.OVER_LIMIT if rows else Reason.INVALID_INPUT, detail, ("quotes",))
    return rows


def _quote(row: object) -> Quote:
    if isinstance(row, Quote):
        return row
    if isinstance(row, QuoteRow) and row.fault:
        raise row.fault
    if not isinstance(row, Mapping):
        raise invalid(f"must be a Quote or a dict, not {type(row).__name__}")
    # NaN is how pandas writes a missing value.
    given = {name: value for name, value in row.items() if value is not None and not _is_nan(value)}
    if unknown := [name for name in given if name not in _FIELDS]:
        raise invalid(f"is not a known field; the fields are {', '.join(_FIELDS)}", str(unknown[0]))
    if "strike" not in given:
        raise invalid("is required", "strike")
    return Quote(**given)


def _vol_of(row: object) -> float:
    vol = row.get("implied_vol") if isinstance(row, Mapping) else getattr(row, "implied_vol", None)
    return vol if isinstance(vol, int | float) and vol < _FARTHEST else 0


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


def _years(quote: Quote, market: Market) -> float:
    if quote.maturity is not None:
        return quote.maturity
    assert isinstance(quote.expiry, date)
    if market.valuation_date is None:
        raise invalid("is required with expiry", "market", "valuation_date")
    clock = Clock.of(market.valuation_date, quote.expiry, day_count_name(quote.day_count))
    return check_maturity(clock.years(quote.expiry, "expiry"), "expiry")


def _check(quote: Quote, years: float, spot: float) -> None:
    if not spot / _FARTHEST <= quote.strike <= spot * _FARTHEST:
        raise invalid("must be a price within a factor of a million of the spot", "strike")
    if quote.implied_vol is not None:
        check_vol(quote.implied_vol, years)
    for name, price in (("price", quote.price), ("bid", quote.bid)):
        if price is not None and price <= 0:
            raise invalid("is zero" if price == 0 else f"is negative, {price:g}", name)
    if quote.bid is not None and quote.ask is not None and quote.bid > quote.ask:
        raise invalid(f"is {quote.bid:g}, above the ask of {quote.ask:g}: a crossed market", "bid")
