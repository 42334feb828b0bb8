"""The fast engine's front door: a request in, a valuation or a refusal out."""

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import TOLERANCE
from pricing_core.base.errors import PricingError, Reason
from pricing_core.base.store import Lookup, NotWarmError
from pricing_core.engines.auto.payoff_grid import PayoffGrid, value_grid
from pricing_core.engines.auto.sensitivities import sensitivity
from pricing_core.engines.auto.trade import Trade
from pricing_core.engines.diffusion.density_grid import density_points
from pricing_core.engines.diffusion.legs import ORDERS, Query
from pricing_core.engines.request import Request
from pricing_core.engines.valuation import Density, Diagnostics, Greek, Valuation

# A density's allowance has room for σ(S) to fall by this factor from its value at the spot.
_DENSITY_SLACK = 10.0
_KILLED = "a spot is at or above the model's upper_level, where the price is already killed"


def price_fast(request: Request, lookup: Lookup) -> Valuation:
    contract, names, tolerance = request.contract, request.greeks, request.tolerance
    trade = Trade.of(request, lookup)
    spots, strikes = np.array(request.market.spot), np.array(request.strikes)
    orders = 4 if "gamma" in names or "theta" in names else 2 if "delta" in names else 1

    def grid_of(trade: Trade, query: Query) -> PayoffGrid:
        return value_grid(trade, contract.payoff, strikes, spots, query)

    queries = [Query(maturity, trade.rate, orders, tolerance) for maturity in contract.maturity]
    tables = [_accepted(grid_of(trade, query), query) for query in queries]
    if len(tables) == 1:
        values, errors = tables[0].values[:, :, None], tables[0].errors[:, None]
    else:
        values = np.stack([table.values for table in tables], axis=2)
        errors = np.stack([table.errors for table in tables], axis=1)

    greeks: dict[Greek, Floats] = {}
    for name in names:
        if name in ORDERS:
            greeks[name] = values[ORDERS.index(name)]
            continue
        if lookup.warm_only:
            raise NotWarmError
        slopes = [
            sensitivity(name, trade, contract.occupation, spots, query, grid_of)
            for query in queries
        ]
        greeks[name] = np.stack([_known(slope, name) for slope in slopes], axis=1)

    prices = values[0]
    if not any(map(callable, contract.payoff)):
        # These payoffs are never negative, so this can only move a price toward the truth.
        np.maximum(prices, 0.0, out=prices)
    density = None if request.density is None else _density(request, trade)
    diagnostics = Diagnostics(
        method="laplace" if any(table.by_contour for table in tables) else "spectral",
        terms=max([table.terms for table in tables]),
        cache="miss" if lookup.missed else "hit",
        warnings=(_KILLED,) if max(request.market.spot) >= trade.free.upper else (),
    )
    return Valuation(
        price=prices, error_estimate=errors, greeks=greeks, diagnostics=diagnostics, density=density
    )


def require(worst: float, tolerance: float, subject: str) -> None:
    """Refuse unless the worst error is within the tolerance."""
    if worst <= tolerance:
        return
    if worst <= TOLERANCE.high:
        advice = f"the error could be {worst:.1e} of the scale, so ask for a tolerance above that"
    else:
        advice = (
            "the drift dwarfs the vol, so that the price all but jumps at a strike or a window, or "
            "else the vol is extreme; move the strike or the window, or use a more moderate vol"
        )
    detail = f"cannot reach {tolerance:g} for {subject}: {advice}"
    raise PricingError(Reason.NOT_CONVERGED, detail, ("tolerance",))


def _accepted(rows: PayoffGrid, query: Query) -> PayoffGrid:
    if not rows.worst <= query.tolerance:
        require(rows.worst, query.tolerance, f"maturity {query.maturity:g}")
    return rows


def _known(slope: Floats | None, name: Greek) -> Floats:
    if slope is None:
        detail = f"{name} cannot be resolved here; leave it out, or raise the tolerance"
        raise PricingError(Reason.NOT_CONVERGED, detail, ("greeks",))
    return slope


def _density(request: Request, trade: Trade) -> Density:
    points = density_points(request)
    values = np.empty_like(points)
    for column, maturity in enumerate(request.contract.maturity):
        for row, spot in enumerate(request.market.spot):
            prices = points[row, column]
            tolerance = _density_tolerance(trade, spot, prices, request.tolerance)
            estimate = trade.density(prices, np.array([spot]), Query(maturity, 0.0, 1, tolerance))
            require(estimate.worst, request.tolerance, f"the density at maturity {maturity:g}")
            values[row, column] = estimate.values.ravel()
    return Density(at=points, values=np.maximum(values, 0.0))


def _density_tolerance(trade: Trade, spot: float, prices: Floats, tolerance: float) -> float:
    """An error in mass is a larger error in density where σ(S) is small, as far below the spot."""
    prices = np.append(prices, spot)
    spreads = prices * trade.free.curve(np.log(prices))
    share = min(_DENSITY_SLACK * float(spreads.min() / spreads[-1]), 1.0)
    return max(share * tolerance, TOLERANCE.low)
