"""Arrays that carry their own derivatives, so that a Greek needs no bump.

A term is `VALUE`, or the variables of a derivative joined by `|`: `ALPHA | VOL` is the mixed
derivative in the two. A matrix is a jet, which maps terms to arrays and leaves out those that are
zero. A state is one array, with the terms along its first axis.
"""

from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import Any, TypeAlias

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


class Derivatives(tuple[int, ...]):
    """The terms that are wanted, in the order of a state, and the product rule for them."""

    @staticmethod
    def of(variables: Iterable[int] = (), of_slope: int = VALUE) -> "Derivatives":
        """The value and its slopes in the variables, and then the same for one of its slopes."""
        firsts = dict.fromkeys((VALUE, *(each for each in variables if each != of_slope)))
        return _shared(tuple({outer | first: 0 for outer in (VALUE, of_slope) for first in firsts}))

    def without(self, variables: int) -> "Derivatives":
        return _shared(tuple([term for term in self if not term & variables]))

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

    @cached_property
    def stages(self) -> list[tuple[slice, list[tuple[int, int, int]]]]:
        """Runs of terms that can be solved for together, as none is a derivative of another.

        With each come the products that feed it: the place fed, a matrix's term, the place read.
        """
        cuts = [0]
        for place, term in enumerate(self):
            if any(earlier & term == earlier for earlier in self[cuts[-1] : place]):
                cuts.append(place)
        feeds = [
            (self.index(term), first, self.index(term ^ first))
            for term in self
            for first in self[1:]
            if first & term == first
        ]
        runs = zip(cuts, [*cuts[1:], len(self)], strict=True)
        return [(slice(a, b), [each for each in feeds if a <= each[0] < b]) for a, b in runs]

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


def each(function: Callable[[Array], Array], jet: Jet) -> Jet:
    """A linear function of a jet."""
    return {term: function(array) for term, array in jet.items()}
