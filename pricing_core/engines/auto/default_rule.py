"""Whether it matters that a caller left `on_default` out, and so got `worthless`.

Stepping knows whether the price can reach zero, and if so prices both rules. In the other routes a
second solve would cost more than the price, so there the value at zero is only estimated.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import gammaincc

from pricing_core.base.arrays import Floats
from pricing_core.contracts.clauses import Step
from pricing_core.contracts.note import AnyContract
from pricing_core.contracts.regions import intervals
from pricing_core.engines.auto.payoff_grid import PayoffGrid
from pricing_core.engines.diffusion.legs import PRICE
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.models.model import VolCurve

WARNING = (
    "contract.on_default is not given, so nothing is paid if the price reaches zero, and here that "
    "changes a price by about 0.1% or more; the market's convention for puts is payoff_at_zero, so "
    "give that or worthless"
)

# A change counts if it is this share of the price, and also this share of the scale.
_NOTABLE, _LEAST = 1e-3, 1e-6
_PAID_AT_ZERO = ("put", "digital_put", "cash")
_DEPTHS = np.concatenate(([0.0], np.geomspace(0.003, 6, 100)))


def could_matter(contract: AnyContract, schedule: Schedule) -> bool:
    """Whether the price can default before maturity, and something would then be paid."""
    barrier = schedule.barrier
    rebated = barrier is not None and barrier.knock == "in" and barrier.rebate > 0
    pays = rebated or any(name in _PAID_AT_ZERO or callable(name) for name in contract.payoff)
    falls = (each.model._curve(each.drift).reaches_zero for each in schedule.stretches)
    return pays and schedule.maturity > 0 and (bool(schedule.payouts) or any(falls))


def differ_notably(others: Floats, grid: PayoffGrid) -> bool:
    prices = grid.values[PRICE]
    return bool((np.abs(others - prices) > _NOTABLE * np.abs(prices) + _LEAST * grid.scale).any())


def seems_to_matter(
    contract: AnyContract,
    schedule: Schedule,
    curve: VolCurve,
    spots: Sequence[float],
    grid: PayoffGrid,
) -> bool:
    """By an estimate for a flat market, at the lowest spot."""
    if not (curve.reaches_zero and schedule.maturity):
        return False
    spot = spots.index(min(spots))
    value = _value_of_default(curve, schedule, round(50 * math.log(spots[spot])) / 50)
    if value < _LEAST:
        return False
    strikes = contract.strike or (0.0,)
    for column, name in enumerate(contract.payoff):
        for place, strike in enumerate(strikes if name in _PAID_AT_ZERO else ()):
            price = grid.values.item(PRICE, spot, column, place)
            least = _LEAST * grid.scale.item(spot, column, place)
            if value * (strike if name == "put" else 1.0) > _NOTABLE * price + least:
                return True
    return False


@lru_cache(maxsize=256)
def _value_of_default(curve: VolCurve, schedule: Schedule, log_spot: float) -> float:
    """The value of 1 on default, under the steps and the barrier.

    The chance is that of a CEV model with the same distance to zero, ∫dS/σ(S). Paths that default
    are taken to cover that distance at an even pace.
    """
    vols = curve(log_spot - _DEPTHS)
    power = max(math.log(vols[-1] / vols[-4]) / (_DEPTHS[-1] - _DEPTHS[-4]), 1e-9)
    covered = np.append(0.0, (np.diff(_DEPTHS) / np.sqrt(vols[1:] * vols[:-1])).cumsum())
    distance, years = float(covered[-1] + 1 / (power * vols[-1])), schedule.maturity
    (stretch,), barrier = schedule.stretches, schedule.barrier
    pull = max(2 * power * stretch.drift * years, -50.0)
    time = years * (-math.expm1(-pull) / pull if pull else 1.0)
    value = float(gammaincc(1 / (2 * power), distance * distance / (2 * time)))

    def way_to(price: float) -> float:
        depth = log_spot - math.log(price) if price else math.inf
        return float(np.interp(depth, _DEPTHS, covered, right=distance)) / distance

    journey = years / (1 + 2 * years / distance**2)
    spent = stretch.rate * years
    for step in [each for each in schedule.clauses if isinstance(each, Step)]:
        for low, high in intervals(step):
            inside = journey * (way_to(low) - way_to(high)) + (years - journey) * (low == 0)
            spent += step.alpha * inside
        spent += step.alpha * step.accrued
    if barrier is not None:
        above = (
            max(math.log(barrier.upper) - log_spot, 0.0) / vols[0] if barrier.upper else math.inf
        )
        hit = 1.0 if barrier.lower else math.exp(-2 * above * (above + distance) / journey)
        value *= hit if barrier.knock == "in" else 1 - hit
    return value * math.exp(-max(spent, -50.0))
