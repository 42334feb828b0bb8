"""Exact transitions of each solvable process, in the coordinate Y that has unit diffusion.

A Doob transform is a mixture of simple processes, because Φ_ρ is an integral of space-time
harmonic functions. Each path first draws its own member of the mixture, so none carries a weight.
(The weight e^(−ρT)·Φ_ρ(X_T)/Φ_ρ(x) of the plain change of measure has infinite variance at μ ≥ 1.)
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pricing_core.base.arrays import Floats

Mixture: TypeAlias = Callable[[np.random.Generator, int], Floats]


@dataclass(frozen=True, kw_only=True)
class Walk(ABC):
    """Paths of Y from `start`."""

    start: float

    @abstractmethod
    def steps(self, rng: np.random.Generator, paths: int, interval: float) -> Iterator[Floats]:
        """The paths' positions after each further `interval`; −∞ once absorbed at zero."""

    @abstractmethod
    def bend(self, y: float) -> float:
        """A bound on |V′(y)|, where 2V = drift² + drift′ sets Y's bridges apart from Brownian."""


@dataclass(frozen=True, kw_only=True)
class BrownianWalk(Walk):
    """dY = drift·dt + dW."""

    drift: float

    def steps(self, rng: np.random.Generator, paths: int, interval: float) -> Iterator[Floats]:
        y = np.full(paths, self.start)
        while True:
            y = y + rng.normal(self.drift * interval, math.sqrt(interval), paths)
            yield y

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

    def steps(self, rng: np.random.Generator, paths: int, interval: float) -> Iterator[Floats]:
        exponent = self.reversion * interval
        tick = interval * (math.expm1(exponent) / exponent if exponent else 1.0)
        y, urgency = np.full(paths, self.start), self.urgency(rng, paths)
        alive = np.ones(paths, dtype=np.bool_)
        while True:
            left = 1 - tick * urgency
            alive &= left > 0
            left[~alive] = 1
            # The square is non-central chi-squared, with 2μ + 2 degrees of freedom.
            along = y * left + np.sqrt(tick * left) * rng.standard_normal(paths)
            across = tick * left * rng.chisquare(2 * self.mu + 1, paths)
            # Rescaling the state restarts the clock at zero for the next step.
            y = np.sqrt(along * along + across) * math.exp(-exponent / 2)
            urgency = urgency * alive * math.exp(exponent) / left
            yield np.where(alive, y, -np.inf)

    def bend(self, y: float) -> float:
        return (self.mu**2 + 1 / 4) / y / y / y + self.reversion**2 * y / 4


@dataclass(frozen=True, kw_only=True)
class RevertingWalk(Walk):
    """dY = −(reversion·Y + pull·e^(reversion·t)) dt + dW, with a `pull` drawn for each path."""

    reversion: float
    pull: Mixture

    def steps(self, rng: np.random.Generator, paths: int, interval: float) -> Iterator[Floats]:
        decay = math.exp(-self.reversion * interval)
        variance = -math.expm1(-2 * self.reversion * interval) / (2 * self.reversion)
        y, pull = np.full(paths, self.start), self.pull(rng, paths)
        while True:
            pull = pull / decay
            y = decay * y - variance * pull + math.sqrt(variance) * rng.standard_normal(paths)
            yield y

    def bend(self, y: float) -> float:
        return self.reversion**2 * abs(y)
