"""The pricing equation on a mesh, and its solution over a time in which nothing changes.

On each piece the solution is the polynomial through its Gauss points and its two edges. The
equation holds at the Gauss points, and the slope is continuous at the edges.
"""

from functools import cache
from math import comb, perm

import numpy as np
from numpy.polynomial import Polynomial, legendre
from scipy.linalg.lapack import zgbtrf, zgbtrs

from benchmarks.collocation.pieces import gauss


def _pade_factors():
    """The (4, 6) Padé approximant of exp, as three factors d + Re(c / (z − pole)).

    It is stable under any drift, and a product loses fewer digits than a sum of partial fractions.
    """

    def upper_roots(degree, sign):
        series = [sign**k * comb(degree, k) / perm(10, k) for k in range(degree + 1)]
        return sorted((root for root in Polynomial(series).roots() if root.imag > 0), key=np.imag)

    for pole, zero in zip(upper_roots(6, -1), [None, *upper_roots(4, 1)], strict=True):
        top = (1 - pole / zero) * (1 - pole / zero.conjugate()) if zero else 1
        residue = abs(pole) ** 2 * top / (1j * pole.imag)
        yield pole, residue, 1 + (residue / pole).real


_FACTORS = tuple(_pade_factors())


@cache
def _derivatives(points):
    """The first and second derivatives on a piece's edges and Gauss points, from values there."""
    places = np.array([-1, *gauss(points)[0], 1])
    series = np.linalg.inv(legendre.legvander(places, points + 1))
    return [legendre.legval(places, legendre.legder(series, order)).T for order in (1, 2)]


class Equation:
    """∂V/∂τ = ½σ²(V″ − V′) + drift·V′ − decay·V in ln S. Values on `frozen` pieces never change.

    The unknowns are each piece's lower edge and then its Gauss points, and last the top edge.
    """

    def __init__(self, mesh, vols, drift, decay, frozen, can_default):
        count, points = mesh.prices.shape
        first, second = _derivatives(points)
        halves, diffusion = mesh.halves[:, None, None], vols[..., None] ** 2 / 2
        blocks = diffusion * second[1:-1] / halves**2 + (drift - diffusion) * first[1:-1] / halves
        blocks[0] = 0
        blocks -= decay[..., None] * np.eye(points + 2)[1:-1]
        blocks[frozen] = 0
        # A row holds the weights of the unknowns from a piece before its own to a piece after.
        self._band = band = points + 1
        rows = np.zeros((count + 1, band, 2 * band + 1))
        for point in range(1, band):
            rows[:-1, point, band - point : 2 * band - point + 1] = blocks[:, point - 1]
        rows[:, 0] = _edge_conditions(mesh, frozen, can_default)
        self._rows = rows.reshape(-1, 2 * band + 1)[: count * band + 1]
        self._is_inner = np.arange(len(self._rows)) % band > 0

    def step(self, years, substeps, columns):
        """A function that takes values so far back in time. It will be given so many columns."""
        factors = [(self._resolvent(years / substeps, pole), *rest) for pole, *rest in _FACTORS]

        def substep(values):
            for resolvent, residue, constant in factors:
                values = constant * values + (residue * resolvent(values)).real
            return values

        def by_solves(values):
            for _ in range(substeps):
                values = substep(values)
            return values

        size = int(self._is_inner.sum())
        if columns * substeps < 1.5 * size:
            return by_solves
        # The floor keeps subnormal numbers, which are slow, out of the tails.
        return np.linalg.matrix_power(substep(np.eye(size) + 1e-100), substeps).__matmul__

    def _resolvent(self, years, pole):
        band, inner, size = self._band, self._is_inner, len(self._rows)
        rows = self._rows * np.where(inner, years, 1.0)[:, None] + 0j
        rows[inner, band] -= pole
        scales = 1 / np.abs(rows).max(axis=1, keepdims=True)
        stored, offsets = (
            np.zeros((3 * band + 1, size + 2 * band), complex),
            np.arange(2 * band + 1),
        )
        stored[3 * band - offsets, np.arange(size)[:, None] + offsets] = rows * scales
        factored, pivots, _ = zgbtrf(stored[:, band:-band], band, band)

        def solve(values):
            given = np.zeros((size, values.shape[1]), complex, order="F")
            given[inner] = values * scales[inner]
            return zgbtrs(factored, band, band, given, pivots, overwrite_b=True)[0][inner]

        return solve


def _edge_conditions(mesh, frozen, can_default):
    """Next to a frozen piece, an edge has that piece's value, which is one constant."""
    band, first = mesh.points + 1, _derivatives(mesh.points)[0]
    rows = np.zeros((len(mesh.edges), 2 * band + 1))
    rows[1:, : band + 1] += first[-1] / mesh.halves[:, None]
    rows[:-1, band:] -= first[0] / mesh.halves[:, None]
    # Far below, the value is flat, and far above it is in proportion to the price.
    rows[1] = np.append(np.zeros(band), first[0])
    rows[-1, band] -= 1
    below, above = np.append(False, frozen), np.append(frozen, False)
    below[1] |= can_default
    above[0] = True
    rows[below | above] = np.eye(2 * band + 1)[band]
    rows[below, band - 1] = -1
    rows[above & ~below, band + 1] = -1
    return rows
