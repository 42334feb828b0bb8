"""The laws from which each path draws its member of a mixture: the integrands of Φ_ρ."""

import math
from collections.abc import Callable

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.monte_carlo.walks import Mixture

_CELLS = 2**16
# Where a density has fallen by this many e-folds it is cut off, or replaced by its power law.
_TAIL = 30.0


def power_law_urgency(mu: float, y: float) -> Mixture:
    """CEV: a Bessel process of index −μ reaches zero at y²/(2G), with G a gamma variable."""
    return lambda rng, paths: rng.gamma(mu, 2 / (y * y), paths)


def bessel_urgency(mu: float, rho: float, y: float) -> Mixture:
    """Bessel-K: the generalised inverse Gaussian, k^(μ−1)·exp(−ρ/k − ky²/2)."""
    reach = _TAIL + 4 * mu + 2 * y * math.sqrt(2 * rho)
    return _tabulated(mu, lambda k: -rho / k - k * y * y / 2, rho / reach, 2 * reach / (y * y))


def confluent_urgency(mu: float, gamma1: float, rho: float, y: float) -> Mixture:
    """Confluent-U: Tricomi's density, k^(a−1)·(1 + k/γ₁)^(μ−a)·exp(−ky²/2), with a = ρ/γ₁."""
    order, rate = rho / gamma1, y * y / 2
    return _tabulated(
        order,
        lambda k: (mu - order) * np.log1p(k / gamma1) - rate * k,
        math.exp(-_TAIL) / (rate + (1 + mu + order) / gamma1),
        (_TAIL + 4 * (mu + order)) / rate,
    )


def cylinder_pull(gamma1: float, rho: float, y: float) -> Mixture:
    """UOU: p^(a−1)·exp(−p²/(4γ₁) − py), with a = ρ/γ₁."""
    order, unit = rho / gamma1, math.sqrt(2 * gamma1)
    return _tabulated(
        order,
        lambda p: -p * (p / (4 * gamma1) + y),
        math.exp(-_TAIL) / (1 / unit + abs(y)),
        unit * (unit * max(-y, 0) + math.sqrt(order) + math.sqrt(2 * _TAIL)),
    )


def _tabulated(
    power: float, log_factor: Callable[[Floats], Floats], low: float, high: float
) -> Mixture:
    """Draws from the density x^(power−1)·factor(x), by inverting its distribution on a grid.

    The density is negligible above `high`. Below `low` it is a power law, which for a small power
    holds most of the mass.
    """
    log_x, width = np.linspace(math.log(low), math.log(high), _CELLS + 1, retstep=True)
    log_density = power * log_x + log_factor(np.exp(log_x))
    density = np.exp(log_density - log_density.max())
    masses = np.append(density[0] / power, width * (density[:-1] + density[1:]) / 2)
    distribution = masses.cumsum() / masses.sum()

    def draw(rng: np.random.Generator, paths: int) -> Floats:
        share = 1 - rng.random(paths)
        log_draws = np.interp(share, distribution, log_x)
        in_tail = share < distribution[0]
        log_draws[in_tail] += np.log(share[in_tail] / distribution[0]) / power
        return np.asarray(np.exp(log_draws))

    return draw
