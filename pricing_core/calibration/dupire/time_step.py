"""Some consecutive steps of the forward equation, with their tangents and their adjoint.

Divided by half the variance, the weak form is M·G' = −A·G, and the vol enters only through the
weight w = 2/(vol·K)² in M = ∫ w·φ·φ and A = ∫ φ'·φ' + drift·∫ w·φ·(K·φ' − φ). The steps' elements
are stacked in the same arrays, because a call to NumPy costs more than one mesh's arithmetic.
"""

from collections.abc import Sequence
from functools import cache, cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Complexes, Floats
from pricing_core.calibration.dupire.resolvents import Condensed, DupireResolvents, at_points
from pricing_core.calibration.dupire.strikes import StrikeMesh
from pricing_core.engines.elements.element import element
from pricing_core.engines.elements.exponential import Rule

# With more tangents than this for each element, it pays to make a step's whole matrix.
_MANY_COLUMNS = 3


class DupireStep(NamedTuple):
    """`growth` is drift·years."""

    mesh: StrikeMesh
    years: float
    growth: float

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of elements, and of nodes in each."""
        return len(self.mesh.edges) - 1, self.mesh.degree + 1

    @property
    def shift(self) -> float:
        """A rule covers only modes that decay, so a step is exp(shift)·exp(−A − shift).

        The caller applies the first factor.
        """
        return max(self.growth, 0)


class DupireSteps:
    """What does not depend on the vol. Arrays over the `points` have the axes (point, element)."""

    def __init__(self, steps: Sequence[DupireStep], rule: Rule) -> None:
        degree, counts = steps[0].mesh.degree, [step.shape[0] for step in steps]
        self.rule, self.reference, self.products = rule, element(degree), _products(degree)
        self.meshes = [slice(*pair) for pair in pairwise(accumulate(counts, initial=0))]
        self.lasts = np.cumsum(counts) - 1
        self.firsts = self.lasts + 1 - counts
        lefts = np.concatenate([step.mesh.edges[:-1] for step in steps])
        halves = (np.concatenate([step.mesh.edges[1:] for step in steps]) - lefts) / 2
        terms = np.array([(s.years, s.growth, s.shift - s.growth) for s in steps])
        years, growths, self.decays = terms.T.repeat(counts, axis=1)
        self.points = lefts + halves * (1 + self.reference.points[:, None])
        self.carries = growths * self.points / halves
        self.measure = 2 * halves * self.reference.weights[:, None] / self.points**2
        self.springs = self.products.springs[..., None] * (years / halves)
        # At the top, where G is straight, only the drift moves it.
        self.top_rows = np.array([s.growth * s.mesh.edges[-1] * s.mesh.top_slope for s in steps]).T
        self.top_rows[-1] += self.decays[self.lasts]


class Solver:
    """The steps under the local `vols` at the points. Each is taken once, in order, by `advance`.

    G, its changes and its adjoint have the axes (element, node, column).
    """

    def __init__(self, steps: DupireSteps, vols: Floats) -> None:
        self._steps, self._weights = steps, steps.measure / vols**2
        mass, stiffness = _matrices(steps, self._weights)
        self._resolvents = DupireResolvents(steps.rule, mass, stiffness, steps.meshes)
        self._mass = np.ascontiguousarray(mass.transpose(2, 0, 1))
        self._taken: list[tuple[Floats, Floats, Complexes]] = []

    def advance(self, step: int, start: Floats) -> Floats:
        loads = self._mass[self._steps.meshes[step]] @ start
        end, at_vertices = self._resolvents.solve(step, loads)
        self._taken.append((start, loads, at_vertices))
        return end

    def tangents(self, step: int, carried: Floats, own: slice, changes: Floats) -> Floats:
        """Changes of the end, from `carried` changes of the start.

        The `own` columns also have `changes` of ln(vol), on the axes (element, point, column).
        """
        elements = self._steps.meshes[step]
        loads, caused = self._mass[elements] @ carried, self._causes.combined(elements, changes)
        if own.start > _MANY_COLUMNS * len(loads):
            matrix = self._resolvents.matrix(step).reshape(loads[..., 0].size, -1)
            ends = (matrix @ loads.reshape(len(matrix), -1)).reshape(loads.shape)
            ends[..., own] += self._resolvents.finish(step, caused)[0]
            return np.asarray(ends)
        condensed = self._resolvents.condensed(step, loads)
        condensed.on_vertices[:, own] += caused.on_vertices
        condensed.held[..., own] += caused.held
        return self._resolvents.finish(step, condensed)[0]

    def pulled_back(self, step: int, gradient: Floats) -> tuple[Floats, Complexes]:
        """From a gradient in a step's end, that in its start, and what `in_vols` needs."""
        total, at_vertices = self._resolvents.solve(step, gradient, transposed=True)
        return self._mass[self._steps.meshes[step]].mT @ total, at_vertices

    def in_vols(self, gradients: list[Floats], at_vertices: list[Complexes]) -> Floats:
        """The gradient in ln(vol) at the points, from every step's `pulled_back`."""
        steps = self._steps
        loads = np.concatenate(gradients)[..., 0]
        adjoints = self._resolvents.terms(loads, np.concatenate(at_vertices), transposed=True)
        adjoints[0, :, steps.firsts] = adjoints[-1, :, steps.lasts] = 0
        products = at_points(steps.reference.values_at_points, adjoints) * self._sources
        return np.asarray((steps.rule.weights @ products).real)

    @cached_property
    def _causes(self) -> Condensed:
        return self._resolvents.condenser(self._steps.reference.values_at_points, self._sources)

    @cached_property
    def _sources(self) -> Complexes:
        """The load that a unit of ln(vol) puts on each equation: (point, pole, element)."""
        steps = self._steps
        starts, loads, at_vertices = map(np.concatenate, zip(*self._taken, strict=True))
        terms = self._resolvents.terms(loads[..., 0], at_vertices)
        rates = (steps.rule.poles[:, None] + steps.decays) * terms - starts.transpose(1, 2, 0)
        sources = at_points(steps.reference.values_at_points, rates)
        if steps.carries.any():
            sources += steps.carries[:, None] * at_points(steps.reference.slopes_at_points, terms)
        return np.asarray(2 * self._weights[:, None] * sources)


class _Products(NamedTuple):
    """On the axes (test, trial, point): φ·φ and φ·φ'. The `springs` are ∫ φ'·φ'."""

    values: Floats
    slopes: Floats
    springs: Floats


@cache
def _products(degree: int) -> _Products:
    reference = element(degree)
    values, slopes = reference.values_at_points.T, reference.slopes_at_points.T
    springs = slopes * reference.weights @ slopes.T
    return _Products(values[:, None] * values, values[:, None] * slopes, springs)


def _matrices(steps: DupireSteps, weights: Floats) -> tuple[Floats, Floats]:
    """The blocks of M and of years·A + shift·M, with the end conditions in their outer rows."""
    mass, firsts, lasts = steps.products.values @ weights, steps.firsts, steps.lasts
    transport = steps.products.slopes @ (weights * steps.carries)
    stiffness = steps.springs + transport + steps.decays * mass
    mass[0, :, firsts] = mass[-1, :, lasts] = stiffness[0, :, firsts] = 0
    mass[0, 0, firsts] = mass[-1, -1, lasts] = 1
    stiffness[-1][:, lasts] = steps.top_rows
    return mass, stiffness
