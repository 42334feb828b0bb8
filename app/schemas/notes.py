"""Notes: coupons and a redemption that depend on one asset, and the rights to end them early."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter

import pricing_core as core
from app.schemas.clauses import Fixings
from app.schemas.fields import Date, Flag, Named, Number, Schema, Time, Whole, length, one_or_many
from app.schemas.market import Dated
from pricing_core.hosting import MAX_FIXINGS

_NUMBER: TypeAdapter[float] = TypeAdapter(Number)


def _by_observation(entry: Any, shown: Any) -> PlainValidator:
    """Unlike a plain union, this reports only the faults of the form that the caller chose."""
    entries: TypeAdapter[Any] = TypeAdapter(Annotated[list[entry], length(1, MAX_FIXINGS)])

    def read(value: object) -> Any:
        return (entries if isinstance(value, list) else _NUMBER).validate_python(value)

    return PlainValidator(read, json_schema_input_type=float | list[shown])


def _lone(value: object) -> object:
    """A contract takes lists where a note takes one value, so a list of one is read too."""
    if not isinstance(value, list):
        return value
    if len(value) != 1:
        raise ValueError("must be a single value in a note; price each note on its own")
    return value[0]


ByObservation = Annotated[float | list[float], _by_observation(Number, float)]
WithGaps = Annotated[float | list[float | None], _by_observation(Number | None, float | None)]
_LONE = BeforeValidator(_lone)


class Payments(Schema):
    """When each observation's amounts are paid: give `at` or `lag`."""

    stands_for = core.Payments

    at: (
        Annotated[
            list[Time], length(1, MAX_FIXINGS), one_or_many(float | date | datetime, MAX_FIXINGS)
        ]
        | None
    ) = None
    """Years from now or dates, one for each observation."""
    lag: Whole | None = None
    """Business days of the note's `calendar`, or else of its observations' calendar."""


class Coupon(Schema):
    """What a note pays at each observation: always, or only in a region, ends included."""

    stands_for = core.Coupon

    amount: ByObservation
    """Money paid at each observation: a number, or a list by observation."""
    above: ByObservation | None = None
    """It is earned at or above this asset price: a number, or a list by observation."""
    below: ByObservation | None = None
    """It is earned at or below this asset price: a number, or a list by observation."""
    between: list[Number] | None = Field(None, json_schema_extra={"minItems": 2, "maxItems": 2})
    """It is earned between these two asset prices, the lower first."""
    memory: Flag = False
    """Whether a coupon that is earned also pays those missed before it."""
    missed: Number | None = None
    """With `memory`, the amount in arrears today."""
    fixings: Fixings | None = None
    """Makes it a range accrual: the amount is scaled by the share of the period's fixings that are
    in the region."""
    counted: Whole = 0
    """The current period's past fixings that were in the region."""
    past: Whole | None = None
    """The current period's fixings so far. Absent, those in `fixings.at` that are history."""


class Autocall(Schema):
    """Ends the note at an observation where the price is at or above a level."""

    stands_for = core.Autocall

    above: WithGaps
    """An asset price, or a list by observation in which null means no call on that date."""
    amount: WithGaps | None = None
    """What the call pays: a number, or a list by observation. Absent, the notional."""


class IssuerCall(Schema):
    """The issuer ends the note whenever that lowers its value, but not at the last observation."""

    stands_for = core.IssuerCall

    amount: WithGaps
    """What the call pays, or a list by observation in which null means no call on that date."""


class KnockIn(Schema):
    """Puts the note's capital at risk."""

    stands_for = core.KnockIn

    below: Number
    """An asset price at or below this level knocks in."""
    fixings: Fixings | None = None
    """The only times at which the level is tested. Absent, it is watched continuously."""
    allowed: Whole = 0
    """With `fixings`: it knocks in once more than this many are below the level."""
    in_a_row: Flag = False
    """Whether those fixings must be consecutive."""
    counted: Whole = 0
    """A live note's count, or run, so far."""
    hit: Flag | None = None
    """Whether a live note has already knocked in."""


class Note(Dated):
    """A reverse convertible, phoenix, snowball or range accrual.

    The last entry of a list by observation belongs to the last observation.
    """

    stands_for = core.Note

    type: Named[Literal["note"]]
    """Tells a note from an option."""
    notional: Number = 100.0
    """In money. It is the scale of the tolerance."""
    maturity: Annotated[Number, _LONE] | None = None
    """Years from now."""
    expiry: Annotated[Date, _LONE] | None = None
    """The day of the last observation, with an optional time of day, in place of `maturity`."""
    observations: Fixings | None = None
    """When coupons and calls are decided. The last is at maturity, and by default the only one."""
    payments: Payments | None = None
    """When each observation's amounts are paid. Absent, at once."""
    coupon: Coupon | None = None
    """A fixed, conditional, memory or range-accrual coupon."""
    snowball: ByObservation | None = None
    """Money that builds up at each observation, listed past ones included, and is paid only with a
    call or with the bonus: a number, or a list by observation."""
    autocall: Autocall | None = None
    """Ends the note if the price is high enough."""
    issuer_call: IssuerCall | None = None
    """The issuer's right to end the note."""
    strike: Annotated[Number, _LONE] | None = None
    """At maturity, a note that has knocked in pays max(floor, notional × min(S/strike, 1)). With
    no `knock_in`, it always does."""
    floor: Number = 0.0
    """The least that a note that has knocked in pays at maturity."""
    bonus: Number = 0.0
    """Paid with the notional at maturity, if the note has not knocked in."""
    knock_in: KnockIn | None = None
    """When the capital is at risk. It needs a `strike`."""
    credit_spread: Number = 0.0
    """The issuer's, as a decimal per year. It is added to the rate for discounting only."""
