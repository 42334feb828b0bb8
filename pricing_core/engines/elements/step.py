"""One step through time: a weighted sum of resolvents, applied backward or forward.

A step has three parts: gather the state onto the edges, solve there, and scatter again. Backward it
carries values. Forward is its transpose, and carries the masses that those values are summed with.
"""

import numpy as np

from pricing_core.base.arrays import Complexes
from pricing_core.engines.elements.jets import VALUE, Array, Derivatives, Jet, each
from pricing_core.engines.elements.resolvents import EdgeSystem, Resolvents, left_times, unknowns_of


class TimeStep:
    """The real part of Σ weights·resolvent, or all of it if the equation is complex.

    A state has the terms on its first axis, and the points of all the elements on its last.
    """

    def __init__(self, resolvents: Resolvents, weights: Jet, terms: Derivatives) -> None:
        equation, parts = resolvents
        self._edges = EdgeSystem(resolvents)
        self._is_real = np.isrealobj(equation.stiffness[VALUE])
        elements, points, nodes, _ = parts[VALUE].shape
        self._shape = elements, points
        # Real and imaginary parts are held side by side, so that the products are real ones.
        self._width = width = 2 * nodes * (2 if self._is_real else 1)
        shapes = {t: left_times(equation.values, unknowns_of(a, t)) for t, a in parts.items()}
        on_edges = each(lambda shape: shape[..., :2].swapaxes(2, 3), shapes)
        scatters = terms.product(on_edges, weights, np.multiply)
        inners = terms.product(shapes, weights, lambda a, w: w @ a[..., 2:])

        tables = {}
        for term, inner in inners.items():
            table = np.zeros((elements, points, 2 * (width + points)), self._dtype)
            if term in parts:
                gather = self._as_pairs(table[..., :width])
                np.negative(parts[term][:, :2, :, 2:].transpose(0, 3, 1, 2), out=gather)
            local = inner.real if self._is_real else inner
            table[..., width : width + points] = local.mT
            table[..., -width - points : -width] = local
            scatter = scatters[term]
            self._as_pairs(table[..., -width:])[...] = scatter.conj() if self._is_real else scatter
            tables[term] = table
        half = width + points
        self._gathers = each(lambda table: table[..., :half], tables)
        self._scatters = each(lambda table: table[..., -width:].mT, tables)
        self._forward_gathers = each(lambda table: table[..., half:], tables)
        self._forward_scatters = each(lambda table: table[..., :width].mT, tables)
        self.nbytes = self._edges.nbytes + sum(table.nbytes for table in tables.values())

    def backward(self, values: Array, terms: Derivatives) -> Array:
        sums = self._gathered(self._gathers, values, terms)
        edges = self._on_edges(sums[..., : self._width], terms, adjoint=False)
        stepped = terms.applied(self._scatters, edges, _by_element)
        stepped += sums[..., self._width :]
        return stepped.reshape(values.shape)

    def forward(self, masses: Array, terms: Derivatives) -> Array:
        sums = self._gathered(self._forward_gathers, masses, terms)
        edges = self._on_edges(sums[..., -self._width :], terms, adjoint=True)
        stepped = terms.applied(self._forward_scatters, edges, _by_element)
        stepped += sums[..., : -self._width]
        return stepped.reshape(masses.shape)

    def on_edges(self, state: Array, terms: Derivatives, forward: bool) -> Complexes:
        """Each resolvent's unknowns on the edges, on the axes (term, column, element, side, node).

        Forward they are those of its transpose, times its weight.
        """
        sums = self._gathered(self._forward_gathers if forward else self._gathers, state, terms)
        loads = sums[..., -self._width :] if forward else sums[..., : self._width]
        edges = self._as_pairs(self._on_edges(loads, terms, adjoint=forward))
        return edges.conj() if forward else edges

    @property
    def _dtype(self) -> type:
        return float if self._is_real else complex

    def _as_pairs(self, array: Array) -> Complexes:
        """A view whose last axis is split into (side, node)."""
        return array.view(complex).reshape(*array.shape[:-1], 2, -1)

    def _gathered(self, gathers: Jet, state: Array, terms: Derivatives) -> Array:
        return terms.applied(gathers, state.reshape(len(state), -1, *self._shape), _by_element)

    def _on_edges(self, loads: Array, terms: Derivatives, adjoint: bool) -> Array:
        """From the loads on each element's two edges to the unknowns there, in the same layout."""
        count, columns, elements, _ = loads.shape
        sides = self._as_pairs(loads)
        joined = np.empty((count, columns, *self._edges.shape), complex)
        np.add(sides[:, :, :-1, 1], sides[:, :, 1:, 0], out=joined.mT)
        transposed = adjoint and not self._is_real
        self._edges.solve(np.conj(joined, out=joined) if transposed else joined, terms, adjoint)
        padded = np.zeros((count, columns, elements + 1, sides.shape[-1]), complex)
        padded[:, :, 1:-1] = joined.mT.conj() if transposed else joined.mT
        # Neighbouring elements share an edge, so their rows overlap.
        strides = (*padded.strides[:3], loads.itemsize)
        return np.ndarray(loads.shape, loads.dtype, padded, 0, strides)


def _by_element(state: Array, blocks: Array) -> Array:
    """A state on the axes (term, column, element, point), times a block for each element."""
    count, columns, elements, points = state.shape
    product = np.empty((count * columns, elements, blocks.shape[2]), blocks.dtype)
    np.matmul(state.reshape(-1, elements, points).swapaxes(0, 1), blocks, product.swapaxes(0, 1))
    return product.reshape(count, columns, elements, -1)
