"""From one mesh to the next, with the dividend if one is paid in between."""

import math
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from pricing_core.base.arrays import Floats, Indices
from pricing_core.engines.elements.polynomials import chebyshev_at
from pricing_core.engines.scheduling.schedule import Payout
from pricing_core.engines.stepping.mesh.grid import Grid, Sink
from pricing_core.engines.stepping.plan.course import Stage, cum_dividend, ex_dividend

_gauss = cache(leggauss)
_SINKS = np.array([*Sink])


def transfer(old: Grid, new: Grid, stage: Stage) -> Floats:
    """The matrix from masses on `old` to those on `new`, at the start of `stage`.

    It keeps the integral of every polynomial on every new element.
    """
    matrix = np.zeros((new.rows, old.rows))
    _fill(matrix, old, new, stage.payout)
    matrix[_SINKS, _SINKS] = 1.0

    ends = new.mesh.chart.prices(new.mesh.edges[[0, -1]])
    gone = np.array([stage.lower, *ends, min(stage.upper, new.top)])
    under_floor, under_mesh, under_end, under_cap = old.shares_below(
        cum_dividend(gone, stage.payout)
    )
    live = matrix[:, old.live]
    live[Sink.HIT if stage.lower else Sink.ZERO] += under_floor
    live[new.ends[0]] += under_mesh - under_floor
    live[new.ends[1]] += new.upper_weight * (under_cap - under_end)
    live[Sink.HIT if stage.upper <= new.top else Sink.TOP] += 1 - under_cap
    _, fraction, amount = stage.payout or (0.0, 0.0, 0.0)
    matrix[Sink.ESCAPED, Sink.ESCAPED] = 1 - fraction
    stopped = {
        (Sink.NEAR_ZERO, Sink.ZERO): amount or fraction == 1,
        (Sink.NEAR_ZERO, Sink.HIT): stage.lower,
        (Sink.ZERO, Sink.HIT): stage.lower,
        (Sink.ESCAPED, Sink.HIT): min(stage.upper, new.top) < math.inf,
    }
    for (source, target), stops in stopped.items():
        if stops:
            matrix[:, source] = np.arange(new.rows) == target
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
    blocks = matrix.reshape(-1, size, old.shape[0] + 2, old.shape[1])
    np.add.at(
        blocks.swapaxes(1, 2), (targets + 1, sources + 1), lagrange.swapaxes(1, 2) @ densities
    )


def _series_at(grid: Grid, owners: Indices, positions: Floats) -> Floats:
    local = (positions - grid.mesh.edges[owners, None]) / grid.halves[owners] - 1
    return chebyshev_at(np.clip(local, -1.0, 1.0), grid.shape[1])
