"""The reference element [−1, 1]: polynomial bases, integrated at Gauss points."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss, legvander

from pricing_core.base.arrays import Floats
from pricing_core.engines.elements import polynomials


class Element(NamedTuple):
    """Matrices that act on values at the Lobatto nodes, or at the quadrature `points`.

    `integral_series` takes values at the points to the series of their running integral, and
    `integral_at_points` takes such a series back to the points.
    """

    points: Floats
    weights: Floats
    values_at_points: Floats
    slopes_at_points: Floats
    nodes_to_series: Floats
    integral_series: Floats
    integral_at_points: Floats


@cache
def element(degree: int) -> Element:
    nodes_to_series = polynomials.to_series(polynomials.lobatto(degree + 1)[0])
    points, weights = leggauss(degree + 2)
    count = len(points)
    basis = polynomials.at_points(points, degree + 1)
    return Element(
        points=np.asarray(points),
        weights=np.asarray(weights),
        values_at_points=basis @ nodes_to_series,
        slopes_at_points=basis @ polynomials.derivative(degree + 1) @ nodes_to_series,
        nodes_to_series=nodes_to_series,
        integral_series=polynomials.antiderivative(count) @ polynomials.to_series(points),
        integral_at_points=polynomials.at_points(points, count + 1),
    )


class Collocation(NamedTuple):
    """An element with as many Gauss points as unknowns, so that values there fix a polynomial.

    The basis is the left and the right hat function, and then integrated Legendre polynomials,
    which vanish at both ends. It keeps its digits in an element far thinner than its neighbours.
    A measure is held as its masses at the points: `density_series` takes them to the series of its
    density, and `integral_series` to that of its running integral. `cut_series` is the series, in a
    place and of `cut_degrees`, of the matrix that projects a polynomial's part below that place.
    """

    points: Floats
    weights: Floats
    values_at_points: Floats
    slopes_at_points: Floats
    points_to_series: Floats
    differentiation: Floats
    density_series: Floats
    integral_series: Floats
    cut_series: Floats
    cut_degrees: Floats

    def cuts(self, places: Floats) -> Floats:
        """Those matrices, on the axes (place, point given, point found)."""
        size = len(self.points)
        return (polynomials.chebyshev_at(places, 2 * size) @ self.cut_series).reshape(
            -1, size, size
        )

    def cut(self, place: float) -> Floats:
        """One of them, with less overhead."""
        size = len(self.points)
        basis = np.cos(math.acos(place) * self.cut_degrees)
        matrix: Floats = basis.dot(self.cut_series).reshape(size, size)
        return matrix


@cache
def collocation(degree: int) -> Collocation:
    points, weights = map(np.asarray, leggauss(degree + 1))
    legendre, orders = np.asarray(legvander(points, degree)), np.arange(2, degree + 1)
    norms = np.sqrt(orders - 0.5)
    bubbles = (legendre[:, 2:] - legendre[:, :-2]) * norms / (2 * orders - 1)
    hat_slopes = np.tile([-0.5, 0.5], (degree + 1, 1))
    to_series = polynomials.to_series(points)
    slopes = polynomials.at_points(points, degree + 1) @ polynomials.derivative(degree + 1)
    nodes = np.cos(np.pi * (np.arange(2 * degree + 1) + 0.5) / (2 * degree + 1))
    lagrange = polynomials.at_points(nodes, degree + 1) @ to_series
    products = (lagrange[:, :, None] * lagrange[:, None] / weights).reshape(len(nodes), -1)
    return Collocation(
        points=points,
        weights=weights,
        values_at_points=np.hstack((0.5 + hat_slopes * points[:, None], bubbles)),
        slopes_at_points=np.hstack((hat_slopes, legendre[:, 1:-1] * norms)),
        points_to_series=to_series,
        differentiation=slopes @ to_series,
        density_series=to_series / weights,
        integral_series=polynomials.antiderivative(degree + 1) @ to_series / weights,
        cut_series=polynomials.antiderivative(len(nodes)) @ polynomials.to_series(nodes) @ products,
        cut_degrees=np.arange(2.0 * len(points)),
    )
