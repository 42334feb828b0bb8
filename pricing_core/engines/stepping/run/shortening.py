"""A long passage, made shorter by multiplying out what repeats."""

from collections import Counter
from functools import partial
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from pricing_core.engines.elements.jets import ONLY_VALUES, Array, Derivatives
from pricing_core.engines.stepping.events.event import Move
from pricing_core.engines.stepping.mesh.grid import Grid
from pricing_core.engines.stepping.run.links import Builder, Form, Link

_MOST_DENSE_NUMBERS = 3_000_000


class Costs(NamedTuple):
    """Rough times, in microseconds, of moves on a `grid` that carry about so many `columns`.

    They are fixed, so that an answer never depends on a clock.
    """

    grid: Grid
    terms: Derivatives
    columns: int

    @property
    def may_be_dense(self) -> bool:
        return len(self.terms) * self.grid.rows**2 <= _MOST_DENSE_NUMBERS

    def to_apply(self, form: Form) -> float:
        rows, products = self.grid.used_rows, 2 * len(self.terms) - 1
        if form is Form.DENSE:
            return 3 + products * (2 + rows**2 * (2.5e-4 + 4e-5 * self.columns))
        if form is Form.STEP:
            return 18 + products * (10 + rows * (0.015 + 0.010 * self.columns))
        return 3 + 5e-4 * products * rows * self.columns

    def to_multiply(self, form: Form) -> float:
        return self._replace(columns=self.grid.used_rows).to_apply(form)

    def as_dense(self, form: Form, count: int) -> float:
        """To apply a move so many times as a matrix, which is squared as often as pays."""
        square, use = self.to_multiply(Form.DENSE), self.to_apply(Form.DENSE)
        powers = min([n * square + count / 2.0**n * use for n in range(count.bit_length())])
        return powers + self.to_multiply(form) * (form is Form.STEP)

    def favour_dense(self, steps: int) -> bool:
        one_by_one = steps * self.to_apply(Form.STEP)
        return self.may_be_dense and steps > 1 and self.as_dense(Form.STEP, steps) < one_by_one


def shortened(links: list[Link], costs: Costs) -> list[Link]:
    """The same map, in the fewest microseconds."""
    if not costs.favour_dense(len(links)):
        return links
    made: dict[Link, Link] = {}

    def product(*factors: Link) -> Link:
        build = partial(_multiplied, factors, costs.grid, costs.terms)
        return Link(build, Form.DENSE, is_matrix=True, steps=sum([each.steps for each in factors]))

    while pair := _repeated_pair(links, costs, made):
        first, second = pair
        if second.form is Form.STEP:
            second = made.setdefault(second, product(second))
        links = _replaced(links, pair, product(made.get(first, first), second))
    saving = costs.to_apply(Form.STEP) - costs.to_apply(Form.DENSE)
    for link, uses in Counter(links).items():
        pays = uses * saving > costs.to_multiply(Form.STEP)
        if pays and link.is_matrix and link.form is Form.STEP:
            made.setdefault(link, product(link))
    return [made.get(link, link) for link in links] if saving > 0 else links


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
    """A step by itself, or any move before a dense one."""
    move, *later = (builder(link).backward for link in links)
    if later:
        matrices = cast(_Dense, later[0]).matrices
    else:
        matrices = terms.widened(np.eye(grid.used_rows)[None, None, None], ONLY_VALUES)
    if isinstance(move, _Dense):
        dense = _Dense(move.times(matrices, terms), terms, grid)
    else:
        dense = _Dense(grid.packed(move(grid.padded(matrices), terms)), terms, grid)
    return Move(dense, dense.forward, dense.matrices.nbytes)


def _repeated_pair(
    links: list[Link], costs: Costs, made: dict[Link, Link]
) -> tuple[Link, Link] | None:
    """The neighbours whose product would save the most time, if any. Some are `made` dense."""
    best, most = None, 0.0
    for pair, count in Counter(pairwise(links)).items():
        if count > 1 and pair[0].is_matrix and pair[1].is_matrix and pair[1].steps:
            first, second = (made.get(link, link).form for link in pair)
            if pair[0] is pair[1]:
                count, first = (count + 1) // 2, Form.DENSE
            now = count * sum([costs.to_apply(made.get(link, link).form) for link in pair])
            saving = now - costs.as_dense(second, count) - costs.to_multiply(first)
            # A fixing is folded into its step before any steps are joined.
            saving *= 4 if first is Form.INSTANT else 1
            if saving > most:
                best, most = pair, saving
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
