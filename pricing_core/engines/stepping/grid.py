"""Where the probability is held: at the Gauss points of a mesh, or in one of four sinks."""

import math
from collections.abc import Iterable
from enum import IntEnum
from functools import cached_property

import numpy as np

from pricing_core.base.arrays import Flags, Floats, Indices
from pricing_core.engines.elements import polynomials
from pricing_core.engines.elements.element import collocation
from pricing_core.engines.elements.mesh import Mesh


class Sink(IntEnum):
    """The last rows of a state, by their index: where mass goes when the price stops."""

    ZERO = -4  # The price has defaulted.
    TOP = -3  # It has reached the model's upper level.
    HIT = -2  # It has hit the barrier. This mass is discounted to the hit, and no further.
    LOST = -1  # It has left the mesh. This mass is an error, weighted by the price if it is high.


SINKS = len(Sink)


class Grid:
    """A mesh, and the sinks at its lower and upper end. `top` is the price of `Sink.TOP`.

    A state on it has a row for each Gauss point, in order, and then one for each sink.
    """

    def __init__(self, mesh: Mesh, ends: tuple[Sink, Sink], top: float) -> None:
        self.mesh, self.ends, self.top = mesh, ends, top
        self.reference = collocation(mesh.degree)
        self.shape = len(mesh.edges) - 1, mesh.degree + 1
        self.points = self.shape[0] * self.shape[1]
        self.rows = self.points + SINKS
        self.halves = mesh.halves
        self.positions = mesh.positions(self.reference.points)
        self.prices = mesh.chart.prices(self.positions)

    @cached_property
    def drains(self) -> Floats:
        """What each sink gets of the mass that leaves by each end, on the axes (sink, end)."""
        drains = np.zeros((SINKS, 2))
        drains[self.ends, (0, 1)] = 1.0
        drains[Sink.LOST, 1] *= max(math.exp(self.mesh.edges[-1]), 1.0)
        return drains

    @cached_property
    def importance(self) -> Floats:
        """What a unit of mass in each row can be worth, as a share of the scale."""
        return np.append(np.exp(np.maximum(self.positions, 0.0)), np.ones(SINKS))

    def within(self, ranges: Iterable[tuple[float, float]]) -> tuple[Floats, Floats]:
        """How many of the ranges of price hold each element, and each sink."""
        middles = self.prices[:, self.shape[1] // 2]
        elements, sinks = np.zeros(len(middles)), np.zeros(SINKS)
        for low, high in ranges:
            elements += (low < middles) & (middles < high)
            sinks[Sink.ZERO] += low == 0
            sinks[Sink.TOP] += low < self.top <= high
        return elements, sinks

    def rows_within(self, ranges: Iterable[tuple[float, float]]) -> Flags:
        elements, sinks = self.within(ranges)
        return np.concatenate((elements.repeat(self.shape[1]), sinks)) > 0

    def locate(self, positions: Floats) -> tuple[Indices, Floats]:
        """Each position's element and its place in [−1, 1] there. One outside goes to the end."""
        edges = self.mesh.edges
        owners = edges[1:-1].searchsorted(positions)
        local = (positions - edges[owners]) / self.halves[owners, 0] - 1
        return owners, np.minimum(np.maximum(local, -1.0), 1.0)

    def interpolation(self, positions: Floats, elements: slice) -> Floats:
        """The weights on some elements' points that give the value at each position in them."""
        owners, local = self.locate(positions)
        weights = np.zeros((len(positions), elements.stop - elements.start, self.shape[1]))
        basis = polynomials.chebyshev_at(local, self.shape[1]) @ self.reference.points_to_series
        weights[np.arange(len(positions)), owners - elements.start] = basis
        return weights.reshape(len(positions), -1)

    def shares_below(self, prices: Floats) -> Floats:
        """The weights on the masses that give the mass below each price: (price, point)."""
        owners, local = self.locate(self.mesh.chart(np.minimum(np.maximum(prices, 1e-200), 1e200)))
        shares = np.zeros((len(prices), *self.shape))
        shares[np.arange(self.shape[0]) < owners[:, None]] = 1.0
        partial = polynomials.chebyshev_at(local, self.shape[1] + 1)
        shares[np.arange(len(prices)), owners] = partial @ self.reference.integral_series
        return shares.reshape(len(prices), self.points)

    def densities_at(self, prices: Floats) -> Floats:
        """The weights on the masses that give the density at each price: (price, point)."""
        positions, edges = self.mesh.chart(prices), self.mesh.edges
        owners, local = self.locate(positions)
        per_price = ((edges[0] <= positions) & (positions <= edges[-1])) / prices
        partial = polynomials.chebyshev_at(local, self.shape[1]) @ self.reference.density_series
        weights = np.zeros((len(prices), *self.shape))
        weights[np.arange(len(prices)), owners] = partial * per_price[:, None] / self.halves[owners]
        return weights.reshape(len(prices), self.points)
