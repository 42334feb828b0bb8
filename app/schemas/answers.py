"""The answers, for the OpenAPI schema. The jobs write them straight from the library's arrays."""

import datetime as dt
from typing import Literal

from pydantic import BaseModel, ConfigDict

from app.schemas.models import Model
from pricing_core.hosting import MethodName, PayoffName


class AnswerSchema(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class _Slice(AnswerSchema):
    spot: float
    """The asset's price now."""
    maturity: float
    """Years from now."""
    expiry: dt.date | dt.datetime | None = None
    """The last day, if the request gave dates."""


class Row(_Slice):
    """One contract at one spot. It holds the Greeks that were asked for."""

    payoff: PayoffName | Literal["note"]
    """The payoff's name."""
    strike: float | None
    """Strike, as an asset price; null if the request had none."""
    price: float
    """Present value, in price units."""
    delta: float | None = None
    """Change in price per unit of spot, the model held fixed."""
    gamma: float | None = None
    """Change in delta per unit of spot. At a step's level, the limit from below."""
    theta: float | None = None
    """Change in price per year as now moves forward, every date keeping its place."""
    vega: float | None = None
    """Change in price per 1.00 of local vol at the spot, every curve scaled in proportion."""
    rho: float | None = None
    """Change in price per 1.00 of a parallel shift of the zero rates, σ(S) held fixed."""
    alpha_sensitivity: float | None = None
    """Change in price per unit of `alpha`, all step clauses moved together."""
    decay_sensitivity: float | None = None
    """Change in price per unit of `decay`, all discrete steps moved together."""
    error_estimate: float
    """A computed bound on the price's error, in price units; for Monte Carlo, a statistical one."""
    standard_error: float | None = None
    """Monte Carlo's standard error, in price units."""


class Density(_Slice):
    """The density of the final price: weighted by occupation and barrier, undiscounted."""

    at: list[float]
    """Final asset prices."""
    values: list[float]
    """The density at each, per unit of price."""


class ObservationFlows(AnswerSchema):
    """What a note is expected to pay for one observation."""

    at: float
    """Years from now."""
    date: dt.date | dt.datetime | None = None
    """The same as a date, if the observations are dates."""
    paid_at: float
    """Years from now until the payment."""
    payment_date: dt.date | dt.datetime | None = None
    """The same as a date, if the payments are dates."""
    call_probability: float
    """The chance that the autocall or the issuer ends the note here."""
    coupon: float
    """The expected coupon, undiscounted."""
    redemption: float
    """The expected amount of a call or of the final redemption, undiscounted."""
    present_value: float
    """The value now of both. These add up to the price."""


class CashFlows(AnswerSchema):
    """A note's expected flows from one spot, under the pricing measure."""

    spot: float
    """The asset's price now."""
    knock_in_probability: float
    """The chance of reaching maturity uncalled and knocked in."""
    expected_life: float
    """The mean time to the note's end, in years."""
    observations: list[ObservationFlows]
    """One for each observation that is to come."""


class Diagnostics(AnswerSchema):
    """How the answer was reached."""

    method: MethodName
    """The method that ran."""
    terms: int
    """Number of modes, contour nodes or paths."""
    cache: Literal["hit", "miss"]
    """`hit` if nothing had to be solved. The results are the same to the bit either way."""
    elapsed_ms: float
    """Time spent pricing, in milliseconds."""
    warnings: list[str] | None = None
    """What the caller should know about these numbers, if anything."""


class PriceResponse(AnswerSchema):
    """Prices, Greeks and densities."""

    results: list[Row]
    """In the caller's order: spot outermost, then maturity, payoff and strike."""
    density: list[Density] | None = None
    """One entry for each spot and maturity, if asked for."""
    cash_flows: list[CashFlows] | None = None
    """One entry for each spot, if asked for."""
    diagnostics: Diagnostics
    """The method, the cache and the time taken."""


class Fault(AnswerSchema):
    """What is wrong with one field."""

    pointer: str
    """A JSON pointer into the body as it was sent."""
    detail: str
    """The cause, and what to change."""


class Problem(AnswerSchema):
    """A refusal, as in RFC 9457."""

    type: str
    """The kind of problem, such as `urn:step-pricer:invalid_input`."""
    title: str
    """The kind of problem, in words."""
    status: int
    """The HTTP status."""
    detail: str
    """The cause, and what to change."""
    errors: list[Fault] | None = None
    """For a 422, the fields at fault."""


class BatchItem(AnswerSchema):
    """The outcome of one request."""

    status: int
    """The HTTP status that the request would have had alone."""
    body: PriceResponse | Problem
    """The answer if `status` is 200, else the problem."""


class BatchResponse(AnswerSchema):
    """The outcomes of a book of requests."""

    responses: list[BatchItem]
    """One for each request, in order."""


class LocalVolResponse(AnswerSchema):
    """A model's local vol."""

    model: Model
    """The model that holds at `time`, with `c` or `delta` resolved."""
    at: list[float]
    """Asset prices."""
    values: list[float]
    """Local vol at each, as decimals per year."""


class SpectrumResponse(AnswerSchema):
    """The bottom of a discrete spectrum."""

    eigenvalues: list[float]
    """The paper's λ̃ₙ, per year, in increasing order."""


class JointDensity(AnswerSchema):
    """The joint density of occupation time and final price."""

    times: list[float]
    """The occupation times, in years, that lie strictly between 0 and maturity."""
    prices: list[float]
    """Final asset prices."""
    values: list[list[float]]
    """For each time, the density at each price, per year and per unit of price."""


class OccupationResponse(AnswerSchema):
    """The law of the time A spent in the region until maturity, or of the fixings there."""

    mean: float
    """The mean of A, in years; with `fixings`, the mean count."""
    at: list[float]
    """Occupation times, in years; with `fixings`, counts."""
    cdf: list[float]
    """The probability that A, or the count, is at most each of `at`."""
    probabilities: list[float] | None = None
    """With `fixings`, the probability that the count is exactly each of `at`."""
    atom_at_zero: float
    """The probability of spending no time in the region, or of no fixing there."""
    atom_at_maturity: float
    """The probability of never leaving the region, or of every fixing being there."""
    error_estimate: float
    """A computed bound on the error of each probability."""
    joint: JointDensity | None = None
    """The joint density with the final price, if asked for."""


class Health(AnswerSchema):
    """The process is well."""

    status: Literal["ok"]
    """Always `ok`."""
