"""A solvable model as a walk in Y, with the increasing map between Y and the price."""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline
from scipy.optimize import brentq

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason
from pricing_core.engines.monte_carlo import mixtures
from pricing_core.engines.monte_carlo.walks import BrownianWalk, RadialWalk, RevertingWalk, Walk
from pricing_core.models.price_maps import PriceMap, price_map
from pricing_core.models.solvable import (
    CoxIngersollRoss,
    DoobTransform,
    OrnsteinUhlenbeck,
    PowerLaw,
    SolvableForm,
)

# Prices are held within this |ln S|, just beyond every spot, strike and level that is allowed.
_LOG_PRICE_LIMIT = 235.0
# A radial Y is held within this |ln Y|, and must start well inside it.
_LOG_Y_LIMIT = 130.0
_NODES_PER_EDGE = 64


class Dynamics(ABC):
    """`reversion` is the rate at which a walk's state grows or shrinks exponentially."""

    reversion = 0.0
    upper_level = math.inf

    @abstractmethod
    def walk(self, spot: float) -> Walk: ...

    @abstractmethod
    def position(self, price: float) -> float:
        """The value of Y at a price."""

    def prices(self, y: Floats) -> Floats:
        """The prices at values of Y, of which −∞ stands for default."""
        alive = y > -np.inf
        prices = np.zeros_like(y)
        prices[alive] = np.exp(self._log_prices(y[alive]).clip(-_LOG_PRICE_LIMIT, _LOG_PRICE_LIMIT))
        return prices

    @abstractmethod
    def _log_prices(self, y: Floats) -> Floats: ...


def dynamics_of(form: SolvableForm) -> Dynamics:
    if isinstance(form, DoobTransform):
        return _Transformed(form)
    return _Elastic(form) if form.beta else _Lognormal(form)


class _Lognormal(Dynamics):
    """Black–Scholes: Y = ln(S)/vol."""

    def __init__(self, form: PowerLaw) -> None:
        self._vol, self._drift = form.vol, form.drift

    def walk(self, spot: float) -> Walk:
        drift = self._drift / self._vol - self._vol / 2
        return BrownianWalk(start=self.position(spot), drift=drift)

    def position(self, price: float) -> float:
        return math.log(price) / self._vol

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

    def walk(self, spot: float) -> Walk:
        mu, start = 1 / (2 * self._power), _radial_start(self.position(spot))
        urgency = mixtures.power_law_urgency(mu, start)
        return RadialWalk(start=start, mu=mu, reversion=self.reversion, urgency=urgency)

    def position(self, price: float) -> float:
        log_y = self._log_y_there + self._power * (math.log(price) - self._log_reference)
        return math.exp(min(max(log_y, -_LOG_Y_LIMIT), _LOG_Y_LIMIT))

    def _log_prices(self, y: Floats) -> Floats:
        return self._log_reference + (np.log(y) - self._log_y_there) / self._power


class _Transformed(Dynamics):
    """A Doob family. Its map F is interpolated, since it is needed once for every path."""

    def __init__(self, form: DoobTransform) -> None:
        self._process, self._rho = form.process, form.rho
        self._map = price_map(form.process, form.rho, form.drift)
        self._log_price = _tabulate(self._map, math.log(form.c))
        self.upper_level = form.upper_level
        if isinstance(form.process, CoxIngersollRoss | OrnsteinUhlenbeck):
            self.reversion = form.process.gamma1

    def walk(self, spot: float) -> Walk:
        process, start = self._process, self.position(spot)
        if isinstance(process, OrnsteinUhlenbeck):
            pull = mixtures.cylinder_pull(process.gamma1, self._rho, start)
            return RevertingWalk(start=start, reversion=self.reversion, pull=pull)
        start = _radial_start(start)
        if isinstance(process, CoxIngersollRoss):
            urgency = mixtures.confluent_urgency(process.mu, process.gamma1, self._rho, start)
        else:
            urgency = mixtures.bessel_urgency(process.mu, self._rho, start)
        return RadialWalk(start=start, mu=process.mu, reversion=self.reversion, urgency=urgency)

    def position(self, price: float) -> float:
        def gap(coordinate: float) -> float:
            return float(self._log_price(coordinate)) - math.log(price)

        low, high = self._log_price.x[[0, -1]]
        return self._map.unit_position(low if gap(low) > 0 else brentq(gap, low, high, xtol=1e-15))

    def _log_prices(self, y: Floats) -> Floats:
        return self._log_price(self._map.coordinate(y).clip(*self._log_price.x[[0, -1]]))


def _radial_start(y: float) -> float:
    if abs(math.log(y)) > _LOG_Y_LIMIT / 2:
        detail = "has a local vol too extreme to simulate: check the model's scale"
        raise PricingError(Reason.UNSUPPORTED, detail, ("market", "spot"))
    return y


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
