"""Exact transitions of each solvable process, in the coordinate Y that has unit diffusion.

A Doob transform is a mixture of simple processes, because Φ_ρ is an integral of space-time
harmonic functions. Each path first draws its own member of the mixture, so none carries a weight.
(The weight e^(−ρT)·Φ_ρ(X_T)/Φ_ρ(x) of the plain change of measure has infinite variance at μ ≥ 1.)
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pricing_core.base.arrays import Floats

# Draws a member of the mixture for each path, given where the paths start.
Mixture: TypeAlias = Callable[[np.random.Generator, Floats], Floats]
# Moves the paths on by an interval of time, and returns their positions.
Advance: TypeAlias = Callable[[float], Floats]


class Walk(ABC):
    """The law of Y. A path that has defaulted is at −∞, and stays there."""

    @abstractmethod
    def begin(self, rng: np.random.Generator, y: Floats) -> Advance: ...

    @abstractmethod
    def bend(self, y: float) -> float:
        """A bound on |V′(y)|, where 2V = drift² + drift′ sets Y's bridges apart from Brownian."""


def _drawn(mixture: Mixture, rng: np.random.Generator, y: Floats) -> Floats:
    members, alive = np.zeros(len(y)), y > -np.inf
    if alive.any():
        members[alive] = mixture(rng, y[alive])
    return members


@dataclass(frozen=True, kw_only=True)
class BrownianWalk(Walk):
    """dY = drift·dt + dW."""

    drift: float

    def begin(self, rng: np.random.Generator, y: Floats) -> Advance:
        def advance(interval: float) -> Floats:
            nonlocal y
            y = y + rng.normal(self.drift * interval, math.sqrt(interval), len(y))
            return y

        return advance

    def bend(self, y: float) -> float:
        return 0.0


@dataclass(frozen=True, kw_only=True)
class RadialWalk(Walk):
    """e^(reversion·t/2)·Y is a Bessel bridge to zero, of index μ, in the clock ∫e^(reversion·t)dt.

    `urgency` draws one over the bridge's length, which sets the time of absorption.
    """

    mu: float
    reversion: float
    urgency: Mixture

    def begin(self, rng: np.random.Generator, y: Floats) -> Advance:
        alive, urgency = y > -np.inf, _drawn(self.urgency, rng, y)
        y = np.where(alive, y, 1.0)

        def advance(interval: float) -> Floats:
            nonlocal alive, urgency, y
            exponent = self.reversion * interval
            tick = interval * (math.expm1(exponent) / exponent if exponent else 1.0)
            left = 1 - tick * urgency
            alive &= left > 0
            left[~alive] = 1
            # The square is non-central chi-squared, with 2μ + 2 degrees of freedom.
            along = y * left + np.sqrt(tick * left) * rng.standard_normal(len(y))
            across = tick * left * rng.chisquare(2 * self.mu + 1, len(y))
            # Rescaling the state restarts the clock at zero for the next step.
            y = np.sqrt(along * along + across) * math.exp(-exponent / 2)
            urgency = urgency * alive * math.exp(exponent) / left
            return np.where(alive, y, -np.inf)

        return advance

    def bend(self, y: float) -> float:
        return (self.mu**2 + 1 / 4) / y / y / y + self.reversion**2 * y / 4


@dataclass(frozen=True, kw_only=True)
class RevertingWalk(Walk):
    """dY = −(reversion·Y + pull·e^(reversion·t)) dt + dW, with a `pull` drawn for each path."""

    reversion: float
    pull: Mixture

    def begin(self, rng: np.random.Generator, y: Floats) -> Advance:
        pull = _drawn(self.pull, rng, y)

        def advance(interval: float) -> Floats:
            nonlocal pull, y
            decay = math.exp(-self.reversion * interval)
            variance = -math.expm1(-2 * self.reversion * interval) / (2 * self.reversion)
            pull = pull / decay
            y = decay * y - variance * pull + math.sqrt(variance) * rng.standard_normal(len(y))
            return y

        return advance

    def bend(self, y: float) -> float:
        return self.reversion**2 * abs(y)


@dataclass(frozen=True, kw_only=True)
class HeunWalk(Walk):
    """dY = drift(Y)·dt + dW by Heun's scheme. It alone is not exact, and needs short steps."""

    drift: Callable[[Floats], Floats]

    def begin(self, rng: np.random.Generator, y: Floats) -> Advance:
        def advance(interval: float) -> Floats:
            nonlocal y
            moved, drift = y + rng.normal(0, math.sqrt(interval), len(y)), self.drift(y)
            y = moved + interval / 2 * (drift + self.drift(moved + interval * drift))
            return y

        return advance

    def bend(self, y: float) -> float:
        """Left to the warning that every run of this scheme carries."""
        return 0.0
