"""A long chain of steps and events, made shorter by multiplying out what repeats."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import numpy as np

from pricing_core.base.deadline import checkpoint
from pricing_core.engines.stepping.events import Move
from pricing_core.engines.stepping.jets import VALUE, Array, Calculus, Jet, each

# A dense matrix on more rows than the first is slower than the step's own parts, and on more than
# the second it is too large.
_EVEN_ROWS, MOST_DENSE_ROWS = 300, 1200


class Link:
    """A move of the state, built when it is first needed.

    One that is `linear` treats all counts alike. One that is `costly` is faster as a matrix.
    """

    def __init__(self, build: Callable[[], Move], linear: bool, costly: bool) -> None:
        self._build, self.linear, self.costly = build, linear, costly
        self.matrix: Jet | None = None

    @cached_property
    def move(self) -> Move:
        return self._build()

    def release(self) -> None:
        self.matrix = None
        self.__dict__.pop("move", None)


def run(links: list[Link], state: Jet, calculus: Calculus, columns: int) -> Jet:
    """The state after all the links, each of which will act on about so many columns."""
    rows = len(state[VALUE])
    worthwhile = rows / columns * max(rows / _EVEN_ROWS, 1.0) if rows <= MOST_DENSE_ROWS else np.inf
    while pair := _repeated_pair(links, worthwhile):
        checkpoint()
        first, second = pair
        both = Link(first._build, linear=True, costly=True)
        both.matrix = _applied(second, _dense(first, rows), calculus)
        links = _replaced(links, pair, both)
    uses = Counter(links)
    for link in links:
        checkpoint()
        if rows <= _EVEN_ROWS and link.costly and link.linear and uses[link] > 1.5 * worthwhile:
            _dense(link, rows)
        state = _applied(link, state, calculus)
        uses[link] -= 1
        if not uses[link]:
            link.release()
    return state


def times(matrix: Array, masses: Array) -> Array:
    """A matrix on the rows of a state."""
    flat = matrix.reshape(len(matrix), -1) @ masses.reshape(len(masses), -1)
    return np.asarray(flat.reshape(len(matrix), *masses.shape[1:]))


def _applied(link: Link, state: Jet, calculus: Calculus) -> Jet:
    return link.move(state) if link.matrix is None else calculus.product(link.matrix, state, times)


def _dense(link: Link, rows: int) -> Jet:
    """A link's matrix is what it makes of the identity, held as a state with one count."""
    if link.matrix is None:
        link.matrix = each(np.ascontiguousarray, link.move({VALUE: np.eye(rows)[:, None]}))
    return link.matrix


def _repeated_pair(links: list[Link], worthwhile: float) -> tuple[Link, Link] | None:
    """The neighbours whose product would save the most, if it saves more than it costs."""
    if len(links) < 2 * worthwhile:
        return None
    best, most = None, 1.0
    for (first, second), count in Counter(pairwise(links)).items():
        if first.linear and second.linear and first.costly:
            # A fixing is folded into the step before it almost for nothing.
            cost = worthwhile if second.costly or first.matrix is None else 1.0
            gain = (count // 2 if first is second else count) / (1.5 * cost)
            if gain > most:
                best, most = (first, second), gain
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
