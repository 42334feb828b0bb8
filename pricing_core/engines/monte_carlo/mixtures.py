"""The laws from which each path draws its member of a mixture: the integrands of Φ_ρ."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.engines.monte_carlo.walks import Mixture

# The cells of the one table for paths that start together, and of each of the many for others.
_CELLS = 2**16
_GROUP_CELLS = 2**12
_GROUPS = 8
# Where a density has fallen by this many e-folds it is cut off, or replaced by its power law.
_TAIL = 30.0


class _PowerDensity(NamedTuple):
    """x^(power−1)·factor(x). It is negligible above `high`, and a power law below `low`."""

    power: float
    log_factor: Callable[[Floats], Floats]
    low: float
    high: float


def power_law_urgency(mu: float) -> Mixture:
    """CEV: a Bessel process of index −μ reaches zero at y²/(2G), with G a gamma variable."""
    return lambda rng, y: rng.gamma(mu, 2 / (y * y))


def bessel_urgency(mu: float, rho: float) -> Mixture:
    """Bessel-K: the generalised inverse Gaussian, k^(μ−1)·exp(−ρ/k − ky²/2)."""

    def density(y: float) -> _PowerDensity:
        reach = _TAIL + 4 * mu + 2 * y * math.sqrt(2 * rho)
        return _PowerDensity(
            mu, lambda k: -rho / k - k * y * y / 2, rho / reach, 2 * reach / (y * y)
        )

    return partial(_tilted, density, lambda y: y * y / 2)


def confluent_urgency(mu: float, gamma1: float, rho: float) -> Mixture:
    """Confluent-U: Tricomi's density, k^(a−1)·(1 + k/γ₁)^(μ−a)·exp(−ky²/2), with a = ρ/γ₁."""

    def density(y: float) -> _PowerDensity:
        order, rate = rho / gamma1, y * y / 2
        return _PowerDensity(
            order,
            lambda k: (mu - order) * np.log1p(k / gamma1) - rate * k,
            math.exp(-_TAIL) / (rate + (1 + mu + order) / gamma1),
            (_TAIL + 4 * (mu + order)) / rate,
        )

    return partial(_tilted, density, lambda y: y * y / 2)


def cylinder_pull(gamma1: float, rho: float) -> Mixture:
    """UOU: p^(a−1)·exp(−p²/(4γ₁) − py), with a = ρ/γ₁."""

    def density(y: float) -> _PowerDensity:
        order, unit = rho / gamma1, math.sqrt(2 * gamma1)
        return _PowerDensity(
            order,
            lambda p: -p * (p / (4 * gamma1) + y),
            math.exp(-_TAIL) / (1 / unit + abs(y)),
            unit * (unit * max(-y, 0) + math.sqrt(order) + math.sqrt(2 * _TAIL)),
        )

    return partial(_tilted, density, lambda y: y)


def _tilted(
    density: Callable[[float], _PowerDensity],
    tilt: Callable[[Floats], Floats],
    rng: np.random.Generator,
    y: Floats,
) -> Floats:
    """Draws from densities that depend on the start y only through exp(−tilt(y)·x).

    Paths that start apart, as after a dividend, go in groups. Each draws from the density of its
    group's lowest start, and keeps the draw with the probability that makes up the difference.
    """
    if y.min() == y.max():
        return _draws(density(float(y[0])), _CELLS, rng, len(y))
    members, tilts, waiting = np.empty(len(y)), tilt(y), y.argsort()
    while len(waiting):
        checkpoint()
        rejected = []
        for group in np.array_split(waiting, min(_GROUPS, len(waiting))):
            members[group] = _draws(density(float(y[group[0]])), _GROUP_CELLS, rng, len(group))
            excess = (tilts[group] - tilts[group[0]]) * members[group]
            rejected.append(group[excess > rng.standard_exponential(len(group))])
        waiting = np.concatenate(rejected)
    return members


def _draws(law: _PowerDensity, cells: int, rng: np.random.Generator, paths: int) -> Floats:
    """By inverting the distribution on a grid. For a small power most mass is below the grid."""
    log_x, width = np.linspace(math.log(law.low), math.log(law.high), cells + 1, retstep=True)
    log_density = law.power * log_x + law.log_factor(np.exp(log_x))
    density = np.exp(log_density - log_density.max())
    masses = np.append(density[0] / law.power, width * (density[:-1] + density[1:]) / 2)
    distribution = masses.cumsum() / masses.sum()

    share = 1 - rng.random(paths)
    log_draws = np.interp(share, distribution, log_x)
    in_tail = share < distribution[0]
    log_draws[in_tail] += np.log(share[in_tail] / distribution[0]) / law.power
    return np.asarray(np.exp(log_draws))
