"""A long passage, made shorter by multiplying out what repeats."""

from collections import Counter
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing_core.engines.elements.jets import NOW, ONLY_VALUES, Array, Derivatives
from pricing_core.engines.stepping.events.event import Move
from pricing_core.engines.stepping.mesh.grid import Grid
from pricing_core.engines.stepping.run.links import Builder, Link, Passage

_MOST_DENSE_NUMBERS = 3_000_000
# A dense matrix must promise to save this many times what it costs, as the costs are rough.
_CAUTION = 1.2
# Building a step takes about as long as applying it to so many columns, and a call adds one.
_COLUMNS_TO_BUILD = 25


class _Costs(NamedTuple):
    """Rough times, in microseconds. They are fixed, so that an answer never depends on a clock.

    `products` counts those in Leibniz's rule.
    """

    rows: int
    products: int

    def dense(self, columns: int) -> float:
        return 3 + self.products * (2 + self.rows**2 * (2.5e-4 + 4e-5 * columns))

    def step(self, columns: int) -> float:
        return 18 + self.products * (10 + self.rows * (0.015 + 0.010 * columns))

    def of(self, link: Link, columns: int) -> float:
        if link.is_dense:
            return self.dense(columns)
        return (
            self.step(columns) if link.is_step else 3 + 5e-4 * self.products * self.rows * columns
        )

    def to_make(self, link: Link) -> float:
        return 0.0 if link.is_dense else self.of(link, self.rows)


def may_be_dense(grid: Grid, terms: Derivatives) -> bool:
    return len(terms) * grid.rows**2 <= _MOST_DENSE_NUMBERS


def repays_building(steps_saved: int, columns: int) -> bool:
    """Whether one more length of step is worth its making."""
    return steps_saved * (columns + 1) > _COLUMNS_TO_BUILD


def shortened(passage: Passage, terms: Derivatives, columns: int) -> Passage:
    """The same map, in the fewest microseconds for about so many columns."""
    terms, grid, links = terms.without(NOW), passage.grid, passage.links
    if len(links) <= 4 or not may_be_dense(grid, terms):
        return passage
    costs = _Costs(grid.used_rows, 2 * len(terms) - 1)
    if len(links) * costs.step(columns) < _CAUTION * costs.step(grid.rows):
        return passage
    dense = partial(Link, is_step=True, is_matrix=True, is_dense=True)
    while pair := _repeated_pair(links, costs, columns):
        links = _replaced(links, pair, dense(partial(_multiplied, pair, grid, terms)))
    saving = costs.step(columns) - costs.dense(columns)
    made = {
        link: dense(partial(_multiplied, (link,), grid, terms))
        for link, uses in Counter(links).items()
        if link.is_matrix and link.is_step and uses * saving > _CAUTION * costs.to_make(link) > 0
    }
    return passage._replace(links=[made.get(link, link) for link in links])


class _Dense:
    """A move as a matrix for each term, whose rows are what it makes of each used row's unit value.

    The cost of a product grows fast with the rows, so those that only pad the sinks are left out.
    """

    def __init__(self, matrices: Array, terms: Derivatives, grid: Grid) -> None:
        self.matrices, self._grid = matrices, grid
        self._jet = dict(zip(terms, matrices[:, 0, 0], strict=True))

    def __call__(self, values: Array, terms: Derivatives) -> Array:
        return self._grid.padded(self.times(self._grid.packed(values), terms))

    def times(self, packed: Array, terms: Derivatives) -> Array:
        return terms.applied(self._jet, packed, _times)

    def forward(self, masses: Array, terms: Derivatives, _: object) -> Array:
        moved = terms.applied(self._jet, self._grid.packed(masses), lambda a, b: _times(a, b.T))
        return self._grid.padded(moved)


def _times(state: Array, matrix: Array) -> Array:
    return np.asarray((state.reshape(-1, len(matrix)) @ matrix).reshape(state.shape))


def _multiplied(links: tuple[Link, ...], grid: Grid, terms: Derivatives, builder: Builder) -> Move:
    *earlier, last = (builder(link).backward for link in links)
    if isinstance(last, _Dense):
        matrices = last.matrices
    else:
        matrices = np.eye(grid.used_rows)[None, None, None]
        matrices, earlier = terms.widened(matrices, ONLY_VALUES), [*earlier, last]
    for move in reversed(earlier):
        if isinstance(move, _Dense):
            matrices = move.times(matrices, terms)
        else:
            matrices = grid.packed(move(grid.padded(matrices), terms))
    dense = _Dense(matrices, terms, grid)
    return Move(dense, dense.forward, matrices.nbytes)


def _repeated_pair(links: list[Link], costs: _Costs, columns: int) -> tuple[Link, Link] | None:
    """The neighbours whose product, squared as often as pays, would save the most time, if any."""
    best, most = None, 0.0
    square, use = costs.dense(costs.rows), costs.dense(columns)
    for (first, second), count in Counter(pairwise(links)).items():
        count = (count + 1) // 2 if first is second else count
        if count > 1 and first.is_step and first.is_matrix and second.is_matrix:
            now = count * (costs.of(first, columns) + costs.of(second, columns))
            later = min([n * square + count / 2**n * use for n in range(count.bit_length())])
            saving = now - _CAUTION * (costs.of(first, costs.rows) + costs.to_make(second) + later)
            # A fixing is folded into its step before any steps are joined.
            saving *= 1 if second.is_step else 4
            if saving > most:
                best, most = (first, second), saving
    return best


def _replaced(links: list[Link], pair: tuple[Link, Link], both: Link) -> list[Link]:
    shorter: list[Link] = []
    first, second = pair
    for link in links:
        if link is second and shorter and shorter[-1] is first:
            shorter[-1] = both
        else:
            shorter.append(link)
    return shorter
