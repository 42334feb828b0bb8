"""One step through time: a weighted sum of resolvents, each condensed onto the mesh's edges.

Inside an element the unknowns can be eliminated, which leaves a small system on the edges. A step
then has three parts: gather the masses onto the edges, couple the edges, and scatter again.
"""

from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Complexes, Indices
from pricing_core.engines.stepping.generator import Generator
from pricing_core.engines.stepping.grid import SINKS
from pricing_core.engines.stepping.jets import VALUE, Array, Calculus, Jet, add_to, each

_EDGES, _INNER = slice(0, 2), slice(2, None)


class Condensed(NamedTuple):
    """(node·mass + stiffness)⁻¹ by its parts, as jets on the axes (node, element, ...).

    `inner` solves inside an element. `gather` takes an element's masses to loads on its two edges,
    and `spread` takes the edges' values to the element's. `edges` is its matrix on those two.
    `end_rates` has the axes (node, end), and is the node plus the rate of that end's sink.
    """

    inner: Jet
    gather: Jet
    spread: Jet
    edges: Jet
    end_rates: Jet

    def chosen(self, by_element: Indices, by_end: Indices) -> "Condensed":
        """Resolvents in which each element and each end has a node of its own, by its number."""
        elements = by_element, np.arange(by_element.shape[1])

        def of_elements(part: Jet) -> Jet:
            return each(lambda array: array[elements], part)

        inner, gather, spread, edges = map(of_elements, self[:-1])
        end_rates = each(lambda rates: rates[by_end, (0, 1)], self.end_rates)
        return Condensed(inner, gather, spread, edges, end_rates)


def condense(generator: Generator, nodes: Complexes, calculus: Calculus) -> Condensed:
    grid, product = generator.grid, calculus.product
    blocks = dict(generator.stiffness)
    blocks[VALUE] = nodes[:, None, None, None] * generator.mass + blocks[VALUE]

    def part(rows: slice, columns: slice) -> Jet:
        return each(lambda block: block[..., rows, columns], blocks)

    inner = calculus.inverse(part(_INNER, _INNER))
    into_edges = part(_EDGES, _INNER)
    spread = product(inner, each(np.negative, part(_INNER, _EDGES)))
    edges = product(into_edges, spread)
    add_to(edges, part(_EDGES, _EDGES))
    gather = product(each(np.negative, into_edges), inner)

    end_rates = {
        term: rates.take(grid.ends) + (term == VALUE) * nodes[:, None]
        for term, rates in generator.sink_rates.items()
    }
    return Condensed(inner, gather, spread, edges, end_rates)


class Step:
    """The state's map Σ weights·resolvent, or its real part if the nodes come `in_pairs`.

    The mass already in the sinks is multiplied by `sink_factors`.
    """

    def __init__(
        self,
        generator: Generator,
        resolvents: Condensed,
        weights: Jet,
        sink_factors: Jet,
        calculus: Calculus,
        in_pairs: bool = True,
    ) -> None:
        self._grid, self._calculus, self._in_pairs = generator.grid, calculus, in_pairs
        self._nodes = len(weights[VALUE])
        self._sink_factors = each(lambda factors: factors[:, None], sink_factors)
        basis = self._grid.reference.values_at_points
        to_masses = generator.weights[:, :, None] * basis

        def summed(by_node: Array, inner: Array) -> Array:
            total = (by_node @ inner.reshape(len(by_node), -1)).reshape(inner.shape[1:])
            real = total.real if in_pairs else total
            return np.asarray(to_masses[..., _INNER] @ real @ basis[:, _INNER].T)

        self._local = calculus.product(weights, resolvents.inner, summed)
        self._gather = {
            term: self._gathering(part, basis, term == VALUE)
            for term, part in resolvents.gather.items()
        }
        self._couple = each(self._coupling, calculus.inverse(_joined(resolvents)))
        shapes = {
            term: self._shapes(part, to_masses, term == VALUE)
            for term, part in resolvents.spread.items()
        }
        self._scatter = each(self._scattering, calculus.product(weights, shapes, np.multiply))
        self._drain = each(self._draining, weights)

    def __call__(self, state: Jet, calculus: Calculus | None = None) -> Jet:
        """The state after the step. A smaller `calculus` leaves out some of the step's terms."""
        product = self._calculus.product
        own = (calculus or self._calculus).wanted
        elements, points = self._grid.shape
        shape = state[VALUE].shape
        flat = each(lambda masses: masses.reshape(len(masses), -1), state)
        live = each(lambda masses: masses[:-SINKS].reshape(elements, points, -1), flat)
        loads = product(self._gather, each(_beside_each_edge, live))
        on_edges = product(self._couple, loads, self._coupled)
        masses = product(own(self._scatter), each(_in_pairs_of_rows, on_edges))
        add_to(masses, product(own(self._local), live))

        at_ends = each(lambda q: q[::elements].reshape(-1, q.shape[-1]), on_edges)
        sinks = product(own(self._drain), at_ends)
        held = each(lambda rows: rows[-SINKS:], flat)
        add_to(sinks, product(own(self._sink_factors), held, np.multiply))
        return {
            term: np.concatenate((rows.reshape(elements * points, -1), sinks[term])).reshape(shape)
            for term, rows in masses.items()
        }

    def _parts(self, array: Array, axis: int) -> Array:
        """Complex numbers as real ones, where that halves the work: real parts, then imaginary."""
        return np.concatenate((array.real, array.imag), axis) if self._in_pairs else array

    def _gathering(self, gather: Array, basis: Array, is_value: bool) -> Array:
        """On the axes (edge, node, point of the element before and then of the one after)."""
        nodes, elements, _, inner = gather.shape
        loads = (gather.reshape(-1, inner) @ basis[:, _INNER].T).reshape(nodes, elements, 2, -1)
        if is_value:
            loads += basis[:, _EDGES].T
        both = np.zeros((elements + 1, nodes, 2, len(basis)), complex)
        both[1:, :, 0] = loads[:, :, 1].swapaxes(0, 1)
        both[:-1, :, 1] = loads[:, :, 0].swapaxes(0, 1)
        return self._parts(both.reshape(elements + 1, nodes, -1), 1)

    def _coupling(self, inverse: Array) -> Array:
        if not self._in_pairs:
            return inverse
        nodes, edges, _ = inverse.shape
        # A row of (real, imaginary) pairs, conjugated, gives a product's real part.
        rows = np.stack((inverse, -1j * inverse), axis=2).conj()
        return rows.view(float).reshape(nodes, 2 * edges, 2 * edges)

    def _coupled(self, matrices: Array, loads: Array) -> Array:
        values = np.empty(loads.shape, np.result_type(matrices, loads))
        by_node = (a.reshape(-1, self._nodes, a.shape[-1]).swapaxes(0, 1) for a in (loads, values))
        np.matmul(matrices, next(by_node), out=next(by_node))
        return values

    def _shapes(self, spread: Array, to_masses: Array, is_value: bool) -> Array:
        """The masses that a unit on an edge makes, on the axes (element, point, side, node)."""
        nodes, elements, inner, _ = spread.shape
        by_element = spread.transpose(1, 2, 3, 0).reshape(elements, inner, -1)
        shapes = (to_masses[..., _INNER] @ by_element).reshape(elements, -1, 2, nodes)
        if is_value:
            shapes += to_masses[..., _EDGES, None]
        # At an end the unknown is the mass that has left, and the density there is zero.
        shapes[0, :, 0] = shapes[-1, :, 1] = 0
        return np.asarray(shapes)

    def _scattering(self, shapes: Array) -> Array:
        signed = shapes.conj() if self._in_pairs else shapes
        return self._parts(signed, 3).reshape(*shapes.shape[:2], -1)

    def _draining(self, weights: Array) -> Array:
        parts = self._parts(weights.conj() if self._in_pairs else weights, 0)
        return (self._grid.drains[:, :, None] * parts).reshape(SINKS, -1)


def _joined(resolvents: Condensed) -> Jet:
    """The tridiagonal matrices on all the edges. An end's column is its sink's own equation."""
    joined = {}
    for term, blocks in resolvents.edges.items():
        nodes, elements = blocks.shape[:2]
        size = elements + 1
        flat = np.zeros((nodes, size * size), complex)
        diagonal = flat[:, :: size + 1]
        diagonal[:, :-1] = blocks[..., 0, 0]
        diagonal[:, 1:] += blocks[..., 1, 1]
        flat[:, 1 :: size + 1] = blocks[..., 0, 1]
        flat[:, size :: size + 1] = blocks[..., 1, 0]
        matrices = joined[term] = flat.reshape(nodes, size, size)
        matrices[:, :, ::elements] = 0
        diagonal[:, ::elements] = resolvents.end_rates.get(term, 0)
    return joined


def _beside_each_edge(masses: Array) -> Array:
    """For each edge, the masses of the two elements that meet there."""
    padded = np.zeros((len(masses) + 2, *masses.shape[1:]), masses.dtype)
    padded[1:-1] = masses
    return _in_pairs_of_rows(padded)


def _in_pairs_of_rows(array: Array) -> Array:
    """A view in which each matrix of a contiguous stack has the next one under it."""
    count, rows, columns = array.shape
    return np.ndarray((count - 1, 2 * rows, columns), array.dtype, array.data, 0, array.strides)
