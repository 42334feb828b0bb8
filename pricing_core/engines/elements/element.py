"""The reference element [−1, 1]: a Lagrange basis on Lobatto nodes, integrated at Gauss points."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from pricing_core.base.arrays import Floats
from pricing_core.engines.elements import polynomials


class Element(NamedTuple):
    """Matrices that act on a function's values at the nodes, or at the quadrature `points`.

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
