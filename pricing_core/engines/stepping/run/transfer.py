"""From one mesh to the next, with the dividend if one is paid in between."""

import math
from functools import cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from pricing_core.base.arrays import Floats, Indices
from pricing_core.engines.elements.jets import Array, Derivatives
from pricing_core.engines.elements.polynomials import at_points
from pricing_core.engines.scheduling.schedule import Payout
from pricing_core.engines.stepping.events.event import Move
from pricing_core.engines.stepping.mesh.grid import Grid, Sink
from pricing_core.engines.stepping.plan.course import Stage, cum_dividend, ex_dividend

_gauss = cache(leggauss)
_SINKS = np.array([*Sink])


def transfer(old: Grid, new: Grid, stage: Stage) -> Move:
    """From `old` to `new`, at the start of `stage`.

    Forward, it keeps the integral of every polynomial on every new element.
    """
    sources, targets, blocks = _overlaps(old, new, stage.payout)
    stops = _stops(old, new, stage)
    into_old, into_new = np.eye(old.shape[0] + 2)[:, sources], np.eye(new.shape[0] + 2)[:, targets]

    def carried(state: Array, places: Indices, blocks: Floats, sums: Floats) -> Array:
        pieces = state.reshape(-1, state.shape[-1] // blocks.shape[1], blocks.shape[1])[:, places]
        by_piece = (pieces.swapaxes(0, 1) @ blocks).swapaxes(0, 1)
        return np.asarray(sums @ by_piece).reshape(*state.shape[:-1], -1)

    def backward(values: Array, _: Derivatives) -> Array:
        return np.asarray(values[..., _SINKS] @ stops + carried(values, targets, blocks, into_old))

    def forward(masses: Array, *_: object) -> Array:
        after = np.zeros((*masses.shape[:-1], new.rows), masses.dtype)
        after[..., _SINKS] = masses @ stops.T
        return np.asarray(after + carried(masses, sources, blocks.mT, into_new))

    return Move(backward, forward, blocks.nbytes + stops.nbytes + into_old.nbytes + into_new.nbytes)


def _stops(old: Grid, new: Grid, stage: Stage) -> Floats:
    """What each sink gets of the mass in each old row, on the axes (sink, row)."""
    whole = np.zeros((len(Sink), old.rows))
    whole[range(len(Sink)), _SINKS] = 1.0
    stops = dict(zip(Sink, whole, strict=True))
    ends = new.mesh.chart.prices(new.mesh.edges[[0, -1]])
    gone = cum_dividend(np.array([stage.lower, *ends, min(stage.upper, new.top)]), stage.payout)
    under_floor, under_mesh, under_end, under_cap = old.shares_below(gone)
    stops[Sink.HIT if stage.lower else Sink.ZERO][old.live] += under_floor
    stops[new.ends[0]][old.live] += under_mesh - under_floor
    stops[new.ends[1]][old.live] += new.upper_weight * (under_cap - under_end)
    stops[Sink.HIT if stage.upper <= new.top else Sink.TOP][old.live] += 1 - under_cap

    _, fraction, amount = stage.payout or (0.0, 0.0, 0.0)
    stops[Sink.ESCAPED][Sink.ESCAPED] = 1 - fraction
    for source, target, is_stopped in (
        (Sink.NEAR_ZERO, Sink.ZERO, amount or fraction == 1),
        (Sink.NEAR_ZERO, Sink.HIT, stage.lower),
        (Sink.ZERO, Sink.HIT, stage.lower),
        (Sink.ESCAPED, Sink.HIT, min(stage.upper, new.top) < math.inf),
    ):
        if is_stopped:
            whole[:, source], stops[target][source] = 0.0, 1.0
    return whole


def _overlaps(old: Grid, new: Grid, payout: Payout | None) -> tuple[Indices, Indices, Floats]:
    """For each overlap of a new element with an old one's image: the two, and the block between."""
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
    places = np.array([_local(old, sources, before), _local(new, targets, after)])
    of_old, of_new = at_points(places.clip(-1.0, 1.0), max(old.shape[1], size))
    densities = of_old[..., : old.shape[1]] @ old.reference.density_series
    densities *= (weights * halves * stretch / old.halves[sources])[..., None]
    lagrange = of_new[..., :size] @ new.reference.points_to_series
    return sources + 1, targets + 1, lagrange.swapaxes(1, 2) @ densities


def _local(grid: Grid, owners: Indices, positions: Floats) -> Floats:
    return (positions - grid.mesh.edges[owners, None]) / grid.halves[owners] - 1
