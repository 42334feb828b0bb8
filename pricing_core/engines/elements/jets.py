"""Arrays that carry their own derivatives, so that a Greek needs no bump.

A term is `VALUE`, or the variables of a derivative joined by `|`: `ALPHA | VOL` is the mixed
derivative in the two. A matrix is a jet, which maps terms to arrays and leaves out those that are
zero. A state is one array, with the terms along its first axis.
"""

from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Jet: TypeAlias = dict[int, Array]
Product: TypeAlias = Callable[[Array, Array], Array]

VALUE = 0
VOL = 1  # The logarithm of a factor on every vol.
RATE = 2  # A shift of every rate, and so of every drift.
ALPHA = 4  # A shift of every continuous step's alpha.
DECAY = 8  # A shift of every discrete step's decay.
NOW = 16  # Now moves forward, and the first step gets shorter.
INSIDE = 32  # Occupation time runs on while now stands still.
THEN = 64  # It takes the place of `NOW` after the first step, as later ones keep their length.


class Feed(NamedTuple):
    """The state's term at `source`, times `many` of a matrix's terms from `first` on, adds to as
    many of its own from `target` on. All three are places in an order of terms."""

    source: int
    first: int
    target: int
    many: int


class Derivatives(tuple[int, ...]):
    """The terms that are wanted, in the order of a state, and the product rule for them."""

    @staticmethod
    def of(variables: Iterable[int] = (), of_slope: int = VALUE) -> "Derivatives":
        """The value and its slopes in the variables, each followed by its slope in one more."""
        firsts = dict.fromkeys((VALUE, *(each for each in variables if each != of_slope)))
        return _shared(tuple({outer | first: 0 for first in firsts for outer in (VALUE, of_slope)}))

    def without(self, variables: int) -> "Derivatives":
        return _shared(tuple([term for term in self if not term & variables]))

    def opened(self) -> "Derivatives":
        return _shared(tuple([term ^ NOW ^ THEN if term & NOW else term for term in self]))

    def wanted(self, jet: Jet) -> Jet:
        return {term: array for term, array in jet.items() if term in self}

    def widened(self, state: Array, held: "Derivatives") -> Array:
        """A state that holds fewer terms, with zeros for the others."""
        wide = np.zeros((len(self), *state.shape[1:]), state.dtype)
        wide[[self.index(term) for term in held]] = state
        return wide

    @cached_property
    def places(self) -> dict[int, tuple[slice, slice]]:
        """For a matrix's term, the state's terms that it multiplies, and where the products go."""

        def evenly(terms: list[int]) -> slice:
            first, last = self.index(terms[0]), self.index(terms[-1])
            return slice(first, last + 1, (last - first) // max(len(terms) - 1, 1) or 1)

        sources = {t: [s for s in self if not s & t and s | t in self] for t in self[1:]}
        return {t: (evenly(each), evenly([s | t for s in each])) for t, each in sources.items()}

    def applied(self, matrices: Jet, state: Array, times: Product) -> Array:
        """Leibniz's rule, for a product `times(state, matrix)` that makes a new array."""
        total = times(state, matrices[VALUE])
        for term, (sources, targets) in self.places.items():
            if term in matrices:
                total[targets] += times(state[sources], matrices[term])
        return total

    def product(self, left: Jet, right: Jet, times: Product = np.matmul) -> Jet:
        """The same rule for two jets."""
        total: Jet = {}
        for first, one in left.items():
            for second, other in right.items():
                if not first & second and (term := first | second) in self:
                    part = times(one, other)
                    total[term] = total[term] + part if term in total else part
        return total


_shared = cache(Derivatives)
ONLY_VALUES = Derivatives.of()


@cache
def as_seen(terms: Derivatives, held: tuple[int, ...]) -> Derivatives:
    """To a matrix with the terms `held`, slopes in a variable that it lacks are more columns."""
    inner = terms[1] if len(terms) > 1 else VALUE
    is_paired = terms[1::2] == tuple([term | inner for term in terms[::2]])
    return terms.without(inner) if is_paired and not any(t & inner for t in held) else terms


@cache
def feeds_of(terms: Derivatives, held: tuple[int, ...]) -> tuple[Feed, ...]:
    """Leibniz's rule for a matrix's derivatives, with neighbouring products joined."""
    feeds: list[Feed] = []
    for source, own in enumerate(terms):
        for place, term in enumerate(held):
            if term and not own & term and own | term in terms:
                feeds.append(Feed(source, place, terms.index(own | term), 1))
    joined = feeds[:1]
    for feed in feeds[1:]:
        source, first, target, many = joined[-1]
        if feed == (source, first + many, target + many, 1):
            joined[-1] = Feed(source, first, target, many + 1)
        else:
            joined.append(feed)
    return tuple(joined)


def each(function: Callable[[Array], Array], jet: Jet) -> Jet:
    """A linear function of a jet."""
    return {term: function(array) for term, array in jet.items()}
