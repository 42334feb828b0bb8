"""A long chain of steps and events, made shorter by multiplying out what repeats."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing_core.base.deadline import checkpoint
from pricing_core.engines.stepping.events import Move
from pricing_core.engines.stepping.grid import Grid
from pricing_core.engines.stepping.jets import VALUE, Array, Calculus, Jet, each
from pricing_core.engines.stepping.sources import Sources

MOST_DENSE_ROWS = 1200
# About what thinning leaves of the sources.
_USUAL_COLUMNS = 25


class Link:
    """A move of the state, built when it is first needed, or else a matrix.

    A `linear` one treats all counts alike, so that it can be made into a matrix.
    """

    def __init__(self, build: Callable[[], Move], *, linear: bool, is_step: bool) -> None:
        self.build, self.linear, self.is_step = build, linear, is_step
        self.matrix: Jet | None = None

    @cached_property
    def move(self) -> Move:
        return self.build()

    def applied(self, state: Jet, calculus: Calculus) -> Jet:
        if self.matrix is None:
            return self.move(state)
        return calculus.product(self.matrix, state, times)

    def as_matrix(self, rows: int) -> Jet:
        """What it makes of the identity, held as a state with one count."""
        if self.matrix is None:
            self.matrix = each(np.ascontiguousarray, self.move({VALUE: np.eye(rows)[:, None]}))
        return self.matrix

    def release(self) -> None:
        self.matrix = None
        self.__dict__.pop("move", None)


class _Costs(NamedTuple):
    """Rough times, in microseconds. They are fixed, so that an answer never depends on a clock."""

    rows: int

    def dense(self, columns: int) -> float:
        return 4 + 5e-5 * self.rows**2 * columns

    def of(self, link: Link, columns: int) -> float:
        if link.matrix is not None:
            return self.dense(columns)
        size = self.rows * columns
        return 30 + 0.011 * size if link.is_step else 4 + 0.001 * size

    def to_make(self, link: Link) -> float:
        return self.of(link, self.rows) if link.matrix is None else 0.0


def run(links: list[Link], sources: Sources, grid: Grid, steps_after: int) -> None:
    """Carry the sources through the links, which about so many more steps will follow."""
    calculus, costs = sources.calculus, _Costs(grid.rows)
    columns = min(sources.columns, _USUAL_COLUMNS) if steps_after else sources.columns
    may_be_dense = grid.rows <= MOST_DENSE_ROWS and len(links) > 4
    while may_be_dense and (pair := _repeated_pair(links, costs, columns)):
        checkpoint()
        first, second = pair
        both = Link(first.build, linear=True, is_step=True)
        both.matrix = second.applied(first.as_matrix(grid.rows), calculus)
        links = _replaced(links, pair, both)
    uses = Counter(links)
    steps_left = steps_after + sum([link.is_step for link in links])
    for link in links:
        checkpoint()
        if may_be_dense and link.is_step and link.linear and link.matrix is None:
            saving = costs.of(link, sources.columns) - costs.dense(sources.columns)
            if uses[link] * saving > costs.to_make(link):
                link.as_matrix(grid.rows)
        sources.state = link.applied(sources.state, calculus)
        uses[link] -= 1
        if not uses[link]:
            link.release()
        if link.is_step:
            steps_left -= 1
            sources.stepped(steps_left, grid.importance)


def times(matrix: Array, masses: Array) -> Array:
    """A matrix on the rows of a state."""
    flat = matrix.reshape(len(matrix), -1) @ masses.reshape(len(masses), -1)
    return np.asarray(flat.reshape(len(matrix), *masses.shape[1:]))


def _repeated_pair(links: list[Link], costs: _Costs, columns: int) -> tuple[Link, Link] | None:
    """The neighbours whose product, squared as often as pays, would save the most time, if any."""
    best, most = None, 0.0
    square, use = costs.dense(costs.rows), costs.dense(columns)
    for (first, second), count in Counter(pairwise(links)).items():
        count = (count + 1) // 2 if first is second else count
        if count > 1 and first.is_step and first.linear and second.linear:
            now = count * (costs.of(first, columns) + costs.of(second, columns))
            later = min([n * square + count / 2**n * use for n in range(count.bit_length())])
            saving = now - 1.2 * (costs.to_make(first) + costs.of(second, costs.rows) + later)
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
