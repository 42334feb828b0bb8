"""The market, and the dates that are counted from its valuation date."""

from datetime import date
from typing import Annotated

from pydantic import BeforeValidator

import pricing_core as core
from app.schemas.fields import Date, Number, Numbers, Schema, build, length, one_or_many
from pricing_core.base.errors import Path, invalid
from pricing_core.market.clock import DayCount

MAX_MATURITIES = 10_000


def _upper_case(value: object) -> object:
    return value.strip().upper() if isinstance(value, str) else value


class Rates(Schema):
    """A market where the spot plays no part."""

    spot: Numbers | None = None
    """The asset's price now. It may be left out, as the answer does not depend on it."""
    rate: Number
    """Interest rate, continuously compounded, as a decimal per year: 2% is 0.02."""
    dividend_yield: Number = 0.0
    """Dividend yield, continuously compounded, as a decimal per year."""
    valuation_date: Date | None = None
    """Today, as YYYY-MM-DD. Required with `expiry`: the server's clock is never read."""

    def value(self, *path: str | int) -> core.Market:
        spot, rate, dividend_yield = self.spot or 1.0, self.rate, self.dividend_yield
        return build(core.Market, path, spot=spot, rate=rate, dividend_yield=dividend_yield)


class Market(Rates):
    """Spots and rates."""

    spot: Numbers
    """The asset's price now: one or a list."""


class Dated(Schema):
    """Something that ends after a `maturity` in years, or on an `expiry` date."""

    day_count: Annotated[DayCount, BeforeValidator(_upper_case)] = "ACT/365F"
    """How the days from `market.valuation_date` to `expiry` become years."""

    def _years(
        self,
        maturities: list[float] | None,
        expiries: list[date] | None,
        market: Rates,
        path: Path,
    ) -> list[float]:
        if expiries is None:
            if maturities is None:
                raise invalid("is required, or else expiry", *path, "maturity")
            return maturities
        if maturities is not None:
            raise invalid("cannot be combined with maturity", *path, "expiry")
        today = market.valuation_date
        if today is None:
            raise invalid("is required with expiry", "market", "valuation_date")
        for index, expiry in enumerate(expiries):
            if expiry < today:
                raise invalid(f"is before the valuation date, {today}", *path, "expiry", index)
        return [core.year_fraction(today, expiry, self.day_count) for expiry in expiries]


class OneDate(Dated):
    maturity: Number | None = None
    """Years from now."""
    expiry: Date | None = None
    """The last day, as YYYY-MM-DD, in place of `maturity`."""

    def years(self, market: Rates, *path: str | int) -> float:
        maturities = None if self.maturity is None else [self.maturity]
        expiries = None if self.expiry is None else [self.expiry]
        return self._years(maturities, expiries, market, path)[0]


class ManyDates(Dated):
    maturity: (
        Annotated[list[Number], length(1, MAX_MATURITIES), one_or_many(float, MAX_MATURITIES)]
        | None
    ) = None
    """Years from now: one or a list. 0 gives the intrinsic value."""
    expiry: (
        Annotated[list[Date], length(1, MAX_MATURITIES), one_or_many(date, MAX_MATURITIES)] | None
    ) = None
    """The last day, as YYYY-MM-DD, in place of `maturity`: one or a list."""

    def years(self, market: Rates, *path: str | int) -> list[float]:
        return self._years(self.maturity, self.expiry, market, path)
