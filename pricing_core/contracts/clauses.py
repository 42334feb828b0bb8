"""Occupation clauses: factors on the payoff that depend on the time A spent in a region."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from pricing_core.base.checks import NON_NEGATIVE, POSITIVE, YEARS, set_fields
from pricing_core.base.errors import invalid


@dataclass(frozen=True, kw_only=True)
class Region:
    """The prices `below` a level, `above` one, both (outside the two), or `between` two."""

    below: float | None = None
    above: float | None = None
    between: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        below = POSITIVE.optional(self.below, "below")
        above = POSITIVE.optional(self.above, "above")
        between = None if self.between is None else POSITIVE.many(self.between, "between")
        if between is None:
            if below is None and above is None:
                raise invalid("needs a region: below, above, both, or between")
            if below is not None and above is not None and below > above:
                raise invalid("must not be less than below; for a corridor use between", "above")
        elif below is not None or above is not None:
            raise invalid("cannot be combined with below or above", "between")
        elif len(between) != 2 or between[0] >= between[1]:
            raise invalid("must be two levels, the lower first", "between")
        set_fields(self, below=below, above=above, between=between)


def intervals(region: Region) -> tuple[tuple[float, float], ...]:
    """A region as disjoint intervals of price, in order."""
    if region.between is not None:
        return (region.between,)
    if region.below == region.above:
        return ((0.0, math.inf),)
    low = () if region.below is None else ((0.0, region.below),)
    return low if region.above is None else (*low, (region.above, math.inf))


@dataclass(frozen=True, kw_only=True)
class _Accruing(Region):
    """A counts the time in the region until maturity, plus the years already `accrued`."""

    accrued: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, accrued=YEARS.one(self.accrued, "accrued"))


@dataclass(frozen=True, kw_only=True)
class _Decaying(_Accruing):
    alpha: float

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, alpha=NON_NEGATIVE.one(self.alpha, "alpha"))


@dataclass(frozen=True, kw_only=True)
class Step(_Decaying):
    """The proportional step, exp(−alpha·A), with `alpha` per year."""


@dataclass(frozen=True, kw_only=True)
class SimpleStep(_Decaying):
    """The linear step, max(1 − alpha·A, 0), with `alpha` per year."""


@dataclass(frozen=True, kw_only=True)
class DelayedBarrier(_Accruing):
    """The cumulative Parisian knock-out: 1 if A ≤ `window` years, else 0."""

    window: float

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, window=YEARS.one(self.window, "window"))


@dataclass(frozen=True, kw_only=True)
class RangeAccrual(_Accruing):
    """The share of its life that the trade spends in the region, A / (`elapsed` + maturity)."""

    elapsed: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, elapsed=YEARS.one(self.elapsed, "elapsed"))
        if self.accrued > self.elapsed:
            raise invalid("cannot exceed elapsed, the trade's age", "accrued")


Clause: TypeAlias = Step | SimpleStep | DelayedBarrier | RangeAccrual
