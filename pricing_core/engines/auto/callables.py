"""Any function of the final price, integrated against the density."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import invalid
from pricing_core.engines.auto.quadrature import integrate
from pricing_core.engines.auto.trade import RoutedTrade, cash, density
from pricing_core.engines.diffusion.legs import Estimate, Query

_NEARBY = np.geomspace(0.5, 2, 15)


class Integral(NamedTuple):
    """A price and its Greeks, with their errors. `size` is the payoff's mean size near the spot."""

    values: Floats
    errors: Floats
    size: float
    terms: int


def value_callable(
    trade: RoutedTrade, payoff: Callable[[Floats], Floats], spot: float, query: Query
) -> tuple[Estimate, float]:
    """An estimate whose values have the one axis (output), and the scale that its errors refer to.

    How fast the payoff grows is unknown, so no bound on the density's error bounds the price's.
    The integral is taken twice, the second time finer and wider, and the two are compared.
    """
    if query.maturity == 0:
        if query.orders > 1:
            detail = "a callable payoff has no known derivatives at maturity 0; ask for no Greeks"
            raise invalid(detail, "greeks")
        spots = np.array([spot])
        values = cash(trade, spots, query).values.ravel() * _amounts(payoff, spots)
        return Estimate(values, 0.0, 0.0), spot
    tolerance = max(query.tolerance / 10, 1e-10)
    rough = integral(trade, payoff, spot, query._replace(tolerance=tolerance))
    fine = integral(
        trade, payoff, spot, query._replace(tolerance=tolerance / 100, try_series=False)
    )
    scale = max(fine.size, abs(float(fine.values[0])), spot, 1.0)
    shares = (fine.errors + np.abs(fine.values - rough.values)) / (scale * units(spot, query))
    return Estimate(fine.values, float(shares[0]), float(shares.max()), fine.terms, True), scale


def units(spot: float, query: Query) -> Floats:
    """The error allowed in each output, for an error of 1 in the price."""
    allowed = query.allowances
    allowed[: query.orders] /= [1, spot, spot**2, 1][: query.orders]
    return allowed


def integral(
    trade: RoutedTrade,
    payoff: Callable[[Floats], Floats],
    spot: float,
    query: Query,
    mass: float = 1.0,
) -> Integral:
    """∫ payoff·density, plus any payoff at zero. The density sums to about `mass`."""
    spots = np.array([spot])
    edges, tail_length = trade.panels(spot, query)
    seen = [Estimate(np.empty(0), 0.0, 0.0)]

    def per_log_price(log_prices: Floats) -> Floats:
        prices = np.exp(log_prices)
        seen.append(density(trade, prices, spots, query))
        return np.asarray(seen[-1].values[:, 0, 0].T * prices[:, None])

    def paid(log_prices: Floats) -> Floats:
        return _amounts(payoff, np.exp(log_prices))

    # Only near the spot: far out a payoff can be huge where it hardly ever pays.
    size = max(float(np.abs(_amounts(payoff, spot * _NEARBY)).mean()), min(spot, 1.0))
    values = errors = np.zeros(len(query.outputs))
    if len(edges) > 1:
        allowed = query.tolerance * mass * size * units(spot, query)
        # The tighter the tolerance, the narrower the spike that would matter.
        panels = round(min(max(query.tolerance**-0.5 / 8, 256), 8192))
        values, errors = integrate(paid, per_log_price, edges, tail_length, panels, allowed)
    if trade.pays_at_zero:
        seen += [cash(each, spots, query) for each in (trade, trade.forfeiting())]
        at_zero = float(_amounts(payoff, np.zeros(1))[0])
        values = values + at_zero * (seen[-2].values - seen[-1].values).ravel()
        size = max(size, abs(at_zero))
    errors = errors + max(each.worst for each in seen) * size * units(spot, query)
    return Integral(values, errors, size, max(each.terms for each in seen))


def _amounts(payoff: Callable[[Floats], Floats], prices: Floats) -> Floats:
    """The caller's function, held to one finite amount for each price."""
    values = np.asarray(payoff(prices), dtype=float)
    if values.shape not in ((), prices.shape) or not np.isfinite(values).all():
        raise invalid("the payoff must return one finite amount for each final price")
    return np.broadcast_to(values, prices.shape)
