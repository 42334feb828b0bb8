"""What comes out of a calibration."""

from dataclasses import dataclass

from pricing_core.market.market import Market
from pricing_core.models.model import Model


@dataclass(frozen=True)
class FittedQuote:
    """A quote beside the fitted model's own implied vol. `error` is fitted less quoted.

    `index` is the quote's place among those given. For a bid and an ask, `implied_vol` is that of
    their middle, and `bid_vol` is 0 if the bid is not above the intrinsic value. All are decimals.

    >>> FittedQuote(strike=100, maturity=1, implied_vol=0.25, fitted_vol=0.25, error=0).error
    0
    """

    strike: float
    maturity: float
    implied_vol: float
    fitted_vol: float
    error: float
    index: int | None = None
    bid_vol: float | None = None
    ask_vol: float | None = None


@dataclass(frozen=True)
class QuoteNote:
    """What is wrong with the quote at `index` among those given.

    >>> QuoteNote(index=3, reason="bid is zero").index
    3
    """

    index: int
    reason: str


@dataclass(frozen=True)
class Calibration:
    """The fitted `model` and the `market` to price it in. `rmse` is a decimal vol.

    `converged` says that the search came to rest, not that the fit is good: read the `warnings`.
    `skipped` lists the quotes left out, and `arbitrage` those that no model can match together with
    their neighbours. `inside_spread` counts the fitted vols between their bid and ask, and is None
    if no quote has a spread. See `calibrate` for an example.
    """

    model: Model
    rmse: float
    quotes: tuple[FittedQuote, ...]
    converged: bool
    warnings: tuple[str, ...]
    market: Market | None = None
    skipped: tuple[QuoteNote, ...] = ()
    arbitrage: tuple[QuoteNote, ...] = ()
    inside_spread: int | None = None
