"""Contracts: a payoff, times an optional occupation factor, under an optional barrier."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

import pricing_core as core
from app.schemas.fields import Named, Number, Numbers, Schema, Tagged, build, length, one_or_many
from app.schemas.market import ManyDates, Rates
from pricing_core.contracts.clauses import Clause as ClauseValue
from pricing_core.contracts.clauses import Knock
from pricing_core.contracts.contract import OnDefault, PayoffName

MAX_CLAUSES = 32
MAX_PAYOFFS = 32


class Region(Schema):
    """The prices `below` a level, `above` one, both (outside the two), or `between` two."""

    stands_for: ClassVar[Any] = core.Region

    below: Number | None = None
    """Time counts while the asset's price is under this level."""
    above: Number | None = None
    """Time counts while the asset's price is over this level."""
    between: list[Number] | None = Field(None, json_schema_extra={"minItems": 2, "maxItems": 2})
    """Time counts while the asset's price is between these two levels, the lower first."""


class _Clause(Region):
    accrued: Number = 0.0
    """Years that a live trade has spent in the region already. They count towards A."""


class Step(_Clause):
    """The proportional step: the payoff times exp(−alpha·A), A being the years in the region."""

    stands_for = core.Step

    type: Literal["step"]
    """Picks the clause."""
    alpha: Number
    """Rate at which the payoff decays, per year in the region; at least 0."""


class SimpleStep(_Clause):
    """The linear step: the payoff times max(1 − alpha·A, 0)."""

    stands_for = core.SimpleStep

    type: Literal["simple_step"]
    """Picks the clause."""
    alpha: Number
    """Share of the payoff that is lost, per year in the region."""


class DelayedBarrier(_Clause):
    """The cumulative Parisian knock-out: the payoff if A ≤ window, else nothing."""

    stands_for = core.DelayedBarrier

    type: Literal["delayed_barrier"]
    """Picks the clause."""
    window: Number
    """Years in the region that the trade survives."""


class RangeAccrual(_Clause):
    """The payoff times A / (elapsed + maturity)."""

    stands_for = core.RangeAccrual

    type: Literal["range_accrual"]
    """Picks the clause."""
    elapsed: Number = 0.0
    """The trade's age, in years."""


Clause = Tagged[Step | SimpleStep | DelayedBarrier | RangeAccrual]
Clauses = Annotated[list[Clause], length(1, MAX_CLAUSES), one_or_many(Clause, MAX_CLAUSES)]


def clause_values(clauses: Clauses | None, *path: str | int) -> list[ClauseValue] | None:
    if clauses is None:
        return None
    return [clause.value(*path, "occupation", index) for index, clause in enumerate(clauses)]


class Barrier(Schema):
    """A continuously monitored barrier. A spot on or beyond it has hit it."""

    stands_for = core.Barrier

    lower: Number | None = None
    """The lower barrier, as an asset price."""
    upper: Number | None = None
    """The upper barrier, as an asset price."""
    knock: Named[Knock] = "out"
    """Whether a hit ends the option or starts it."""
    rebate: Number = 0.0
    """In price units: paid at the hit for a knock-out, at maturity for a knock-in never hit."""


class Contract(ManyDates):
    """A grid of contracts: every combination of maturity, payoff and strike."""

    payoff: Annotated[
        list[Named[PayoffName]], length(1, MAX_PAYOFFS), one_or_many(PayoffName, MAX_PAYOFFS)
    ]
    """What is paid at maturity: one name or a list. Digitals and `cash` pay 1."""
    strike: Numbers | None = None
    """Strike, as an asset price: one or a list. Only `cash` needs none."""
    occupation: Clauses | None = None
    """One clause, or a list of `step` clauses whose factors multiply."""
    barrier: Barrier | None = None
    """A knock-out or knock-in."""
    on_default: Named[OnDefault] = "worthless"
    """If the price reaches zero: pay nothing, or stay there and pay the payoff at maturity."""

    def value_in(self, market: Rates) -> core.Contract:
        return build(
            core.Contract,
            ("contract",),
            payoff=self.payoff,
            maturity=self.years(market, "contract"),
            strike=self.strike,
            occupation=clause_values(self.occupation, "contract"),
            barrier=self.barrier and self.barrier.value("contract", "barrier"),
            on_default=self.on_default,
        )
