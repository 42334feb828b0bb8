"""Contracts: a payoff, times an optional occupation factor, under an optional barrier."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias, cast, get_args

from pricing_core.base.arrays import Floats, OneOrMany
from pricing_core.base.checks import NON_NEGATIVE, POSITIVE, YEARS, choice, set_fields
from pricing_core.base.errors import invalid
from pricing_core.contracts.clauses import Clause, Step

PayoffName: TypeAlias = Literal["call", "put", "digital_call", "digital_put", "cash"]
Payoff: TypeAlias = PayoffName | Callable[[Floats], Floats]
Knock: TypeAlias = Literal["out", "in"]
OnDefault: TypeAlias = Literal["worthless", "payoff_at_zero"]

PAYOFF_NAMES: tuple[PayoffName, ...] = get_args(PayoffName)
_DEFAULT_RULES: tuple[OnDefault, ...] = get_args(OnDefault)


@dataclass(frozen=True, kw_only=True)
class Barrier:
    """A continuously monitored barrier at `lower`, `upper` or both.

    A knock-out pays its `rebate` at the hit, a knock-in at maturity if there was no hit.
    """

    lower: float | None = None
    upper: float | None = None
    knock: Knock = "out"
    rebate: float = 0.0

    def __post_init__(self) -> None:
        lower = POSITIVE.optional(self.lower, "lower")
        upper = POSITIVE.optional(self.upper, "upper")
        if lower is None and upper is None:
            raise invalid("needs lower, upper or both")
        if lower is not None and upper is not None and lower >= upper:
            raise invalid("must be greater than lower", "upper")
        choice(self.knock, get_args(Knock), "knock")
        set_fields(self, lower=lower, upper=upper, rebate=NON_NEGATIVE.one(self.rebate, "rebate"))


@dataclass(frozen=True, init=False)
class Contract:
    """A grid of contracts: every combination of `maturity` (years), `payoff` and `strike`.

    A payoff is a name, or a function from an array of final prices to an array of amounts.
    `strike` is left empty when no payoff needs one. `occupation` is one clause, or several steps
    whose factors multiply. `on_default` says what is paid if the price reaches zero.
    """

    payoff: tuple[Payoff, ...]
    maturity: tuple[float, ...]
    strike: tuple[float, ...] | None
    occupation: tuple[Clause, ...]
    barrier: Barrier | None
    on_default: OnDefault

    def __init__(
        self,
        *,
        payoff: Payoff | Sequence[Payoff],
        maturity: OneOrMany,
        strike: OneOrMany | None = None,
        occupation: Clause | Sequence[Clause] | None = None,
        barrier: Barrier | None = None,
        on_default: OnDefault = "worthless",
    ) -> None:
        payoffs = _payoffs(payoff)
        if strike is None and any(isinstance(p, str) and p != "cash" for p in payoffs):
            raise invalid("is required for calls, puts and digitals", "strike")
        if not (barrier is None or isinstance(barrier, Barrier)):
            raise invalid("must be a Barrier", "barrier")
        set_fields(
            self,
            payoff=payoffs,
            maturity=YEARS.many(maturity, "maturity"),
            strike=None if strike is None else NON_NEGATIVE.many(strike, "strike"),
            occupation=clauses_of(occupation),
            barrier=barrier,
            on_default=choice(on_default, _DEFAULT_RULES, "on_default"),
        )


def _payoffs(payoff: Payoff | Sequence[Payoff]) -> tuple[Payoff, ...]:
    if isinstance(payoff, str) or not isinstance(payoff, Sequence):
        return (_payoff(payoff, "payoff"),)
    if not payoff:
        raise invalid("must not be empty", "payoff")
    return tuple([_payoff(each, "payoff", index) for index, each in enumerate(payoff)])


def _payoff(payoff: str | Payoff, *field: str | int) -> Payoff:
    return payoff if callable(payoff) else cast(PayoffName, choice(payoff, PAYOFF_NAMES, *field))


def clauses_of(occupation: Clause | Sequence[Clause] | None) -> tuple[Clause, ...]:
    """No clause, one of any kind, or several steps, as a tuple."""
    if occupation is None:
        return ()
    if isinstance(occupation, Clause):
        return (occupation,)
    if not isinstance(occupation, Sequence):
        raise invalid("must be a clause or a list of step clauses", "occupation")
    for index, clause in enumerate(occupation):
        if not isinstance(clause, Step if len(occupation) > 1 else Clause):
            raise invalid("only step clauses can be combined", "occupation", index)
    return tuple(occupation)
