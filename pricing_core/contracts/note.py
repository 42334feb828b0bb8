"""Notes: coupons and a redemption that depend on one asset, and the rights to end them early."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import ClassVar, TypeAlias, TypeVar, cast

from pricing_core.base.checks import NON_NEGATIVE, POSITIVE, RATE, instance, set_fields
from pricing_core.base.errors import Path, invalid
from pricing_core.contracts.clauses import Clause, DiscreteClause, counts_to_knock
from pricing_core.contracts.contract import Barrier, Contract, OnDefault, Payoff, ends_of
from pricing_core.contracts.fixings import Fixings
from pricing_core.contracts.note_parts import (
    Autocall,
    ByObservation,
    Coupon,
    Entries,
    IssuerCall,
    KnockIn,
    Payments,
    by_observation,
)
from pricing_core.market.clock import DayCount, convention
from pricing_core.market.dates import DateLike

Part = TypeVar("Part")

_AT_MATURITY = Fixings(count=1)


@dataclass(frozen=True, init=False)
class Note:
    """A reverse convertible, phoenix, snowball or range accrual. It goes wherever a contract does.

    Levels are asset prices, and amounts are money. At each of the `observations`, the last of which
    is at maturity, the `coupon` is paid, and then the `autocall` or the `issuer_call` may end the
    note. At maturity, a note that has knocked in pays max(`floor`, notional × min(S/`strike`, 1)),
    and any other pays the notional plus `bonus`. With a strike and no `knock_in`, it starts knocked
    in. A `snowball` coupon builds up at each observation, listed past ones included, and is paid
    only with a call or with the bonus. `credit_spread` is added to the rate for discounting.

    A term that varies by observation is a list, whose last entry belongs to the last observation.
    `maturity`, `expiry` and `strike` take one value each, and hold it as a `Contract` does.

    >>> from pricing_core import Autocall, Coupon, KnockIn
    >>> phoenix = Note(
    ...     maturity=1,
    ...     observations=Fixings(count=4),
    ...     coupon=Coupon(amount=2.5, above=75, memory=True),
    ...     autocall=Autocall(above=[None, 100, 97.5, 95]),
    ...     strike=100,
    ...     knock_in=KnockIn(below=60, fixings=Fixings(count=252)),
    ... )
    >>> phoenix.notional
    100.0
    """

    notional: float
    maturity: tuple[float, ...]
    expiry: tuple[date, ...] | None
    day_count: DayCount
    calendar: str | None
    observations: Fixings
    payments: Payments | None
    coupon: Coupon | None
    snowball: ByObservation | None
    autocall: Autocall | None
    issuer_call: IssuerCall | None
    strike: tuple[float, ...] | None
    floor: float
    bonus: float
    knock_in: KnockIn | None
    credit_spread: float

    # What a note is in a contract's terms, for the code that takes either.
    payoff: ClassVar[tuple[Payoff, ...]] = (cast(Payoff, "note"),)
    occupation: ClassVar[tuple[Clause, ...]] = ()
    barrier: ClassVar[Barrier | None] = None
    exercise: ClassVar[Fixings | None] = None
    on_default: ClassVar[OnDefault] = "payoff_at_zero"
    _default_given: ClassVar[bool] = True

    def __init__(
        self,
        *,
        notional: float = 100.0,
        maturity: float | None = None,
        expiry: DateLike | None = None,
        day_count: str = "ACT/365F",
        calendar: str | None = None,
        observations: Fixings = _AT_MATURITY,
        payments: Payments | None = None,
        coupon: Coupon | None = None,
        snowball: Entries | None = None,
        autocall: Autocall | None = None,
        issuer_call: IssuerCall | None = None,
        strike: float | None = None,
        floor: float = 0.0,
        bonus: float = 0.0,
        knock_in: KnockIn | None = None,
        credit_spread: float = 0.0,
    ) -> None:
        maturities, expiries = ends_of(maturity, expiry)
        day_count, calendar = convention(day_count, calendar)
        builds = None if snowball is None else by_observation(snowball, NON_NEGATIVE, "snowball")
        set_fields(
            self,
            notional=POSITIVE.one(notional, "notional"),
            maturity=maturities,
            expiry=expiries,
            day_count=day_count,
            calendar=calendar,
            observations=instance(observations, Fixings, "observations"),
            payments=_part(payments, Payments, "payments"),
            coupon=_part(coupon, Coupon, "coupon"),
            snowball=builds,
            autocall=_part(autocall, Autocall, "autocall"),
            issuer_call=_part(issuer_call, IssuerCall, "issuer_call"),
            strike=None if strike is None else POSITIVE.many(strike, "strike"),
            floor=NON_NEGATIVE.one(floor, "floor"),
            bonus=NON_NEGATIVE.one(bonus, "bonus"),
            knock_in=_part(knock_in, KnockIn, "knock_in"),
            credit_spread=RATE.one(credit_spread, "credit_spread"),
        )
        for name in ("maturity", "expiry", "strike"):
            if len(getattr(self, name) or ()) > 1:
                raise invalid("must be a single value in a note; price each note on its own", name)
        if self.strike is None and (self.knock_in or self.floor):
            term = "knock_in" if self.knock_in else "floor"
            raise invalid(f"is required with {term}: the loss is measured from it", "strike")
        if self.payments and self.payments.lag and not (calendar or observations.calendar):
            raise invalid("is required with payments.lag, to say which days count", "calendar")


AnyContract: TypeAlias = Contract | Note


def _part(value: object, kind: type[Part], field: str) -> Part | None:
    return None if value is None else instance(value, kind, field)


def lists_of(note: Note) -> Iterator[tuple[Path, tuple[object, ...]]]:
    """The terms that are given as lists by observation, with the path to each."""
    coupon, autocall, call, payments = note.coupon, note.autocall, note.issuer_call, note.payments
    terms: dict[Path, object] = {
        ("payments", "at"): payments and payments.at,
        ("coupon", "amount"): coupon and coupon.amount,
        ("coupon", "above"): coupon and coupon.above,
        ("coupon", "below"): coupon and coupon.below,
        ("snowball",): note.snowball,
        ("autocall", "above"): autocall and autocall.above,
        ("autocall", "amount"): autocall and autocall.amount,
        ("issuer_call", "amount"): call and call.amount,
    }
    return ((("contract", *path), term) for path, term in terms.items() if isinstance(term, tuple))


def fixings_of(contract: AnyContract) -> list[tuple[Path, Fixings]]:
    """Every set of fixings in a contract or a note, with the path to it."""
    found: list[tuple[Path, Fixings | None]] = [
        (("occupation", index, "fixings"), clause.fixings)
        for index, clause in enumerate(contract.occupation)
        if isinstance(clause, DiscreteClause)
    ]
    if contract.barrier:
        found.append((("barrier", "fixings"), contract.barrier.fixings))
    if contract.exercise:
        found.append((("exercise",), contract.exercise))
    if isinstance(contract, Note):
        found.append((("observations",), contract.observations))
        for name, part in (("coupon", contract.coupon), ("knock_in", contract.knock_in)):
            found.append(((name, "fixings"), part.fixings if part else None))
    return [(("contract", *path), fixings) for path, fixings in found if fixings]


def states_of(contract: AnyContract, ahead: Callable[[Fixings], int]) -> int:
    """How many values an engine carries through each event. `ahead` counts the fixings to come."""
    if isinstance(contract, Note):
        return _knock_in_states(contract.knock_in, ahead) * _arrears_states(contract, ahead)
    counts = [
        clause._counts(ahead(clause.fixings) if isinstance(clause, DiscreteClause) else 0)
        for clause in contract.occupation
    ]
    return max(counts, default=1)


def _knock_in_states(knock_in: KnockIn | None, ahead: Callable[[Fixings], int]) -> int:
    if knock_in is None or knock_in.hit:
        return 1
    fixings = ahead(knock_in.fixings) if knock_in.fixings else 1
    return 1 + counts_to_knock(knock_in.allowed, knock_in.counted, fixings, knock_in.in_a_row)


def _arrears_states(note: Note, ahead: Callable[[Fixings], int]) -> int:
    """The value is linear in the arrears, unless the issuer chooses by them.

    Then each observation adds one amount that they might be, and this is the mean over the life.
    """
    if note.coupon is None or not note.coupon.memory:
        return 1
    return 1 + (ahead(note.observations) + 1) // 2 if note.issuer_call else 2
