"""How large a typical move is in each parameter. A Greek's allowance is set by such a move."""

import math

from pricing_core.base.arrays import Floats
from pricing_core.contracts.clauses import DiscreteSimpleStep, DiscreteStep, SimpleStep, Step
from pricing_core.engines.diffusion.legs import Sensitivity
from pricing_core.engines.interface.valuation import Greek
from pricing_core.engines.scheduling.schedule import Schedule, times_of

# A Greek predicts a typical move to within this many tolerances, or of the finest that counts.
ALLOWANCE, FINEST_TOLERANCE = 100.0, 1e-9
# Below this vol typical moves keep shrinking, but the allowances stop growing.
_LOW_VOL = 0.01


def typical_move(name: Greek, schedule: Schedule, vol: float) -> float:
    """A move that changes the price by about its own size. That of the vol is in its logarithm."""
    years = max(schedule.maturity, 1e-4)
    if name == "rho":
        return min(1 / years, vol / math.sqrt(years))
    if name == "alpha_sensitivity":
        steps = [each for each in schedule.clauses if isinstance(each, Step)]
        accrued = sum(step.accrued for step in steps)
        if steps and schedule.maturity + accrued:
            least = min(step.alpha for step in steps)
            life = len(steps) * schedule.maturity + accrued
            return max(1 / life, least / (1 + least * accrued))
        if any(isinstance(each, SimpleStep) for each in schedule.clauses):
            return min(1 / years, 1.0)
    if name == "decay_sensitivity":
        decaying = [c for c in schedule.clauses if isinstance(c, DiscreteStep | DiscreteSimpleStep)]
        return 1 / max(sum(len(times_of(each.fixings)) + each.counted for each in decaying), 1)
    return 1.0


def sensitivity(name: Greek, schedule: Schedule, vols: Floats, tolerance: float) -> Sensitivity:
    """`vols` are today's local vols at the spots."""
    vol = float(vols.min())
    allowance = ALLOWANCE * max(FINEST_TOLERANCE / tolerance, 1.0)
    if name == "vega":
        allowance *= min(vol / _LOW_VOL, 1.0)
    return Sensitivity(name, allowance / typical_move(name, schedule, max(vol, _LOW_VOL)))
