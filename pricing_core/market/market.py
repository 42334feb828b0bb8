"""The market: spots and rates."""

from dataclasses import dataclass

from pricing_core.base.arrays import OneOrMany
from pricing_core.base.checks import POSITIVE, RATE, set_fields


@dataclass(frozen=True, init=False)
class Market:
    """One spot or several, with continuously compounded rates as decimals per year."""

    spot: tuple[float, ...]
    rate: float
    dividend_yield: float

    def __init__(self, *, spot: OneOrMany, rate: float, dividend_yield: float = 0.0) -> None:
        set_fields(
            self,
            spot=POSITIVE.many(spot, "spot"),
            rate=RATE.one(rate, "rate"),
            dividend_yield=RATE.one(dividend_yield, "dividend_yield"),
        )

    @property
    def drift(self) -> float:
        """The price's growth rate, rate − dividend_yield."""
        return self.rate - self.dividend_yield
