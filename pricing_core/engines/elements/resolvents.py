"""The resolvents of an equation on a mesh, condensed onto the mesh's edges.

Inside an element the unknowns can be eliminated, which leaves a tridiagonal system on the edges.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import zgttrf, zgttrs

from pricing_core.base.arrays import Complexes, Floats, Indices
from pricing_core.engines.elements.jets import VALUE, Array, Derivatives, Jet, each

# From so many columns on, a product with the inverse is quicker than a tridiagonal solve.
_MANY_COLUMNS = 4


class Equation(NamedTuple):
    """mass·u′ + stiffness·u = 0, in blocks on the axes (element, row, column).

    An element's first two unknowns are those on its edges, and the mesh's two outer edges are held
    at zero. `tests` takes values at an element's points to loads, and `values` takes unknowns back.
    """

    mass: Floats
    stiffness: Jet
    tests: Floats
    values: Floats


class Resolvents(NamedTuple):
    """(node·mass + stiffness)⁻¹ within each element, on the axes (element, row, node, column).

    The first two columns multiply the unknowns on the edges, and the others the values at the
    points. In the first two rows that gives what is left of the edges' equations, and in the others
    the inner unknowns.
    """

    equation: Equation
    parts: Jet

    def chosen(self, numbers: Indices) -> "Resolvents":
        """Resolvents in which each element has a node of its own: `numbers` is (element, node)."""
        places = numbers[:, None, :, None]
        return self._replace(parts=each(lambda a: np.take_along_axis(a, places, 2), self.parts))


def condense(equation: Equation, nodes: Complexes, terms: Derivatives) -> Resolvents:
    mass, stiffness, tests, _ = equation
    elements, size, _ = mass.shape
    swept = _swept(mass, stiffness[VALUE], nodes)
    by_loads = swept[..., 2:]
    own = np.empty((elements, size, len(nodes), size + 2), complex)
    own[..., :2] = swept[..., :2]
    np.matmul(_stacked(by_loads), tests[:, 2:].astype(complex), out=_stacked(own)[..., 2:])
    own[:, :2, :, 2:] -= tests[:, :2, None]

    parts, unknowns = {VALUE: own}, {VALUE: unknowns_of(own, VALUE)}
    for term in terms[1:]:
        sources = [
            left_times(block, unknowns[term ^ first])
            for first, block in stiffness.items()
            if first and first & term == first and term ^ first in unknowns
        ]
        if sources:
            source = sum(sources[1:], sources[0])
            part = parts[term] = np.empty_like(own)
            np.matmul(-by_loads.swapaxes(1, 2), source[:, 2:].swapaxes(1, 2), part.swapaxes(1, 2))
            part[:, :2] += source[:, :2]
            if any(other != term and other & term == term for other in terms):
                unknowns[term] = unknowns_of(part, term)
    return Resolvents(equation, parts)


def unknowns_of(part: Complexes, term: int) -> Complexes:
    """A part whose first two rows also give unknowns: those on the edges."""
    unknowns = part.copy()
    unknowns[:, :2] = 0.0
    unknowns[:, 0, :, 0] = unknowns[:, 1, :, 1] = term == VALUE
    return unknowns


def left_times(blocks: Array, part: Complexes) -> Complexes:
    """Each element's block times its part. Real blocks take half the work."""
    flat = part.reshape(*part.shape[:2], -1).view(blocks.dtype)
    return np.asarray((blocks @ flat).view(complex).reshape(part.shape))


def _stacked(part: Complexes) -> Complexes:
    return part.reshape(len(part), -1, part.shape[-1])


def _swept(mass: Floats, stiffness: Array, nodes: Complexes) -> Complexes:
    """Gauss–Jordan elimination of the inner unknowns, in all blocks at once.

    It needs no pivoting: each minor is a Galerkin problem, whose eigenvalues avoid the nodes.
    """
    by_entry = (np.ascontiguousarray(a.transpose(1, 2, 0))[:, :, None] for a in (mass, stiffness))
    blocks = next(by_entry) * nodes[:, None]
    blocks += next(by_entry)
    change = np.empty_like(blocks)
    for pivot in range(2, len(blocks)):
        column, inverse = blocks[:, pivot].copy(), 1 / blocks[pivot, pivot]
        blocks[:, pivot], column[pivot] = 0.0, -1.0
        blocks[pivot, pivot] = -1.0
        row = blocks[pivot] * inverse
        blocks[pivot] = 0.0
        blocks -= np.multiply(column[:, None], row, out=change)
    blocks[2:] *= -1.0
    return np.ascontiguousarray(blocks.transpose(3, 0, 2, 1))


class EdgeSystem:
    """The equations on the inner edges, for all nodes, as one tridiagonal system."""

    def __init__(self, resolvents: Resolvents) -> None:
        self._bands = each(_bands, resolvents.parts)
        self.shape = self._bands[VALUE].shape[1:]
        below, diagonal, above = self._bands[VALUE].reshape(3, -1)
        *self._factors, failed = zgttrf(below[1:], diagonal, above[:-1])
        if failed:
            raise np.linalg.LinAlgError
        self.nbytes = self._bands[VALUE].nbytes * (len(self._bands) + 2 + self.shape[1] // 3)

    def solve(self, loads: Complexes, terms: Derivatives, adjoint: bool) -> None:
        """In place, on the axes (term, column, node, edge)."""
        bands = self._adjoint_bands if adjoint else self._bands
        for run in terms.independent:
            for place, term in enumerate(terms[run], run.start):
                for first in bands:
                    if first and first & term == first:
                        _subtract(loads[place], bands[first], loads[terms.index(term ^ first)])
            self._solve(loads[run].reshape(-1, *self.shape), adjoint, loads.shape[1])

    def _solve(self, loads: Complexes, adjoint: bool, columns: int) -> None:
        if columns < _MANY_COLUMNS:
            flat = loads.reshape(len(loads), -1).T
            zgttrs(*self._factors, flat, "C" if adjoint else "N", True)
        else:
            by_node = loads.swapaxes(0, 1)
            by_node[...] = by_node @ (self._inverses.mT.conj() if adjoint else self._inverses)

    @cached_property
    def _inverses(self) -> Complexes:
        """Transposed, on the axes (node, edge, edge)."""
        nodes, edges = self.shape
        units = np.tile(np.eye(edges, dtype=complex), nodes)
        zgttrs(*self._factors, units.T, "N", True)
        return units.reshape(edges, nodes, edges).swapaxes(0, 1)

    @cached_property
    def _adjoint_bands(self) -> Jet:
        def adjoint(bands: Complexes) -> Complexes:
            return np.conj([np.roll(bands[2], 1), bands[1], np.roll(bands[0], -1)])

        return each(adjoint, self._bands)


def _bands(part: Complexes) -> Complexes:
    """What multiplies the edge before, the edge itself and the one after: (3, node, edge)."""
    before, after = part[:-1, 1, :, :2].T, part[1:, 0, :, :2].T
    bands = np.array([before[0], before[1] + after[0], after[1]])
    bands[0, :, 0] = bands[2, :, -1] = 0.0
    return bands


def _subtract(loads: Complexes, bands: Complexes, solution: Complexes) -> None:
    loads, solution = loads.reshape(len(loads), -1), solution.reshape(len(loads), -1)
    below, diagonal, above = bands.reshape(3, -1)
    loads -= diagonal * solution
    loads[:, 1:] -= below[1:] * solution[:, :-1]
    loads[:, :-1] -= above[:-1] * solution[:, 1:]
