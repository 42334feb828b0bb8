"""The masses from all sources at once, held in as few columns as they need.

Diffusion soon makes the masses from neighbouring sources almost alike. A hundred sources are then
combinations of some twenty columns, and only those have to be carried on.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import qr

from pricing_core.base.arrays import Floats
from pricing_core.engines.elements.jets import THEN, VALUE, Array, Derivatives, Jet
from pricing_core.engines.stepping.mesh.grid import Grid

# About what thinning leaves of the sources, and the least that it does.
USUAL_COLUMNS, _FEWEST_COLUMNS = 25, 12
# The columns are thinned out after so many steps, and whenever those have grown by this ratio.
_FIRST_THINNING, _RATIO = 5, 3.5
# It must have a chance to save so many columns × moves, and leave at most this share of them.
_WORTHWHILE_SAVING, _WORTHWHILE_SHARE = 500, 0.88
# A derivative is allowed a larger error than a price.
_DERIVATIVE_WEIGHT = 0.3
_ROUNDING = 1e-14


class Sources:
    """A jet of coefficients times `masses`, which hold `terms`, is the state to within `error`."""

    def __init__(self, masses: Array, terms: Derivatives, error: float) -> None:
        self.masses, self.terms, self._wanted = masses, terms, terms
        self._error = max(error, _ROUNDING)
        self._coefficients: Jet | None = None
        self._steps, self._next_thinning = 0, float(_FIRST_THINNING)

    def whole(self) -> Array:
        if self._coefficients is None:
            return self.masses
        masses = self._wanted.widened(self.masses, self.terms)
        return self._wanted.applied(self._coefficients, masses, lambda state, mix: mix @ state)

    def stepped(self, steps: int, moves_left: int, grid: Grid) -> None:
        """Note a move of some steps."""
        self._steps += steps
        if self._steps >= self._next_thinning and steps * moves_left >= self._steps:
            columns = self.masses.shape[3] * len(self.terms) / len(self.terms.without(THEN))
            if (columns - _FEWEST_COLUMNS) * moves_left >= _WORTHWHILE_SAVING:
                self._next_thinning = _RATIO * self._steps
                self._thin(grid.importance)

    def _thin(self, importance: Floats) -> None:
        """The columns become a basis for those of all terms, found from random combinations."""
        terms, *states, columns, rows = self.masses.shape
        weighted = np.moveaxis(self.masses * importance, 3, 1).reshape(terms, columns, -1)
        sample = weighted[0]
        for term, masses in zip(self.terms[1:], weighted[1:], strict=True):
            sample = sample + _mixer(columns, term) @ masses
        basis, triangle, _ = qr(sample.T, mode="economic", pivoting=True, check_finite=False)
        rank = max(int((np.abs(triangle.diagonal()) > self._error).sum()), 1)
        if rank > _WORTHWHILE_SHARE * columns:
            return
        basis = basis[:, :rank]
        found = dict(zip(self.terms, weighted @ basis.conj(), strict=True))
        earlier = self._coefficients
        self._coefficients = found if earlier is None else self._wanted.product(earlier, found)
        self.terms = self.terms.without(THEN)
        self.masses = np.zeros((len(self.terms), *states, rank, rows), basis.dtype)
        self.masses[VALUE] = np.moveaxis(basis.T.reshape(rank, *states, rows), 0, 2) / importance


@lru_cache(maxsize=32)
def _mixer(size: int, seed: int) -> Floats:
    """Always the same, so that an answer is too."""
    return np.random.default_rng(seed).normal(0, _DERIVATIVE_WEIGHT / np.sqrt(size), (size, size))
