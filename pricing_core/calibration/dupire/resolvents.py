"""The solutions of (pole·M + A)·u = load for every pole of a rule, on many meshes at once.

The nodes inside the elements are eliminated for all the meshes together, by static condensation.
That leaves each mesh a tridiagonal system on its vertices, the nodes that elements share. Values
and loads are held element by element, so a vertex appears twice.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import zgttrf, zgttrs

from pricing_core.base.arrays import Complexes, Floats, Indices
from pricing_core.engines.elements.exponential import Rule


class Condensed(NamedTuple):
    """Loads as the vertices bear them, on the axes (element, column, vertex and pole).

    `held` is the rule's sum of the solutions when the vertices are held at zero, on the axes
    (element, node, column).
    """

    on_vertices: Complexes
    held: Floats

    def combined(self, elements: slice, shares: Floats) -> "Condensed":
        """New columns, from the `shares` of these in each, on the axes (element, old, new)."""
        on_vertices = shares.mT @ self.on_vertices[elements].view(float)
        return Condensed(on_vertices.view(complex), self.held[elements] @ shares)


class DupireResolvents:
    """`mass` and `stiffness` have the axes (test, trial, element). `meshes` slice the elements."""

    def __init__(self, rule: Rule, mass: Floats, stiffness: Floats, meshes: list[slice]) -> None:
        blocks = rule.poles[:, None] * mass[:, :, None]
        blocks += stiffness[:, :, None]
        _eliminate_insides(blocks)
        ends = slice(None, None, len(mass) - 1)
        self._meshes = meshes
        self._factors = [_factorised(blocks[ends, ends, :, mesh]) for mesh in meshes]
        # An element's solution is inside·load + extension·(its vertices' values), and it puts
        # restriction·load on the vertices. All three have the axes (row, column, pole, element).
        restriction, extension = -blocks[ends], blocks[:, ends].copy()
        restriction[:, ends] = extension[ends] = np.eye(2)[..., None, None]
        blocks[ends] = blocks[:, ends] = 0
        self._weights = rule.weights
        self._forward = _Direction(blocks, restriction, extension, rule.weights)

    @cached_property
    def _backward(self) -> "_Direction":
        inside, restriction, extension = (each.swapaxes(0, 1) for each in self._forward.matrices)
        return _Direction(inside, extension, restriction, self._weights)

    def _direction(self, transposed: bool) -> "_Direction":
        return self._backward if transposed else self._forward

    def solve(self, mesh: int, loads: Floats, transposed: bool = False) -> tuple[Floats, Complexes]:
        """For loads on the axes (element, node, column), as `finish` does."""
        return self.finish(mesh, self.condensed(mesh, loads, transposed), transposed)

    def condensed(self, mesh: int, loads: Floats, transposed: bool = False) -> Condensed:
        return self._direction(transposed).condenser.combined(self._meshes[mesh], loads)

    def finish(
        self, mesh: int, loads: Condensed, transposed: bool = False
    ) -> tuple[Floats, Complexes]:
        """The rule's sum of the solutions, and the first column's solutions at the vertices."""
        elements, columns, rows = loads.on_vertices.shape
        sides = loads.on_vertices.reshape(elements, columns, 2, -1).transpose(2, 1, 3, 0)
        joined = np.zeros((columns, rows // 2, elements + 1), complex)
        joined[..., :-1] = sides[0]
        joined[..., 1:] += sides[1]
        solutions, _ = zgttrs(
            *self._factors[mesh],
            joined.reshape(columns, -1).T,
            "T" if transposed else "N",
            overwrite_b=True,
        )
        at_vertices = solutions.T.take(_vertex_numbers(elements, rows // 2), axis=1)
        spreader = self._direction(transposed).spreader[self._meshes[mesh]]
        return loads.held + spreader @ at_vertices.view(float).transpose(1, 2, 0), at_vertices[0]

    def matrix(self, mesh: int) -> Floats:
        """What `solve` does to loads, on the axes (row, element, node): quicker for very many."""
        own, direction = self._meshes[mesh], self._forward
        elements, nodes, _ = (held := direction.condenser.held[own]).shape
        poles = len(self._weights)
        units = np.tile(np.eye(elements + 1, dtype=complex), poles)
        inverses = zgttrs(*self._factors[mesh], units.T, "N", overwrite_b=True)[0]
        # On the axes (pole, vertex, vertex that is loaded), and then (pole, vertex, element, node).
        inverses = inverses.reshape(poles, elements + 1, -1, 1)
        left, right = direction.condenser.on_vertices[own].T.reshape(2, poles, 1, nodes, -1).mT
        solutions = (inverses[:, :, :-1] * left + inverses[:, :, 1:] * right).swapaxes(0, 1)
        parts = np.stack([solutions.real, solutions.imag], axis=2).reshape(
            elements + 1, 2 * poles, -1
        )
        spreader = direction.spreader[own]
        matrix = spreader[..., : 2 * poles] @ parts[:-1] + spreader[..., 2 * poles :] @ parts[1:]
        matrix = matrix.reshape(elements, nodes, elements, nodes)
        matrix[np.arange(elements), :, np.arange(elements)] += held
        return np.asarray(matrix.reshape(-1, elements, nodes))

    def terms(self, loads: Floats, at_vertices: Complexes, transposed: bool = False) -> Complexes:
        """Each pole's solution on the axes (node, pole, element), for one column on every mesh."""
        inside, _, extension = self._direction(transposed).matrices
        left, right = at_vertices.T.reshape(2, -1, len(loads))
        terms = extension[:, 0] * left + extension[:, 1] * right
        for node, load in enumerate(loads.T[1:-1].astype(complex), 1):
            terms[1:-1] += inside[1:-1, node] * load
        return np.asarray(terms)

    def condenser(self, tests: Floats, sources: Complexes) -> Condensed:
        """For loads of tests·sources·column that leave out each mesh's first and last rows.

        `tests` have the axes (point, node), and `sources` (point, pole, element).
        """
        inside, restriction, _ = self._forward.matrices
        restriction = restriction.copy()
        restriction[0, 0, :, [mesh.start for mesh in self._meshes]] = 0
        restriction[1, -1, :, [mesh.stop - 1 for mesh in self._meshes]] = 0
        inside, restriction = (at_points(tests, each) * sources for each in (inside, restriction))
        return _condenser(inside, restriction, self._weights)


class _Direction:
    """The elements' matrices for the equations, or for their transposes."""

    def __init__(
        self, inside: Complexes, restriction: Complexes, extension: Complexes, weights: Complexes
    ) -> None:
        self.matrices = inside, restriction, extension
        self.condenser = _condenser(inside, restriction, weights)
        # The real part of a product is a real product with the conjugate, which is half the work.
        weighted = (extension * weights[:, None]).conj().transpose(3, 0, 1, 2)
        self.spreader = np.ascontiguousarray(weighted).view(float).reshape(*weighted.shape[:2], -1)


def at_points(basis: Floats, nodal: Complexes) -> Complexes:
    """From the axes (..., node, pole, element) to (..., point, pole, element), in real numbers."""
    *others, nodes, poles, elements = nodal.shape
    parts = basis @ nodal.reshape(-1, nodes, poles * elements).view(float)
    return np.asarray(parts).view(complex).reshape(*others, -1, poles, elements)


def _condenser(inside: Complexes, restriction: Complexes, weights: Complexes) -> Condensed:
    on_vertices = np.ascontiguousarray(restriction.transpose(3, 1, 0, 2))
    held = np.ascontiguousarray((weights @ inside).real.transpose(2, 0, 1))
    return Condensed(on_vertices.reshape(*on_vertices.shape[:2], -1), held)


def _eliminate_insides(blocks: Complexes) -> None:
    """Gauss and Jordan's exchange of each inner node's value for its load, in place.

    It needs no pivoting, as the poles lie outside the operator's numerical range.
    """
    for node in range(1, len(blocks) - 1):
        inverse = 1 / blocks[node, node]
        column = blocks[:, node] * inverse
        row = blocks[node].copy()
        for other in range(len(blocks)):
            if other != node:
                blocks[other] -= column[other] * row
        blocks[:, node], blocks[node], blocks[node, node] = column, row * -inverse, inverse


def _factorised(blocks: Complexes) -> tuple[Complexes, Complexes, Complexes, Complexes, Indices]:
    """One tridiagonal matrix with the poles side by side, from each element's 2×2 blocks."""
    poles, elements = blocks.shape[2:]
    bands = np.zeros((2, 2, poles, elements + 1), complex)
    bands[..., :-1] = blocks
    diagonal, upper, lower, second = bands.reshape(4, -1)
    diagonal[1:] += second[:-1]
    return zgttrf(lower[:-1], diagonal, upper[:-1])[:5]


@lru_cache(maxsize=256)
def _vertex_numbers(elements: int, poles: int) -> Indices:
    """Where the tridiagonal system holds the last axis of `Condensed.on_vertices`."""
    rows = np.arange(2)[:, None] + (elements + 1) * np.arange(poles)
    return np.arange(elements)[:, None] + rows.ravel()
