"""The bodies of the POST routes."""

from typing import Annotated, Literal

from pydantic import Field, SkipValidation

import pricing_core as core
from app.schemas.clauses import Clauses, Fixings, Region
from app.schemas.contracts import AnyContract, Barrier
from app.schemas.fields import (
    WHOLE,
    Flag,
    Named,
    Number,
    Numbers,
    Schema,
    Tagged,
    Time,
    Whole,
    length,
    one_or_many,
)
from app.schemas.market import Market, OneDate, Rates
from app.schemas.models import Model
from pricing_core.hosting import DEFAULT_TOLERANCE, MAX_STEPS, Greek

MAX_BATCH_ITEMS = 1_000
MAX_GREEKS = 32
MAX_TIMES = 1_001

_DEFAULT_GREEKS: list[Greek] = ["delta"]


class Auto(Schema):
    """The default: the spectral series, stepping through time or contour inversion, as suits."""

    type: Literal["auto"]
    """Picks the method."""

    def value(self, *path: str | int) -> None:
        return None


class ExactSeries(Schema):
    """The paper's Proposition 1, from special functions. Needs a discrete spectrum."""

    stands_for = core.ExactSeries

    type: Literal["exact_series"]
    """Picks the method."""
    terms: Whole | None = None
    """Number of terms at which the series is cut, whatever the error."""


class ExactLaplace(Schema):
    """The paper's Lemma 1: the closed-form Green's function, inverted numerically."""

    stands_for = core.ExactLaplace

    type: Literal["exact_laplace"]
    """Picks the method."""


class MonteCarlo(Schema):
    """The paper's bridge sampler. Rows carry `standard_error`, and `tolerance` does not apply."""

    stands_for = core.MonteCarlo

    type: Literal["monte_carlo"]
    """Picks the method."""
    paths: Whole = core.MonteCarlo.paths
    """Number of paths."""
    steps: Annotated[int, Field(le=MAX_STEPS), WHOLE] = int(core.MonteCarlo.steps)
    """Least number of time steps on a path. Absent, it is 20, or more where that is too few."""
    seed: Whole = core.MonteCarlo.seed
    """A whole number from 0. The same seed gives the same answer."""


class DensityGrid(Schema):
    """Where to sample a density in the final price: give `points` or `at`."""

    stands_for = core.DensityGrid

    points: Whole | None = None
    """Number of prices on a grid that covers the mass."""
    at: Numbers | None = None
    """Asset prices."""


class _Modelled(Schema):
    model: Model
    """The asset's dynamics."""


class _Accurate(_Modelled):
    market: Market
    """The asset's price now, and the rates."""
    tolerance: Number = DEFAULT_TOLERANCE
    """Largest error, from 1e-11 to 1e-3, as a share of the scale: max(spot, strike) for calls,
    puts and the asset payoffs, else 1, plus any rebate. For a note it is the notional."""


class PriceRequest(_Accurate):
    """One row is priced for each combination of spot, maturity, payoff and strike."""

    contract: AnyContract
    """The terms of the option, or of the note."""
    greeks: Annotated[list[Named[Greek]], length(0, MAX_GREEKS)] = Field(
        # Pydantic would deep-copy a plain default on every request.
        default_factory=_DEFAULT_GREEKS.copy,
        json_schema_extra={"default": [*_DEFAULT_GREEKS]},
    )
    """Plain derivatives of the price, per unit and per year. An empty list asks for none."""
    cash_flows: Flag = False
    """Asks for a note's expected flows, and its chance of a call at each observation."""
    density: DensityGrid | None = None
    """Asks for the density of the final price, weighted by the occupation factor and barrier."""
    method: Tagged[Auto | ExactSeries | ExactLaplace | MonteCarlo] | None = None
    """How to price. Absent, `auto`."""


class BatchRequest(Schema):
    """A book of price requests."""

    requests: Annotated[list[SkipValidation[PriceRequest]], length(1, MAX_BATCH_ITEMS)]
    """Bodies as for /v1/price. Each is checked on its own, so a bad one costs only itself."""


class LocalVolRequest(_Modelled):
    """Asks for a model's local vol, σ(S)/S."""

    market: Rates
    """The rates, on which some models' curves depend."""
    at: Numbers
    """Asset prices."""
    time: Time = 0.0
    """Years from now, or a date. The curve is the one that holds just after it."""


class SpectrumRequest(_Modelled):
    """Asks for the lowest eigenvalues of the process, killed by the clauses and the barrier."""

    market: Rates
    """The rates."""
    occupation: Clauses | None = None
    """A `step` clause, or a list of them."""
    barrier: Barrier | None = None
    """A knock-out."""
    count: Whole = 10
    """Number of eigenvalues."""


class OccupationRequest(_Accurate, OneDate, Region):
    """Asks for the law of the time that the asset, from one spot, spends in a region."""

    region: Region | None = None
    """The region, in place of `below`, `above` and `between` at the top level."""
    occupation: Region | None = None
    """Another name for `region`."""
    fixings: Fixings | None = None
    """Asks for the law of the number of fixings in the region, in place of the time."""
    points: Annotated[int, Field(le=MAX_TIMES), WHOLE] | None = None
    """Number of evenly spaced times from 0 to maturity; 21 if `at` is absent too."""
    at: Annotated[list[Number], length(1, MAX_TIMES), one_or_many(float, MAX_TIMES)] | None = None
    """Occupation times, in years. With `fixings` they are counts, by default all of them."""
    joint: DensityGrid | None = None
    """Asks for the joint density with the final price, at these prices."""
