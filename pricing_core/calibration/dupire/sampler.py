"""A linear map from G on a mesh, in which each row draws on only a few nodes."""

from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats, Indices


class Sampler(NamedTuple):
    """Both arrays have the axes (row, term). SciPy's sparse matrices are slower to make and use."""

    nodes: Indices
    weights: Floats

    def __call__(self, values: Floats) -> Floats:
        """From the axes (element, node, column) to (row, column)."""
        terms = values.reshape(-1, values.shape[2]).take(self.nodes, axis=0)
        return (self.weights[:, None] @ terms)[:, 0]

    def pulled_back(self, gradient: Floats, size: int) -> Floats:
        """From a gradient in the rows, that in G at its `size` nodes."""
        terms = (self.weights * gradient[:, None]).ravel()
        return np.asarray(np.bincount(self.nodes.ravel(), terms, size), float)

    def times(self, factors: Floats | float) -> "Sampler":
        """With a factor for each row. A lone row is repeated to match."""
        weights = self.weights * np.reshape(factors, (-1, 1))
        return Sampler(self.nodes.repeat(len(weights) // len(self.nodes), axis=0), weights)

    def plus(self, other: "Sampler") -> "Sampler":
        return Sampler(
            np.hstack((self.nodes, other.nodes)), np.hstack((self.weights, other.weights))
        )
