"""ln(local vol) against ln(S/c), as piecewise polynomials that are right to rounding error."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason
from pricing_core.models.model import VOL_LIMITS
from pricing_core.models.price_maps import PriceMap

# The table ends at this |ln(S/c)|, or where the vol passes its limit.
REACH = 3000.0
_LOG_VOL_LIMIT = math.log(VOL_LIMITS[1])

_DEGREE = 15
_NODES = -np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
# The last two Chebyshev coefficients of a polynomial, from its last two monomial ones.
_TO_CHEBYSHEV = 0.5 ** np.array([_DEGREE - 2, _DEGREE - 1])
_ROUNDING = 2e-15
_TOLERANCE = 5e-14
_WORST_TOLERANCE = 1e-7
# Interpolation amplifies rounding once the nodes stray further than this from Chebyshev's.
_MAX_STRAY = 0.12
_MAX_PANELS = 600
_EDGES_PER_BLOCK = 3


@dataclass(frozen=True)
class Panels:
    """Polynomials between `breaks`. A column holds a centre, 1/half-width, and the coefficients."""

    breaks: Floats
    log_vols: Floats
    columns: Floats

    def __call__(self, position: Floats) -> Floats:
        centre, scale, *coefficients = self.columns.take(
            self.breaks[1:-1].searchsorted(position, "right"), axis=1
        )
        x = (position - centre) * scale
        value: Floats = coefficients.pop()
        for coefficient in reversed(coefficients):
            value *= x
            value += coefficient
        return value

    def at(self, position: float) -> float:
        """One value, without the cost of arrays."""
        panel = self.breaks[1:-1].searchsorted(position, "right")
        centre, scale, *coefficients = self.columns[:, panel].tolist()
        x, value = (position - centre) * scale, 0.0
        for coefficient in reversed(coefficients):
            value = value * x + coefficient
        return value

    def is_last(self, end: Literal[0, -1]) -> bool:
        """Whether the table stops for good at its left (0) or right (−1) end."""
        if end == 0:
            return bool(self.breaks[0] < -REACH or self.log_vols[0] > _LOG_VOL_LIMIT)
        return bool(self.breaks[-1] > REACH)


class VolTable:
    """Panels that grow outward on demand, in fixed blocks: no value depends on what came before.

    Threads may race to grow it. Each works on a whole snapshot, so at worst work is repeated.
    """

    def __init__(self, price_map: PriceMap) -> None:
        self._map = price_map
        first, last = price_map.usual_edges
        self._snapshot = first, last, _fit(price_map, first, last)

    def covering(self, low: float, high: float) -> Panels:
        """Panels from `low` to beyond `high`, as far as the table reaches."""
        first, last, panels = self._snapshot
        while low < panels.breaks[0] and not panels.is_last(0):
            block = _fit(self._map, first - _EDGES_PER_BLOCK, first)
            first, panels = first - _EDGES_PER_BLOCK, _join(block, panels, keep="right")
            self._snapshot = first, last, panels
        while high >= panels.breaks[-1] and not panels.is_last(-1):
            block = _fit(self._map, last, last + _EDGES_PER_BLOCK)
            last, panels = last + _EDGES_PER_BLOCK, _join(panels, block, keep="left")
            self._snapshot = first, last, panels
        return panels

    @property
    def panels(self) -> Panels:
        """What has been built so far."""
        return self._snapshot[2]


@lru_cache(maxsize=64)
def vol_table(price_map: PriceMap) -> VolTable:
    return VolTable(price_map)


def _join(left: Panels, right: Panels, keep: Literal["left", "right"]) -> Panels:
    """Their shared break differs by rounding; the older panels `keep` theirs."""
    stop, start = (None, 1) if keep == "left" else (-1, 0)
    return Panels(
        np.concatenate([left.breaks[:stop], right.breaks[start:]]),
        np.concatenate([left.log_vols[:stop], right.log_vols[start:]]),
        np.concatenate([left.columns, right.columns], axis=1),
    )


def _fit(price_map: PriceMap, first: int, last: int) -> Panels:
    """Interpolate between two of the map's edges, splitting panels until each has converged."""
    edges = price_map.edge(np.arange(first, last + 1.0))
    starts, widths = edges[:-1], np.diff(edges)
    accepted, tried = [], 0
    while len(starts):
        checkpoint()
        if (tried := tried + len(starts)) > _MAX_PANELS:
            detail = "the local vol of these parameters cannot be computed accurately"
            raise PricingError(Reason.NOT_CONVERGED, detail, ("model",))
        coordinates = starts[:, None] + widths[:, None] * ((1 + _NODES) / 2)
        positions, log_vols = (a.reshape(coordinates.shape) for a in price_map(coordinates.ravel()))
        rows, pieces = _interpolate(positions, log_vols)
        ends = [positions[:, 0], positions[:, -1], log_vols[:, 0], log_vols[:, -1]]
        accepted.append(np.vstack([ends, rows.T])[:, pieces == 0])
        widths = np.repeat(widths / np.maximum(pieces, 1), pieces)
        place = np.arange(len(widths)) - np.repeat(pieces.cumsum() - pieces, pieces)
        starts = np.repeat(starts, pieces) + place * widths
    table = np.concatenate(accepted, axis=1)
    table = table.take(table[0].argsort(), axis=1)
    return Panels(np.append(table[0], table[1, -1]), np.append(table[2], table[3, -1]), table[4:])


def _interpolate(positions: Floats, log_vols: Floats) -> tuple[Floats, Indices]:
    """Each panel's polynomial, and the pieces to split it into: none if it has converged."""
    centres = (positions[:, -1] + positions[:, 0]) / 2
    scales = 2 / np.maximum(positions[:, -1] - positions[:, 0], 1e-300)
    x = (positions - centres[:, None]) * scales[:, None]
    stray = np.abs(x - _NODES).max(axis=1) / _MAX_STRAY
    x[(stray > 1) | (np.diff(x).min(axis=1) <= 0)] = _NODES
    vandermonde = np.vander(x.ravel(), _DEGREE + 1, increasing=True).reshape(*x.shape, -1)
    base = log_vols[:, :1]
    coefficients = np.linalg.solve(vandermonde, (log_vols - base)[..., None])[..., 0]
    coefficients[:, :1] += base

    # No polynomial does better than the rounding of its samples, in value and in position.
    slopes = np.abs(coefficients[:, 1]) * scales
    noise = _ROUNDING * (np.abs(base[:, 0]) + slopes * (1 + np.abs(centres)))
    excess = np.abs(coefficients[:, -2:]) @ _TO_CHEBYSHEV
    excess /= np.minimum(_TOLERANCE + noise, _WORST_TOLERANCE)
    needed = np.minimum(np.maximum(1.15 * excess ** (1 / (_DEGREE - 1)), 1.15 * stray), 6)
    pieces = np.where((excess <= 1) & (stray <= 1), 0, np.ceil(needed)).astype(np.intp)
    return np.column_stack([centres, scales, coefficients]), pieces
