"""The law of the time A that the price spends in a region, and payoffs that depend on it freely."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import get_args

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import POSITIVE, TOLERANCE, YEARS, choice, whole
from pricing_core.base.errors import invalid
from pricing_core.base.store import SHARED_STORE, Lookup, SpectrumStore
from pricing_core.contracts.clauses import Region, intervals
from pricing_core.contracts.contract import OnDefault
from pricing_core.engines.auto.callables import units
from pricing_core.engines.auto.engine import require
from pricing_core.engines.auto.joint import at_time, joint_integral
from pricing_core.engines.auto.trade import Factor, Trade
from pricing_core.engines.diffusion import decomposition as legs
from pricing_core.engines.diffusion.density_grid import covering
from pricing_core.engines.diffusion.legs import Query, free_diffusion
from pricing_core.engines.request import DEFAULT_TOLERANCE, DensityGrid
from pricing_core.market.market import Market
from pricing_core.models.model import Model

DEFAULT_POINTS = 21


@dataclass(frozen=True, kw_only=True)
class JointDensity:
    """The density of (A, final price), on the axes (time, price), between the law's atoms."""

    times: Floats
    prices: Floats
    values: Floats


@dataclass(frozen=True, kw_only=True)
class OccupationLaw:
    """`cdf` is P(A ≤ t) at each time in `at`. A price that has stopped stays where it stopped.

    `error_estimate` bounds the error of each probability, and that of the mean over the maturity.
    """

    mean: float
    at: Floats
    cdf: Floats
    atom_at_zero: float
    atom_at_maturity: float
    error_estimate: float
    joint: JointDensity | None


@dataclass(frozen=True, kw_only=True)
class JointValue:
    price: float
    delta: float
    error_estimate: float


def occupation_law(
    model: Model,
    market: Market,
    region: Region,
    *,
    maturity: float,
    points: int | None = None,
    at: Sequence[float] | Floats | None = None,
    joint: DensityGrid | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    store: SpectrumStore | None = None,
) -> OccupationLaw:
    """The law of A at `points` even times from 0 to maturity, or at the times in `at`.

    With `joint`, also its density with the final price, at those times that lie strictly between.
    """
    trade, spot, query = _prepare(model, market, maturity, tolerance, store)
    times = _times(query.maturity, points, at)
    spots, query = np.array([spot]), query._replace(rate=0.0, orders=1)
    errors = []

    def expected(factor: Factor) -> float:
        estimate = trade._replace(factor=factor).cash(spots, query)
        require(estimate.worst, query.tolerance, "the law of occupation time")
        errors.append(estimate.error)
        return min(max(estimate.values.item(), 0.0), 1.0)

    cdf = np.array([expected(partial(legs.within_legs, region, time)) for time in times.tolist()])
    # Errors far below the tolerance must not make a distribution function dip.
    order = times.argsort()
    cdf[order] = np.maximum.accumulate(cdf[order])
    return OccupationLaw(
        mean=query.maturity * expected(partial(legs.share_legs, region)),
        at=times,
        cdf=cdf,
        atom_at_zero=expected(partial(legs.within_legs, region, 0.0)),
        atom_at_maturity=expected(partial(legs.staying_legs, intervals(region))),
        error_estimate=max(errors),
        joint=None if joint is None else _joint_density(trade, region, spot, query, times, joint),
    )


def price_joint_payoff(
    model: Model,
    market: Market,
    region: Region,
    payoff: Callable[[float, Floats], Floats],
    *,
    maturity: float,
    on_default: OnDefault = "worthless",
    tolerance: float = 1e-6,
    store: SpectrumStore | None = None,
) -> JointValue:
    """The price of `payoff(A, final_prices)`, the paper's general f(A, S_T). It takes seconds.

    `tolerance` is a share of the largest of the spot, 1, the price and the payoff near the spot.
    """
    trade, spot, query = _prepare(model, market, maturity, tolerance, store)
    paid_at_zero = choice(on_default, get_args(OnDefault), "on_default") == "payoff_at_zero"
    trade = trade._replace(stays=(paid_at_zero and trade.stays[0], False))
    values, errors, size, _ = joint_integral(trade, region, payoff, spot, query)
    worst = (errors / units(spot, query)).max() / max(size, abs(values[0]), spot, 1.0)
    require(worst, query.tolerance, "this payoff")
    return JointValue(
        price=float(values[0]), delta=float(values[1]), error_estimate=float(errors[0])
    )


def _prepare(
    model: Model, market: Market, maturity: float, tolerance: float, store: SpectrumStore | None
) -> tuple[Trade, float, Query]:
    free = free_diffusion(model, market)
    if len(market.spot) != 1:
        raise invalid("must be a single spot", "market", "spot")
    if market.spot[0] >= free.upper:
        raise invalid("must be below the model's upper_level", "market", "spot")
    years = POSITIVE.one(YEARS.one(maturity, "maturity"), "maturity")
    query = Query(years, market.rate, 2, TOLERANCE.one(tolerance, "tolerance"))
    stays = free.curve.reaches_zero, free.upper < math.inf
    lookup = Lookup(SHARED_STORE if store is None else store)
    plain = partial(legs.occupation_legs, ())
    return Trade(free, market.rate, plain, None, stays, lookup), market.spot[0], query


def _times(maturity: float, points: int | None, at: Sequence[float] | Floats | None) -> Floats:
    if at is None:
        count = DEFAULT_POINTS if points is None else whole(points, 2, "points")
        return np.linspace(0, maturity, count)
    if points is not None:
        raise invalid("cannot be combined with points", "at")
    return np.array(YEARS.many(at, "at"))


def _joint_density(
    trade: Trade, region: Region, spot: float, query: Query, times: Floats, grid: DensityGrid
) -> JointDensity:
    times = times[(times > 0) & (times < query.maturity)]
    prices = covering(grid, trade.free, spot, query.maturity)
    values = np.empty((len(times), len(prices)))
    for row, time in enumerate(times.tolist()):
        sliced = at_time(trade, region, time, query.maturity)
        estimate = sliced.density(prices, np.array([spot]), query)
        # A density in A is as large as one over the time to the nearer end.
        nearer = min(time, query.maturity - time)
        require(estimate.worst * nearer, query.tolerance, "the joint density")
        values[row] = np.maximum(estimate.values.ravel(), 0.0)
    return JointDensity(times=times, prices=prices, values=values)
