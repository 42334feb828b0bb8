"""Where values and masses are held: at the Gauss points of a mesh, or in a sink beyond its ends."""

import math
from collections.abc import Iterable
from enum import IntEnum
from functools import cached_property

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.engines.elements import polynomials
from pricing_core.engines.elements.element import collocation
from pricing_core.engines.elements.mesh import Mesh


class Sink(IntEnum):
    """Where a price goes when it stops, by its row in a state."""

    ZERO = 2  # The price has defaulted.
    HIT = 3  # It has hit the barrier. This is discounted to the hit, and no further.
    LOST = 4  # It has left the mesh. This is an error, weighted by the price if it is high.
    NEAR_ZERO = 5  # It is so low that it will not come back, though it has not defaulted.
    TOP = -1  # It has reached the model's upper level.
    HIT_ABOVE = -2
    LOST_ABOVE = -3
    ESCAPED = -4  # It is so high that it will not come back, and its value grows like the forward.


HITS, LOSSES = [Sink.HIT, Sink.HIT_ABOVE], [Sink.LOST, Sink.LOST_ABOVE]
EXTREMES = [Sink.NEAR_ZERO, Sink.ESCAPED]
_EACH_END = len(Sink) // 2
_LOWER, _UPPER = slice(Sink.ZERO, Sink.ZERO + _EACH_END), slice(-_EACH_END, None)


class Grid:
    """A mesh, and the sinks at its lower and upper end.

    `top` is the price of `Sink.TOP`, and `extremes` are the positions of the two in `EXTREMES`.

    A state has a row for each Gauss point, in order: those are `live`. The sinks lie in one more
    element at each end, so that a step treats all rows alike.
    """

    def __init__(
        self, mesh: Mesh, ends: tuple[Sink, Sink], top: float, extremes: tuple[float, float]
    ) -> None:
        self.mesh, self.ends, self.top = mesh, ends, top
        self.extremes = mesh.chart.prices(np.array(extremes))
        self.reference = collocation(mesh.degree)
        self.shape = elements, size = len(mesh.edges) - 1, mesh.degree + 1
        self.points, self.rows = elements * size, (elements + 2) * size
        self.live, self.used_rows = slice(size, -size), self.points + len(Sink)
        self.halves = mesh.halves
        self.positions = mesh.positions(self.reference.points)
        self.prices = mesh.chart.prices(self.positions)
        self.upper_weight = max(math.exp(mesh.edges[-1]), 1.0) if ends[1] in LOSSES else 1.0

    @cached_property
    def importance(self) -> Floats:
        """What a unit of mass in each row can be worth, as a share of the scale."""
        shares: Floats = np.exp(np.pad(np.maximum(self.positions, 0.0).ravel(), self.shape[1]))
        shares[Sink.ESCAPED] = self.extremes[1] / self.mesh.chart.unit
        return shares

    def within(self, ranges: Iterable[tuple[float, float]]) -> Floats:
        """How many of the ranges of price hold each row."""
        size = self.shape[1]
        middles, counts = self.prices[:, size // 2].repeat(size), np.zeros(self.rows)
        for low, high in ranges:
            counts[self.live] += (low < middles) & (middles < high)
            counts[Sink.ZERO] += low == 0
            counts[Sink.NEAR_ZERO] += low == 0
            counts[Sink.ESCAPED] += high == math.inf
            counts[Sink.TOP] += low < self.top <= high
        return counts

    def packed(self, state: Floats) -> Floats:
        """A state without the rows that only fill up the sinks' two elements."""
        return np.concatenate([state[..., rows] for rows in (_LOWER, self.live, _UPPER)], axis=-1)

    def padded(self, packed: Floats) -> Floats:
        state = np.zeros((*packed.shape[:-1], self.rows), packed.dtype)
        state[..., _LOWER], state[..., _UPPER] = packed[..., :_EACH_END], packed[..., _UPPER]
        state[..., self.live] = packed[..., _EACH_END:-_EACH_END]
        return state

    def rows_of(self, elements: slice) -> slice:
        return slice((elements.start + 1) * self.shape[1], (elements.stop + 1) * self.shape[1])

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

    def two_lines(self, intercepts: Floats, slopes: Floats, prices: Floats) -> Floats:
        """The projection of one straight line below each price and another above it.

        The lines have the axes (side, kind, price), and the result (kind, price, point).
        """
        owners, local = self.locate(self._positions_of(prices))
        is_below = np.arange(self.shape[0]) < owners[:, None]
        below, above = intercepts[..., None] + slopes[..., None] * self.prices[owners]

        def by_point(sides: Floats) -> Floats:
            return np.repeat(np.where(is_below, *sides[..., None]), self.shape[1], axis=2)

        values = by_point(slopes)
        values *= self.prices.ravel()
        values += by_point(intercepts)
        cut = ((below - above)[:, :, None] @ self.reference.cuts(local))[:, :, 0]
        values.reshape(*cut.shape[:2], *self.shape)[:, np.arange(len(prices)), owners] += cut
        return values

    def _positions_of(self, prices: Floats) -> Floats:
        return self.mesh.chart(np.minimum(np.maximum(prices, 1e-200), 1e200))

    def shares_below(self, prices: Floats) -> Floats:
        """The weights on the masses that give the mass below each price: (price, point)."""
        owners, local = self.locate(self._positions_of(prices))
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
