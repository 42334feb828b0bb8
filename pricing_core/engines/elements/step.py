"""One step through time: a weighted sum of resolvents, applied backward or forward.

A step has three parts: gather the state onto the edges, solve there, and scatter again. Backward it
carries values. Forward is its transpose, and carries the masses that those values are summed with.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Complexes
from pricing_core.engines.elements.jets import VALUE, Array, Derivatives, Jet, as_seen, feeds_of
from pricing_core.engines.elements.resolvents import EdgeSystem, Resolvents


class _Blocks:
    """A jet of blocks, on the axes (edge or element, input, term, output)."""

    def __init__(self, array: Array, held: tuple[int, ...]) -> None:
        self.array, self.held, self._own = array, held, array[:, :, 0]
        # The terms lie side by side, so that one product serves several.
        self._side_by_side = array.reshape(*array.shape[:2], -1)

    def times(self, state: Array, terms: Derivatives) -> Array:
        """The state is a contiguous stack of matrices. A row's input may run on into the next."""
        (blocks, inputs, outputs), columns = self._own.shape, len(state) // len(terms)
        whole, row, item = state.strides
        windows = np.ndarray(
            (blocks, len(state), inputs), state.dtype, state, 0, (row, whole, item)
        )
        product = np.empty((len(state), blocks, outputs), state.dtype)
        np.matmul(windows, self._own, product.swapaxes(0, 1))
        for source, first, target, many in feeds_of(terms, self.held):
            slopes = self._side_by_side[..., first * outputs : (first + many) * outputs]
            part = windows[:, source * columns : (source + 1) * columns] @ slopes
            fed = product[target * columns : (target + many) * columns].reshape(many, columns, -1)
            fed += part.reshape(blocks, columns, many, outputs).swapaxes(0, 2).reshape(fed.shape)
        return product


class _Way(NamedTuple):
    """One direction's blocks.

    `gathers` take the points on both sides of an inner edge to its loads. `scatters` take an
    element's first edge, its points and its second edge to the result.
    """

    gathers: _Blocks
    scatters: _Blocks
    is_forward: bool


class TimeStep:
    """The real part of Σ weights·resolvent, or all of it if the equation is complex.

    A state has the terms on its first axis, and the points of all the elements on its last.
    """

    def __init__(self, resolvents: Resolvents, weights: Jet, terms: Derivatives) -> None:
        equation, unknowns, rests = resolvents
        self._edges = EdgeSystem(rests)
        self._is_real = is_real = np.isrealobj(equation.stiffness[VALUE])
        elements, points, nodes, _ = unknowns[VALUE].shape
        self._shape = elements, points
        # Real and imaginary parts are held side by side, so that the products are real ones.
        self._width = width = nodes * (1 + is_real)
        self._dtype = dtype = float if is_real else complex

        gathers = np.empty((elements - 1, 2, points, len(rests), nodes), complex)
        for place, rest in enumerate(rests.values()):
            gathers[:, 0, :, place] = rest[:-1, 1, :, 2:].mT
            gathers[:, 1, :, place] = rest[1:, 0, :, 2:].mT
        gathers = gathers.view(dtype).reshape(elements - 1, 2 * points, -1, width)
        np.negative(gathers, out=gathers)

        sums = terms.product(unknowns, weights, lambda a, w: (w @ a)[..., 2:])
        sides = terms.product(unknowns, weights, lambda a, w: a[..., :2].mT.copy() * w)
        held = tuple([term for term in terms if term in sums])
        inputs = np.empty((elements, len(held), points, 2 * width + points), dtype)
        for place, term in enumerate(held):
            side, own = sides[term].conj().view(float) if is_real else sides[term], inputs[:, place]
            own[..., :width], own[..., -width:] = side[:, :, 0], side[:, :, 1]
            own[..., width:-width] = sums[term].real if is_real else sums[term]
        scatters = (equation.values[:, None] @ inputs).transpose(0, 3, 1, 2)

        self._backward = _Way(_Blocks(gathers, tuple(rests)), _Blocks(scatters, held), False)
        self.nbytes = self._edges.nbytes + gathers.nbytes + scatters.nbytes

    def backward(self, values: Array, terms: Derivatives) -> Array:
        return self._applied(self._backward, values, terms)

    def forward(self, masses: Array, terms: Derivatives) -> Array:
        return self._applied(self._forward, masses, terms)

    def on_edges(self, state: Array, terms: Derivatives, forward: bool) -> Complexes:
        """Each resolvent's unknowns on the inner edges, on the axes (column, edge, node).

        Forward they are those of its transpose, times its weight.
        """
        by_element = np.ascontiguousarray(state, self._dtype).reshape(-1, *self._shape)
        edges = self._solved(self._forward if forward else self._backward, by_element, terms)
        return edges.conj() if forward else edges

    @cached_property
    def _forward(self) -> _Way:
        (gathers, scatters, _), width, points = self._backward, self._width, self._shape[1]
        loads, scattered = gathers.array.swapaxes(1, 3), scatters.array.swapaxes(1, 3)
        sides = np.concatenate((scattered[:-1, ..., -width:], scattered[1:, ..., :width]), axis=1)
        turned = np.zeros(scatters.array.shape, self._dtype)
        places = [scatters.held.index(term) for term in gathers.held]
        turned[:, width:-width] = scattered[..., width:-width]
        turned[:-1, -width:, places] = loads[..., :points]
        turned[1:, :width, places] = loads[..., points:]
        held = scatters.held
        return _Way(_Blocks(np.ascontiguousarray(sides), held), _Blocks(turned, held), True)

    def _applied(self, way: _Way, state: Array, terms: Derivatives) -> Array:
        (elements, points), width = self._shape, self._width
        terms = as_seen(terms, way.scatters.held)
        by_element = np.ascontiguousarray(state, self._dtype).reshape(-1, elements, points)
        # Each element's points lie between its edges, so that one product takes all three.
        spliced = np.empty((len(by_element), elements + 1, width + points), self._dtype)
        spliced[:, ::elements, :width] = 0.0
        spliced[:, 1:-1, :width].view(complex)[...] = self._solved(way, by_element, terms)
        spliced[:, :-1, width:] = by_element
        return way.scatters.times(spliced, terms).reshape(state.shape)

    def _solved(self, way: _Way, by_element: Array, terms: Derivatives) -> Complexes:
        loads = way.gathers.times(by_element, terms).view(complex).mT.copy()
        # The solver conjugates as it transposes, which suits only parts held side by side.
        if way.is_forward and not self._is_real:
            return self._edges.solve(loads.conj(), terms, adjoint=True).mT.conj()
        return self._edges.solve(loads, terms, way.is_forward).mT
