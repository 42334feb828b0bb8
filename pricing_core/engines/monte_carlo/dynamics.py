"""A model as a walk in Y, with the increasing map between Y and the price."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline
from scipy.optimize import brentq

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason
from pricing_core.engines.monte_carlo import mixtures
from pricing_core.engines.monte_carlo.walks import (
    BrownianWalk,
    HeunWalk,
    RadialWalk,
    RevertingWalk,
    Walk,
)
from pricing_core.models.model import Model, VolCurve
from pricing_core.models.price_maps import PriceMap, price_map
from pricing_core.models.solvable import (
    CoxIngersollRoss,
    DoobTransform,
    OrnsteinUhlenbeck,
    PowerLaw,
)

# Prices are held within this |ln S|, just beyond every spot, strike and level that is allowed.
_LOG_PRICE_LIMIT = 235.0
# A radial Y is held within this |ln Y|, and must start well inside it.
_LOG_Y_LIMIT = 130.0
_NODES_PER_EDGE = 64
_NODES_PER_KNOT = 128
# Heun's steps are at most this many years, and the drift's range moves Y by at most this share of
# a step's standard deviation.
_HEUN_STEP = 0.01
_HEUN_SHARE = 0.15


class Dynamics(ABC):
    """`reversion` is the rate at which a walk's state grows or shrinks exponentially.

    `longest_step` is the most years that a step should span, if the walk is not exact.
    """

    walk: Walk
    reversion = 0.0
    upper_level = math.inf
    longest_step = math.inf

    def position(self, price: float) -> float:
        """The value of Y at a price."""
        return float(self._positions(np.array([math.log(price)]))[0])

    def positions(self, prices: Floats) -> Floats:
        """The values of Y at prices, with −∞ for default."""
        alive = prices > 0
        y = np.full_like(prices, -np.inf)
        y[alive] = self._positions(np.log(prices[alive]))
        return y

    def prices(self, y: Floats) -> Floats:
        """The prices at values of Y, of which −∞ stands for default."""
        alive = y > -np.inf
        prices = np.zeros_like(y)
        prices[alive] = np.exp(self._log_prices(y[alive]).clip(-_LOG_PRICE_LIMIT, _LOG_PRICE_LIMIT))
        return prices

    def check_spot(self, spot: float) -> None:
        is_radial = isinstance(self.walk, RadialWalk)
        if is_radial and abs(math.log(self.position(spot))) > _LOG_Y_LIMIT / 2:
            detail = "has a local vol too extreme to simulate: check the model's scale"
            raise PricingError(Reason.UNSUPPORTED, detail, ("market", "spot"))

    @abstractmethod
    def _positions(self, log_prices: Floats) -> Floats: ...

    @abstractmethod
    def _log_prices(self, y: Floats) -> Floats: ...


def dynamics_of(model: Model, drift: float) -> Dynamics:
    form = model._solvable_form(drift)
    if isinstance(form, DoobTransform):
        return _DoobDynamics(form)
    if form is not None:
        return _Elastic(form) if form.beta else _Lognormal(form.vol, drift)
    curve = model._curve(drift)
    vols = set(curve(np.array(curve.knots or (0.0,))).tolist())
    return _Lognormal(vols.pop(), drift) if len(vols) == 1 else _Tabulated(curve, drift)


class _Lognormal(Dynamics):
    """Black–Scholes: Y = ln(S)/vol."""

    def __init__(self, vol: float, drift: float) -> None:
        self._vol = vol
        self.walk = BrownianWalk(drift=drift / vol - vol / 2)

    def _positions(self, log_prices: Floats) -> Floats:
        return log_prices / self._vol

    def _log_prices(self, y: Floats) -> Floats:
        return self._vol * y


class _Elastic(Dynamics):
    """CEV: Y = 1/(|β|·local vol)."""

    def __init__(self, form: PowerLaw) -> None:
        self._power = -form.beta
        if self._power < 1e-8:
            detail = "is too near 0 to simulate without losing the price to rounding: use 0"
            raise PricingError(Reason.UNSUPPORTED, detail, ("model", "beta"))
        self._log_reference = math.log(form.reference_spot)
        self._log_y_there = -math.log(self._power * form.vol)
        self.reversion = 2 * form.beta * form.drift
        mu = 1 / (2 * self._power)
        urgency = mixtures.power_law_urgency(mu)
        self.walk = RadialWalk(mu=mu, reversion=self.reversion, urgency=urgency)

    def position(self, price: float) -> float:
        # NumPy's exponential differs in the last bit between processors, and a seed should not.
        return math.exp(self._log_positions(np.array(math.log(price))))

    def _positions(self, log_prices: Floats) -> Floats:
        return np.exp(self._log_positions(log_prices))

    def _log_positions(self, log_prices: Floats) -> Floats:
        log_y = self._log_y_there + self._power * (log_prices - self._log_reference)
        return np.clip(log_y, -_LOG_Y_LIMIT, _LOG_Y_LIMIT)

    def _log_prices(self, y: Floats) -> Floats:
        return self._log_reference + (np.log(y) - self._log_y_there) / self._power


class _DoobDynamics(Dynamics):
    """A Doob family. Its map F is interpolated, since it is needed once for every path."""

    def __init__(self, form: DoobTransform) -> None:
        process, rho = form.process, form.rho
        self._map = price_map(process, rho, form.drift)
        self._log_price = _tabulate(self._map, math.log(form.c))
        self.upper_level = form.upper_level
        if isinstance(process, CoxIngersollRoss | OrnsteinUhlenbeck):
            self.reversion = process.gamma1
        if isinstance(process, OrnsteinUhlenbeck):
            pull = mixtures.cylinder_pull(process.gamma1, rho)
            self.walk = RevertingWalk(reversion=self.reversion, pull=pull)
            return
        if isinstance(process, CoxIngersollRoss):
            urgency = mixtures.confluent_urgency(process.mu, process.gamma1, rho)
        else:
            urgency = mixtures.bessel_urgency(process.mu, rho)
        self.walk = RadialWalk(mu=process.mu, reversion=self.reversion, urgency=urgency)

    def position(self, price: float) -> float:
        def gap(coordinate: float) -> float:
            return float(self._log_price(coordinate)) - math.log(price)

        low, high = self._log_price.x[[0, -1]]
        return self._map.unit_position(low if gap(low) > 0 else brentq(gap, low, high, xtol=1e-15))

    def _positions(self, log_prices: Floats) -> Floats:
        """Newton's method on the spline, from between its nodes."""
        spline = self._log_price
        nodes = np.unique(spline.x)
        coordinates = np.interp(log_prices, spline(nodes), nodes)
        for _ in range(3):
            step = (spline(coordinates) - log_prices) / np.maximum(spline(coordinates, 1), 1e-300)
            coordinates = (coordinates - step).clip(nodes[0], nodes[-1])
        return np.array(list(map(self._map.unit_position, coordinates.tolist())))

    def _log_prices(self, y: Floats) -> Floats:
        return self._log_price(self._map.coordinate(y).clip(*self._log_price.x[[0, -1]]))


class _Tabulated(Dynamics):
    """A curve that is flat beyond its knots: Y = ∫ d(ln S)/vol, by the midpoint rule.

    Y's drift is drift/vol − vol/2 − vol′/2, with the slope taken in ln S.
    """

    def __init__(self, curve: VolCurve, drift: float) -> None:
        knots = np.array(curve.knots)
        inner = np.linspace(knots[:-1], knots[1:], _NODES_PER_KNOT, endpoint=False).T.ravel()
        far = 2 * _LOG_PRICE_LIMIT
        self._log_nodes = np.concatenate([[-far], inner, [knots[-1], far]])
        widths = np.diff(self._log_nodes)
        vols = curve(self._log_nodes[:-1] + widths / 2)
        self._nodes = np.concatenate([[-widths[0] / vols[0], 0], (widths / vols)[1:].cumsum()])
        drifts = drift / vols - vols / 2 - np.diff(curve(self._log_nodes)) / widths / 2
        self.walk = HeunWalk(drift=lambda y: drifts[self._nodes[1:-1].searchsorted(y)])
        self.longest_step = min(_HEUN_STEP, (_HEUN_SHARE / max(np.ptp(drifts), 1e-9)) ** 2)

    def _positions(self, log_prices: Floats) -> Floats:
        return np.asarray(np.interp(log_prices, self._log_nodes, self._nodes))

    def _log_prices(self, y: Floats) -> Floats:
        return np.asarray(np.interp(y, self._nodes, self._log_nodes))


def _tabulate(shape: PriceMap, log_c: float) -> PPoly:
    """ln S against the map's coordinate, as a quintic spline over all the prices allowed."""

    def between_edges(number: int) -> Floats:
        checkpoint()
        coordinates = shape.edge(number + np.arange(_NODES_PER_EDGE) / _NODES_PER_EDGE)
        return np.array([coordinates, log_c + shape(coordinates)[0]])

    right, left = [between_edges(0)], [between_edges(-1)]
    while right[-1][1, -1] < _LOG_PRICE_LIMIT:
        right.append(between_edges(len(right)))
    while left[-1][1, 0] > -_LOG_PRICE_LIMIT and (
        abs(shape.unit_position(left[-1][0, 0])) > math.exp(-_LOG_Y_LIMIT)
    ):
        left.append(between_edges(-1 - len(left)))
    coordinates, log_prices = np.concatenate([*reversed(left), *right], axis=1)
    return PPoly.from_spline(make_interp_spline(coordinates, log_prices, k=5).tck)
