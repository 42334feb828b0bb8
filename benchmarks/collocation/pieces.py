"""Functions of the price that are polynomials in ln S on each piece of a mesh.

Values are held at each piece's Gauss points, on the axes (piece, point, ...). The first piece
stands for the price zero. What does not fit the pieces is projected onto them, which keeps its
integral against anything smooth.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from benchmarks.collocation.market import cum_dividend, ex_dividend

_NO_DIVIDEND = (0.0, 0.0)


@cache
def gauss(points):
    """The nodes and weights, and the matrix from values at the nodes to Legendre coefficients."""
    nodes, weights = legendre.leggauss(points)
    return nodes, weights, np.linalg.inv(legendre.legvander(nodes, points - 1))


class Pieces:
    def __init__(self, edges, points):
        self.edges, self.points = np.append(edges[0] - 1, edges), points
        self.nodes, self.weights, self._to_series = gauss(points)
        self.halves = np.diff(self.edges) / 2
        self.prices = np.exp(self.edges[:-1, None] + self.halves[:, None] * (self.nodes + 1))
        self.prices[0] = 0.0

    def _basis(self, places, order=0):
        """Each node's Lagrange polynomial, or a derivative of it, at places from −1 to 1."""
        series = legendre.legder(self._to_series, order)
        return legendre.legvander(places, len(series) - 1) @ series

    def _locate(self, logs):
        """The piece of each log price, the lower one on an edge, and the place in it."""
        logs = np.clip(logs, self.edges[1] + 1e-9, self.edges[-1])
        pieces = self.edges.searchsorted(logs - 1e-14) - 1
        return pieces, (logs - self.edges[pieces]) / self.halves[pieces] - 1

    def at(self, values, prices, order=0):
        """The function, or its derivative in ln S."""
        pieces, places = self._locate(np.log(np.maximum(prices, 1e-300)))
        rows = self._basis(places, order) / self.halves[pieces, None] ** order
        return np.einsum("pn,pn...->p...", rows, values[np.where(prices > 0, pieces, 0)])

    def taken_from(self, other, values, dividend=_NO_DIVIDEND):
        """The projection of a function on `other`, read at the price after the dividend."""
        # Just above a cash dividend, a wide range of ln S is squeezed into a narrow one.
        squeezed = dividend[1] * 2.0 ** np.arange(-40, 2) if dividend[1] else []
        cuts = np.log(cum_dividend(np.append(np.exp(other.edges[1:]), squeezed), dividend))
        cuts = np.union1d(self.edges[1:], np.clip(cuts, self.edges[1], self.edges[-1]))
        halves = np.diff(cuts)[:, None] / 2
        logs = cuts[:-1, None] + halves * (self.nodes + 1)
        found = other.at(values, ex_dividend(np.exp(logs.ravel()), dividend))
        pieces = self.edges.searchsorted(cuts[:-1], side="right") - 1
        places = (logs - self.edges[pieces, None]) / self.halves[pieces, None] - 1
        shares = self._moments(places, halves / self.halves[pieces, None])
        projected = np.zeros((len(self.halves), *values.shape[1:]))
        parts = shares @ found.reshape(*logs.shape, -1)
        np.add.at(projected, pieces, parts.reshape(-1, *values.shape[1:]))
        projected[0] = values[0]
        return projected

    def _moments(self, places, lengths):
        """From values at the Gauss points of parts of pieces to what they add to a projection."""
        weighted = self._basis(places) * (lengths * self.weights)[..., None] / self.weights
        return weighted.swapaxes(1, 2)

    def positive_part(self, values):
        """The projection of max(f, 0). Each root switches f on or off for the rest of its piece."""
        flat = values.reshape(*values.shape[:2], -1)
        probes, basis = _probes(self.points)
        samples = basis @ flat
        is_positive = samples > 0
        result = flat * is_positive[:, :1]
        pieces, gaps, columns = np.nonzero(is_positive[:, 1:] != is_positive[:, :-1])
        crossed, low, high = flat[pieces, :, columns], probes[gaps], probes[gaps + 1]
        before, after = samples[pieces, gaps, columns], samples[pieces, gaps + 1, columns]
        slopes = (after - before) / (high - low)
        roots = low - before / slopes
        for _ in range(3):
            roots = np.clip(roots - (self._basis(roots) * crossed).sum(1) / slopes, low, high)
        lengths = (1 - roots[:, None]) / 2
        places = roots[:, None] + lengths * (self.nodes + 1)
        tails = self._moments(places, lengths) @ (self._basis(places) @ crossed[..., None])
        np.add.at(result, (pieces, slice(None), columns), np.sign(slopes)[:, None] * tails[..., 0])
        return result.reshape(values.shape)


@cache
def _probes(points):
    probes = -np.cos(np.linspace(0, np.pi, 4 * points))
    return probes, legendre.legvander(probes, points - 1) @ gauss(points)[2]
