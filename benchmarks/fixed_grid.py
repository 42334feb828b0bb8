"""A tuned finite-difference solver for the paper's ladder on 126 fixings.

It is the Crank–Nicolson baseline's stretched grid and Richardson extrapolation. A fixing leaves a
jump, which Crank–Nicolson would ring on, so the scheme is TR-BDF2, with one factorisation.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from benchmarks import crank_nicolson
from benchmarks.ladder import LEVEL, MATURITY

_SPLIT = 2 - math.sqrt(2)


class Grid(NamedTuple):
    """The coarser of the two grids: cells between neighbouring strikes, and steps in each gap."""

    cells: int
    steps: int


def ladder(grid, step):
    """Prices and deltas, on the axes (price or delta, payoff and strike)."""
    coarse, fine = (_solve(times * grid.cells, times * grid.steps, step) for times in (1, 2))
    return (4 * fine - coarse) / 3


def coarsest_grid(step, expected, accuracy):
    grids = [Grid(cells, steps) for cells in range(10, 105, 5) for steps in (1, 2, 3, 4, 6, 8, 12)]
    grids.sort(key=lambda grid: grid.cells * grid.steps)
    return next(grid for grid in grids if np.abs(ladder(grid, step) - expected).max() <= accuracy)


def _solve(cells, steps, step):
    space = crank_nicolson.Space(cells, stretched=True)
    weight = _SPLIT / 2 * MATURITY / (step.fixings.count * steps)
    diagonal, beside, _ = dpttrf(1 + weight * space.diagonal, weight * space.beside)
    factors = (1 - step.decay * space.below(LEVEL))[:, None]
    newer = 1 / (_SPLIT * (2 - _SPLIT))
    values = space.payoffs()
    for _ in range(step.fixings.count):
        values *= factors
        for _ in range(steps):
            # The trapezoid stage is twice this solve less the old values.
            mixed = 2 * newer * dpttrs(diagonal, beside, values)[0] - (2 * newer - 1) * values
            values = dpttrs(diagonal, beside, mixed, overwrite_b=True)[0]
    return space.at_spot(values)
