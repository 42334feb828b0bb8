"""Vega, rho and the sensitivity to alpha in the corners that only the contour reaches.

They are central differences of order six, with error control.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import PricingError, Reason
from pricing_core.base.store import NotWarmError
from pricing_core.contracts.clauses import SimpleStep, Step
from pricing_core.engines.auto.flat import FlatTrade
from pricing_core.engines.auto.moves import FINEST_TOLERANCE, typical_move
from pricing_core.engines.auto.payoff_grid import PayoffGrid
from pricing_core.engines.diffusion.decomposition import occupation_legs, simple_step_slope_legs
from pricing_core.engines.diffusion.legs import PRICE, SENSITIVITY_ALLOWANCE, Query, Sensitivity
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.models.scaled import ScaledCurve

Pricer = Callable[[FlatTrade, Query], PayoffGrid]

_SIXTH_ORDER = np.array([3 / 4, -3 / 20, 1 / 60])
_FOURTH_ORDER = np.array([2 / 3, -1 / 12, 0])
_STEPS = (0.02, 0.005, 0.001)


def by_differences(
    trade: FlatTrade, schedule: Schedule, vols: Floats, query: Query, price: Pricer
) -> list[Floats]:
    """Each of the query's sensitivities, on the axes (spot, payoff, strike)."""
    if trade.lookup.warm_only:
        raise NotWarmError
    slopes = []
    for wanted in query.sensitivities:
        typical = typical_move(wanted.name, schedule, float(vols.min()))
        prices_only = query._replace(orders=1, sensitivities=())
        slope = _slope(wanted, typical, trade, schedule, prices_only, price)
        if slope is None:
            detail = f"{wanted.name} cannot be resolved here; leave it out, or raise the tolerance"
            raise PricingError(Reason.NOT_CONVERGED, detail, ("greeks",))
        slopes.append(slope)
    return slopes


def _slope(
    wanted: Sensitivity,
    typical: float,
    trade: FlatTrade,
    schedule: Schedule,
    query: Query,
    price: Pricer,
) -> Floats | None:
    free, clauses = trade.free, schedule.clauses
    # A rebate does not depend on alpha.
    unrebated = trade._replace(barrier=trade.barrier and replace(trade.barrier, rebate=0.0))

    def with_vol(shift: float) -> FlatTrade:
        return trade._replace(free=free._replace(curve=ScaledCurve(free.curve, 1 + shift)))

    def with_rate(shift: float) -> FlatTrade:
        return trade._replace(rate=trade.rate + shift, free=free._replace(drift=free.drift + shift))

    def with_alpha(shift: float) -> FlatTrade:
        return unrebated._replace(factor=partial(occupation_legs, clauses, shift=shift))

    match wanted.name, clauses:
        case "vega", _:
            moved = with_vol
        case "rho", _:
            moved = with_rate
        case "alpha_sensitivity", [Step(), *_]:
            moved = with_alpha
        case "alpha_sensitivity", [SimpleStep() as clause]:
            # Its price has kinks in alpha, and its derivative is itself a sum of legs.
            grid = price(unrebated._replace(factor=partial(simple_step_slope_legs, clause)), query)
            return grid.values[PRICE] if grid.worst <= wanted.allowance * query.tolerance else None
        case _:
            return np.zeros_like(price(trade, query).errors)
    return _difference(moved, typical, wanted.allowance * query.tolerance, query, price)


def _difference(
    moved: Callable[[float], FlatTrade], typical: float, allowed: float, query: Query, price: Pricer
) -> Floats | None:
    """`allowed` is the error that the slope may have, as a share of the scale."""
    tolerance = max(query.tolerance, FINEST_TOLERANCE)
    fine = query._replace(tolerance=min(tolerance / 100, FINEST_TOLERANCE))

    def at(shift: float) -> PayoffGrid:
        trade = moved(shift)
        return price(trade, fine._replace(rate=trade.rate))

    for share in _STEPS:
        step = share * typical
        rises, noise = [], 0.0
        for arm, weight in enumerate(_SIXTH_ORDER, 1):
            up, down = at(arm * step), at(-arm * step)
            rises.append((up.values[PRICE] - down.values[PRICE]) / step)
            noise = noise + abs(weight) * (up.errors + down.errors) / step
            spare = allowed * up.scale - noise
            spare += SENSITIVITY_ALLOWANCE * np.abs(rises[0]) / 2
            if not (spare > 0).all():
                return None
        stacked = np.stack(rises, axis=-1)
        if (np.abs(stacked @ (_SIXTH_ORDER - _FOURTH_ORDER)) <= spare).all():
            slope: Floats = stacked @ _SIXTH_ORDER
            return slope
    return None
