"""The implied vols of option prices."""

from dataclasses import dataclass

from pricing_core.base.checks import instance
from pricing_core.calibration.quotes import Style
from pricing_core.calibration.screening import Quotes, Screen
from pricing_core.market.market import Market


@dataclass(frozen=True, kw_only=True)
class ImpliedVol:
    """A quote's `implied_vol` as a decimal, or None and the `reason`. See `implied_vol`.

    `maturity` is in years, and `forward` is the one that the vol rests on.
    """

    implied_vol: float | None = None
    reason: str | None = None
    strike: float | None = None
    maturity: float | None = None
    forward: float | None = None


def implied_vol(
    market: Market, quotes: Quotes, *, style: Style = "european"
) -> tuple[ImpliedVol, ...]:
    """The vol at which Black's formula gives each European option's price, on the market's forward.

    If `style` is "american", it is the flat vol that gives the price with early exercise and the
    market's dividends.

    `quotes` takes the forms that `calibrate` does. Each has a `payoff` and a `price`, or a `bid`
    and an `ask`, whose middle is used. A quote that has no vol costs only itself.

    >>> from pricing_core import Market, Quote
    >>> quotes = [Quote(100, 1, payoff="call", price=8), Quote(90, 1, payoff="call", price=8)]
    >>> at_the_money, too_cheap = implied_vol(Market(spot=100, rate=0), quotes)
    >>> round(at_the_money.implied_vol, 6), too_cheap.reason
    (0.200867, 'price is 8, not above the intrinsic value, 10')
    """
    screen = Screen(instance(market, Market, "market"), quotes, style, to_fit=False)
    answers = {
        quote.position: ImpliedVol(
            implied_vol=quote.vol,
            strike=quote.strike,
            maturity=quote.maturity,
            forward=screen.carry.at(quote.maturity).forward,
        )
        for quote in screen.vetted()
    }
    answers |= {note.index: ImpliedVol(reason=note.reason) for note in screen.notes()}
    return tuple(answers[index] for index in range(len(answers)))
