"""The finite-difference baseline for the paper's CEV ladder, untuned and tuned.

Crank–Nicolson with a Rannacher start, nodes on the level, the spot and every strike,
Richardson extrapolation, and one symmetric LAPACK solve per step for all ten payoffs.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from benchmarks.ladder import ALPHA, BETA, DELTA, LEVEL, MATURITY, RATE, SPOT, STRIKES

# Stretches of price, and how many times wider than the finest their cells are.
_STRETCHES = ((0, 50, 5), (50, 70, 2), (70, 130, 1), (130, 150, 2), (150, 200, 5))
_RANNACHER_STEPS = 2
KINDS = ("square", "even", "stretched")


class Grid(NamedTuple):
    """The coarser of the two grids: cells between neighbouring strikes, and steps in time."""

    cells: int
    steps: int
    stretched: bool


def ladder(grid):
    """Prices and deltas, on the axes (price or delta, payoff and strike)."""
    coarse = _solve(grid.cells, grid.steps, grid.stretched)
    fine = _solve(2 * grid.cells, 2 * grid.steps, grid.stretched)
    return (4 * fine - coarse) / 3


def coarsest_grid(kind, expected, accuracy):
    """The cheapest grid of a kind, from a fine ladder of sizes, that gets every number right.

    A square grid has as many steps as nodes, as is usual where nobody has tuned it. An even one has
    as few steps as will do. A stretched one also has wide cells in the wings.
    """

    def first_good(grids):
        return next((g for g in grids if np.abs(ladder(g) - expected).max() <= accuracy), None)

    def tuned(cells, stretched):
        # With time to spare, find the fewest cells; then trade a few more cells for fewer steps.
        fewest = first_good(Grid(count, 300, stretched) for count in cells).cells
        steps = np.unique(np.geomspace(40, 300, 30).round().astype(int)).tolist()
        grids = [Grid(n, each, stretched) for n in cells if n >= fewest for each in steps]
        return first_good(sorted(grids, key=lambda grid: grid.cells * grid.steps))

    even_cells = range(10, 130, 2)
    if kind == "square":
        return first_good(Grid(n, len(_nodes(n, False)) - 1, False) for n in even_cells)
    return tuned(even_cells, False) if kind == "even" else tuned(range(10, 130, 5), True)


def _nodes(cells, stretched):
    pieces = [
        np.linspace(low, high, (high - low) * cells // (10 * (wider if stretched else 1)), False)
        for low, high, wider in _STRETCHES
    ]
    return np.concatenate([*pieces, [_STRETCHES[-1][1]]])


class Space:
    """The grid in price. Values are scaled so that −L is symmetric: `diagonal` and `beside`."""

    def __init__(self, cells, stretched):
        nodes = _nodes(cells, stretched)
        prices, before, after = nodes[1:-1], np.diff(nodes)[:-1], np.diff(nodes)[1:]
        variance, drift = (DELTA * prices ** (BETA + 1)) ** 2, RATE * prices
        down = (variance - drift * after) / (before * (before + after))
        up = (variance + drift * before) / (after * (before + after))
        self.diagonal, self.beside = down + up, -np.sqrt(up[:-1] * down[1:])
        self._prices, self._after = prices, after
        self._scales = np.concatenate(([1.0], np.cumprod(np.sqrt(up[:-1] / down[1:]))))[:, None]

    def below(self, level):
        return np.where(np.isclose(self._prices, level), 0.5, self._prices < level)

    def payoffs(self):
        moneyness = self._prices[:, None] - STRIKES
        return np.asfortranarray(np.maximum(np.hstack((moneyness, -moneyness)), 0) * self._scales)

    def at_spot(self, values):
        at = np.abs(self._prices - SPOT).argmin()
        left, middle, right = values[at - 1 : at + 2] / self._scales[at - 1 : at + 2]
        return np.exp(-RATE * MATURITY) * np.array([middle, (right - left) / (2 * self._after[at])])


def _solve(cells, steps, stretched):
    space, half_step = Space(cells, stretched), MATURITY / steps / 2
    diagonal, beside, _ = dpttrf(
        1 + half_step * (space.diagonal + ALPHA * space.below(LEVEL)), half_step * space.beside
    )
    values = space.payoffs()
    for _ in range(2 * _RANNACHER_STEPS):
        values = dpttrs(diagonal, beside, values, overwrite_b=True)[0]
    # With the matrix halved, a Crank–Nicolson step is one solve and one subtraction.
    diagonal = diagonal / 2
    for _ in range(steps - _RANNACHER_STEPS):
        np.subtract(dpttrs(diagonal, beside, values)[0], values, out=values)
    return space.at_spot(values)
