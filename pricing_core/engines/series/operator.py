"""The killed generator in Sturm–Liouville form, −(u'/𝔰)' + k·𝔪·u = λ·𝔪·u, and its modes."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dsygvd

from pricing_core.base.arrays import Floats, Indices
from pricing_core.engines.diffusion.legs import KilledDiffusion
from pricing_core.engines.elements.assembly import assemble, inner_products
from pricing_core.engines.elements.element import element
from pricing_core.engines.elements.mesh import Mesh
from pricing_core.engines.elements.polynomials import joined


class Operator(NamedTuple):
    """The coefficients in ξ at the quadrature points, on the axes (element, point).

    The paper writes 𝔪 for `speed_density`, and 𝔰 for the reciprocal of `conductance`. At an open
    upper end u' = u/S, which the asset itself obeys, so that calls lose next to nothing there;
    `outflow` is that condition's term.
    """

    mesh: Mesh
    halves: Floats
    prices: Floats
    stretch: Floats
    speed_density: Floats
    conductance: Floats
    killing: Floats
    outflow: float

    @property
    def masses(self) -> Floats:
        """The speed measure of each quadrature point."""
        return self.speed_density * (self.halves * element(self.mesh.degree).weights)

    @property
    def nodes(self) -> Indices:
        """The number of each unknown, on the axes (element, node)."""
        degree = self.mesh.degree
        return degree * np.arange(len(self.halves))[:, None] + np.arange(degree + 1)


class Modes(NamedTuple):
    """Eigenvalues, in order, and eigenfunctions of unit norm on the axes (element, node, mode).

    Payoffs are integrated against the `duals`, which are the `shapes` themselves until perturbed.
    """

    eigenvalues: Floats
    shapes: Floats
    duals: Floats


class Eigensystem(NamedTuple):
    """`inverses` are 1/(λ + shift), falling. Each column of `vectors` is a mode times its root."""

    operator: Operator
    shift: float
    inverses: Floats
    vectors: Floats

    def count_up_to(self, largest: float) -> int:
        return int(np.count_nonzero(self.inverses >= 1 / (largest + self.shift)))

    def lowest(self, largest: float) -> Modes:
        """The modes with eigenvalues up to `largest`."""
        inverses = self.inverses[: self.count_up_to(largest)]
        shapes = (self.vectors[:, : len(inverses)] / np.sqrt(inverses))[self.operator.nodes]
        return Modes(1 / inverses - self.shift, shapes, shapes)


def discretise(diffusion: KilledDiffusion, mesh: Mesh) -> Operator:
    reference, edges, chart = element(mesh.degree), mesh.edges, mesh.chart
    halves, positions = mesh.halves, mesh.positions(reference.points)
    prices = chart.prices(positions)
    stretch = chart.stretch(prices)
    # In ξ the diffusion coefficient is σ(S)/stretch.
    shares = prices / stretch
    inverse_variance = 2 / (diffusion.curve(np.log(prices)) * shares) ** 2
    growth = (diffusion.drift * halves) * shares * inverse_variance
    series = joined(growth @ reference.integral_series.T)
    exponent = series @ reference.integral_at_points.T
    # Any constant will do; this one keeps the densities near 1 around the spots.
    anchor = exponent.flat[np.abs(prices - chart.unit).argmin()]
    conductance = np.exp(exponent - anchor - positions)
    outflow = (
        np.exp(series[-1].sum() - anchor) * chart.unit / chart.prices(edges[-1]) if mesh.open else 0
    )
    killing = diffusion.killing_at(chart.prices(edges[:-1, None] + halves))
    speed_density = inverse_variance * conductance
    return Operator(mesh, halves, prices, stretch, speed_density, conductance, killing, outflow)


def diagonalise(operator: Operator, shift: float) -> Eigensystem | None:
    """All the modes, or None if LAPACK gives up.

    What is diagonalised is the inverse of the operator plus `shift`. The wanted modes are then the
    dominant ones, and the rounding of the huge eigenvalues does not swamp them.
    """
    mesh = operator.mesh
    reference = element(mesh.degree)
    values, slopes = reference.values_at_points, reference.slopes_at_points
    springs = operator.conductance * (reference.weights / operator.halves)
    mass = inner_products(values, operator.masses, values)
    stiffness = inner_products(slopes, springs, slopes)
    stiffness += (operator.killing[:, None] + shift) * mass
    stiffness[-1, -1, -1] -= operator.outflow

    # At an absorbing end u = 0, so its node is no unknown.
    free = slice(1, None if mesh.open else -1)
    mass, stiffness = (assemble(blocks)[free, free].T for blocks in (mass, stiffness))
    inverses, vectors, failed = dsygvd(mass, stiffness)
    if failed:
        return None
    modes = np.zeros((mesh.unknowns + 1, len(inverses)))
    modes[free] = vectors[:, ::-1]
    return Eigensystem(operator, shift, inverses[::-1], modes)
