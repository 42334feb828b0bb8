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
    """One direction's blocks, on the axes (element, input, output).

    `gathers` take an element's points to the loads on its edges, and then to its own share of the
    result. `scatters` take the unknowns on its edges to the rest.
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
        self._width = width = 2 * nodes * (1 + is_real)
        inner_values = equation.values[..., 2:]
        sums = terms.product(parts, weights, _summed)
        sides = terms.product(parts, weights, lambda a, w: a[:, 2:, :, :2].mT * w)

        self._backward = _Way({}, {}, is_forward=False)
        for term, inner in sums.items():
            gather = np.zeros((elements, points, width + points), float if is_real else complex)
            if term in parts:
                loads = parts[term][:, :2, :, 2:].transpose(0, 3, 1, 2)
                np.negative(loads, out=gather[..., :width].view(complex).reshape(loads.shape))
            gather[..., width:] = (inner_values @ (inner.real.copy() if is_real else inner)).mT
            unknowns = np.zeros((elements, points, 2, nodes), complex)
            unknowns[:, 2:] = sides[term]
            unknowns[:, 0, 0] = unknowns[:, 1, 1] = weights.get(term, 0.0)
            paired = unknowns.conj().view(float) if is_real else unknowns
            scatter = equation.values @ paired.reshape(elements, points, width)
            self._backward.gathers[term], self._backward.scatters[term] = gather, scatter.mT.copy()
        self.nbytes = self._edges.nbytes + 2 * sum(
            a.nbytes for a in self._backward.gathers.values()
        )

    def backward(self, values: Array, terms: Derivatives) -> Array:
        return self._applied(self._backward, values, terms)

    def forward(self, masses: Array, terms: Derivatives) -> Array:
        return self._applied(self._forward, masses, terms)

    def on_edges(self, state: Array, terms: Derivatives, forward: bool) -> Complexes:
        """Each resolvent's unknowns on the edges, on the axes (column, element, side, node).

        Forward they are those of its transpose, times its weight.
        """
        _, edges = self._solved(self._forward if forward else self._backward, state, terms)
        sides = edges.view(complex).reshape(*edges.shape[:2], 2, -1)
        return sides.conj() if forward else sides

    @cached_property
    def _forward(self) -> _Way:
        (gathers, scatters, _), width = self._backward, self._width
        return _Way(
            {
                t: np.concatenate((scatters[t].mT, a[..., width:].mT), 2).copy()
                for t, a in gathers.items()
            },
            {term: gather[..., :width].mT.copy() for term, gather in gathers.items()},
            is_forward=True,
        )

    def _applied(self, way: _Way, state: Array, terms: Derivatives) -> Array:
        own, edges = self._solved(way, state, terms)
        stepped = _by_element(edges, way.scatters, terms)
        stepped += own
        return stepped.reshape(state.shape)

    def _solved(self, way: _Way, state: Array, terms: Derivatives) -> tuple[Array, Array]:
        """Each element's own share of the result, and the unknowns on its two edges."""
        sums = _by_element(state.reshape(-1, *self._shape), way.gathers, terms)
        (columns, elements, _), (nodes, edges), width = sums.shape, self._edges.shape, self._width
        loads = sums[..., :width].view(complex)
        joined = np.zeros((columns, nodes, edges), complex)
        np.add(loads[:, :-1, nodes:], loads[:, 1:, :nodes], out=joined[..., 1:-1].mT)
        # The solver conjugates as it transposes, which suits only parts held side by side.
        conjugates = way.is_forward and not self._is_real
        joined = joined.conj() if conjugates else joined
        self._edges.solve(joined.reshape(len(terms), -1, nodes * edges), terms, way.is_forward)
        solved = np.ascontiguousarray(joined.mT.conj() if conjugates else joined.mT)
        # Neighbouring elements share an edge, so their rows overlap.
        strides = (*solved.strides[:2], sums.itemsize)
        return sums[..., width:], np.ndarray(
            (columns, elements, width), sums.dtype, solved, 0, strides
        )


def _summed(part: Complexes, weights: Complexes) -> Complexes:
    """The inner unknowns for each point's value, summed over the nodes in one product."""
    elements, size, nodes, columns = part.shape
    picks = (weights[:, None, None] * np.eye(columns, size, -2)).reshape(-1, size)
    sums: Complexes = part.reshape(-1, nodes * columns) @ picks
    return sums.reshape(elements, size, size)[:, 2:]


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
