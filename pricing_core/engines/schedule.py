"""A request's calendar up to one maturity, in years from now: what the engines step through."""

from typing import NamedTuple

from pricing_core.contracts.clauses import Clause
from pricing_core.contracts.contract import Barrier
from pricing_core.models.model import Model


class Stretch(NamedTuple):
    """The time from the stretch before until `end`, over which nothing in the market changes.

    `model` is never piecewise. `rate` and `drift` are forward rates.
    """

    end: float
    model: Model
    rate: float
    drift: float


class Payout(NamedTuple):
    """At `time` the price goes from S to S·(1 − fraction) − amount."""

    time: float
    fraction: float
    amount: float


class Schedule(NamedTuple):
    """Everything that happens after now and up to `maturity`, in order.

    Times that are one instant are equal as floats. The last stretch ends at maturity. In `clauses`
    and `barrier`, fixings are listed in `at`, and a window's `start` or `end` is None where it
    does not cut the trade's life.
    """

    maturity: float
    stretches: tuple[Stretch, ...]
    payouts: tuple[Payout, ...]
    clauses: tuple[Clause, ...]
    barrier: Barrier | None
