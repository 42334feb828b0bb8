"""How much stepping a request needs, found without working out a long calendar."""

import math
from typing import NamedTuple

from pricing_core.contracts.clauses import DiscreteClause, Step
from pricing_core.contracts.fixings import most_fixings
from pricing_core.contracts.note import Note, states_of
from pricing_core.engines.interface.request import Request
from pricing_core.engines.scheduling.resolution import FEW_EVENTS, rough_maturities
from pricing_core.engines.scheduling.schedule import has_times

_FEW_DATES = 50


class SteppingWork(NamedTuple):
    """Rough totals over all maturities.

    `changes` counts the dividends and the stretches of constant market. `steps` counts the events,
    each once for every count, state of a note or exercisable option that is carried through it.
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
    life = max(rough_maturities(request.market, contract))
    states = states_of(contract, lambda fixings: most_fixings(fixings, life))
    steps = float(request.events * states)
    if contract.exercise:
        # Each option has its own boundary, and closer dates need a finer mesh along it.
        fineness = max(math.sqrt(most_fixings(contract.exercise, life) / _FEW_DATES), 1)
        steps *= len(contract.payoff) * len(request.strikes) * fineness
    return SteppingWork(changes, steps)


def is_inverted(request: Request) -> bool:
    """Whether a clause needs the law of the time in its region, which takes an inversion."""
    return not all(isinstance(each, Step | DiscreteClause) for each in request.contract.occupation)


def most_observations(request: Request) -> int:
    """About how many a note has."""
    note = request.contract
    life = max(rough_maturities(request.market, note))
    return most_fixings(note.observations, life) if isinstance(note, Note) else 0
