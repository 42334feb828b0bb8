"""Occupation clauses: factors on the payoff that depend on the time A spent in a region, or on
the number n of fixings in it."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias, get_args

import numpy as np

from pricing_core.base.arrays import Flags, Floats
from pricing_core.base.checks import (
    NON_NEGATIVE,
    SHARE,
    YEARS,
    DefaultInt,
    choice,
    instance,
    set_fields,
    whole,
)
from pricing_core.base.errors import invalid
from pricing_core.contracts.fixings import Fixings
from pricing_core.contracts.regions import Region
from pricing_core.market.dates import TimeLike, window

Knock: TypeAlias = Literal["out", "in"]

KNOCKS: tuple[Knock, ...] = get_args(Knock)

# Counts take part in floating-point sums, where they must stay exact.
_MAX_COUNT = 10**9
NONE_COUNTED = DefaultInt(0)
# A factor that is linear in the count takes only a level and a slope.
_LINEAR = 2


@dataclass(frozen=True, kw_only=True)
class _BaseClause(Region):
    """What every clause states about itself, for the engines and for the limits on work."""

    # Whether the best time to exercise depends only on the price and on a count.
    _takes_exercise: ClassVar[bool] = False

    @abstractmethod
    def _factor(self, total: Floats, ahead: float) -> Floats:
        """The factor on the payoff, given each `total`, which includes the past.

        The total is A or n, or the longest run. `ahead` is the years, or the fixings, to come.
        """
        raise NotImplementedError

    @abstractmethod
    def _counts(self, ahead: int) -> int:
        """How many counts an engine must tell apart, with so many fixings to come."""
        raise NotImplementedError


def _knocked(survives: Flags, knock: Knock) -> Floats:
    return np.asarray(survives == (knock == "out"), dtype=np.float64)


@dataclass(frozen=True, kw_only=True)
class _Accruing(_BaseClause):
    """A counts the time in the region until maturity, plus the years already `accrued`."""

    accrued: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, accrued=YEARS.one(self.accrued, "accrued"))

    def _counts(self, ahead: int) -> int:
        return 1


@dataclass(frozen=True, kw_only=True)
class _Decaying(_Accruing):
    alpha: float

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, alpha=NON_NEGATIVE.one(self.alpha, "alpha"))


@dataclass(frozen=True, kw_only=True)
class Step(_Decaying):
    """The proportional step, exp(−alpha·A), with `alpha` per year.

    A is the years spent in the region until maturity, plus those already `accrued`. Only the time
    from `start` to `end` counts. Each is in years from now, or a date.

    >>> Step(below=90, alpha=5, end=0.25).end
    0.25
    """

    start: TimeLike | None = None
    end: TimeLike | None = None

    _takes_exercise = True

    def __post_init__(self) -> None:
        super().__post_init__()
        start, end = window(self.start, self.end)
        set_fields(self, start=start, end=end)

    def _factor(self, total: Floats, ahead: float) -> Floats:
        return np.exp(-self.alpha * total)


@dataclass(frozen=True, kw_only=True)
class SimpleStep(_Decaying):
    """The linear step, max(1 − alpha·A, 0), with `alpha` per year.

    A is the years spent in the region until maturity, plus those already `accrued`.

    >>> SimpleStep(below=90, alpha=5, accrued=0.02).accrued
    0.02
    """

    def _factor(self, total: Floats, ahead: float) -> Floats:
        return np.maximum(1 - self.alpha * total, 0)


@dataclass(frozen=True, kw_only=True)
class DelayedBarrier(_Accruing):
    """The cumulative Parisian: 1 if A ≤ `window` years, else 0. A knock-in is one less that.

    A is the years spent in the region until maturity, plus those already `accrued`.

    >>> DelayedBarrier(below=90, window=10 / 252).knock
    'out'
    """

    window: float
    knock: Knock = "out"

    def __post_init__(self) -> None:
        super().__post_init__()
        choice(self.knock, KNOCKS, "knock")
        set_fields(self, window=YEARS.one(self.window, "window"))

    def _factor(self, total: Floats, ahead: float) -> Floats:
        return _knocked(total <= self.window, self.knock)


@dataclass(frozen=True, kw_only=True)
class RangeAccrual(_Accruing):
    """The share of its life that the trade spends in the region, A / (`elapsed` + maturity).

    A is the years spent in the region until maturity, plus those already `accrued`. `elapsed` is
    the trade's age in years.

    >>> RangeAccrual(between=(95, 108), elapsed=0.25, accrued=0.1).elapsed
    0.25
    """

    elapsed: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, elapsed=YEARS.one(self.elapsed, "elapsed"))
        if self.accrued > self.elapsed:
            raise invalid("cannot exceed elapsed, the trade's age", "accrued")

    def _factor(self, total: Floats, ahead: float) -> Floats:
        return total / (self.elapsed + ahead)


@dataclass(frozen=True, kw_only=True)
class DiscreteClause(_BaseClause):
    """n is the number of `fixings` in the region, plus those already `counted` in the past."""

    fixings: Fixings
    counted: int = NONE_COUNTED

    # Whether a fixing outside the region sets the count back to 0.
    _in_a_row: ClassVar[bool] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        instance(self.fixings, Fixings, "fixings")
        set_fields(self, counted=count_of(self.counted, "counted"))


@dataclass(frozen=True, kw_only=True)
class _DecayingByFixing(DiscreteClause):
    decay: float

    def __post_init__(self) -> None:
        super().__post_init__()
        set_fields(self, decay=SHARE.one(self.decay, "decay"))


@dataclass(frozen=True, kw_only=True)
class DiscreteStep(_DecayingByFixing):
    """The proportional step on fixings, (1 − decay)ⁿ, with `decay` from 0 to 1.

    >>> DiscreteStep(below=90, decay=0.02, fixings=Fixings(count=126)).counted
    0
    """

    _takes_exercise = True

    def _factor(self, total: Floats, ahead: float) -> Floats:
        return (1 - self.decay) ** total

    def _counts(self, ahead: int) -> int:
        return 1


@dataclass(frozen=True, kw_only=True)
class DiscreteSimpleStep(_DecayingByFixing):
    """The linear step on fixings, max(1 − decay·n, 0), with `decay` from 0 to 1.

    >>> DiscreteSimpleStep(below=90, decay=0.1, counted=3, fixings=Fixings(count=126)).decay
    0.1
    """

    def _factor(self, total: Floats, ahead: float) -> Floats:
        return np.maximum(1 - self.decay * total, 0)

    def _counts(self, ahead: int) -> int:
        if self.decay * (self.counted + ahead) <= 1:
            return _LINEAR
        return max(math.ceil(1 / self.decay) - self.counted, 1)


@dataclass(frozen=True, kw_only=True)
class _Allowing(DiscreteClause):
    allowed: int
    knock: Knock = "out"

    _takes_exercise = True

    def __post_init__(self) -> None:
        super().__post_init__()
        choice(self.knock, KNOCKS, "knock")
        set_fields(self, allowed=count_of(self.allowed, "allowed"))

    def _factor(self, total: Floats, ahead: float) -> Floats:
        return _knocked(total <= self.allowed, self.knock)

    def _counts(self, ahead: int) -> int:
        return counts_to_knock(self.allowed, self.counted, ahead, self._in_a_row)


def counts_to_knock(allowed: int, counted: int, ahead: int, in_a_row: bool) -> int:
    """How many counts can still lead to a knock, or 1 if the outcome is certain."""
    left = allowed - counted
    if not 0 <= left < ahead:
        return 1
    # A run that is broken starts again from 0.
    return (min(allowed, ahead) if in_a_row else left) + 1


@dataclass(frozen=True, kw_only=True)
class DiscreteDelayedBarrier(_Allowing):
    """The cumulative Parisian on fixings: 1 if n ≤ `allowed`, else 0. A knock-in is one less that.

    >>> DiscreteDelayedBarrier(below=90, allowed=10, fixings=Fixings(count=126)).knock
    'out'
    """


@dataclass(frozen=True, kw_only=True)
class DiscreteParisian(_Allowing):
    """The consecutive Parisian: 1 unless more than `allowed` fixings in a row are in the region.

    `counted` is the run so far. A knock-in is one less the factor.

    >>> DiscreteParisian(below=90, allowed=4, counted=2, fixings=Fixings(count=126)).allowed
    4
    """

    _in_a_row = True


@dataclass(frozen=True, kw_only=True)
class DiscreteRangeAccrual(DiscreteClause):
    """The share of fixings in the region, n / (`past` + the fixings to come).

    Left out, `past` is the number of listed fixings that are history.

    >>> DiscreteRangeAccrual(between=(95, 108), past=20, counted=12, fixings=Fixings(count=43)).past
    20
    """

    past: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.past is not None:
            set_fields(self, past=count_of(self.past, "past"))
            if self.counted > self.past:
                raise invalid("cannot exceed past, the number of fixings so far", "counted")

    def _factor(self, total: Floats, ahead: float) -> Floats:
        return total / ((self.past or 0) + ahead)

    def _counts(self, ahead: int) -> int:
        return _LINEAR


def count_of(value: object, field: str) -> int:
    count = whole(value, 0, field)
    if count > _MAX_COUNT:
        raise invalid(f"must be at most {_MAX_COUNT:,}", field)
    return count


Clause: TypeAlias = (
    Step
    | SimpleStep
    | DelayedBarrier
    | RangeAccrual
    | DiscreteStep
    | DiscreteSimpleStep
    | DiscreteDelayedBarrier
    | DiscreteParisian
    | DiscreteRangeAccrual
)
