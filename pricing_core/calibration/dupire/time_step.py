"""One step of the forward equation, with its tangents and its adjoint.

Divided by half the variance, the weak form is M·G' = −A·G, and the vol enters only through the
weight w = 2/(vol·K)² in M = ∫ w·φ·φ and A = ∫ φ'·φ' + drift·∫ w·φ·(K·φ' − φ).
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing_core.base.arrays import Complexes, Floats
from pricing_core.calibration.dupire.strikes import StrikeMesh
from pricing_core.engines.elements.assembly import assemble, inner_products
from pricing_core.engines.elements.bands import (
    Resolvents,
    assemble_bands,
    assemble_loads,
    node_numbers,
)
from pricing_core.engines.elements.element import element
from pricing_core.engines.elements.exponential import Rule


class Step:
    """What does not depend on the vol: the mesh, the step's length and drift, and its rule."""

    def __init__(self, mesh: StrikeMesh, years: float, drift: float, rule: Rule) -> None:
        reference, halves, points = element(mesh.degree), mesh.halves, mesh.points
        self.growth, self.rule, self.points = drift * years, rule, points
        self.numbers = node_numbers(len(halves), mesh.degree)
        self.values, self.slopes = reference.values_at_points, reference.slopes_at_points
        self.stretch = points / halves
        self.measure = 2 * halves * reference.weights / points**2
        self.springs = years * inner_products(self.slopes, reference.weights / halves, self.slopes)
        # At the top, where G is straight, only the drift moves it.
        self.top_row = self.growth * mesh.edges[-1] * mesh.top_slope
        self.top_row[-1] -= self.growth

    def at_points(self, nodal: NDArray[Any]) -> NDArray[Any]:
        """From the axes (..., node) to (..., element, point)."""
        return _times(nodal[..., self.numbers], self.values.T)


class _Matrices(NamedTuple):
    mass: Floats
    stiffness: Floats


class Solved:
    """A step taken from `start`, G at the nodes, under the local `vols` at the points, to `end`."""

    def __init__(self, step: Step, vols: Floats, start: Floats) -> None:
        self._step, self._start, self._weights = step, start, step.measure / vols**2
        self._mass, stiffness = _matrices(step, self._weights)
        bands = assemble_bands(self._mass), assemble_bands(stiffness)
        self._resolvents = Resolvents(step.rule.poles, *bands)
        load = assemble_loads((self._mass @ start[step.numbers, None])[..., 0])
        self._terms = self._resolvents.solve(self._for_each_pole(load))
        self.end: Floats = (step.rule.weights @ self._terms).real

    def carried(self, tangents: Floats) -> Floats:
        """Changes of `end`, from changes of `start`. Both have the axes (change, node)."""
        mass = assemble(self._mass)
        if len(tangents) > len(mass):
            return tangents @ self._solved(self._for_each_pole(mass.T))
        return self._solved(self._for_each_pole(tangents @ mass.T))

    def caused(self, changes: Floats) -> Floats:
        """Changes of `end`, from changes of ln(vol) on the axes (change, element, point)."""
        step = self._step
        sources = changes.reshape(len(changes), 1, *step.points.shape) * self._sources
        loads = assemble_loads(_times(sources, step.values))
        loads[..., [0, -1]] = 0
        return self._solved(loads)

    def pulled_back(self, gradient: Floats) -> tuple[Floats, Floats]:
        """From a gradient in `end`, those in `start` and in ln(vol) at the points."""
        step = self._step
        adjoints = self._resolvents.solve(np.outer(step.rule.weights, gradient), transposed=True)
        total = adjoints.real.sum(axis=0)[step.numbers]
        adjoints[:, [0, -1]] = 0
        in_vols = (step.at_points(adjoints) * self._sources).real.sum(axis=0)
        return assemble_loads((total[:, None] @ self._mass)[:, 0]), in_vols

    @cached_property
    def _sources(self) -> Complexes:
        """The load that a unit of ln(vol) at each point puts on each pole's equation."""
        step = self._step
        sources = step.at_points(
            (step.rule.poles[:, None] - step.growth) * self._terms - self._start
        )
        if step.growth:
            slopes = _times(self._terms[:, step.numbers], step.slopes.T)
            sources += step.growth * step.stretch * slopes
        return np.asarray(2 * self._weights * sources)

    def _for_each_pole(self, loads: Floats) -> Complexes:
        repeated = np.empty(
            (*loads.shape[:-1], len(self._step.rule.poles), loads.shape[-1]), complex
        )
        repeated[...] = loads[..., None, :]
        return repeated

    def _solved(self, loads: Complexes) -> Floats:
        return (self._step.rule.weights @ self._resolvents.solve(loads)).real


def _matrices(step: Step, weights: Floats) -> _Matrices:
    """The elements' blocks of M and of years·A, with the end conditions in their outer rows."""
    mass, stiffness = inner_products(step.values, weights, step.values), step.springs.copy()
    if step.growth:
        transport = inner_products(step.values, weights * step.stretch, step.slopes)
        stiffness += step.growth * (transport - mass)
    mass[0, 0] = mass[-1, -1] = stiffness[0, 0] = 0
    mass[0, 0, 0] = mass[-1, -1, -1] = 1
    stiffness[-1, -1] = step.top_row
    return _Matrices(mass, stiffness)


def _times(stack: NDArray[Any], matrix: Floats) -> NDArray[Any]:
    """stack @ matrix as one product, which is much quicker than many small ones."""
    return np.asarray(stack.reshape(-1, len(matrix)) @ matrix).reshape(*stack.shape[:-1], -1)
