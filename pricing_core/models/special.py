"""Logarithms of the special functions behind the Doob families, with their derivatives.

Each is a sum of positive terms: a power series, or the trapezoidal rule on a Laplace integral,
which converges geometrically. So nothing cancels or overflows, and integer orders are ordinary.
The formulas are those of the NIST Digital Library of Mathematical Functions (DLMF).
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats

# A term this many e-folds below the largest is lost in rounding.
_NEGLIGIBLE = 40.0


class Logarithm(NamedTuple):
    """ln f and its derivative, in the variable that was passed."""

    value: Floats
    slope: Floats


def bessel_i(mu: float, log_z: Floats) -> Logarithm:
    """ln I_μ(z), from DLMF 10.25.2."""
    n = _term_numbers(math.exp(log_z.max()) / 2)
    value, slope = _power_series(1 / (4 * n * (n + mu)), 2 * log_z)
    return Logarithm(value + mu * (log_z - math.log(2)) - math.lgamma(mu + 1), 2 * slope + mu)


def bessel_k(mu: float, log_z: Floats) -> Logarithm:
    """ln K_μ(z), where 2K is the integral of exp(μu − z cosh u) over the line (DLMF 10.32.9)."""
    z = np.exp(log_z)
    step = _step(mu + z.max())
    reach = math.acosh(1 + _gamma_reach(mu) / z.min())
    # The integrand at −u is exp(−2μu) times that at u, so one half of the line serves.
    u = step * np.arange(0.5, reach / step + 1)
    log_weights = mu * u + np.log(step / 2 * (1 + np.exp(-2 * mu * u)))
    value, slope = _exponential_sum(log_weights, -2 * np.sinh(u / 2) ** 2, z)
    return Logarithm(value - z, z * (slope - 1))


def kummer_m(a: float, b: float, log_z: Floats) -> Logarithm:
    """ln M(a, b, z) for a, b > 0, from DLMF 13.2.2."""
    z = math.exp(log_z.max())
    n = _term_numbers(z / 2 + math.sqrt(z * z / 4 + a * z))
    return _power_series((a + (n - 1)) / (n * (b + (n - 1))), log_z)


def tricomi_u(a: float, b: float, log_z: Floats) -> Logarithm:
    """ln U(a, b, z), where Γ(a)·U = ∫ t^(a−1) (1 + t)^(b−a−1) exp(−zt) dt (DLMF 13.4.4)."""
    tiny = log_z < -10
    if tiny.any() and not tiny.all():
        # The range of integration grows like ln(1/z), which only the tiny z should pay for.
        merged = np.empty((2, len(log_z)))
        for part in (tiny, ~tiny):
            merged[:, part] = tricomi_u(a, b, log_z[part])
        return Logarithm(*merged)
    z = np.exp(log_z)
    power = max(a, b - 1) + 1
    log_t, log_step = _half_line(
        a,
        flat_below=-math.log(1 + z.max() + abs(b - a - 1)),
        end=math.log(_gamma_reach(power) / z.min()),
        step=_step(power),
    )
    t = np.exp(log_t)
    # Paired like this, the large powers of t and 1 + t cancel before they are rounded.
    log_weights = log_step - a * np.logaddexp(0, -log_t) + (b - 1) * np.log1p(t)
    value, slope = _exponential_sum(log_weights - math.lgamma(a), -t, z)
    return Logarithm(value, z * slope)


def cylinder_d(a: float, z: Floats) -> Logarithm:
    """ln of exp(z²/4)·D₋ₐ(z), which is ∫ t^(a−1) exp(−t²/2 − zt) dt / Γ(a) (DLMF 12.5.1)."""
    end = max(-z.min(), 0) + math.sqrt(a) + math.sqrt(2 * _NEGLIGIBLE) + 1
    x, log_step = _half_line(a, -math.log(2 + 2 * max(z.max(), 0)), end / 2, _step(a + 1))
    # The nodes are evenly spaced in ln t near zero, and in t where the Gaussian peak may lie.
    t = 2 * np.logaddexp(0, np.maximum(x, -_NEGLIGIBLE))
    log_t = np.log(t) + np.minimum(x + _NEGLIGIBLE, 0)
    log_stretch = np.log(-2 * np.expm1(-t / 2) / t)
    log_weights = log_step + log_stretch + a * log_t - t * t / 2 - math.lgamma(a)
    return _exponential_sum(log_weights, -np.exp(log_t), z)


def _exponential_sum(log_weights: Floats, rates: Floats, x: Floats) -> Logarithm:
    """ln Σ weight·exp(rate·x), for each x of a flat array."""
    # A matrix product forms all the exponents several times faster than broadcasting does.
    terms = np.array([rates, log_weights]).T @ np.array([x, np.ones_like(x)])
    largest = terms.max(axis=0)
    terms -= largest
    # Subnormal numbers are slow, and a dropped term must stay negligible when times its rate.
    np.exp(terms.clip(-700.0, 0.0, out=terms), out=terms)
    total, moment = np.array([np.ones_like(rates), rates]) @ terms
    return Logarithm(largest + np.log(total), moment / total)


def _power_series(ratios: Floats, log_z: Floats) -> Logarithm:
    """ln Σ cₙ zⁿ, where c₀ = 1 and `ratios` holds cₙ/cₙ₋₁."""
    log_coefficients = np.concatenate([[0.0], np.log(ratios).cumsum()])
    return _exponential_sum(log_coefficients, np.arange(len(ratios) + 1.0), log_z)


def _term_numbers(peak: float) -> Floats:
    """1, 2, ... until terms that peak here, and fall as fast as Poisson's, are negligible."""
    return np.arange(1.0, peak + 10 * math.sqrt(peak) + 16)


def _step(curvature: float) -> float:
    """A trapezoidal step that integrates exp(curvature·(u − eᵘ)) to rounding error."""
    return 0.7 / math.sqrt(curvature + 10)


def _gamma_reach(power: float) -> float:
    """Where w^power·exp(−w) has become negligible."""
    return power + 10 * math.sqrt(power) + _NEGLIGIBLE


def _half_line(a: float, flat_below: float, end: float, step: float) -> tuple[Floats, Floats]:
    """Nodes u up to `end` and ln of their weights, for an integrand like exp(au) far to the left.

    For small a that tail is very long, so the nodes spread out exponentially along it.
    """
    first = math.floor(-math.log(2 + _NEGLIGIBLE / a) / step)
    x = step * np.arange(first, max(end - flat_below + 3, 3) / step + 1)
    spread = np.exp(-x)
    return flat_below - 2 + x - spread, math.log(step) + np.log1p(spread)
