"""A step that also runs backward, and gives a value's derivative in the vol at each Gauss point.

With W the generator's weights and B the basis, a step takes masses m to Re Σ cⱼ·W·B·uⱼ, where
Aⱼ·uⱼ = Bᵀm and Aⱼ = poleⱼ·mass + stiffness. If a unit of mass is worth a after the step, let
Aⱼᵀ·vⱼ = BᵀW·a. The value then changes by Re Σ cⱼ·(aᵀ·dW·B·uⱼ − vⱼᵀ·dAⱼ·uⱼ), and the vol enters only
through W, which goes as 1/σ².
"""

from functools import cached_property

import numpy as np

from pricing_core.base.arrays import Complexes, Floats
from pricing_core.engines.elements.exponential import rule_for
from pricing_core.engines.stepping.course import Stage
from pricing_core.engines.stepping.generator import Generator
from pricing_core.engines.stepping.grid import SINKS
from pricing_core.engines.stepping.jets import VALUE, Array, Calculus
from pricing_core.engines.stepping.step import condense

ONLY_VALUES = Calculus.of([VALUE])

# A dense matrix repays its making once it has been used on this many columns for each of its rows.
_COLUMNS_PER_ROW = 0.1


class ReversibleStep:
    """Masses and worths have the axes (row, count)."""

    def __init__(self, generator: Generator, stage: Stage, length: float) -> None:
        self._generator, self._stage, self._grid = generator, stage, generator.grid
        rule = rule_for(generator.peclet * length).shifted(generator.growth * length)
        self._poles, self._weights = rule.poles / length, rule.weights / length
        parts = condense(generator, self._poles, ONLY_VALUES)
        self._inner, self._gather = parts.inner[VALUE], parts.gather[VALUE]
        self._spread = parts.spread[VALUE]
        self._on_edges = np.linalg.inv(_on_edges(parts.edges[VALUE], parts.end_rates[VALUE]))
        self._kept = np.exp(-length * generator.sink_rates[VALUE])[:, None]
        self._basis = self._grid.reference.values_at_points
        self._columns_so_far = 0
        self._crossings: list[tuple[Floats, Floats]] = []
        self._crossed_columns = 0

    def forward(self, masses: Floats) -> Floats:
        return self._matrix @ masses if self._is_busy(masses) else self._forward(masses)

    def backward(self, masses: Floats, worths: Floats) -> Floats:
        """The worths before the step, from those after it. `masses` are those that entered it."""
        self._crossings.append((masses, worths))
        self._crossed_columns += masses.shape[1]
        if self._crossed_columns > 4 * len(masses):
            self._crossings, self._crossed_columns = [self._crossed()], len(masses)
        if self._is_busy(worths):
            return self._matrix.T @ worths
        live = self._summed(self._basis @ self._backward_solutions(worths))
        return np.vstack((live.reshape(self._grid.points, -1), self._kept * worths[-SINKS:]))

    def vegas(self) -> Floats:
        """The derivative in ln σ over all the crossings, on the axes (element, point)."""
        grid, stage = self._grid, self._stage
        masses, worths = self._crossed()
        densities = self._basis @ self._forward_solutions(masses)[0]
        solutions = self._backward_solutions(worths)
        rates = np.full(grid.shape[0], stage.rate)
        for low, high, alpha in stage.killing:
            rates += alpha.real * grid.within([(low, high)])[0]
        decays = (self._poles[:, None] + rates)[..., None, None]
        drifts = stage.drift * grid.reference.slopes_at_points / grid.halves[:, None]
        gains = self._by_element(worths) - (decays * self._basis - drifts) @ solutions
        return -2 * self._generator.weights * self._summed((gains * densities).sum(axis=-1))

    def _crossed(self) -> tuple[Floats, Floats]:
        """Only Σ masses·worthsᵀ matters, and that needs no more columns than it has rows."""
        masses, worths = map(np.hstack, zip(*self._crossings, strict=True))
        rows, columns = masses.shape
        return (masses, worths) if columns <= rows else (masses @ worths.T, np.eye(rows))

    def _is_busy(self, state: Floats) -> bool:
        self._columns_so_far += state.shape[1] + 1
        return bool(self._columns_so_far > _COLUMNS_PER_ROW * len(state))

    @cached_property
    def _matrix(self) -> Floats:
        return self._forward(np.eye(self._grid.rows))

    def _forward(self, masses: Floats) -> Floats:
        solutions, left = map(self._summed, self._forward_solutions(masses))
        live = self._generator.weights[..., None] * (self._basis @ solutions)
        sinks = self._kept * masses[-SINKS:] + self._grid.drains @ left
        return np.vstack((live.reshape(self._grid.points, -1), sinks))

    def _forward_solutions(self, masses: Floats) -> tuple[Complexes, Complexes]:
        """Each u on the axes (pole, element, function, count), and what leaves by the two ends."""
        loads = self._basis.T @ self._by_element(masses)
        edges = self._on_edges @ _joined(loads[:, :2] + self._gather @ loads[:, 2:])
        left = edges[:, [0, -1]]
        edges[:, [0, -1]] = 0
        return _filled(edges, self._inner @ loads[:, 2:], self._spread), left

    def _backward_solutions(self, worths: Floats) -> Complexes:
        loads = self._basis.T @ (self._generator.weights[..., None] * self._by_element(worths))
        joined = _joined(loads[:, :2] + self._spread.mT @ loads[:, 2:])
        joined[:, [0, -1]] = self._grid.drains.T @ worths[-SINKS:]
        return _filled(self._on_edges.mT @ joined, self._inner.mT @ loads[:, 2:], self._gather.mT)

    def _by_element(self, state: Floats) -> Floats:
        return state[:-SINKS].reshape(*self._grid.shape, -1)

    def _summed(self, by_pole: Array) -> Floats:
        total: Floats = (self._weights @ by_pole.reshape(len(by_pole), -1)).real
        return total.reshape(by_pole.shape[1:])


def _on_edges(blocks: Complexes, end_rates: Complexes) -> Complexes:
    """The matrix on the edges for each pole. At an end, the unknown is the mass that has left."""
    poles, elements = blocks.shape[:2]
    matrices, lefts = np.zeros((poles, elements + 1, elements + 1), complex), np.arange(elements)
    for row, column in np.ndindex(2, 2):
        matrices[:, lefts + row, lefts + column] += blocks[..., row, column]
    matrices[..., [0, -1]] = 0
    matrices[:, [0, -1], [0, -1]] = end_rates
    return matrices


def _joined(loads: Array) -> Complexes:
    """Loads on the axes (pole, element, side, count), added up on each edge."""
    poles, elements, _, counts = loads.shape
    joined = np.zeros((poles, elements + 1, counts), complex)
    joined[:, :-1] = loads[:, :, 0]
    joined[:, 1:] += loads[:, :, 1]
    return joined


def _filled(edges: Complexes, inner: Array, spread: Array) -> Complexes:
    """Each element's whole solution, from that on the edges."""
    sides = np.stack((edges[:, :-1], edges[:, 1:]), axis=2)
    return np.concatenate((sides, inner + spread @ sides), axis=2)
