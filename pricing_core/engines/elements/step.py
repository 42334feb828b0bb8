"""One step through time: a weighted sum of resolvents, applied backward or forward.

A step has three parts: gather the state onto the edges, solve there, and scatter again. Backward it
carries values. Forward is its transpose, and carries the masses that those values are summed with.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Complexes
from pricing_core.engines.elements.jets import VALUE, Array, Derivatives, Jet
from pricing_core.engines.elements.resolvents import EdgeSystem, Resolvents


class _Way(NamedTuple):
    """One direction's blocks, on the axes (edge or element, input, output).

    `gathers` take the points on both sides of an inner edge to its loads. `scatters` take an
    element's first edge, its points and its second edge to the result.
    """

    gathers: Jet
    scatters: Jet
    is_forward: bool


class TimeStep:
    """The real part of Σ weights·resolvent, or all of it if the equation is complex.

    A state has the terms on its first axis, and the points of all the elements on its last.
    """

    def __init__(self, resolvents: Resolvents, weights: Jet, terms: Derivatives) -> None:
        equation, parts = resolvents
        self._edges = EdgeSystem(resolvents)
        self._is_real = is_real = np.isrealobj(equation.stiffness[VALUE])
        elements, points, nodes, _ = parts[VALUE].shape
        self._shape = elements, points
        # Real and imaginary parts are held side by side, so that the products are real ones.
        self._width = width = nodes * (1 + is_real)
        self._dtype = dtype = float if is_real else complex
        inner_values = equation.values[..., 2:]
        sums = terms.product(parts, weights, lambda a, w: (w @ a[:, 2:])[..., 2:])
        sides = terms.product(parts, weights, lambda a, w: a[:, 2:, :, :2].mT * w)

        self._backward = gathers, scatters, _ = _Way({}, {}, is_forward=False)
        for term, part in parts.items():
            loads = np.concatenate((part[:-1, 1, :, 2:].mT, part[1:, 0, :, 2:].mT), axis=1)
            gathers[term] = np.negative(loads, order="C").view(dtype)
        for term, inner in sums.items():
            unknowns = np.zeros((elements, points, 2, nodes), complex)
            unknowns[:, 2:] = sides[term]
            unknowns[:, 0, 0] = unknowns[:, 1, 1] = weights.get(term, 0.0)
            paired = unknowns.conj().view(float) if is_real else unknowns
            shapes = (equation.values @ paired.reshape(elements, points, -1)).mT
            scatter = scatters[term] = np.empty((elements, 2 * width + points, points), dtype)
            scatter[:, :width], scatter[:, -width:] = shapes[:, :width], shapes[:, width:]
            scatter[:, width:-width] = (inner_values @ (inner.real.copy() if is_real else inner)).mT
        self.nbytes = self._edges.nbytes + sum(
            a.nbytes for a in (*gathers.values(), *scatters.values())
        )

    def backward(self, values: Array, terms: Derivatives) -> Array:
        return self._applied(self._backward, values, terms)

    def forward(self, masses: Array, terms: Derivatives) -> Array:
        return self._applied(self._forward, masses, terms)

    def on_edges(self, state: Array, terms: Derivatives, forward: bool) -> Complexes:
        """Each resolvent's unknowns on the inner edges, on the axes (column, edge, node).

        Forward they are those of its transpose, times its weight.
        """
        edges = self._solved(self._forward if forward else self._backward, state, terms)
        return edges.conj() if forward else edges

    @cached_property
    def _forward(self) -> _Way:
        (gathers, scatters, _), width, points = self._backward, self._width, self._shape[1]
        way = _Way({}, {}, is_forward=True)
        for term, scatter in scatters.items():
            loads = np.concatenate((scatter[:-1, -width:].mT, scatter[1:, :width].mT), axis=1)
            way.gathers[term] = np.ascontiguousarray(loads)
            turned = way.scatters[term] = np.zeros_like(scatter)
            turned[:, width:-width] = scatter[:, width:-width].mT
            if term in gathers:
                turned[:-1, -width:] = gathers[term][:, :points].mT
                turned[1:, :width] = gathers[term][:, points:].mT
        return way

    def _applied(self, way: _Way, state: Array, terms: Derivatives) -> Array:
        (elements, points), width = self._shape, self._width
        edges = self._solved(way, state, terms)
        # Each element's points lie between its edges, so that one product takes all three.
        spliced = np.empty((len(edges), elements + 1, width + points), self._dtype)
        spliced[:, ::elements, :width] = 0.0
        spliced[:, 1:-1, :width].view(complex)[...] = edges
        spliced[:, :-1, width:] = state.reshape(-1, elements, points)
        windows = _overlapping(spliced, elements, 2 * width + points)
        return _by_element(windows, way.scatters, terms).reshape(state.shape)

    def _solved(self, way: _Way, state: Array, terms: Derivatives) -> Complexes:
        (elements, points), (nodes, edges) = self._shape, self._edges.shape
        by_element = np.ascontiguousarray(state, self._dtype).reshape(-1, elements, points)
        loads = _by_element(_overlapping(by_element, edges, 2 * points), way.gathers, terms)
        joined = np.ascontiguousarray(loads.view(complex).mT)
        # The solver conjugates as it transposes, which suits only parts held side by side.
        conjugates = way.is_forward and not self._is_real
        joined = joined.conj() if conjugates else joined
        self._edges.solve(joined.reshape(len(terms), -1, nodes * edges), terms, way.is_forward)
        return joined.mT.conj() if conjugates else joined.mT


def _overlapping(array: Array, rows: int, length: int) -> Array:
    """A view of a contiguous stack of matrices, in which each row runs on into the next."""
    return np.ndarray((len(array), rows, length), array.dtype, array, 0, array.strides)


def _by_element(state: Array, blocks: Jet, terms: Derivatives) -> Array:
    """A state on the axes (term and column, element, input), times a jet of blocks."""
    columns, elements, _ = state.shape
    own, each_term = blocks[VALUE], columns // len(terms)
    product = np.empty((columns, elements, own.shape[2]), own.dtype)
    by_element = state.swapaxes(0, 1)
    np.matmul(by_element, own, product.swapaxes(0, 1))
    if len(terms) > 1:
        part = np.empty((each_term, *product.shape[1:]), own.dtype)
        for _, feeds in terms.stages:
            for place, term, source in feeds:
                if term in blocks:
                    first = source * each_term
                    np.matmul(
                        by_element[:, first : first + each_term], blocks[term], part.swapaxes(0, 1)
                    )
                    product[place * each_term : (place + 1) * each_term] += part
    return product
