"""Any function of the final price, integrated against the density."""

from collections.abc import Callable

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.clauses import intervals
from pricing_core.errors import invalid
from pricing_core.spectral.legs import CASH
from pricing_core.spectral.problem import Estimate, Task, allowances
from pricing_core.spectral.quadrature import integrate
from pricing_core.spectral.support import Support
from pricing_core.spectral.trade import Trade


def amounts(payoff: Callable[..., Floats], *arguments: Floats) -> Floats:
    """The caller's function, held to one finite amount for each price."""
    values = np.asarray(payoff(*arguments), dtype=float)
    if values.shape not in ((), arguments[-1].shape) or not np.isfinite(values).all():
        raise invalid("must return one finite amount for each final price", "payoff")
    return np.broadcast_to(values, arguments[-1].shape)


def value_callable(
    trade: Trade, payoff: Callable[[Floats], Floats], spot: float, task: Task
) -> tuple[Estimate, float]:
    """An estimate whose values have the one axis (order), and the scale that its errors refer to.

    How fast the payoff grows is unknown, so no bound on the density's error bounds the price's.
    The integral is taken twice, the second time finer and wider, and the two are compared.
    """
    if task.maturity == 0:
        return _at_expiry(trade, payoff, spot, task)
    tolerance = max(task.tolerance / 10, 1e-10)
    rough, _, _ = _integral(trade, payoff, spot, task._replace(tolerance=tolerance))
    fine_task = task._replace(tolerance=tolerance / 100, try_series=False)
    fine, errors, size = _integral(trade, payoff, spot, fine_task)
    scale = max(size, spot, 1.0)
    shares = (errors + np.abs(fine.values - rough.values)) / (scale * _units(spot, task))
    shares += fine.worst * size / scale
    return fine._replace(error=float(shares[0]), worst=float(shares.max())), scale


def _units(spot: float, task: Task) -> Floats:
    return (np.array(allowances(task.maturity)) / [1, spot, spot**2, 1])[: task.orders]


def _integral(
    trade: Trade, payoff: Callable[[Floats], Floats], spot: float, task: Task
) -> tuple[Estimate, Floats, float]:
    """The values, their errors of quadrature, and the payoff's typical size."""
    spots = np.array([spot])
    support = Support(trade.free, spot, task.maturity, task.tolerance / 1000)
    marks = [end for clause in trade.clauses for span in intervals(clause) for end in span]
    marks += [trade.barrier.lower or 0, trade.barrier.upper or 0] if trade.barrier else []
    edges = support.panels([*marks, spot, *np.exp(trade.free.curve.knots)])
    seen: list[Estimate] = []

    def density(log_prices: Floats) -> Floats:
        prices = np.exp(log_prices)
        seen.append(trade.value(("density",), prices, spots, task))
        return np.asarray(seen[-1].values[:, 0, 0].T * prices[:, None])

    def paid(log_prices: Floats) -> Floats:
        return amounts(payoff, np.exp(log_prices))

    likely = Support(trade.free, spot, task.maturity, 0.01).log_spots
    size = float(np.abs(paid(likely)).mean()) or spot
    values = errors = np.zeros(task.orders)
    if len(edges) > 1:
        values, errors = integrate(paid, density, edges, task.tolerance * size * _units(spot, task))
    if support.cut_short:
        # What lies beyond the doubles must show itself negligible at their edge.
        ends = edges[[0, -1]]
        errors = errors + 1e3 * np.abs(paid(ends)) @ np.abs(density(ends))
    if trade.paid_at_zero:
        seen += [
            each.value(CASH.kinds, CASH.strikes, spots, task)
            for each in (trade, trade._replace(paid_at_zero=False))
        ]
        at_zero = float(amounts(payoff, np.zeros(1))[0])
        values = values + at_zero * (seen[-2].values - seen[-1].values).ravel()
        size = max(size, abs(at_zero))
    worst = max((estimate.worst for estimate in seen), default=0.0)
    terms = max((estimate.terms for estimate in seen), default=0)
    return Estimate(values, worst, worst, terms, True), errors, max(size, abs(float(values[0])))


def _at_expiry(
    trade: Trade, payoff: Callable[[Floats], Floats], spot: float, task: Task
) -> tuple[Estimate, float]:
    if task.orders > 1:
        detail = "a callable payoff has no known derivatives at maturity 0; ask for no Greeks"
        raise invalid(detail, "greeks")
    spots = np.array([spot])
    values = trade.value(CASH.kinds, CASH.strikes, spots, task).values.ravel()
    return Estimate(values * amounts(payoff, spots), 0.0, 0.0), spot
