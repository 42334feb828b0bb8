"""The eigenvalues λ̃ₙ of Proposition 1: the zeros of the Wronskian of ψ̃ and φ̃.

The Wronskian is a positive multiple of sin Θ, where Θ adds the Prüfer angles of the two solutions:
π for each zero that they have passed, and the part of a turn since. By Sturm's oscillation theorem
Θ = nπ at the n-th eigenvalue and nowhere else. Solving that for each n can skip none.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize.elementwise import find_root

from pricing_core.base.arrays import Floats
from pricing_core.base.store import Lookup
from pricing_core.engines.exact.charts import ModelCoordinate
from pricing_core.engines.exact.claims import StateSpace
from pricing_core.engines.exact.fundamental import BoundaryConditions, fundamental_pair
from pricing_core.engines.exact.refusals import not_converged, out_of_reach

MAX_COUNT = 6000
# The relative accuracy asked of the root finder.
ACCURACY = 1e-14


def is_discrete(chart: ModelCoordinate, domain: StateSpace) -> bool:
    """Whether the paper's Spectral Category I holds: at neither end do solutions oscillate."""
    equation = chart.equation
    held_below = domain.lower > 0 or equation.has_origin
    return equation.reverts or (held_below and domain.upper < math.inf)


@dataclass(frozen=True)
class DiscreteSpectrum:
    """The discrete spectrum of a model's process on a domain."""

    chart: ModelCoordinate
    domain: StateSpace

    def lowest(self, count: int, lookup: Lookup) -> Floats:
        """The first `count` eigenvalues. The store holds them in lengths 16, 24, 32, 48, 64, ..."""
        unit = max(8, 2 ** (count.bit_length() - 2))
        length = unit * max(2, math.ceil(count / unit))
        return lookup.get((self, length), lambda: self._solve(length))[:count]

    def count_below(self, limit: float) -> int:
        """How many eigenvalues lie below `limit`, or else some number above `MAX_COUNT`."""
        phase = _Phase(self.chart, self.domain)
        for trial in self._ceilings(MAX_COUNT):
            count = phase.count(min(trial, limit))
            if count > MAX_COUNT or trial >= limit:
                break
        return count

    def _ceilings(self, count: int) -> Iterator[float]:
        """Rising guesses at a bound on `count` eigenvalues.

        They begin afresh from each killing rate, since eigenvalues may crowd just above it.
        """
        for base, end in pairwise(sorted({0.0, *self.domain.rates, math.inf})):
            # The odd factor keeps them off the eigenvalues, which may be multiples of the speed.
            span = math.sqrt(1.1) * (self.chart.speed * count + self.chart.rho)
            while base + span < end:
                yield base + span
                span *= 2
        raise out_of_reach()

    def _solve(self, count: int) -> Floats:
        phase = _Phase(self.chart, self.domain)
        top = next(trial for trial in self._ceilings(count) if phase.count(trial) >= count)
        shares = np.linspace(0, 1, count + 1)
        grid = top * np.union1d(shares, shares**2)
        numbers = np.arange(1.0, count + 1)
        above = np.searchsorted(np.maximum.accumulate(phase.excess(grid, np.zeros(1))), numbers)
        found = find_root(
            phase.excess,
            (grid[above - 1], grid[above]),
            args=(numbers,),
            tolerances={"xrtol": ACCURACY, "fatol": ACCURACY},
        )
        if not found.success.all():
            raise not_converged("the eigenvalues could not be told apart; use the method auto")
        return np.sort(found.x)


class _Phase:
    """Θ/π as a function of the eigenvalue."""

    def __init__(self, chart: ModelCoordinate, domain: StateSpace) -> None:
        self._chart = chart
        self._ends = BoundaryConditions(lower=domain.lower > 0, upper=domain.upper < math.inf)
        marks = np.array(domain.marks)
        # With no barrier or level, the solutions meet where the drift of x vanishes.
        self._points = chart.place(marks).x if marks.size else np.array([chart.equation.q0])
        rates = domain.rates_around(marks) if marks.size else np.full(2, domain.rates[0])
        self._shifts = rates / chart.speed

    def count(self, limit: float) -> int:
        return int(self.excess(np.array([limit]), np.zeros(1))[0])

    def excess(self, eigenvalue: Floats, number: Floats) -> Floats:
        """Θ/π − `number`. All points agree on its sign; the least in size varies most smoothly."""
        equation, a = self._chart.equation, self._chart.order(-eigenvalue)
        psi, phi = fundamental_pair(equation, a, self._points, self._shifts, self._ends)
        frequency = np.sqrt((1 + np.abs(a)) / equation.diffusion(self._points)[:, None])
        angles = np.arctan2([frequency * psi.value, frequency * phi.value], [psi.slope, -phi.slope])
        excess = (psi.zeros + phi.zeros - number) + (angles / np.pi % 1).sum(axis=0)
        if not np.isfinite(excess).all():
            raise not_converged("the special functions overflow here; use the method auto")
        return np.asarray(excess[np.abs(excess).argmin(axis=0), np.arange(len(a))])
