"""The derivatives of the quotes in the parameters, without their zeros and repeats."""

from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats, Indices


class Block(NamedTuple):
    """One expiry's `quotes`, and the `places` of their `rows`, which a call and a put share.

    The rows end with the parameters of that expiry's period, as later ones have no effect.
    """

    quotes: Indices
    places: Indices
    rows: Floats


class Jacobian:
    """It multiplies as a matrix on the axes (quote, parameter) does. Each row has a scale."""

    # This makes NumPy leave `array @ jacobian` to the method below.
    __array_ufunc__ = None

    def __init__(self, blocks: list[Block], scales: Floats, parameters: int) -> None:
        self._blocks, self._scales, self._parameters = blocks, scales, parameters

    def scaled(self, scales: Floats) -> "Jacobian":
        return Jacobian(self._blocks, self._scales * scales, self._parameters)

    def __matmul__(self, step: Floats) -> Floats:
        changes = np.zeros(len(self._scales))
        for quotes, places, rows in self._blocks:
            changes[quotes] = (rows @ step[: rows.shape[1]])[places]
        return self._scales * changes

    def __rmatmul__(self, weights: Floats) -> Floats:
        total, weights = np.zeros(self._parameters), self._scales * weights
        for quotes, places, rows in self._blocks:
            total[: rows.shape[1]] += np.bincount(places, weights[quotes]) @ rows
        return total

    def gram(self) -> Floats:
        """Its transpose times itself."""
        total = np.zeros((self._parameters, self._parameters))
        for quotes, places, rows in self._blocks:
            weighted = np.sqrt(np.bincount(places, self._scales[quotes] ** 2))[:, None] * rows
            total[: rows.shape[1], : rows.shape[1]] += weighted.T @ weighted
        return total

    def dense(self) -> Floats:
        matrix = np.zeros((len(self._scales), self._parameters))
        for quotes, places, rows in self._blocks:
            matrix[quotes, : rows.shape[1]] = rows[places]
        return np.asarray(self._scales[:, None] * matrix)
