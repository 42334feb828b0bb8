"""The parts of a note's term sheet: its coupon, its calls, its knock-in and its payment dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import (
    NON_NEGATIVE,
    POSITIVE,
    Range,
    at_most,
    flag,
    instance,
    items_of,
    set_fields,
    whole,
)
from pricing_core.base.errors import invalid
from pricing_core.contracts.clauses import NONE_COUNTED, count_of
from pricing_core.contracts.fixings import MAX_FIXINGS, Fixings
from pricing_core.contracts.regions import Region
from pricing_core.market.dates import Time, Times, as_time, each

# One number for all observations, or an entry for each.
ByObservation: TypeAlias = float | tuple[float | None, ...]
Entries: TypeAlias = float | Sequence[float | None] | Floats

MAX_LAG = 260


def by_observation(values: object, rule: Range, field: str, *, gaps: bool = False) -> ByObservation:
    """With `gaps`, an entry may be None, which means not on that date."""
    items = items_of(values)
    if items is None:
        return rule.many(values, field)[0]
    if not items:
        raise invalid("must not be empty", field)
    at_most(len(items), MAX_FIXINGS, "entries", field)
    read = rule.optional if gaps else rule.one
    return tuple([read(item, field, index) for index, item in enumerate(items)])


def entry(values: ByObservation | None, from_last: int) -> float | None:
    """The entry of the observation that is so many before the last."""
    return values[-1 - from_last] if isinstance(values, tuple) else values


@dataclass(frozen=True, init=False)
class Coupon:
    """The `amount` of money that a note pays at each observation.

    With `above`, `below` or `between`, as in a `Region`, it is paid only if the price is there,
    ends included. `amount`, `above` and `below` are each a number, or a list by observation.

    With `memory`, a coupon that is earned also pays those missed before it, and `missed` is the
    amount in arrears today. With `fixings` it is a range accrual: the amount is scaled by the share
    of the period's fixings that are in the region. In the current period, `counted` of the `past`
    fixings were there.

    >>> Coupon(amount=2.5, above=[80, 75], memory=True).above
    (80.0, 75.0)
    """

    amount: ByObservation
    above: ByObservation | None
    below: ByObservation | None
    between: tuple[float, float] | None
    memory: bool
    missed: float | None
    fixings: Fixings | None
    counted: int
    past: int | None

    def __init__(
        self,
        *,
        amount: Entries,
        above: Entries | None = None,
        below: Entries | None = None,
        between: Sequence[float] | None = None,
        memory: bool = False,
        missed: float | None = None,
        fixings: Fixings | None = None,
        counted: int = NONE_COUNTED,
        past: int | None = None,
    ) -> None:
        set_fields(
            self,
            amount=by_observation(amount, NON_NEGATIVE, "amount"),
            above=None if above is None else by_observation(above, POSITIVE, "above"),
            below=None if below is None else by_observation(below, POSITIVE, "below"),
            between=None if between is None else POSITIVE.many(between, "between"),
            memory=flag(memory, "memory"),
            missed=NON_NEGATIVE.optional(missed, "missed"),
            fixings=None if fixings is None else instance(fixings, Fixings, "fixings"),
            counted=count_of(counted, "counted"),
            past=None if past is None else count_of(past, "past"),
        )
        lengths = [len(levels) for levels in (self.above, self.below) if isinstance(levels, tuple)]
        for from_last in range(min(lengths, default=1)):
            self._region(from_last)
        if self.missed and not self.memory:
            raise invalid("only goes with memory, without which a missed coupon is lost", "missed")
        self._check_accrual()

    def _check_accrual(self) -> None:
        if self.fixings is None:
            if self.counted or self.past:
                raise invalid("only goes with fixings", "counted" if self.counted else "past")
        elif self.memory:
            raise invalid("cannot be combined with fixings, as an accrual has no arrears", "memory")
        elif self._region(0) is None:
            raise invalid("needs a region to accrue in: below, above, both, or between", "fixings")
        elif self.past is not None and self.counted > self.past:
            raise invalid("cannot exceed past, the period's fixings so far", "counted")

    def _region(self, from_last: int) -> Region | None:
        """Where the coupon of the observation so many before the last is earned, if not always."""
        if self.above is None and self.below is None and self.between is None:
            return None
        above, below = entry(self.above, from_last), entry(self.below, from_last)
        return Region(above=above, below=below, between=self.between)


@dataclass(frozen=True, init=False)
class Autocall:
    """At an observation where the price is at or `above` a level, the note ends and pays `amount`.

    The amount is by default the notional. Each is a number, or a list by observation. A level of
    None means that there is no call on that date.

    >>> Autocall(above=[None, 100, 95]).above
    (None, 100.0, 95.0)
    """

    above: ByObservation
    amount: ByObservation | None

    def __init__(self, *, above: Entries, amount: Entries | None = None) -> None:
        paid = None if amount is None else by_observation(amount, NON_NEGATIVE, "amount", gaps=True)
        set_fields(self, above=by_observation(above, POSITIVE, "above", gaps=True), amount=paid)


@dataclass(frozen=True, init=False)
class IssuerCall:
    """The issuer ends the note for `amount` at any observation but the last, if that costs it less.

    The amount is a number, or a list by observation in which None means no call on that date.

    >>> IssuerCall(amount=100).amount
    100.0
    """

    amount: ByObservation

    def __init__(self, *, amount: Entries) -> None:
        set_fields(self, amount=by_observation(amount, NON_NEGATIVE, "amount", gaps=True))


@dataclass(frozen=True, kw_only=True)
class KnockIn:
    """A price at or `below` this level puts a note's capital at risk.

    It is watched continuously unless there are `fixings`. With them, it knocks in once more than
    `allowed` are below the level, consecutively if `in_a_row`. For a live note, `counted` is the
    count or the run so far, and `hit` says whether it has already knocked in.

    >>> KnockIn(below=60, fixings=Fixings(calendar="XNYS")).allowed
    0
    """

    below: float
    fixings: Fixings | None = None
    allowed: int = 0
    in_a_row: bool = False
    counted: int = NONE_COUNTED
    hit: bool | None = None

    def __post_init__(self) -> None:
        set_fields(
            self,
            below=POSITIVE.one(self.below, "below"),
            allowed=count_of(self.allowed, "allowed"),
            in_a_row=flag(self.in_a_row, "in_a_row"),
            counted=count_of(self.counted, "counted"),
            hit=None if self.hit is None else flag(self.hit, "hit"),
        )
        if self.fixings is not None:
            instance(self.fixings, Fixings, "fixings")
            return
        for name in ("allowed", "in_a_row", "counted"):
            if getattr(self, name):
                raise invalid("needs fixings to count; without them, one touch knocks in", name)


@dataclass(frozen=True, init=False)
class Payments:
    """When each observation's amounts are paid. Give one of `at` and `lag`.

    `at` lists years from now or dates, by observation. `lag` is in business days of the note's
    calendar, or else of its observations' calendar.

    >>> Payments(lag=5).lag
    5
    """

    at: tuple[Time, ...] | None
    lag: int | None

    def __init__(self, *, at: Times | None = None, lag: int | None = None) -> None:
        if (at is None) == (lag is None):
            raise invalid("needs either at or lag")
        times = None if at is None else each(as_time, at, "at")
        at_most(len(times or ()), MAX_FIXINGS, "payments", "at")
        if lag is not None:
            lag = whole(lag, 0, "lag")
            at_most(lag, MAX_LAG, "business days", "lag")
        set_fields(self, at=times, lag=lag)
