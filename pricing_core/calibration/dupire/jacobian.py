"""The derivatives of the quotes in the parameters, without their zeros and repeats."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, eye_array

from pricing_core.base.arrays import Floats, Indices
from pricing_core.calibration.dupire.sampler import Sampler


class ExpiryBlock(NamedTuple):
    """One expiry's `quotes`, and the `places` of their rows, which a call and a put share.

    The rows are `mix` @ `basis`, which takes less memory where strikes are many. They end with
    the parameters of that expiry's period, as later ones have no effect.
    """

    quotes: Indices
    places: Indices
    mix: csr_array
    basis: Floats

    @classmethod
    def of(cls, quotes: Indices, places: Indices, sampler: Sampler, basis: Floats) -> "ExpiryBlock":
        rows, terms = sampler.nodes.shape
        entries = sampler.weights.ravel(), sampler.nodes.ravel(), terms * np.arange(rows + 1)
        mix = csr_array(entries, (rows, len(basis)))
        if rows < len(basis):
            return cls(quotes, places, eye_array(rows, format="csr"), mix @ basis)
        return cls(quotes, places, mix, basis)


class Jacobian:
    """It multiplies as a matrix on the axes (quote, parameter) does. Each row has a scale."""

    # This makes NumPy leave `array @ jacobian` to the method below.
    __array_ufunc__ = None

    def __init__(self, blocks: list[ExpiryBlock], scales: Floats, parameters: int) -> None:
        self._blocks, self._scales, self._parameters = blocks, scales, parameters

    def scaled(self, scales: Floats) -> "Jacobian":
        return Jacobian(self._blocks, self._scales * scales, self._parameters)

    def __matmul__(self, step: Floats) -> Floats:
        changes = np.zeros(len(self._scales))
        for quotes, places, mix, basis in self._blocks:
            changes[quotes] = (mix @ (basis @ step[: basis.shape[1]]))[places]
        return self._scales * changes

    def __rmatmul__(self, weights: Floats) -> Floats:
        total, weights = np.zeros(self._parameters), self._scales * weights
        for quotes, places, mix, basis in self._blocks:
            total[: basis.shape[1]] += np.bincount(places, weights[quotes]) @ mix @ basis
        return total

    def gram(self) -> Floats:
        """Its transpose times itself."""
        total = np.zeros((self._parameters, self._parameters))
        for quotes, places, mix, basis in self._blocks:
            rows = mix @ basis
            rows *= np.sqrt(np.bincount(places, self._scales[quotes] ** 2))[:, None]
            total[: rows.shape[1], : rows.shape[1]] += rows.T @ rows
        return total

    def dense(self) -> Floats:
        matrix = np.zeros((len(self._scales), self._parameters))
        for quotes, places, mix, basis in self._blocks:
            matrix[quotes, : basis.shape[1]] = (mix @ basis)[places]
        return np.asarray(self._scales[:, None] * matrix)
