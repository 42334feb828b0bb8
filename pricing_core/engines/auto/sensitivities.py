"""Vega, rho and the sensitivity to alpha: central differences of order six, with error control."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.contracts.clauses import Clause, SimpleStep, Step
from pricing_core.engines.auto.payoff_grid import PayoffGrid
from pricing_core.engines.auto.trade import Trade
from pricing_core.engines.diffusion.decomposition import occupation_legs, simple_step_slope_legs
from pricing_core.engines.diffusion.legs import Query
from pricing_core.engines.valuation import Greek
from pricing_core.models.model import VolCurve

Pricer = Callable[[Trade, Query], PayoffGrid]

_SIXTH_ORDER = np.array([3 / 4, -3 / 20, 1 / 60])
_FOURTH_ORDER = np.array([2 / 3, -1 / 12, 0])
_STEPS = (0.02, 0.005, 0.001)

# A sensitivity predicts a typical move to within this many tolerances, or this share of itself.
_ALLOWANCE = 100.0
_RELATIVE_ALLOWANCE = 1e-6
_FINEST_TOLERANCE = 1e-9
# Below this vol typical moves keep shrinking, but the allowances stop growing.
_LOW_VOL = 0.01


@dataclass(frozen=True)
class _Scaled(VolCurve):
    curve: VolCurve
    factor: float

    def __call__(self, log_spot: Floats) -> Floats:
        return self.factor * self.curve(log_spot)

    @property
    def knots(self) -> tuple[float, ...]:
        return self.curve.knots

    @property
    def reaches_zero(self) -> bool:
        return self.curve.reaches_zero


def sensitivity(
    name: Greek, trade: Trade, clauses: Sequence[Clause], spots: Floats, query: Query, price: Pricer
) -> Floats | None:
    """The derivative on the axes (spot, payoff, strike), or None if it is not accurate enough."""
    maturity, free = query.maturity, trade.free
    vols = free.curve(np.log(spots))[:, None, None]
    query = query._replace(orders=1)
    if name == "vega":

        def scaled(shift: float) -> Trade:
            return trade._replace(free=free._replace(curve=_Scaled(free.curve, 1 + shift)))

        slope = _difference(scaled, 1.0, np.minimum(vols / _LOW_VOL, 1.0), query, price)
        return None if slope is None else slope / vols
    if name == "rho":

        def shifted(shift: float) -> Trade:
            return trade._replace(
                rate=trade.rate + shift, free=free._replace(drift=free.drift + shift)
            )

        years = max(maturity, 1e-4)
        typical = min(1 / years, float(vols.min()) / math.sqrt(years))
        strictness = min(typical / min(1 / years, _LOW_VOL / math.sqrt(years)), 1.0)
        return _difference(shifted, typical, strictness, query, price)
    return _to_alpha(trade, clauses, query, price)


def _to_alpha(
    trade: Trade, clauses: Sequence[Clause], query: Query, price: Pricer
) -> Floats | None:
    # A rebate does not depend on alpha.
    trade = trade._replace(barrier=trade.barrier and replace(trade.barrier, rebate=0.0))
    if clauses and isinstance(clauses[0], SimpleStep):
        # Its price has kinks in alpha, and its derivative is itself a sum of legs.
        rows = price(trade._replace(factor=partial(simple_step_slope_legs, clauses[0])), query)
        return rows.values[0] if rows.worst <= _ALLOWANCE * query.tolerance else None
    steps = [clause for clause in clauses if isinstance(clause, Step)]
    accrued = sum(step.accrued for step in steps)
    if not steps or query.maturity + accrued == 0:
        return np.zeros_like(price(trade, query).errors)

    def shifted(shift: float) -> Trade:
        return trade._replace(factor=partial(occupation_legs, steps, shift=shift))

    least = min(step.alpha for step in steps)
    typical = max(1 / (len(steps) * query.maturity + accrued), least / (1 + least * accrued))
    return _difference(shifted, typical, 1.0, query, price)


def _difference(
    moved: Callable[[float], Trade],
    typical: float,
    strictness: float | Floats,
    query: Query,
    price: Pricer,
) -> Floats | None:
    """`typical` is a move that changes the price by about its own size."""
    tolerance = max(query.tolerance, _FINEST_TOLERANCE)
    fine = query._replace(tolerance=min(tolerance / 100, _FINEST_TOLERANCE))

    def at(shift: float) -> PayoffGrid:
        trade = moved(shift)
        return price(trade, fine._replace(rate=trade.rate))

    for share in _STEPS:
        step = share * typical
        rises, noise = [], 0.0
        for arm, weight in enumerate(_SIXTH_ORDER, 1):
            up, down = at(arm * step), at(-arm * step)
            rises.append((up.values[0] - down.values[0]) / step)
            noise = noise + abs(weight) * (up.errors + down.errors) / step
            spare = _ALLOWANCE * tolerance * strictness * up.scale / typical - noise
            spare += _RELATIVE_ALLOWANCE * np.abs(rises[0]) / 2
            if not (spare > 0).all():
                return None
        stacked = np.stack(rises, axis=-1)
        if (np.abs(stacked @ (_SIXTH_ORDER - _FOURTH_ORDER)) <= spare).all():
            slope: Floats = stacked @ _SIXTH_ORDER
            return slope
    return None
