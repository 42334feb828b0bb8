"""The paper's maps F from a solvable process to the price, and the local vols that they give.

Write Y for the process rescaled to unit diffusion. Then the local vol is d ln F/dY, and the
parameters that only rescale X (γ₀ and ν) drop out.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.models import special
from pricing_core.models.solvable import CoxIngersollRoss, SolvableProcess, SquaredBessel


class PriceMap(ABC):
    """F/c = Ψ/Φ along a coordinate that runs over the whole line as the price rises."""

    # The edges, by number, that enclose the prices most often asked for.
    usual_edges: ClassVar[tuple[int, int]]

    @abstractmethod
    def __call__(self, coordinate: Floats) -> tuple[Floats, Floats]:
        """ln(S/c) and ln(local vol), for a flat array."""

    @abstractmethod
    def edge(self, number: Floats) -> Floats:
        """Coordinates, one for each integer, between which the map changes about equally."""

    @abstractmethod
    def coordinate(self, y: Floats) -> Floats:
        """The coordinate at a value of Y."""

    @abstractmethod
    def unit_position(self, coordinate: float) -> float:
        """The value of Y at a coordinate."""

    def log_ratio(self, coordinate: float) -> float:
        """ln(S/c) at one coordinate."""
        return float(self(np.array([coordinate]))[0][0])


class _RadialMap(PriceMap):
    """The coordinate is a logarithm: ln S is linear in it to the left, exponential to the right."""

    def edge(self, number: Floats) -> Floats:
        left = np.maximum(0.8 * np.sinh(number / 2), 16 * number)
        return np.where(number < 0, left, 0.4 * number)


@dataclass(frozen=True)
class BesselMap(_RadialMap):
    """I_μ(√(2·growth)·Y) / K_μ(√(2ρ)·Y), along ln(Y·(√(2·growth) + √(2ρ)))."""

    mu: float
    rho: float
    growth: float

    usual_edges = (-9, 10)

    def __call__(self, coordinate: Floats) -> tuple[Floats, Floats]:
        log_y = coordinate - math.log(self._far_vol)
        psi = special.bessel_i(self.mu, log_y + math.log(2 * self.growth) / 2)
        phi = special.bessel_k(self.mu, log_y + math.log(2 * self.rho) / 2)
        return psi.value - phi.value, np.log(psi.slope - phi.slope) - log_y

    def coordinate(self, y: Floats) -> Floats:
        return np.log(self._far_vol * y)

    def unit_position(self, coordinate: float) -> float:
        return math.exp(coordinate) / self._far_vol

    @property
    def _far_vol(self) -> float:
        return math.sqrt(2 * self.growth) + math.sqrt(2 * self.rho)


@dataclass(frozen=True)
class ConfluentMap(_RadialMap):
    """M(growth/γ₁, μ + 1, z) / U(ρ/γ₁, μ + 1, z), along ln z, where z = κX = γ₁Y²/2."""

    mu: float
    gamma1: float
    rho: float
    growth: float

    usual_edges = (-23, 17)

    def edge(self, number: Floats) -> Floats:
        return super().edge(number / 2)

    def __call__(self, coordinate: Floats) -> tuple[Floats, Floats]:
        psi = special.kummer_m(self.growth / self.gamma1, self.mu + 1, coordinate)
        phi = special.tricomi_u(self.rho / self.gamma1, self.mu + 1, coordinate)
        log_vol = np.log(math.sqrt(2 * self.gamma1) * (psi.slope - phi.slope)) - coordinate / 2
        return psi.value - phi.value, log_vol

    def coordinate(self, y: Floats) -> Floats:
        return np.log(self.gamma1 / 2 * y * y)

    def unit_position(self, coordinate: float) -> float:
        return math.sqrt(2 * math.exp(coordinate) / self.gamma1)


@dataclass(frozen=True)
class CylinderMap(PriceMap):
    """D_{−growth/γ₁}(−z) / D_{−ρ/γ₁}(z), along z = √κ·X = √(2γ₁)·Y."""

    gamma1: float
    rho: float
    growth: float

    usual_edges = (-16, 21)

    def __call__(self, coordinate: Floats) -> tuple[Floats, Floats]:
        psi = special.cylinder_d(self.growth / self.gamma1, -coordinate)
        phi = special.cylinder_d(self.rho / self.gamma1, coordinate)
        return psi.value - phi.value, np.log(-math.sqrt(2 * self.gamma1) * (psi.slope + phi.slope))

    def edge(self, number: Floats) -> Floats:
        return 3 * np.sinh(number / 10)

    def coordinate(self, y: Floats) -> Floats:
        return math.sqrt(2 * self.gamma1) * y

    def unit_position(self, coordinate: float) -> float:
        return coordinate / math.sqrt(2 * self.gamma1)


def price_map(process: SolvableProcess, rho: float, drift: float) -> PriceMap:
    """The map of the Doob transform of `process` by Φ_ρ, under which the price grows at `drift`."""
    if isinstance(process, SquaredBessel):
        return BesselMap(process.mu, rho, rho + drift)
    if isinstance(process, CoxIngersollRoss):
        return ConfluentMap(process.mu, process.gamma1, rho, rho + drift)
    return CylinderMap(process.gamma1, rho, rho + drift)
