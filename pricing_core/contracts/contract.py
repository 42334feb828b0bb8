"""Contracts: a payoff, times an optional occupation factor, under an optional barrier."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias, cast, get_args

from pricing_core.base.arrays import Floats, OneOrMany
from pricing_core.base.checks import (
    NON_NEGATIVE,
    POSITIVE,
    YEARS,
    DefaultStr,
    choice,
    instance,
    items_of,
    set_fields,
    was_given,
)
from pricing_core.base.errors import invalid, unsupported
from pricing_core.contracts.clauses import (
    KNOCKS,
    Clause,
    DiscreteStep,
    Knock,
    Step,
)
from pricing_core.contracts.fixings import Fixings
from pricing_core.market.clock import DayCount, convention
from pricing_core.market.dates import Dates, TimeLike, as_date, each, window

PayoffName: TypeAlias = Literal[
    "call", "put", "digital_call", "digital_put", "cash", "asset_call", "asset_put", "none"
]
Payoff: TypeAlias = PayoffName | Callable[[Floats], Floats]
OnDefault: TypeAlias = Literal["worthless", "payoff_at_zero"]

PAYOFF_NAMES: tuple[PayoffName, ...] = get_args(PayoffName)
IN_PRICE_UNITS = ("call", "put", "asset_call", "asset_put")
WITHOUT_STRIKE = ("cash", "none")

_DEFAULT_RULES: tuple[OnDefault, ...] = get_args(OnDefault)
_WORTHLESS = cast(OnDefault, DefaultStr("worthless"))


@dataclass(frozen=True, kw_only=True)
class Barrier:
    """A barrier at `lower`, `upper` or both.

    With `fixings` it is tested only at them. Otherwise it is watched continuously, from `start` to
    `end` if they are given, in years from now or as dates. A knock-out pays its `rebate` at the
    hit, a knock-in at maturity if there was no hit.

    >>> Barrier(lower=90, fixings=Fixings(count=126)).knock
    'out'
    """

    lower: float | None = None
    upper: float | None = None
    knock: Knock = "out"
    rebate: float = 0.0
    fixings: Fixings | None = None
    start: TimeLike | None = None
    end: TimeLike | None = None

    def __post_init__(self) -> None:
        lower = POSITIVE.optional(self.lower, "lower")
        upper = POSITIVE.optional(self.upper, "upper")
        if lower is None and upper is None:
            raise invalid("needs lower, upper or both")
        if lower is not None and upper is not None and lower >= upper:
            raise invalid("must be greater than lower", "upper")
        choice(self.knock, KNOCKS, "knock")
        rebate = NON_NEGATIVE.one(self.rebate, "rebate")
        start, end = window(self.start, self.end)
        if self.fixings is not None:
            instance(self.fixings, Fixings, "fixings")
            if start is not None or end is not None:
                detail = "cannot be combined with fixings; list only the fixings in the window"
                raise invalid(detail, "end" if start is None else "start")
        set_fields(self, lower=lower, upper=upper, rebate=rebate, start=start, end=end)


@dataclass(frozen=True, init=False)
class Contract:
    """A grid of contracts: every combination of `maturity` (years), `payoff` and `strike`.

    `expiry` gives dates in place of `maturity`, which is then empty. Every date of the request
    becomes years by `day_count`: ACT/365F, ACT/360, or BUS/252 with a `calendar`.

    A payoff is a name, or a function from an array of final prices to an array of amounts.
    `strike` is left empty when no payoff needs one. `occupation` is one clause, or several steps
    whose factors multiply. `on_default` says what is paid if the price reaches zero.

    At each fixing of `exercise`, and at maturity, the holder of a call or put may take the payoff
    times the clause's factor so far.

    >>> Contract(payoff="put", strike=[95, 100], expiry="2027-09-17").strike
    (95.0, 100.0)
    """

    payoff: tuple[Payoff, ...]
    maturity: tuple[float, ...]
    strike: tuple[float, ...] | None
    occupation: tuple[Clause, ...]
    barrier: Barrier | None
    on_default: OnDefault
    expiry: tuple[date, ...] | None
    day_count: DayCount
    calendar: str | None
    exercise: Fixings | None

    def __init__(
        self,
        *,
        payoff: Payoff | Sequence[Payoff],
        maturity: OneOrMany | None = None,
        strike: OneOrMany | None = None,
        occupation: Clause | Sequence[Clause] | None = None,
        barrier: Barrier | None = None,
        on_default: OnDefault = _WORTHLESS,
        expiry: Dates | None = None,
        day_count: str = "ACT/365F",
        calendar: str | None = None,
        exercise: Fixings | None = None,
    ) -> None:
        payoffs = _payoffs(payoff)
        if strike is None and any(isinstance(p, str) and p not in WITHOUT_STRIKE for p in payoffs):
            raise invalid("is required for every payoff but cash and none", "strike")
        maturities, expiries = ends_of(maturity, expiry)
        day_count, calendar = convention(day_count, calendar)
        set_fields(
            self,
            payoff=payoffs,
            maturity=maturities,
            strike=None if strike is None else NON_NEGATIVE.many(strike, "strike"),
            occupation=clauses_of(occupation),
            barrier=None if barrier is None else instance(barrier, Barrier, "barrier"),
            on_default=choice(on_default, _DEFAULT_RULES, "on_default"),
            expiry=expiries,
            day_count=day_count,
            calendar=calendar,
            exercise=None if exercise is None else exercise_of(exercise, "exercise"),
        )
        if self.exercise is not None:
            _check_exercisable(self)

    @property
    def _default_given(self) -> bool:
        """Whether the caller chose `on_default`. Contracts that differ only in this are equal."""
        return was_given(self.on_default)


def exercise_of(exercise: object, *field: str | int) -> Fixings:
    """The times of exercise. The name of a style is refused, with the fixings that mean it."""
    if isinstance(exercise, str):
        style = exercise.strip().lower()
        advice = (
            "for a European option, leave it out"
            if style == "european"
            else 'for American exercise give every business day, as {"calendar": "XNYS"}, or '
            '{"count": 252} for a year without dates; for Bermudan exercise, list the dates in "at"'
        )
        raise invalid(f"takes fixings, not the name of a style: {advice}", *field)
    return instance(exercise, Fixings, *field)


def _check_exercisable(contract: Contract) -> None:
    for index, payoff in enumerate(contract.payoff):
        if payoff not in ("call", "put"):
            raise unsupported("must be call or put, as only those take exercise", "payoff", index)
    for index, clause in enumerate(contract.occupation):
        if not clause._takes_exercise:
            detail = (
                "does not go with exercise, as the choice would depend on the time or the share "
                "accrued so far; step, discrete_step, discrete_parisian and "
                "discrete_delayed_barrier do"
            )
            raise unsupported(detail, "occupation", index, "type")
        if isinstance(clause, Step | DiscreteStep) and contract.barrier and contract.barrier.rebate:
            detail = (
                "cannot be combined with both a step and exercise: the step leaves the rebate "
                "whole, so the choice to exercise would depend on the factor so far"
            )
            raise unsupported(detail, "barrier", "rebate")


def ends_of(maturity: object, expiry: object) -> tuple[tuple[float, ...], tuple[date, ...] | None]:
    """The maturities, or else the expiries."""
    if expiry is None:
        if maturity is None:
            raise invalid("is required, or else expiry", "maturity")
        if isinstance(maturity, date):
            raise invalid("is in years; give a date as expiry", "maturity")
        return YEARS.many(maturity, "maturity"), None
    # `dataclasses.replace` hands back the empty maturity of a contract that has an expiry.
    if maturity is not None and items_of(maturity) != []:
        raise invalid("cannot be combined with maturity", "expiry")
    expiries = each(as_date, expiry, "expiry")
    if not expiries:
        raise invalid("must not be empty", "expiry")
    return (), expiries


def _payoffs(payoff: Payoff | Sequence[Payoff]) -> tuple[Payoff, ...]:
    payoffs = None if callable(payoff) else items_of(payoff)
    if payoffs is None:
        return (_payoff(payoff, "payoff"),)
    if not payoffs:
        raise invalid("must not be empty", "payoff")
    return tuple([_payoff(each, "payoff", index) for index, each in enumerate(payoffs)])


def _payoff(payoff: object, *field: str | int) -> Payoff:
    if callable(payoff):
        return payoff
    return choice(cast(PayoffName, payoff), PAYOFF_NAMES, *field)


def clauses_of(occupation: Clause | Sequence[Clause] | None) -> tuple[Clause, ...]:
    """No clause, one of any kind, or several steps, as a tuple."""
    if occupation is None:
        return ()
    if isinstance(occupation, Clause):
        return (occupation,)
    clauses = items_of(occupation)
    if clauses is None:
        raise invalid("must be a clause or a list of step clauses", "occupation")
    for index, clause in enumerate(clauses):
        if not isinstance(clause, Step | DiscreteStep if len(clauses) > 1 else Clause):
            detail = "only step and discrete_step clauses can be combined"
            raise invalid(detail, "occupation", index)
    return tuple(clauses)
