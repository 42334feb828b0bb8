"""Chebyshev series on [−1, 1], and functions made of one such series per element."""

import math
from bisect import bisect_left
from functools import cache
from typing import Generic, TypeVar

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray
from scipy.special import roots_jacobi

from pricing_core.base.arrays import Floats

Scalar = TypeVar("Scalar", np.float64, np.complex128)

_DENSE_BASIS_SIZE = 40_000
# Up to so many points are located faster by a loop than by arrays.
_FEW_POINTS = 8


@cache
def lobatto(count: int) -> tuple[Floats, Floats]:
    """The Gauss–Lobatto nodes and weights."""
    nodes = np.concatenate(([-1.0], roots_jacobi(count - 2, 1, 1)[0], [1.0]))
    last = legendre.legval(nodes, [0] * (count - 1) + [1])
    return nodes, 2 / (count * (count - 1) * last**2)


def to_series(nodes: Floats) -> Floats:
    """The matrix from values at the nodes to Chebyshev coefficients."""
    return np.linalg.inv(at_points(nodes, len(nodes))).astype(float)


def at_points(points: Floats, count: int) -> Floats:
    """The matrix from `count` Chebyshev coefficients to values at the points."""
    return np.asarray(chebyshev.chebvander(points, count - 1), dtype=float)


def chebyshev_at(points: Floats, count: int) -> Floats:
    """As `at_points`, for points in [−1, 1] of any shape, and with less overhead."""
    basis: Floats = np.cos(np.arccos(points)[..., None] * np.arange(float(count)))
    return basis


@cache
def derivative(count: int) -> Floats:
    """The square matrix from a series to its derivative's."""
    return np.vstack((chebyshev.chebder(np.eye(count)), np.zeros(count)))


@cache
def antiderivative(count: int) -> Floats:
    """The matrix from a series to its integral from −1, which has one more term."""
    return np.asarray(chebyshev.chebint(np.eye(count), lbnd=-1), dtype=float)


@cache
def sampler(points: tuple[float, ...], count: int) -> tuple[Floats, Floats]:
    """The matrices from a series to its values and its slopes at fixed points."""
    values = at_points(np.array(points), count)
    return values, values @ derivative(count)


def joined(series: NDArray[Scalar], start: int = 0) -> NDArray[Scalar]:
    """Each element's integral from its left edge, turned in place into one from edge `start`."""
    whole = series.sum(axis=1)
    # Summed outward, so that huge values far away cost no digits near the start.
    series[start + 1 :, 0] += whole[start:-1].cumsum(axis=0)
    if start:
        series[:start, 0] -= whole[start - 1 :: -1].cumsum(axis=0)[::-1]
    return series


class PiecewiseSeries(Generic[Scalar]):
    """Many functions on one mesh. `series` has the axes (element, degree, function).

    A point on an edge belongs to the element below, and a point outside is moved to the end.
    """

    __slots__ = ("_degrees", "_edge_list", "_halves", "_middles", "edges", "series")

    def __init__(self, edges: Floats, series: NDArray[Scalar]) -> None:
        self.edges = edges
        self.series: NDArray[Scalar] = np.ascontiguousarray(series)
        self._edge_list: list[float] = edges.tolist()
        self._middles = (edges[1:] + edges[:-1]) / 2
        self._halves = (edges[1:] - edges[:-1]) / 2
        self._degrees = np.arange(float(series.shape[1]))

    def __call__(self, points: Floats) -> NDArray[Scalar]:
        """The values, on the axes (point, function)."""
        count = len(points)
        if 0 < count <= _FEW_POINTS:
            return self._at_few(points.tolist())
        owners = self.edges[1:-1].searchsorted(points)
        local = (points - self._middles[owners]) / self._halves[owners]
        angles = np.arccos(np.minimum(np.maximum(local, -1.0), 1.0))
        basis = np.cos(angles[:, None] * self._degrees)
        elements, terms, functions = self.series.shape
        if count * elements * terms <= _DENSE_BASIS_SIZE and elements <= 16:
            # One product with many zeros beats a product per element.
            spread = np.zeros((count, elements, terms))
            spread[np.arange(count), owners] = basis
            flat = self.series.reshape(elements * terms, functions)
            values: NDArray[Scalar] = spread.reshape(count, elements * terms).dot(flat)
            return values
        values = np.empty((count, functions), self.series.dtype)
        for element in np.unique(owners):
            mine = owners == element
            values[mine] = basis[mine] @ self.series[element]
        return values

    def _at_few(self, points: list[float]) -> NDArray[Scalar]:
        edges, owners, angles = self._edge_list, [], []
        for point in points:
            above = bisect_left(edges, point, 1, len(edges) - 1)
            left, right = edges[above - 1], edges[above]
            local = (point - (left + right) / 2) / ((right - left) / 2)
            owners.append(above - 1)
            angles.append(0.0 if local > 1 else math.pi if local < -1 else math.acos(local))
        if len(points) == 1:
            values: NDArray[Scalar] = np.cos(angles[0] * self._degrees).dot(self.series[above - 1])
            return values[None]
        basis = np.cos(np.multiply.outer(angles, self._degrees))
        rows: NDArray[Scalar] = basis[:, None] @ self.series.take(owners, 0)
        return rows[:, 0]

    def differentiated(self) -> "PiecewiseSeries[Scalar]":
        series = derivative(self.series.shape[1]) @ self.series / self._halves[:, None, None]
        return PiecewiseSeries(self.edges, series.astype(self.series.dtype, copy=False))

    def integrated(self, start: int = 0) -> "PiecewiseSeries[Scalar]":
        """The integrals from the edge numbered `start`."""
        series = antiderivative(self.series.shape[1]) @ self.series * self._halves[:, None, None]
        return PiecewiseSeries(
            self.edges, joined(series.astype(self.series.dtype, copy=False), start)
        )
