"""A mesh: elements side by side, in a coordinate that suits the prices."""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats


class Chart(NamedTuple):
    """The coordinate ξ = ln(S/unit + offset), in which the elements are polynomials.

    A logarithm spans wide ratios of price. The offset keeps it smooth down to zero.
    """

    unit: float
    offset: float = 0.0

    def __call__(self, prices: Floats) -> Floats:
        shares = prices / self.unit
        return np.log(shares + self.offset if self.offset else shares)

    def stretch(self, prices: Floats) -> Floats:
        """dS/dξ."""
        return prices + self.unit * self.offset

    def prices(self, positions: Floats) -> Floats:
        if not self.offset:
            return self.unit * np.exp(positions)
        return self.unit * self.offset * np.expm1(positions - math.log(self.offset))


class Mesh(NamedTuple):
    """Elements of one `degree` between `edges` in ξ.

    The lower end absorbs, and is the price zero if the mesh `defaults`. So does the upper end,
    unless it is `open`, that is, only the edge of what matters.
    """

    chart: Chart
    edges: Floats
    degree: int
    defaults: bool = False
    open: bool = False

    @property
    def unknowns(self) -> int:
        return (len(self.edges) - 1) * self.degree

    @property
    def halves(self) -> Floats:
        """Half of each element's width, as a column."""
        return (self.edges[1:] - self.edges[:-1])[:, None] / 2

    def positions(self, local: Floats) -> Floats:
        """The same points of [−1, 1] in every element, on the axes (element, point)."""
        halves = self.halves
        return self.edges[:-1, None] + halves + halves * local
