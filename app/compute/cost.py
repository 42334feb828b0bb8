"""What a request is likely to cost with nothing stored, in seconds of one core.

The figures only have to put a request in the right lane, so a factor of three is close enough.
The estimate runs on the event loop, so it never works out a long calendar.
"""

from pricing_core.contracts.clauses import (
    Clause,
    DelayedBarrier,
    DiscreteDelayedBarrier,
    DiscreteParisian,
    DiscreteSimpleStep,
    RangeAccrual,
    SimpleStep,
)
from pricing_core.engines.request import Request
from pricing_core.engines.resolution import FEW_EVENTS
from pricing_core.engines.schedule import has_times

_BYTE = 4e-7
_NUMBER = 3e-6
_DENSITY_CURVE = 5e-4

_SPECTRUM = 3e-3
_MATURITY = 3e-4
# Maturities that are close share a spectrum, so a request seldom needs more than this many.
_MOST_SPECTRA = 30
# Each of these Greeks costs about this many more prices of a trade in a flat market.
_BUMPED = frozenset({"vega", "rho", "alpha_sensitivity", "decay_sensitivity"})
_BUMPS = 8

_MESH = 5e-3
_STRETCH = 5e-3
_FIXING = 1e-4

# These clauses are priced by inversion, at about this many times the cost of a step.
_INVERTED = (DelayedBarrier, RangeAccrual, SimpleStep)
_INVERSION = 7


def reading_cost(body: bytes) -> float:
    return _BYTE * len(body)


def pricing_cost(request: Request, numbers: int) -> float:
    """For the `auto` method, with this many rows and density values in the answer."""
    spots, maturities, _, _ = request.shape
    contract, bumped = request.contract, len(_BUMPED.intersection(request.greeks))
    if request.events > maturities or any(map(has_times, (*contract.occupation, contract.barrier))):
        solving = _stepping_cost(request, maturities) * (1 + bumped)
    else:
        once = _SPECTRUM * min(maturities, _MOST_SPECTRA) + _MATURITY * maturities
        solving = once * (1 + _BUMPS * bumped)
    if request.density is not None:
        solving += _DENSITY_CURVE * spots * maturities
    if any(isinstance(clause, _INVERTED) for clause in contract.occupation):
        solving *= _INVERSION
    return solving + _NUMBER * numbers


def _stepping_cost(request: Request, maturities: int) -> float:
    stretches = maturities
    if request.events <= FEW_EVENTS:
        stretches = sum(len(each.stretches) + len(each.payouts) for each in request.schedules)
    counts = max(map(_counts, request.contract.occupation), default=1)
    steps = request.events * min(counts, request.events / maturities)
    return _MESH * maturities + _STRETCH * stretches + _FIXING * steps


def _counts(clause: Clause) -> float:
    """How many values of the count the engine carries from one fixing to the next."""
    if isinstance(clause, DiscreteDelayedBarrier | DiscreteParisian):
        return max(clause.allowed - clause.counted, 0) + 1
    if isinstance(clause, DiscreteSimpleStep):
        return 1 / clause.decay if clause.decay else 1
    return 1
