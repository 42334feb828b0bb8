"""The requests and the answers of /v1/calibrate and /v1/implied-vol."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, PlainValidator, StrictBool

from app.schemas.answers import AnswerSchema
from app.schemas.fields import Date, Named, Number, Schema, by_library, length
from app.schemas.market import Market
from app.schemas.models import Model
from pricing_core.hosting import (
    MAX_QUOTES,
    Cause,
    OnBadQuote,
    Style,
    Vanilla,
    day_count_name,
    payoff_name,
)

_Payoff = Annotated[Vanilla, BeforeValidator(lambda text: payoff_name(text) or text)]


class Quote(Schema):
    """An option's `implied_vol`, or its `payoff` with a `price` or a `bid` and `ask`."""

    strike: Number
    """Strike, as an asset price."""
    maturity: Number | None = None
    """Years from now."""
    expiry: Date | None = None
    """The last day, with an optional time of day, in place of `maturity`."""
    day_count: Annotated[
        Literal["ACT/365F", "ACT/360"], BeforeValidator(by_library(day_count_name))
    ] = "ACT/365F"
    """How `expiry` becomes years from `market.valuation_date`."""
    implied_vol: Number | None = None
    """Black's vol on the market's forward, or an American option's flat vol: 25% is 0.25."""
    payoff: _Payoff | None = None
    """Required with a price. C and P are read too. A put pays its strike on default."""
    price: Number | None = None
    """Present value, in price units."""
    bid: Number | None = None
    """The best bid, in price units. With `ask`, it weighs the quote by the spread."""
    ask: Number | None = None
    """The best ask, in price units."""
    weight: Number | None = None
    """Scales the quote's squared error in a fit; 1 if absent. At 0 it is only predicted."""


# The job checks each quote on its own, so that a malformed one is just one more bad quote.
_Unchecked = Annotated[object, PlainValidator(lambda quote: quote, json_schema_input_type=Quote)]
Quotes = Annotated[list[_Unchecked], length(1, MAX_QUOTES)]


class CalibrateRequest(Schema):
    """Asks for the local-vol surface, or the model of a given form, that best fits the quotes."""

    model: Model | None = None
    """Where the search starts, and the form of the answer. Without it a surface is fitted."""
    market: Market
    """One spot, with the rates and dividends."""
    quotes: Quotes
    """The options to fit."""
    smoothing: Number = 1.0
    """Scales the penalty on rough curves: 0.1 fits closer, and 10 smoother."""
    on_bad_quote: Named[OnBadQuote] = "refuse"
    """Whether bad quotes are all listed in one refusal, or left out and listed in `skipped`."""
    imply_forwards: StrictBool = False
    """Whether to replace `dividend_yield` with the curve that put–call parity gives."""
    style: Named[Style] = "european"
    """Whether the quoted options may be exercised early, as those on single stocks may."""


class CalibrateInputs(Schema):
    """The parts of a request that the command line reads, each from a file of its own."""

    model: Model | None = None
    market: Market | None = None


class ImpliedVolRequest(Schema):
    """Asks for the implied vol of each option's price."""

    market: Market
    """One spot, with the rates and dividends."""
    quotes: Quotes
    """Options, each with a `payoff` and a `price`, or a `bid` and an `ask`."""
    style: Named[Style] = "european"
    """An American option's vol is the flat vol that gives its price, with early exercise."""


class FittedQuote(AnswerSchema):
    """A quote beside its fit."""

    index: int
    """The quote's place in the request, from 0."""
    strike: float
    """Strike, as an asset price."""
    maturity: float
    """Years from now."""
    implied_vol: float
    """The quoted vol, or that of the price or of the spread's middle, as a decimal per year."""
    fitted_vol: float
    """The fitted model's implied vol, as a decimal per year."""
    error: float
    """`fitted_vol` minus `implied_vol`, as a decimal per year."""
    bid_vol: float | None = None
    """The vol of the bid, if there is one; 0 if it is not above the intrinsic value."""
    ask_vol: float | None = None
    """The vol of the ask, if there is one."""


class QuoteNote(AnswerSchema):
    """What is wrong with one quote."""

    index: int
    """The quote's place in the request, from 0."""
    reason: str
    """The cause, in words."""


class PoorFit(AnswerSchema):
    """Why the quotes are missed by over 0.5 vol points on average, or one of them by over 2."""

    cause: Cause
    """The likeliest cause."""
    detail: str
    """How poor the fit is, the cause in words, and what may mend it."""


class CalibrateResponse(AnswerSchema):
    """A fitted model, and how well it fits."""

    model: Model
    """The fitted model, ready for /v1/price."""
    market: Market
    """The market to price it in: the request's, with any implied forwards."""
    rmse: float
    """Root mean square of the fitted quotes' errors, as a decimal vol: 0.01 is one vol point."""
    quotes: list[FittedQuote]
    """The quotes that were not skipped, in the caller's order."""
    converged: bool
    """Whether the search reached a minimum. Near the deadline it stops with its best so far."""
    warnings: list[str]
    """Tells of a poor fit, of arbitrage, or of a parameter at its bound."""
    skipped: list[QuoteNote]
    """The bad quotes that were left out."""
    arbitrage: list[QuoteNote]
    """The quotes that are dearer than their neighbours allow. The fit smooths over them."""
    inside_spread: int | None
    """How many fitted vols lie between their bid and ask; null if no quote has a spread."""
    implied_spot: float | None
    """The spot that put–call parity points to; null unless that differs from the market's."""
    poor_fit: PoorFit | None
    """Null if the fit is good."""


class ImpliedVol(AnswerSchema):
    """One quote's vol, or why it has none."""

    implied_vol: float | None
    """Black's vol, or an American option's flat vol, as a decimal; null if there is none."""
    reason: str | None = None
    """Why there is no vol."""
    strike: float | None = None
    """Strike, as an asset price."""
    maturity: float | None = None
    """Years from now."""
    forward: float | None = None
    """The forward that the vol rests on, as an asset price."""


class ImpliedVolResponse(AnswerSchema):
    """The implied vols."""

    quotes: list[ImpliedVol]
    """One for each quote, in the caller's order."""
