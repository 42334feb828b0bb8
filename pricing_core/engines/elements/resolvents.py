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

        def picked(part: Complexes) -> Complexes:
            return np.array([block.take(own, 1) for block, own in zip(part, numbers, strict=True)])

        return self._replace(parts=each(picked, self.parts))


def condense(equation: Equation, nodes: Complexes, terms: Derivatives) -> Resolvents:
    mass, stiffness, tests, _ = equation
    elements, size, _ = mass.shape
    swept = _swept(mass, stiffness[VALUE], nodes)
    by_loads = swept[..., 2:]
    own = np.empty((elements, size, len(nodes), size + 2), complex)
    own[..., :2] = swept[..., :2]
    np.matmul(_stacked(by_loads), tests[:, 2:].astype(complex), out=_stacked(own)[..., 2:])
    own[:, :2, :, 2:] -= tests[:, :2, None]

    # A derivative of the stiffness acts on the unknowns as one more load.
    parts = {VALUE: own}
    for term in terms[1:]:
        loads = [
            _times_unknowns(-block, parts[term ^ first], term ^ first)
            for first, block in stiffness.items()
            if first and first & term == first and term ^ first in parts
        ]
        if loads:
            load, part = sum(loads[1:], loads[0]), np.empty_like(own)
            np.matmul(by_loads.swapaxes(1, 2), load[:, 2:].swapaxes(1, 2), part.swapaxes(1, 2))
            part[:, :2] -= load[:, :2]
            parts[term] = part
    return Resolvents(equation, parts)


def _times_unknowns(blocks: Array, part: Complexes, term: int) -> Complexes:
    """Each element's block times all its unknowns, on the edges too. Real blocks halve the work."""
    flat = part.reshape(*part.shape[:2], -1)[:, 2:].view(blocks.dtype)
    product: Complexes = (blocks[..., 2:] @ flat).view(complex).reshape(part.shape)
    if term == VALUE:
        product[..., :2] += blocks[..., None, :2]
    return product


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
        inverse = 1 / blocks[pivot, pivot]
        row, column = blocks[pivot] * inverse, blocks[:, pivot] * inverse
        blocks -= np.multiply(blocks[:, pivot, None], row, out=change)
        blocks[pivot], blocks[:, pivot], blocks[pivot, pivot] = row, column, -inverse
    blocks[2:] *= -1.0
    return np.ascontiguousarray(blocks.transpose(3, 0, 2, 1))


class EdgeSystem:
    """The equations on the inner edges, for all nodes, as one tridiagonal system."""

    def __init__(self, resolvents: Resolvents) -> None:
        bands = each(_bands, resolvents.parts)
        self.shape = nodes, edges = bands[VALUE].shape[1:]
        below, diagonal, above = bands.pop(VALUE).reshape(3, -1)
        *self._factors, failed = zgttrf(below[1:], diagonal, above[:-1])
        if failed:
            raise np.linalg.LinAlgError
        self._bands = each(lambda three: three.reshape(3, 1, -1), bands)
        self.nbytes = 16 * nodes * edges * (3 * len(bands) + 5 + edges)

    def solve(self, loads: Complexes, terms: Derivatives, adjoint: bool) -> None:
        """In place, on the axes (term, column, node and edge)."""
        slopes = self._adjoint_slopes if adjoint else self._slopes
        for run, sources in terms.stages:
            for place, term, source in sources:
                if term in slopes:
                    # The bands vanish at the ends, so all the columns can be shifted as one row.
                    before, own, after = (loads[source] * slopes[term]).reshape(3, -1)
                    fed = loads[place].reshape(-1)
                    fed -= own
                    fed[:-1] -= before[1:]
                    fed[1:] -= after[:-1]
            some = loads[run].reshape(-1, loads.shape[2])
            if loads.shape[1] < _MANY_COLUMNS:
                zgttrs(*self._factors, some.T, "C" if adjoint else "N", True)
            else:
                by_node = some.reshape(-1, *self.shape).swapaxes(0, 1)
                by_node[...] = by_node @ (self._adjoint_inverses if adjoint else self._inverses)

    @cached_property
    def _inverses(self) -> Complexes:
        """Transposed, on the axes (node, edge, edge)."""
        nodes, edges = self.shape
        units = np.tile(np.eye(edges, dtype=complex), nodes)
        zgttrs(*self._factors, units.T, "N", True)
        return units.reshape(edges, nodes, edges).swapaxes(0, 1)

    @cached_property
    def _adjoint_inverses(self) -> Complexes:
        return np.ascontiguousarray(self._inverses.mT.conj())

    @cached_property
    def _slopes(self) -> Jet:
        """What each edge's unknown adds to the equation before, to its own and to the next."""

        def turned(bands: Complexes) -> Complexes:
            slopes = bands[::-1].copy()
            slopes[0, :, 1:], slopes[2, :, :-1] = bands[2, :, :-1], bands[0, :, 1:]
            slopes[0, :, 0] = slopes[2, :, -1] = 0.0
            return slopes

        return each(turned, self._bands)

    @cached_property
    def _adjoint_slopes(self) -> Jet:
        return each(np.conj, self._bands)


def _bands(part: Complexes) -> Complexes:
    """What multiplies the edge before, the edge itself and the one after: (3, node, edge)."""
    before, after = part[:-1, 1, :, :2].T, part[1:, 0, :, :2].T
    bands = np.array([before[0], before[1] + after[0], after[1]], order="C")
    bands[0, :, 0] = bands[2, :, -1] = 0.0
    return bands
