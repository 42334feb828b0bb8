"""The market, and the dates that are counted from its valuation date."""

from datetime import date, datetime
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator, TypeAdapter

import pricing_core as core
from app.schemas.fields import (
    Date,
    Number,
    Numbers,
    Schema,
    Time,
    build,
    by_library,
    length,
    one_or_many,
)
from pricing_core.hosting import MAX_DIVIDENDS, MAX_PILLARS, DayCount, Lifetime, day_count_name

MAX_MATURITIES = 10_000

_NUMBER: TypeAdapter[float] = TypeAdapter(Number)


class Curve(Schema):
    """A term structure. The forward rate is constant between pillars, and beyond the last."""

    stands_for = core.Curve

    at: Annotated[list[Time], length(1, MAX_PILLARS)]
    """The pillars, in order, as years from now or dates."""
    zero_rates: Annotated[list[Number], length(1, MAX_PILLARS)] | None = None
    """The zero rate to each pillar, continuously compounded, as decimals per year."""
    discount_factors: Annotated[list[Number], length(1, MAX_PILLARS)] | None = None
    """The discount factor to each pillar, in place of `zero_rates`."""


def _rate(value: object) -> float | Curve:
    """Unlike a plain union, this reports only the faults of the form that the caller chose."""
    if type(value) is float:
        return value
    return Curve.model_validate(value) if type(value) is dict else _NUMBER.validate_python(value)


Rate = Annotated[float | Curve, PlainValidator(_rate, json_schema_input_type=float | Curve)]


class Dividend(Schema):
    """Takes the price from S to S·(1 − fraction) − amount. A fall to zero is a default."""

    stands_for = core.Dividend

    at: Time
    """The ex-date, as years from now or a date."""
    amount: Number = 0.0
    """Cash, in price units."""
    fraction: Number = 0.0
    """A share of the price, from 0 to 1."""


class Rates(Schema):
    """A market where the spot plays no part."""

    stands_for = core.Market

    spot: Numbers | None = None
    """The asset's price now. It may be left out, as the answer does not depend on it."""
    rate: Rate
    """Interest rate, continuously compounded, as a decimal per year (2% is 0.02); or a curve."""
    dividend_yield: Rate = 0.0
    """Dividend yield, continuously compounded, as a decimal per year; or a curve."""
    dividends: Annotated[list[Dividend], length(0, MAX_DIVIDENDS)] | None = None
    """Cash and proportional dividends, in any order. Those on one date add up."""
    valuation_date: Date | None = None
    """Now, as an ISO 8601 date with an optional time of day. Required wherever a time is a date:
    the server's clock is never read."""

    def value(self, *path: str | int) -> core.Market:
        arguments: dict[str, Any] = {"spot": 1.0, **self.arguments(*path)}
        return build(core.Market, path, **arguments)


class Market(Rates):
    """Spots, rates and dividends."""

    spot: Numbers
    """The asset's price now: one or a list."""


class Dated(Schema):
    """Something that ends after a `maturity` in years, or on an `expiry` date."""

    day_count: Annotated[DayCount, BeforeValidator(by_library(day_count_name))] = "ACT/365F"
    """How dates become years from `market.valuation_date`. The usual spellings are read too."""
    calendar: str | None = None
    """The business days of BUS/252: an exchange's code, such as BVMF, or `weekdays`."""


class OneDate(Dated):
    maturity: Number | None = None
    """Years from now."""
    expiry: Date | None = None
    """The last day, with an optional time of day, in place of `maturity`."""

    def lifetime(self, market: Rates) -> Lifetime:
        return Lifetime(
            market.valuation_date,
            maturity=self.maturity,
            expiry=self.expiry,
            day_count=self.day_count,
            calendar=self.calendar,
        )


class ManyDates(Dated):
    maturity: (
        Annotated[list[Number], length(1, MAX_MATURITIES), one_or_many(float, MAX_MATURITIES)]
        | None
    ) = None
    """Years from now: one or a list. 0 gives the intrinsic value."""
    expiry: (
        Annotated[
            list[Date], length(1, MAX_MATURITIES), one_or_many(date | datetime, MAX_MATURITIES)
        ]
        | None
    ) = None
    """The last day, with an optional time of day, in place of `maturity`: one or a list."""
