"""What is stored of a run: the final masses as polynomials in the spot, so any strike is a sum."""

import math
from collections.abc import Iterator
from typing import TypeAlias

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.legs import Claim
from pricing_core.engines.diffusion.payoffs import payoff_at, straight_pieces
from pricing_core.engines.stepping.mesh.grid import EXTREMES, HITS, Grid, Sink

_NUMBERS_AT_ONCE = 400_000


class Kernel:
    """The discounted masses at one maturity, for the price and for each Greek in `outputs`."""

    def __init__(self, grid: Grid, start: Grid, home: slice, masses: dict[str, Floats]) -> None:
        """Each of `masses` has the axes (source, row)."""
        self.grid, self.outputs = grid, tuple(masses)
        self._start, self._home = start, home
        self._masses = np.empty((len(masses), *masses["price"].shape))
        for row, each in zip(self._masses, masses.values(), strict=True):
            row[...] = each

    @property
    def nbytes(self) -> int:
        return self._masses.nbytes + 4 * (self.grid.prices.nbytes + self._start.prices.nbytes)

    def masses_at(self, positions: Floats) -> Floats:
        """On the axes (output, spot, row)."""
        return self._start.interpolation(positions, self._home) @ self._masses

    def value(self, claim: Claim, spots: Floats) -> Floats:
        """On the axes (output, spot, kind, strike)."""
        grid, (kinds, strikes) = self.grid, claim.columns
        values = np.empty((len(self.outputs), len(spots), kinds, strikes))
        positions = grid.mesh.chart(spots)
        many = max(_NUMBERS_AT_ONCE // (grid.rows * max(kinds, len(self.outputs))), 1)
        for first in range(0, strikes, many):
            some = slice(first, first + many)
            amounts = amounts_paid(grid, claim._replace(strikes=claim.strikes[some]))
            for row in range(0, len(spots), many):
                rows = slice(row, row + many)
                sums = self.masses_at(positions[rows]) @ amounts.reshape(-1, grid.rows).T
                values[:, rows, :, some] = sums.reshape(*sums.shape[:2], kinds, -1)
        return values


# A kernel for each maturity, with the error of the steps' rules.
Kernels: TypeAlias = Iterator[tuple[Kernel, float]]


def amounts_paid(grid: Grid, claim: Claim) -> Floats:
    """What each mass is paid, on the axes (kind, strike, row)."""
    amounts = np.zeros((*claim.columns, grid.rows))
    amounts[..., HITS] = any(claim.pays_hit)
    if claim.kinds == ("density",):
        amounts[0, :, grid.live] = grid.densities_at(claim.strikes)
    elif claim.kinds:
        amounts[..., grid.live] = grid.two_lines(*straight_pieces(claim), claim.strikes)
        amounts[..., EXTREMES] = np.moveaxis(payoff_at(claim, grid.extremes)[0], 0, -1)
        stops = (Sink.ZERO, 0.0), (Sink.TOP, grid.top)
        for (sink, price), is_paid in zip(stops, claim.pays_stopped, strict=True):
            if is_paid and price < math.inf:
                amounts[..., sink] = payoff_at(claim, np.array([price]))[0][0]
    return amounts
