"""Every solvable model as S = F(x), with solutions f(x)/u(x): the paper's Doob transform.

Here f solves one of the `equations` at the order (λ + ρ)/speed, and u is its solution at λ = 0.
On a half-line u is scaled so that x^μ·u → 1 at the origin, where the price is zero.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.engines.exact.equations import Numbers, SpecialEquation
from pricing_core.engines.exact.fundamental import (
    BoundaryConditions,
    fundamental_pair,
    reaching_origin,
)
from pricing_core.engines.exact.refusals import out_of_reach
from pricing_core.models.solvable import (
    CoxIngersollRoss,
    DoobTransform,
    PowerLaw,
    SolvableForm,
    SquaredBessel,
)

EPSILON = float(np.finfo(float).eps)
# The reach of ln x on a half-line, short of overflow in the Wronskians.
_LOG_REACH = 400.0


@dataclass(frozen=True)
class ChartedPrices:
    """Prices with their `x`, dx/dS, ln u and u′/u. `blur` bounds the rounding, in ln S."""

    price: Floats
    x: Floats
    stretch: Floats
    log_u: Floats
    u_slope: Floats
    blur: Floats

    def __getitem__(self, which: slice | Indices) -> "ChartedPrices":
        return ChartedPrices(*(column[which] for column in vars(self).values()))


@dataclass(frozen=True)
class ModelCoordinate(ABC):
    """A model in the coordinate of its special functions."""

    equation: SpecialEquation
    speed: float
    rho: float
    drift: float
    upper_level: float

    @abstractmethod
    def place(self, prices: Floats) -> ChartedPrices:
        """The sites of positive, ascending prices."""

    def order(self, lam: Numbers) -> Numbers:
        return (lam + self.rho) / self.speed

    def half_variance(self, sites: ChartedPrices) -> Floats:
        """σ(S)²/2."""
        return self.speed * self.equation.diffusion(sites.x) / sites.stretch**2


def chart_of(form: SolvableForm) -> ModelCoordinate:
    if isinstance(form, DoobTransform):
        process = form.process
        if isinstance(process, SquaredBessel):
            equation, speed = SpecialEquation.bessel(process.mu), 1.0
        elif isinstance(process, CoxIngersollRoss):
            equation, speed = SpecialEquation.kummer(process.mu), process.gamma1
        else:
            equation, speed = SpecialEquation.hermite(), process.gamma1
        return _DoobChart(equation, speed, form.rho, form.drift, form.upper_level, form.c)
    beta, drift = form.beta, form.drift
    if beta == 0:
        speed = form.vol**2 / 2
        return _LogChart(
            SpecialEquation.exponential(drift / speed - 1), speed, 0.0, drift, math.inf
        )
    mu, speed = -0.5 / beta, abs(2 * beta * drift)
    if speed == 0:
        return _PowerChart(SpecialEquation.bessel(mu), 1.0, 0.0, drift, math.inf, form)
    rho = speed if drift > 0 else -drift
    return _PowerChart(SpecialEquation.kummer(mu), speed, rho, drift, math.inf, form)


class _LogChart(ModelCoordinate):
    """Black–Scholes: x = ln S and u = 1."""

    def place(self, prices: Floats) -> ChartedPrices:
        x, zero = np.log(prices), np.zeros_like(prices)
        return ChartedPrices(prices, x, 1 / prices, zero, zero, EPSILON * (1 + np.abs(x)))


@dataclass(frozen=True)
class _PowerChart(ModelCoordinate):
    """CEV: x is a multiple of S^(−2β), and u is x^(−μ), times eˣ under a positive drift."""

    form: PowerLaw

    def place(self, prices: Floats) -> ChartedPrices:
        beta, mu, tilt = self.form.beta, -0.5 / self.form.beta, float(self.drift > 0)
        power = (prices / self.form.reference_spot) ** (-2 * beta)
        x = power * self.speed / (2 * np.square(beta * self.form.vol))
        _check_reach(np.log(x))
        log_u = tilt * x - mu * np.log(x)
        blur = np.full_like(x, EPSILON * (2 + 2 * mu))
        return ChartedPrices(prices, x, x / (mu * prices), log_u, tilt - mu / x, blur)


@dataclass(frozen=True)
class _DoobChart(ModelCoordinate):
    """The three families with S = c·Ψ_{ρ+drift}(x)/Φ_ρ(x) and u = Φ_ρ."""

    c: float

    def place(self, prices: Floats) -> ChartedPrices:
        """Newton's method within brackets, along x on the line and ln x on a half-line."""
        radial = self.equation.has_origin
        target = np.log(prices / self.c) - self._log_constant()
        t = np.zeros_like(target)
        low, high = t - np.inf, t + np.inf
        for _ in range(100):
            x = np.exp(t) if radial else t
            log_map, map_slope, log_u, u_slope = self._evaluate(x)
            miss = target - log_map
            blur = 8 * EPSILON * (8 + np.abs(target) + np.abs(log_u))
            unsettled = ~(np.abs(miss) <= blur / 2)
            if not unsettled.any():
                x = np.maximum.accumulate(x)
                return ChartedPrices(prices, x, 1 / (prices * map_slope), log_u, u_slope, blur)
            low, high = np.where(miss > blur, t, low), np.where(miss < -blur, t, high)
            step = miss / (map_slope * x if radial else map_slope)
            trial = t + step.clip(-_LOG_REACH / 8 if radial else -1.5, 1.5)
            trial = np.where((low <= trial) & (trial <= high), trial, (low + high) / 2)
            t = np.where(unsettled, trial, t)
            _check_reach(t)
        raise out_of_reach()

    def _evaluate(self, x: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """ln(Ψ/u) and ln u, each with its slope, for Ψ(0) = 1, and u(0) = 1 on the line."""
        equation, radial = self.equation, self.equation.has_origin
        points, index = np.unique(x if radial else np.append(x, 0.0), return_inverse=True)
        orders = self.order(np.array([0.0, self.drift]))
        shifts = np.zeros(len(points) + 1)
        psi, phi = fundamental_pair(
            equation, orders, points, shifts, BoundaryConditions(origin=radial)
        )
        factor, log_size = (
            reaching_origin(equation, points, psi, phi) if radial else (phi.value, phi.log_size)
        )
        log_u = (np.log(factor) + log_size)[index, 0]
        log_psi = (np.log(psi.value) + psi.log_size)[index, 1]
        if not radial:
            log_u, log_psi, index = log_u[:-1] - log_u[-1], log_psi[:-1] - log_psi[-1], index[:-1]
        u_slope = (phi.slope / phi.value)[index, 0]
        return log_psi - log_u, (psi.slope / psi.value)[index, 1] - u_slope, log_u, u_slope

    def _log_constant(self) -> float:
        """The logarithm of the paper's Ψ/Φ over that of `_evaluate`, from their values at 0."""
        below, above = self.order(np.array([0.0, self.drift])).tolist()
        mu, lgamma = self.equation.mu, math.lgamma
        if not self.equation.has_origin:
            halves = lgamma((1 + below) / 2) - lgamma((1 + above) / 2)
            return float(halves + (below - above) / 2 * math.log(2))
        if self.equation.reverts:
            return lgamma(below) - lgamma(mu)
        return math.log(2) + mu / 2 * math.log(below * above) - lgamma(mu) - lgamma(mu + 1)


def _check_reach(log_x: Floats) -> None:
    if not (np.abs(log_x) < _LOG_REACH).all():
        raise out_of_reach()
