"""A quote, and the rules that it must meet on its own."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal, NamedTuple, TypeAlias

from pricing_core.base.checks import NON_NEGATIVE, POSITIVE, VOL, YEARS, Range, set_fields
from pricing_core.base.errors import invalid
from pricing_core.market.clock import day_count_name
from pricing_core.market.dates import DateLike, as_date

Vanilla: TypeAlias = Literal["call", "put"]
Style: TypeAlias = Literal["european", "american"]

_ANY_NUMBER = Range(-POSITIVE.high, POSITIVE.high)
_MATURITY = replace(YEARS, low=1e-6, high=100)
_LEAST_VOL = 1e-3
# A vol above the usual limit is believed only so near expiry that vol·√maturity is below this.
_MOST_DEVIATION = 1.0
_PAYOFFS: dict[str, Vanilla] = {"call": "call", "c": "call", "ce": "call"}
_PAYOFFS |= {"put": "put", "p": "put", "pe": "put"}


@dataclass(frozen=True)
class Quote:
    """An option's `implied_vol`, or its `payoff` with a `price`, or with a `bid` and `ask`.

    It ends after `maturity` years, or on the date `expiry`, counted by `day_count`. The vol is
    a decimal: Black's, or for an American option the flat vol that gives its price. A put pays its
    strike on default. `weight` scales the quote's squared error in a fit: at 0 the quote is
    predicted but not fitted.

    >>> Quote(100, 0.5, 0.25).implied_vol
    0.25
    >>> Quote(strike=95, expiry="2027-06-18", payoff="put", bid=2.1, ask=2.2).expiry
    datetime.date(2027, 6, 18)
    """

    strike: float
    maturity: float | None = None
    implied_vol: float | None = None
    _: KW_ONLY
    expiry: DateLike | None = None
    day_count: str = "ACT/365F"
    payoff: Vanilla | None = None
    price: float | None = None
    bid: float | None = None
    ask: float | None = None
    weight: float = 1.0

    def __post_init__(self) -> None:
        set_fields(self, strike=POSITIVE.one(self.strike, "strike"))
        self._check_end()
        self._check_value()
        set_fields(self, weight=NON_NEGATIVE.one(self.weight, "weight"))

    def _check_end(self) -> None:
        if self.day_count != "ACT/365F":
            set_fields(self, day_count=day_count_name(self.day_count, "day_count"))
            if self.day_count == "BUS/252":
                raise invalid("must be ACT/365F or ACT/360; or give maturity in years", "day_count")
        if self.expiry is None:
            if self.maturity is None:
                raise invalid("is required, or else expiry", "maturity")
            set_fields(self, maturity=check_maturity(self.maturity, "maturity"))
        elif self.maturity is None:
            set_fields(self, expiry=as_date(self.expiry, "expiry"))
        else:
            raise invalid("cannot be combined with maturity", "expiry")

    def _check_value(self) -> None:
        fields = ("implied_vol", "price", "bid", "ask")
        given = [name for name in fields if getattr(self, name) is not None]
        if not given:
            raise invalid("is missing, and there is no price, nor a bid and an ask", "implied_vol")
        if given in (["bid"], ["ask"]):
            raise invalid("is missing: the market is one-sided", "ask" if "bid" in given else "bid")
        if len(given) > 1 and given != ["bid", "ask"]:
            raise invalid(f"cannot be combined with {given[0]}", given[1])
        set_fields(self, **{name: _ANY_NUMBER.one(getattr(self, name), name) for name in given})
        if self.implied_vol is not None:
            check_vol(self.implied_vol, self.maturity or _MATURITY.low)
        elif self.payoff is None:
            raise invalid("is required with a price: call or put", "payoff")
        if self.payoff is not None:
            if (name := payoff_name(self.payoff)) is None:
                raise invalid(f'must be call or put, not "{str(self.payoff)[:40]}"', "payoff")
            set_fields(self, payoff=name)


class Listed(NamedTuple):
    """A quote that is sound on its own, its index in the request, and its maturity in years."""

    position: int
    quote: Quote
    years: float

    @property
    def middle(self) -> float | None:
        bid, ask = self.quote.bid, self.quote.ask
        return self.quote.price if bid is None or ask is None else (bid + ask) / 2

    @property
    def highest(self) -> float:
        """The ask or the price, or 0 for a vol."""
        return self.quote.ask or self.quote.price or 0.0


def payoff_name(text: object) -> Vanilla | None:
    """Reads C, P, CE, Call, PUTS and the like."""
    return _PAYOFFS.get(str(text).strip().lower().removesuffix("s"))


def check_maturity(years: object, field: str) -> float:
    if (years := _ANY_NUMBER.one(years, field)) <= 0:
        raise invalid("is not after now: the option has expired", field)
    return _MATURITY.one(years, field)


def check_vol(vol: float, years: float) -> None:
    if vol <= 0:
        raise invalid(f"must be greater than 0, not {vol:g}", "implied_vol")
    if vol < _LEAST_VOL:
        raise invalid(f"is {vol:g}, a placeholder: a vol is at least {_LEAST_VOL:g}", "implied_vol")
    if vol * math.sqrt(years) > _MOST_DEVIATION:
        VOL.one(vol, "implied_vol")
