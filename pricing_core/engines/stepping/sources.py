"""The state from all sources at once, held in as few columns as it needs.

Diffusion soon makes the masses from neighbouring sources almost alike. A hundred sources are then
combinations of some twenty columns, and only those have to be carried on.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import qr

from pricing_core.base.arrays import Floats
from pricing_core.engines.stepping.jets import VALUE, Calculus, Jet

# The columns are thinned out after so many steps, and each time that they have grown by this ratio.
_FIRST_THINNING, _RATIO = 5, 3.5
# It must leave no more than this share of the columns, and have so many steps in which to pay.
_WORTHWHILE_SHARE, _WORTHWHILE_STEPS = 0.88, 24
# A derivative is allowed a larger error than a price.
_DERIVATIVE_WEIGHT = 0.3
_ROUNDING = 1e-14


class Sources:
    """`state` times a jet of coefficients is the true state, to within about `error`."""

    def __init__(self, state: Jet, calculus: Calculus, error: float) -> None:
        self.state, self.calculus, self._error = state, calculus, max(error, _ROUNDING)
        self._coefficients: Jet | None = None
        self._steps, self._next_thinning = 0, float(_FIRST_THINNING)

    @property
    def columns(self) -> int:
        return int(self.state[VALUE][0].size)

    def whole(self) -> Jet:
        if self._coefficients is None:
            return self.state
        return self.calculus.product(self.state, self._coefficients)

    def stepped(self, steps_left: int, importance: Floats) -> None:
        """Note a step. `importance` is what a unit of mass in each row can be worth."""
        self._steps += 1
        if self._steps >= self._next_thinning and steps_left >= max(_WORTHWHILE_STEPS, self._steps):
            self._next_thinning *= _RATIO
            self._thin(importance[:, None, None])

    def _thin(self, importance: Floats) -> None:
        """The columns become a basis for those of all terms, found from random combinations."""
        rows, counts, columns = self.state[VALUE].shape
        weighted = {
            term: (masses * importance).reshape(-1, columns) for term, masses in self.state.items()
        }
        sample = weighted[VALUE]
        for term in sorted(weighted.keys() - {VALUE}):
            sample = sample + weighted[term] @ _mixer(columns, term)
        basis, triangle, _ = qr(sample, mode="economic", pivoting=True, check_finite=False)
        rank = max(int((np.abs(triangle.diagonal()) > self._error).sum()), 1)
        if rank > _WORTHWHILE_SHARE * columns:
            return
        basis = basis[:, :rank]
        found = {term: basis.conj().T @ masses for term, masses in weighted.items()}
        earlier = self._coefficients
        self._coefficients = found if earlier is None else self.calculus.product(found, earlier)
        self.state = {VALUE: np.ascontiguousarray(basis).reshape(rows, counts, rank) / importance}


@lru_cache(maxsize=32)
def _mixer(size: int, seed: int) -> Floats:
    """Always the same, so that an answer is too."""
    return np.random.default_rng(seed).normal(0, _DERIVATIVE_WEIGHT / np.sqrt(size), (size, size))
