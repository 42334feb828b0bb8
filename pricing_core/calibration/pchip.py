"""A `LocalVol`'s curve as a function of ln(vol) at its knots, with the derivative in each.

PCHIP's slopes have kinks where two neighbouring vols are equal, and a least-squares optimum likes
to sit in a kink. Rounding the kinks off makes a fit a smooth function of its quotes.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pricing_core.base.arrays import Floats, Indices

_COMPLEX_STEP = 1e-30


class Pchip:
    """`rounding` is the relative difference of two neighbours within which a kink is rounded."""

    def __init__(self, knots: Floats, log_vols: Floats, rounding: float) -> None:
        self._knots, self._gaps, self._rounding = knots, np.diff(knots), rounding
        self._vols = np.exp(log_vols)
        self._tilts = self._tilts_of(self._vols)

    def __call__(self, log_spots: Floats) -> Floats:
        return self._blend(self._vols, self._tilts, *self._locate(log_spots))

    def slopes(self, log_spots: Floats) -> Floats:
        """d ln(vol)/d ln(vol at a knot), on the axes (knot, point)."""
        located = self._locate(log_spots)
        changes = self._blend(np.diag(self._vols), self._tilt_changes, *located)
        return changes / self._blend(self._vols, self._tilts, *located)

    @cached_property
    def _tilt_changes(self) -> Floats:
        moved = self._vols * (1 + 1j * _COMPLEX_STEP * np.eye(len(self._vols)))
        return np.asarray(self._tilts_of(moved).imag / _COMPLEX_STEP)

    def _locate(self, log_spots: Floats) -> tuple[Indices, Floats]:
        """Each point's interval, and how far along it the point lies."""
        left = self._knots[1:-1].searchsorted(log_spots)
        share = (log_spots - self._knots[left]) / self._gaps[left]
        return left, np.minimum(np.maximum(share, 0), 1)

    def _blend(self, vols: Floats, tilts: Floats, left: Indices, share: Floats) -> Floats:
        """Hermite's cubic."""
        rest, right = 1 - share, left + 1
        rise, arch = share * share * (1 + 2 * rest), self._gaps[left] * share * rest
        levels = vols[..., left] * (1 - rise) + vols[..., right] * rise
        return np.asarray(
            levels + tilts[..., left] * (arch * rest) - tilts[..., right] * (arch * share)
        )

    def _tilts_of(self, vols: NDArray[Any]) -> NDArray[Any]:
        """The slopes at the knots, as in Fritsch and Butland (1984) and SciPy."""
        gaps = self._gaps
        secants = (vols[..., 1:] - vols[..., :-1]) / gaps
        if len(gaps) == 1:
            return np.repeat(secants, 2, axis=-1)
        blurs = self._rounding**2 * vols[..., 1:] * vols[..., :-1] / gaps**2
        sizes = np.sqrt(secants**2 + blurs)
        tilts = np.empty_like(vols)
        # A weighted harmonic mean of the two secants, or zero where their signs differ.
        before, after = 2 * gaps[1:] + gaps[:-1], gaps[1:] + 2 * gaps[:-1]
        tilts[..., 1:-1] = (
            (before + after)
            * (secants[..., :-1] * sizes[..., 1:] + sizes[..., :-1] * secants[..., 1:])
            / (2 * (before * sizes[..., 1:] + after * sizes[..., :-1]))
        )
        # At an end, a parabola's slope, held between zero and three times the secant.
        outer, inner = [0, -1], [1, -2]
        secant, blur = secants[..., outer], blurs[..., outer]
        slope = secant + (secant - secants[..., inner]) * (
            gaps[outer] / (gaps[outer] + gaps[inner])
        )
        total, apart = slope + 3 * secant, np.sqrt((slope - 3 * secant) ** 2 + blur)
        least, most = np.sqrt((total - apart) ** 2 + blur), np.sqrt((total + apart) ** 2 + blur)
        tilts[..., outer] = total / 2 + (least - most) / 4
        return tilts
