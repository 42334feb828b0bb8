"""Contracts: a payoff, times an optional occupation factor, under an optional barrier."""

from typing import Annotated

from pydantic import BeforeValidator, Discriminator, Tag

import pricing_core as core
from app.schemas.clauses import Clauses, Fixings
from app.schemas.fields import Named, Number, Numbers, Schema, Time, by_library, length, one_or_many
from app.schemas.market import ManyDates
from app.schemas.notes import Note
from pricing_core.hosting import Knock, OnDefault, PayoffName, canonical, exercise_of

MAX_PAYOFFS = 32


class Barrier(Schema):
    """A barrier. A price on or beyond it, at a time when it is watched, has hit it."""

    stands_for = core.Barrier

    lower: Number | None = None
    """The lower barrier, as an asset price."""
    upper: Number | None = None
    """The upper barrier, as an asset price."""
    knock: Named[Knock] = "out"
    """Whether a hit ends the option or starts it."""
    rebate: Number = 0.0
    """In price units: paid at the hit for a knock-out, at maturity for a knock-in never hit."""
    fixings: Fixings | None = None
    """The only times at which the barrier is tested. Absent, it is watched continuously."""
    start: Time | None = None
    """Without `fixings`: it is watched only from here on. Years from now, or a date."""
    end: Time | None = None
    """Without `fixings`: it is watched only until here. Years from now, or a date."""


def _not_a_style(value: object) -> object:
    return by_library(exercise_of)(value) if isinstance(value, str) else value


class Contract(ManyDates):
    """A grid of contracts: every combination of maturity, payoff and strike."""

    stands_for = core.Contract

    payoff: Annotated[
        list[Named[PayoffName]], length(1, MAX_PAYOFFS), one_or_many(PayoffName, MAX_PAYOFFS)
    ]
    """What is paid at maturity: one name or a list. Digitals and `cash` pay 1, `asset_call` and
    `asset_put` the final price, and `none` nothing."""
    strike: Numbers | None = None
    """Strike, as an asset price: one or a list. Only `cash` and `none` do without."""
    occupation: Clauses | None = None
    """One clause, or a list of `step` and `discrete_step` clauses whose factors multiply."""
    barrier: Barrier | None = None
    """A knock-out or knock-in."""
    on_default: Named[OnDefault] = "worthless"
    """If the price reaches zero: pay nothing, or stay there and pay the payoff at maturity."""
    exercise: Annotated[Fixings, BeforeValidator(_not_a_style)] | None = None
    """When the holder of a call or put may take the payoff, times the clause's factor so far.
    Maturity is always one such time, and now is not."""

    @classmethod
    def tag(cls) -> str:
        return "option"


def _kind(contract: object) -> str:
    """Only a note has a `type`."""
    tag = contract.get("type") if isinstance(contract, dict) else None
    return "note" if isinstance(tag, str) and canonical(tag) == "note" else "option"


AnyContract = Annotated[
    Annotated[Contract, Tag("option")] | Annotated[Note, Tag("note")], Discriminator(_kind)
]
