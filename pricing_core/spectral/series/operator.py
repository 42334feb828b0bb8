"""The killed generator in Sturm–Liouville form, −(u'/𝔰)' + k·𝔪·u = λ·𝔪·u, and its modes."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsygvd

from pricing_core.arrays import Floats
from pricing_core.spectral.problem import Problem
from pricing_core.spectral.series.element import element
from pricing_core.spectral.series.mesh import Mesh


class Operator(NamedTuple):
    """The coefficients at the quadrature points, on the axes (element, point).

    The paper writes 𝔪 for `speed_density`, and 𝔰 for the reciprocal of `conductance`.
    """

    mesh: Mesh
    halves: Floats
    prices: Floats
    speed_density: Floats
    conductance: Floats
    killing: Floats


class Modes(NamedTuple):
    """Eigenvalues, in order, and eigenfunctions of unit norm on the axes (element, node, mode)."""

    eigenvalues: Floats
    shapes: Floats


def discretise(problem: Problem, mesh: Mesh) -> Operator:
    reference, edges = element(mesh.degree), mesh.edges
    halves = (edges[1:] - edges[:-1])[:, None] / 2
    prices = edges[:-1, None] + halves * (reference.points + 1)
    spread = problem.curve(np.log(prices * mesh.unit)) * prices
    inverse_variance = 2 / (spread * spread)
    growth = (problem.drift * halves) * prices * inverse_variance
    whole = growth @ reference.weights
    exponent = growth @ reference.running_integral.T + (whole.cumsum() - whole)[:, None]
    # Any constant will do; this one is far from overflow around the spots.
    conductance = np.exp(exponent - exponent.flat[np.abs(prices - 1).argmin()])
    segments = np.array(problem.levels).searchsorted((edges[:-1] + halves[:, 0]) * mesh.unit)
    killing = np.array(problem.rates)[segments, None]
    return Operator(mesh, halves, prices, inverse_variance * conductance, conductance, killing)


def diagonalise(operator: Operator, shift: float, largest: float) -> Modes | None:
    """The modes with eigenvalues up to `largest`, or None if LAPACK gives up.

    What is diagonalised is the inverse of the operator plus `shift`. The wanted modes are then the
    dominant ones, and the rounding of the huge eigenvalues does not swamp them.
    """
    degree = operator.mesh.degree
    reference = element(degree)
    values, slopes = reference.values_at_points, reference.slopes_at_points
    masses = operator.speed_density * (operator.halves * reference.weights)
    springs = operator.conductance * (reference.weights / operator.halves)
    mass = (values.T * masses[:, None]) @ values
    stiffness = (slopes.T * springs[:, None]) @ slopes
    stiffness += (operator.killing[:, None] + shift) * mass

    inverses, vectors, failed = dsygvd(
        _assemble(mass), _assemble(stiffness), overwrite_a=True, overwrite_b=True
    )
    if failed:
        return None
    first = int(inverses.searchsorted(1 / (largest + shift)))
    inverses = inverses[first:][::-1]
    shapes = np.zeros((len(vectors) + 2, len(inverses)))
    shapes[1:-1] = vectors[:, first:][:, ::-1] / np.sqrt(inverses)
    nodes = degree * np.arange(len(mass))[:, None] + np.arange(degree + 1)
    return Modes(1 / inverses - shift, shapes[nodes])


def _assemble(blocks: Floats) -> Floats:
    """The elements' matrices joined at shared nodes, less the two ends, where u = 0."""
    degree = blocks.shape[1] - 1
    size = len(blocks) * degree + 1
    matrix = np.zeros((size, size))
    for first, block in zip(range(0, size, degree), blocks, strict=False):
        matrix[first : first + degree + 1, first : first + degree + 1] += block
    return matrix[1:-1, 1:-1].T
