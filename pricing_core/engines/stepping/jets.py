"""Arrays that carry their own derivatives, so that a Greek needs no bump.

A jet maps a term to an array. The term is `VALUE`, or the variables of a derivative joined by `|`:
`ALPHA | VOL` is the mixed derivative in the two. A term that is missing is zero.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Jet: TypeAlias = dict[int, Array]

VALUE = 0
VOL = 1  # The logarithm of a factor on every vol.
RATE = 2  # A shift of every rate, and so of every drift.
ALPHA = 4  # A shift of every continuous step's alpha.
DECAY = 8  # A shift of every discrete step's decay.
NOW = 16  # Now moves forward, and the first step gets shorter.
INSIDE = 32  # Occupation time runs on while now stands still.


class Calculus(frozenset[int]):
    """The terms that are wanted, and the rules of differentiation for them."""

    @classmethod
    def of(cls, terms: Iterable[int]) -> "Calculus":
        """These terms, with the lower ones that they need."""
        return cls(part for term in terms for part in range(term + 1) if part & term == part)

    def wanted(self, jet: Jet) -> Jet:
        return {term: array for term, array in jet.items() if term in self}

    def product(
        self, left: Jet, right: Jet, times: Callable[[Array, Array], Array] = np.matmul
    ) -> Jet:
        """Leibniz's rule, for any product that is linear in both factors and makes a new array."""
        total: Jet = {}
        for first, one in left.items():
            for second, other in right.items():
                if not first & second and (term := first | second) in self:
                    part = times(one, other)
                    total[term] = total[term] + part if term in total else part
        return total

    def inverse(self, matrices: Jet) -> Jet:
        """From A·A⁻¹ = I, term by term."""
        inverse = {VALUE: np.linalg.inv(matrices[VALUE])}
        negated = -inverse[VALUE]
        for term in sorted(self):
            parts = [
                matrix @ inverse[term ^ first]
                for first, matrix in matrices.items()
                if first and first & term == first and term ^ first in inverse
            ]
            if parts:
                inverse[term] = negated @ sum(parts[1:], parts[0])
        return inverse


def each(function: Callable[[Array], Array], jet: Jet) -> Jet:
    """A linear function of a jet."""
    return {term: function(array) for term, array in jet.items()}


def add_to(total: Jet, more: Jet) -> Jet:
    """The sum. It reuses the arrays of `total`."""
    for term, array in more.items():
        if term in total:
            total[term] += array
        else:
            total[term] = array
    return total
