"""The request and the answer of /v1/book."""

from typing import Annotated

from pydantic import ConfigDict, Field, PlainValidator, SkipValidation, StrictBool

import pricing_core as core
from app.schemas.answers import AnswerSchema, Problem
from app.schemas.calibration import CalibrateResponse, Quotes
from app.schemas.contracts import AnyContract
from app.schemas.fields import Named, Number, Schema, length, one_or_many, quote
from app.schemas.market import Market
from app.schemas.models import Model
from app.schemas.requests import MAX_GREEKS
from pricing_core.hosting import DEFAULT_TOLERANCE, MAX_SCENARIOS, BookGreek, OnBadQuote, Style

MAX_TRADES = 10_000
MAX_UNDERLYINGS = 1_000


def _label(value: object) -> object:
    if type(value) is str or (type(value) is int and abs(value) < 2**63):
        return value
    raise ValueError(f"must be text or a whole number, not {quote(value)}")


_Moves = Annotated[list[Number], length(1, MAX_SCENARIOS), one_or_many(float, MAX_SCENARIOS)]


class Underlying(Schema):
    """An asset's market, with its `model` or the `quotes` to fit one to."""

    market: Market
    """One spot, with the rates and dividends."""
    model: Model | None = None
    """The asset's dynamics. With `quotes`, it is where the fit starts."""
    quotes: Quotes | None = None
    """An option chain, as for /v1/calibrate. Without a `model`, a surface is fitted to it."""
    smoothing: Number = 1.0
    """As for /v1/calibrate."""
    on_bad_quote: Named[OnBadQuote] = "refuse"
    """As for /v1/calibrate."""
    imply_forwards: StrictBool = False
    """As for /v1/calibrate."""
    style: Named[Style] = "european"
    """As for /v1/calibrate."""


class Trade(Schema):
    """A position in one contract."""

    id: Annotated[str | int, PlainValidator(_label, json_schema_input_type=str | int)]
    """Your own label, which the answer repeats."""
    underlying: str
    """A name in `underlyings`."""
    quantity: Number = 1.0
    """Number of units; negative if short."""
    contract: AnyContract
    """The terms of a note, or of an option with one payoff, strike and maturity."""


class Scenarios(Schema):
    """Every combination of a move of the spot and a move of the vol."""

    stands_for = core.Scenarios

    spot: _Moves | None = None
    """Relative moves of the spot, the model held fixed: -0.1 is a fall of 10%. Absent, 0."""
    vol: _Moves | None = None
    """Relative moves of the whole local vol: 0.2 takes 25% to 30%. Absent, 0."""


class BookTerms(Schema):
    """All of a book but its trades."""

    underlyings: Annotated[
        dict[str, SkipValidation[Underlying]], Field(min_length=1, max_length=MAX_UNDERLYINGS)
    ]
    """By name. Each is checked on its own, so a bad one costs only its own trades."""
    greeks: Annotated[list[Named[BookGreek]], length(0, MAX_GREEKS)] = ["delta"]  # noqa: RUF012
    """As for /v1/price, and `quote_vega` for the underlyings that have `quotes`."""
    scenarios: Scenarios | None = None
    """Asks for each underlying's profit or loss after these moves."""
    tolerance: Number = DEFAULT_TOLERANCE
    """As for /v1/price, for one unit of each trade."""


class BookRequest(BookTerms):
    """Asks for the value and the risk of each trade, and their totals for each underlying."""

    trades: Annotated[list[SkipValidation[Trade]], length(0, MAX_TRADES)]
    """Each is checked on its own, so a bad one costs only itself."""


class _SavedQuote(Schema):
    model_config = ConfigDict(extra="ignore")

    strike: Annotated[float, Field(gt=0)]
    maturity: Annotated[float, Field(gt=0, le=100)]
    implied_vol: float
    fitted_vol: float
    bid_vol: Annotated[float, Field(ge=0)] | None = None
    ask_vol: Annotated[float, Field(ge=0)] | None = None


class SavedQuotes(Schema):
    """What the command line reads of the quotes in an answer of /v1/calibrate."""

    quotes: Annotated[list[_SavedQuote], Field(min_length=1)]


class _Risk(AnswerSchema):
    delta: float | None = None
    """As for /v1/price, times the quantity."""
    gamma: float | None = None
    """As for /v1/price, times the quantity."""
    theta: float | None = None
    """As for /v1/price, times the quantity."""
    vega: float | None = None
    """As for /v1/price, times the quantity."""
    rho: float | None = None
    """As for /v1/price, times the quantity."""
    alpha_sensitivity: float | None = None
    """As for /v1/price, times the quantity."""
    decay_sensitivity: float | None = None
    """As for /v1/price, times the quantity."""


class TradeValue(_Risk):
    """One trade's numbers, or the problem with it."""

    id: str | int | None
    """The trade's label; null if it had none that could be read."""
    status: int
    """The HTTP status that the trade would have had alone."""
    price: float | None = None
    """Present value of one unit, in price units."""
    value: float | None = None
    """`price` times the quantity."""
    error_estimate: float | None = None
    """A computed bound on the error of `price`."""
    warnings: list[str] | None = None
    """What the caller should know about these numbers, if anything."""
    problem: Problem | None = None
    """Why there are no numbers, if `status` is not 200."""


class Scenario(AnswerSchema):
    """The outcome of one pair of moves."""

    spot: float
    """The relative move of the spot."""
    vol: float
    """The relative move of the local vol."""
    pnl: float
    """The change in `value`."""


class Totals(_Risk):
    """The sums over one underlying's trades. Those that failed are in none of them."""

    value: float
    """The sum of the trades' values."""
    trades: int
    """Number of trades on this underlying, those that failed included."""
    failed: int
    """Number of those that failed."""
    scenarios: list[Scenario] | None = None
    """If asked for: spot outermost, then vol."""
    quote_vega: list[float] | None = None
    """For each quote in order, the change in `value` per 1.00 of its vol; 0 if it was skipped."""
    calibration: CalibrateResponse | None = None
    """The fit, if the underlying has quotes."""
    problem: Problem | None = None
    """Why the underlying cannot be used, or has no `quote_vega`."""


class BookResponse(AnswerSchema):
    """The trades and their totals."""

    trades: list[TradeValue]
    """One for each trade, in the caller's order."""
    totals: dict[str, Totals]
    """By underlying. A name that only trades have is here too, with all of them failed."""
    failed: int
    """Number of trades that failed, in the whole book."""
    warnings: list[str] | None = None
    """Tells of poor fits and of repeated ids."""
