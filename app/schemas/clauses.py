"""Occupation clauses: factors on the payoff, by the time or the number of fixings in a region."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

import pricing_core as core
from app.schemas.fields import Named, Number, Schema, Tagged, Time, Whole, length, one_or_many
from pricing_core.hosting import MAX_FIXINGS, Every, Knock

MAX_CLAUSES = 32


class Fixings(Schema):
    """When the price is fixed: give one of `count`, `at` and `calendar`."""

    stands_for = core.Fixings

    count: Whole | None = None
    """Number of evenly spaced fixings, the last at maturity and none now."""
    at: Annotated[list[Time], length(1, MAX_FIXINGS)] | None = None
    """Years from now or dates, in any order. Those at or before now are history, and those after
    maturity are ignored."""
    calendar: str | None = None
    """An exchange's code, such as XNYS, or `weekdays`: fixes on each business day after the
    valuation date, up to and including expiry."""
    every: Named[Every] = "day"
    """With `calendar`: periods longer than a day count back from expiry, and each date moves to
    the next business day."""


class Region(Schema):
    """The prices `below` a level, `above` one, both (outside the two), or `between` two."""

    stands_for: ClassVar[Any] = core.Region

    below: Number | None = None
    """Time counts while the asset's price is under this level."""
    above: Number | None = None
    """Time counts while the asset's price is over this level."""
    between: list[Number] | None = Field(None, json_schema_extra={"minItems": 2, "maxItems": 2})
    """Time counts while the asset's price is between these two levels, the lower first."""


class _BaseClause(Region):
    accrued: Number = 0.0
    """Years that a live trade has spent in the region already. They count towards A."""


class Step(_BaseClause):
    """The proportional step: the payoff times exp(−alpha·A), A being the years in the region."""

    stands_for = core.Step

    type: Literal["step"]
    """Picks the clause."""
    alpha: Number
    """Rate at which the payoff decays, per year in the region; at least 0."""
    start: Time | None = None
    """Time counts only from here on: years from now, or a date."""
    end: Time | None = None
    """Time counts only until here: years from now, or a date."""


class SimpleStep(_BaseClause):
    """The linear step: the payoff times max(1 − alpha·A, 0)."""

    stands_for = core.SimpleStep

    type: Literal["simple_step"]
    """Picks the clause."""
    alpha: Number
    """Share of the payoff that is lost, per year in the region."""


class DelayedBarrier(_BaseClause):
    """The cumulative Parisian: the payoff if A ≤ window, else nothing."""

    stands_for = core.DelayedBarrier

    type: Literal["delayed_barrier"]
    """Picks the clause."""
    window: Number
    """Years in the region that the trade survives."""
    knock: Named[Knock] = "out"
    """Whether passing the window ends the option or starts it."""


class RangeAccrual(_BaseClause):
    """The payoff times A / (elapsed + maturity)."""

    stands_for = core.RangeAccrual

    type: Literal["range_accrual"]
    """Picks the clause."""
    elapsed: Number = 0.0
    """The trade's age, in years."""


class _DiscreteClause(Region):
    fixings: Fixings
    """When the price is fixed."""
    counted: Whole = 0
    """Fixings of a live trade's past that were in the region. They count towards n."""


class DiscreteStep(_DiscreteClause):
    """The payoff times (1 − decay)ⁿ, n being the number of fixings in the region."""

    stands_for = core.DiscreteStep

    type: Literal["discrete_step"]
    """Picks the clause."""
    decay: Number
    """Share of what is left that is lost at each fixing in the region, from 0 to 1."""


class DiscreteSimpleStep(_DiscreteClause):
    """The payoff times max(1 − decay·n, 0)."""

    stands_for = core.DiscreteSimpleStep

    type: Literal["discrete_simple_step"]
    """Picks the clause."""
    decay: Number
    """Share of the payoff that is lost at each fixing in the region, from 0 to 1."""


class DiscreteDelayedBarrier(_DiscreteClause):
    """The cumulative Parisian on fixings: the payoff if n ≤ allowed, else nothing."""

    stands_for = core.DiscreteDelayedBarrier

    type: Literal["discrete_delayed_barrier"]
    """Picks the clause."""
    allowed: Whole
    """Fixings in the region that the trade survives."""
    knock: Named[Knock] = "out"
    """Whether one fixing too many ends the option or starts it."""


class DiscreteParisian(_DiscreteClause):
    """The payoff, unless more than `allowed` fixings in a row are in the region."""

    stands_for = core.DiscreteParisian

    type: Literal["discrete_parisian"]
    """Picks the clause."""
    allowed: Whole
    """Fixings in a row in the region that the trade survives."""
    knock: Named[Knock] = "out"
    """Whether too long a run ends the option or starts it."""
    counted: Whole = 0
    """A live trade's run so far: its latest fixings in a row that were in the region."""


class DiscreteRangeAccrual(_DiscreteClause):
    """The payoff times n / (past + the fixings to come)."""

    stands_for = core.DiscreteRangeAccrual

    type: Literal["discrete_range_accrual"]
    """Picks the clause."""
    past: Whole | None = None
    """Number of fixings so far. Absent, those in `fixings.at` that are history."""


Clause = Tagged[
    Step
    | SimpleStep
    | DelayedBarrier
    | RangeAccrual
    | DiscreteStep
    | DiscreteSimpleStep
    | DiscreteDelayedBarrier
    | DiscreteParisian
    | DiscreteRangeAccrual
]
Clauses = Annotated[list[Clause], length(1, MAX_CLAUSES), one_or_many(Clause, MAX_CLAUSES)]
