"""What comes out of a calibration."""

from dataclasses import asdict, dataclass
from textwrap import shorten
from typing import Any, Literal, TypeAlias

from pricing_core.base.display import SHOWN_ROWS, Row, frame_of, notes_of, table_of
from pricing_core.market.market import Market
from pricing_core.models.model import Model

Cause: TypeAlias = Literal[
    "spot",
    "early_exercise",
    "forwards",
    "dividends",
    "search",
    "outliers",
    "model",
    "arbitrage",
    "smoothing",
]

# A surface has hundreds of numbers, so only its first characters are printed.
_LONGEST_MODEL = 200


@dataclass(frozen=True)
class FittedQuote:
    """A quote beside the fitted model's own implied vol. `error` is fitted less quoted.

    `index` is the quote's place among those given, and `maturity` is in years. Vols are decimals.
    For a bid and an ask, `implied_vol` is that of their middle, and `bid_vol` is 0 if the bid is
    not above the intrinsic value. See `calibrate` for an example.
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
    """What is wrong with the quote at `index`, which counts those given from 0."""

    index: int
    reason: str


@dataclass(frozen=True)
class PoorFit:
    """The likeliest `cause` of a poor fit, and the `detail` in words, with what may mend it."""

    cause: Cause
    detail: str


@dataclass(frozen=True, repr=False)
class Calibration:
    """The fitted `model` and the `market` to price it in. `rmse` is a decimal vol.

    `converged` says that the search came to rest, not that the fit is good: `poor_fit` is None
    if it is. `implied_spot` is the spot that put–call parity points to, if not the market's.
    `skipped` lists the quotes left out, and `arbitrage` those that no model can match together with
    their neighbours. `inside_spread` counts the fitted vols between their bid and ask, and is None
    if no quote has a spread. See `calibrate` for an example.

    It prints as a summary and a table of the quotes, with a line for each note and warning.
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
    implied_spot: float | None = None
    poor_fit: PoorFit | None = None

    def to_rows(self) -> list[Row]:
        """A dict for each of `quotes`, with its fields."""
        return [{"index": quote.index} | asdict(quote) for quote in self.quotes]

    def to_frame(self) -> Any:
        """The same rows as a pandas DataFrame."""
        return frame_of(self.to_rows())

    def __repr__(self) -> str:
        summary: Row = {"quotes": len(self.quotes)}
        summary |= {name: getattr(self, name) for name in ("inside_spread", "rmse", "converged")}
        notes = [f"warning: {text}" for text in self.warnings]
        for kind, found in (("skipped", self.skipped), ("arbitrage", self.arbitrage)):
            notes += [f"{kind}: quote {note.index}: {note.reason}" for note in found]
        parts = (
            shorten(repr(self.model), _LONGEST_MODEL, placeholder=" ..."),
            table_of([summary], 1),
            table_of(self.to_rows()[:SHOWN_ROWS], len(self.quotes)),
            notes_of(notes),
        )
        return "\n\n".join(filter(None, parts))
