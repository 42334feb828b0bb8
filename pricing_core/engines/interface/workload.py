"""How much stepping a request needs, found without working out a long calendar."""

from typing import NamedTuple

from pricing_core.contracts.clauses import (
    Clause,
    DiscreteDelayedBarrier,
    DiscreteParisian,
    DiscreteSimpleStep,
)
from pricing_core.engines.interface.request import Request
from pricing_core.engines.scheduling.resolution import FEW_EVENTS
from pricing_core.engines.scheduling.schedule import has_times


class SteppingWork(NamedTuple):
    """Rough totals over all maturities.

    `changes` counts the dividends and the stretches of constant market. `steps` counts the events,
    each once for every count of fixings that is carried through it.
    """

    changes: int
    steps: float


def stepping_work(request: Request) -> SteppingWork | None:
    """None if the request has no fixings, windows, curves, dividends or periods."""
    contract = request.contract
    _, maturities, _, _ = request.shape
    terms = (*contract.occupation, contract.barrier)
    if request.events <= maturities and not any(map(has_times, terms)):
        return None
    changes = maturities
    if request.events <= FEW_EVENTS:
        changes = sum(len(each.stretches) + len(each.payouts) for each in request.schedules)
    counts = max(map(_most_counts, contract.occupation), default=1)
    return SteppingWork(changes, request.events * min(counts, request.events / maturities))


def _most_counts(clause: Clause) -> float:
    """How many values of the count may be carried from one fixing to the next."""
    if isinstance(clause, DiscreteDelayedBarrier | DiscreteParisian):
        return max(clause.allowed - clause.counted, 0) + 1
    if isinstance(clause, DiscreteSimpleStep):
        return 1 / clause.decay if clause.decay else 1
    return 1
