"""The resolvents of an equation on a mesh, condensed onto the mesh's edges.

Inside an element the unknowns can be eliminated, which leaves a tridiagonal system on the edges.
"""

from functools import cache, cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import zgttrf, zgttrs

from pricing_core.base.arrays import Complexes, Floats, Indices
from pricing_core.engines.elements.jets import VALUE, Array, Derivatives, Feed, Jet, each, feeds_of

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
    points. That gives all the element's `unknowns`, and the `rests` of its two edges' equations.
    """

    equation: Equation
    unknowns: Jet
    rests: Jet

    def chosen(self, numbers: Indices) -> "Resolvents":
        """Resolvents in which each element has a node of its own: `numbers` is (element, node)."""

        def picked(part: Complexes) -> Complexes:
            return np.array([block.take(own, 1) for block, own in zip(part, numbers, strict=True)])

        return Resolvents(self.equation, each(picked, self.unknowns), each(picked, self.rests))


def condense(equation: Equation, nodes: Complexes, terms: Derivatives) -> Resolvents:
    mass, stiffness, tests, _ = equation
    elements, size, _ = mass.shape
    swept = _swept(mass, stiffness[VALUE], nodes)
    by_loads = swept[..., 2:]
    own = np.empty((elements, size, len(nodes), size + 2), complex)
    own[..., :2] = swept[..., :2]
    np.matmul(_stacked(by_loads), tests[:, 2:].astype(complex), out=_stacked(own)[..., 2:])
    unknowns, rests = {VALUE: own}, {VALUE: own[:, :2].copy()}
    rests[VALUE][..., 2:] -= tests[:, :2, None]
    own[:, :2] = 0.0
    own[:, 0, :, 0] = own[:, 1, :, 1] = 1.0

    # A derivative of the stiffness acts on the unknowns as one more load.
    for term in terms[1:]:
        loads = [
            _times(-block, unknowns[term ^ first])
            for first, block in stiffness.items()
            if first and first & term == first and term ^ first in unknowns
        ]
        if loads:
            load, part = sum(loads[1:], loads[0]), np.empty_like(own)
            np.matmul(by_loads.swapaxes(1, 2), load[:, 2:].swapaxes(1, 2), part.swapaxes(1, 2))
            unknowns[term], rests[term] = part, part[:, :2] - load[:, :2]
            part[:, :2] = 0.0
    return Resolvents(equation, unknowns, rests)


def _times(blocks: Array, unknowns: Complexes) -> Complexes:
    """Real blocks take real and imaginary parts side by side, which halves the work."""
    flat = unknowns.reshape(*unknowns.shape[:2], -1).view(blocks.dtype)
    product: Complexes = (blocks @ flat).view(complex).reshape(unknowns.shape)
    return product


def _stacked(part: Complexes) -> Complexes:
    return part.reshape(len(part), -1, part.shape[-1])


def _swept(mass: Floats, stiffness: Array, nodes: Complexes) -> Complexes:
    """Gauss–Jordan elimination of the inner unknowns, in all blocks at once.

    It needs no pivoting: each minor is a Galerkin problem, whose eigenvalues avoid the nodes.
    """
    pairs = np.empty((*mass.shape[1:], len(mass), 2), stiffness.dtype)
    pairs[..., 0], pairs[..., 1] = mass.transpose(1, 2, 0), stiffness.transpose(1, 2, 0)
    factors = np.array([nodes, np.ones_like(nodes)]).view(pairs.dtype)
    blocks = (pairs.reshape(-1, 2) @ factors).view(complex).reshape(*mass.shape[1:], -1)
    change = np.empty_like(blocks)
    for pivot in range(2, len(blocks)):
        inverse = 1 / blocks[pivot, pivot]
        row, column = blocks[pivot] * -inverse, blocks[:, pivot] * inverse
        blocks += np.multiply(blocks[:, pivot, None], row, out=change)
        blocks[pivot], blocks[:, pivot], blocks[pivot, pivot] = row, column, inverse
    return np.ascontiguousarray(blocks.reshape(*pairs.shape[:3], -1).transpose(2, 0, 3, 1))


class EdgeSystem:
    """The equations on the inner edges, for all nodes, as one tridiagonal system."""

    def __init__(self, rests: Jet) -> None:
        self._held = tuple(rests)
        # On the axes (element's side, column, term, node, element).
        corners = np.array([rest[..., :2] for rest in rests.values()]).transpose(2, 4, 0, 3, 1)
        (first, above), (below, second) = corners
        # What multiplies the edge before, the edge itself and the one after.
        bands = np.array([below[..., :-1], second[..., :-1] + first[..., 1:], above[..., 1:]])
        bands[0, ..., 0] = bands[2, ..., -1] = 0.0
        self.shape = nodes, edges = bands.shape[2:]
        self._bands = bands.reshape(3, len(rests), 1, -1)
        below, diagonal, above = self._bands[:, 0, 0]
        *self._factors, failed = zgttrf(below[1:], diagonal, above[:-1])
        if failed:
            raise np.linalg.LinAlgError
        self.nbytes = 16 * nodes * edges * (6 * len(rests) + 5 + edges)

    def solve(self, loads: Complexes, terms: Derivatives, adjoint: bool) -> Complexes:
        """On the axes (term and column, node, edge). The loads are overwritten."""
        columns = len(loads) // len(terms)
        solved = loads if columns < _MANY_COLUMNS else np.empty_like(loads)
        for first, last, feeds in _rounds(terms, self._held):
            some = slice(first * columns, last * columns)
            if solved is loads:
                flat = loads[some].reshape((last - first) * columns, -1)
                zgttrs(*self._factors, flat.T, "C" if adjoint else "N", True)
            else:
                inverses = self._adjoint_inverses if adjoint else self._inverses
                np.matmul(loads[some].swapaxes(0, 1), inverses, solved[some].swapaxes(0, 1))
            for source, place, target, many in feeds:
                slopes = self._adjoint_slopes if adjoint else self._slopes
                known = solved.reshape(len(terms), columns, -1)[source]
                # The bands vanish at the ends, so all the columns can be shifted as one row.
                before, own, after = (known * slopes[:, place : place + many]).reshape(3, -1)
                fed = loads[target * columns : (target + many) * columns].ravel()
                fed -= own
                fed[:-1] -= before[1:]
                fed[1:] -= after[:-1]
        return solved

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
    def _slopes(self) -> Complexes:
        """What each edge's unknown adds to the equation before, to its own and to the next."""
        below, diagonal, above = self._bands
        slopes = np.zeros_like(self._bands)
        slopes[0, ..., 1:] = above[..., :-1]
        slopes[1] = diagonal
        slopes[2, ..., :-1] = below[..., 1:]
        return slopes

    @cached_property
    def _adjoint_slopes(self) -> Complexes:
        return self._bands.conj()


@cache
def _rounds(terms: Derivatives, held: tuple[int, ...]) -> list[tuple[int, int, list[Feed]]]:
    """Runs of terms that are solved for together, as none feeds another, and what they feed."""
    feeds, cuts = feeds_of(terms, held), [0]
    while cuts[-1] < len(terms):
        cuts.append(min([f.target for f in feeds if f.source >= cuts[-1]], default=len(terms)))
    return [(a, b, [f for f in feeds if a <= f.source < b]) for a, b in pairwise(cuts)]
