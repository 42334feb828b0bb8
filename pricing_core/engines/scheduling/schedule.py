"""A request's calendar up to one maturity, in years from now: what the engines step through."""

import math
from typing import NamedTuple, cast

from pricing_core.base.errors import Path
from pricing_core.contracts.clauses import Clause, DiscreteClause, Step
from pricing_core.contracts.contract import Barrier
from pricing_core.contracts.fixings import Fixings
from pricing_core.engines.scheduling.note_terms import NoteTerms, Observation
from pricing_core.models.model import Model

# A gap of fewer years than this only keeps two events in order, as over a weekend of BUS/252.
NO_TIME = 1e-9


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
    does not cut the trade's life. Windows include their ends. A barrier that is never watched has
    no fixings in `at`, and a step that is never active starts and ends at maturity.

    `exercise` holds the times after now at which the holder may exercise, the last at maturity. It
    is empty if that is the only one. A `note` has no clauses, barrier or exercise. At one instant
    the order is payout, fixings, and then the exercise or the note's observation.
    """

    maturity: float
    stretches: tuple[Stretch, ...]
    payouts: tuple[Payout, ...]
    clauses: tuple[Clause, ...]
    barrier: Barrier | None
    exercise: tuple[float, ...] = ()
    note: NoteTerms | None = None

    @property
    def is_flat(self) -> bool:
        """Whether nothing changes and nothing happens before maturity, as in the paper."""
        if self.payouts or len(self.stretches) > 1 or self.exercise or self.note:
            return False
        return not (any(map(has_times, self.clauses)) or has_times(self.barrier))

    def discount(self, time: float) -> float:
        """The value now of 1 paid at `time`, which is not after maturity."""
        exponent = start = 0.0
        for stretch in self.stretches:
            exponent += stretch.rate * (min(stretch.end, time) - start)
            if time <= stretch.end:
                break
            start = stretch.end
        return math.exp(-exponent)

    def payment_discount(self, observation: Observation) -> float:
        """The value now of 1 that the note's issuer pays for an observation."""
        assert self.note is not None
        spread = math.exp(-self.note.credit_spread * observation.time)
        return self.discount(observation.time) * spread * observation.lag_discount

    def window(self, term: Barrier | Step) -> tuple[float, float]:
        """The first and the last time at which this schedule's barrier or step is active."""
        return cast(float, term.start or 0.0), cast(float, term.end or self.maturity)


def has_times(term: Clause | Barrier | None) -> bool:
    """Whether a clause or a barrier has fixings or a window."""
    if isinstance(term, Step):
        return term.start is not None or term.end is not None
    if isinstance(term, Barrier):
        return term.fixings is not None or term.start is not None or term.end is not None
    return isinstance(term, DiscreteClause)


def first_variation(schedule: Schedule) -> tuple[str, Path] | None:
    """What keeps a schedule from being flat: in words, and as the path to its field."""
    if schedule.note:
        return "a note", ("contract", "type")
    if schedule.exercise:
        return "early exercise", ("contract", "exercise")
    terms: dict[Path, Clause | Barrier | None] = {
        ("contract", "occupation", index): clause for index, clause in enumerate(schedule.clauses)
    }
    for path, term in (terms | {("contract", "barrier"): schedule.barrier}).items():
        if isinstance(term, DiscreteClause):
            return "a clause on fixings", (*path, "type")
        if isinstance(term, Barrier) and term.fixings is not None:
            return "a barrier that is not watched continuously", (*path, "fixings")
        if isinstance(term, Barrier | Step) and has_times(term):
            return "a window", (*path, "end" if term.start is None else "start")
    if schedule.payouts:
        return "discrete dividends", ("market", "dividends")
    first, *later = schedule.stretches
    if not later:
        return None
    if later[0].model != first.model:
        return "a model that varies with time", ("model", "periods")
    name = "rate" if later[0].rate != first.rate else "dividend_yield"
    return f"a {name} that varies with time", ("market", name)


def times_of(fixings: Fixings) -> tuple[float, ...]:
    """The times of fixings that belong to a schedule."""
    return cast(tuple[float, ...], fixings.at)
