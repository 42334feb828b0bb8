"""The market: spots, rates and dividends."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from pricing_core.base.arrays import OneOrMany
from pricing_core.base.checks import (
    NON_NEGATIVE,
    POSITIVE,
    RATE,
    SHARE,
    at_most,
    instances,
    set_fields,
)
from pricing_core.base.errors import unsupported
from pricing_core.market.curve import Curve
from pricing_core.market.dates import DateLike, Time, TimeLike, as_date, as_time

MAX_DIVIDENDS = 1_000


@dataclass(frozen=True, init=False)
class Dividend:
    """At the ex-date `at`, the price falls from S to S·(1 − `fraction`) − `amount`.

    `at` is in years from now or a date, and `amount` is in price units.

    >>> Dividend(at="2027-05-10", amount=0.8).at
    datetime.date(2027, 5, 10)
    """

    at: Time
    amount: float
    fraction: float

    def __init__(self, *, at: TimeLike, amount: float = 0.0, fraction: float = 0.0) -> None:
        set_fields(
            self,
            at=as_time(at, "at"),
            amount=NON_NEGATIVE.one(amount, "amount"),
            fraction=SHARE.one(fraction, "fraction"),
        )


@dataclass(frozen=True, init=False)
class Market:
    """One spot or several, with continuously compounded rates as decimals per year.

    `rate` and `dividend_yield` are each a number or a `Curve`. `dividends` come in any order.
    `valuation_date` is now, and is needed wherever a time is given as a date.

    >>> Market(spot=100, rate=0.5, dividend_yield=0.25).drift
    0.25
    """

    spot: tuple[float, ...]
    rate: float | Curve
    dividend_yield: float | Curve
    dividends: tuple[Dividend, ...]
    valuation_date: date | None

    def __init__(
        self,
        *,
        spot: OneOrMany,
        rate: float | Curve,
        dividend_yield: float | Curve = 0.0,
        dividends: Dividend | Sequence[Dividend] | None = None,
        valuation_date: DateLike | None = None,
    ) -> None:
        paid = () if dividends is None else instances(dividends, Dividend, "dividends")
        at_most(len(paid), MAX_DIVIDENDS, "dividends", "dividends")
        today = None if valuation_date is None else as_date(valuation_date, "valuation_date")
        set_fields(
            self,
            spot=POSITIVE.many(spot, "spot"),
            rate=_rate(rate, "rate"),
            dividend_yield=_rate(dividend_yield, "dividend_yield"),
            dividends=paid,
            valuation_date=today,
        )

    @property
    def drift(self) -> float:
        """The price's growth rate, rate − dividend_yield, where neither is a curve."""
        if isinstance(self.rate, Curve) or isinstance(self.dividend_yield, Curve):
            name = "rate" if isinstance(self.rate, Curve) else "dividend_yield"
            raise unsupported("is a curve, so the market has no single drift", "market", name)
        return self.rate - self.dividend_yield


def _rate(value: float | Curve, field: str) -> float | Curve:
    return value if isinstance(value, Curve) else RATE.one(value, field)
