"""From one mesh to the next, with the dividend if one is paid in between."""

from functools import cache
from typing import TypeVar

import numpy as np
from numpy.polynomial.legendre import leggauss

from pricing_core.base.arrays import Floats, Indices
from pricing_core.engines.elements.polynomials import chebyshev_at
from pricing_core.engines.scheduling.schedule import Payout
from pricing_core.engines.stepping.course import Stage
from pricing_core.engines.stepping.grid import SINKS, Grid, Sink

Prices = TypeVar("Prices", float, Floats)

_gauss = cache(leggauss)


def ex_dividend(prices: Prices, payout: Payout | None) -> Prices:
    """The prices after a payout, which may be negative."""
    return prices if payout is None else prices * (1 - payout.fraction) - payout.amount


def cum_dividend(prices: Prices, payout: Payout | None) -> Prices:
    """The prices that a payout takes to these."""
    if payout is None:
        return prices
    return (
        (prices + payout.amount) / (1 - payout.fraction) if payout.fraction < 1 else prices + 1e200
    )


def transfer(old: Grid, new: Grid, stage: Stage) -> Floats:
    """The matrix from a state on `old` to the one on `new`, at the start of `stage`.

    It keeps the integral of every polynomial on every new element.
    """
    matrix = np.zeros((new.rows, old.rows))
    _fill(matrix, old, new, stage.payout)
    sinks = matrix[-SINKS:]
    sinks[:, -SINKS:] = np.eye(SINKS)

    ends = new.mesh.chart.prices(new.mesh.edges[[0, -1]])
    gone = np.array([stage.lower, *ends, min(stage.upper, new.top)])
    under_floor, under_mesh, under_end, under_cap = old.shares_below(
        cum_dividend(gone, stage.payout)
    )
    live = sinks[:, : old.points]
    live[Sink.HIT if stage.lower else Sink.ZERO] += under_floor
    live += new.drains @ [under_mesh - under_floor, under_cap - under_end]
    live[Sink.HIT if stage.upper <= new.top else Sink.TOP] += 1 - under_cap
    if stage.lower:
        sinks[[Sink.ZERO, Sink.HIT], Sink.ZERO] = 0.0, 1.0
    return matrix


def _fill(matrix: Floats, old: Grid, new: Grid, payout: Payout | None) -> None:
    """A block for each overlap of a new element with an old one's image."""
    chart, edges, size = new.mesh.chart, new.mesh.edges, new.shape[1]
    landed = chart(np.maximum(ex_dividend(chart.prices(old.mesh.edges), payout), 1e-200))
    low, high = max(edges[0], landed[0]), min(edges[-1], landed[-1])
    cuts = np.array(sorted({x for x in (*edges.tolist(), *landed.tolist()) if low <= x <= high}))
    local, weights = _gauss(size + 2)
    halves = np.diff(cuts)[:, None] / 2
    middles = cuts[:-1, None] + halves
    after = middles + halves * local
    prices = chart.prices(after)
    before = after if payout is None else chart(cum_dividend(prices, payout))
    stretch = prices / (prices + (payout.amount if payout else 0.0))

    sources = landed[1:-1].searchsorted(middles[:, 0], "right")
    targets = edges[1:-1].searchsorted(middles[:, 0], "right")
    densities = _series_at(old, sources, before) @ old.reference.density_series
    densities *= (weights * halves * stretch / old.halves[sources])[..., None]
    lagrange = _series_at(new, targets, after) @ new.reference.points_to_series
    pairs = zip((targets * size).tolist(), (sources * old.shape[1]).tolist(), strict=True)
    for (row, column), block in zip(pairs, lagrange.swapaxes(1, 2) @ densities, strict=True):
        matrix[row : row + size, column : column + old.shape[1]] += block


def _series_at(grid: Grid, owners: Indices, positions: Floats) -> Floats:
    local = (positions - grid.mesh.edges[owners, None]) / grid.halves[owners] - 1
    return chebyshev_at(np.clip(local, -1.0, 1.0), grid.shape[1])
