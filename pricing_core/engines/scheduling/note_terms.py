"""What is left of a note, in years from now: plain, hashable values for the engines."""

import datetime
from typing import NamedTuple


class Observation(NamedTuple):
    """One observation that is to come. Its order is coupon, autocall, issuer's call, redemption.

    Whatever it pays is paid at `paid_at`. One unit paid then is worth `lag_discount` at `time`,
    by the rate curve and the credit spread together. Under a parallel shift of the rates, the
    derivative of that factor is −(paid_at − time) × lag_discount.

    `coupon` is earned if the price at `time` is in `region`, which holds disjoint intervals of
    price, in order and with their ends. It is ((0, inf),) for a fixed coupon, and an interval from
    0 includes a defaulted price. In a range accrual, `coupon` is 0, and instead each of the
    `accrual_fixings`, which lie after the observation before and up to `time`, earns the amount
    `per_fixing` if the price then is in `region`.

    At or above `autocall_level` the note ends for `autocall_amount`, and the issuer may end it for
    `issuer_amount`. The level and the issuer's amount are None where there is no such call, as the
    issuer's always is at the last observation. The two dates are only for reports.
    """

    time: float
    paid_at: float
    lag_discount: float
    coupon: float
    region: tuple[tuple[float, float], ...]
    accrual_fixings: tuple[float, ...]
    per_fixing: float
    autocall_level: float | None
    autocall_amount: float
    issuer_amount: float | None
    date: datetime.date | None
    payment_date: datetime.date | None


class KnockInWatch(NamedTuple):
    """A knock-in that has not happened and still can, by a price at or below `level`.

    `fixings` is None if it is watched continuously, and then a spot at or below the level has
    knocked in. Otherwise it knocks in when the count, which starts at `counted` ≤ `allowed`,
    exceeds `allowed`. With `in_a_row`, a fixing above the level sets the count back to 0.
    """

    level: float
    fixings: tuple[float, ...] | None
    allowed: int
    in_a_row: bool
    counted: int


class NoteTerms(NamedTuple):
    """A note's `observations` to come. There is at least one, and the last is at maturity.

    With `memory`, a coupon that is missed joins the arrears, which start at `arrears`, and one that
    is earned pays them too. They are lost when the note ends. `accrued` is the amount that past
    fixings of a range accrual have earned, which is paid with the first observation.

    `hit` says that the note is knocked in now, as is one with a strike and no knock-in. `knock_in`
    is None where that cannot change. If it is not called, a note that has knocked in redeems at
    max(floor, notional × min(S/strike, 1)), and any other at notional + bonus. `strike` is None
    only where it never knocks in.

    `credit_spread` is not in the schedule's stretches: add it to their rates, for discounting only.
    A defaulted price stays at zero, and the note runs on.
    """

    observations: tuple[Observation, ...]
    memory: bool
    arrears: float
    accrued: float
    knock_in: KnockInWatch | None
    hit: bool
    strike: float | None
    floor: float
    bonus: float
    notional: float
    credit_spread: float

    @property
    def is_callable(self) -> bool:
        """Whether the issuer has a choice left to make."""
        return any(each.issuer_amount is not None for each in self.observations)

    def times(self) -> set[float]:
        """Every time at which the price is looked at."""
        times = {time for each in self.observations for time in (*each.accrual_fixings, each.time)}
        return times.union(self.knock_in.fixings or ()) if self.knock_in else times
