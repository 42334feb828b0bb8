"""The `LocalVol` curves of all periods, as functions of ln(vol) at their knots.

PCHIP's slopes have kinks where two neighbouring vols are equal, and a least-squares optimum likes
to sit in a kink. Rounding the kinks off makes a fit a smooth function of its quotes.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pricing_core.base.arrays import Floats, Indices

_COMPLEX_STEP = 1e-30


class Located(NamedTuple):
    """Hermite's cubic at some points: on a first axis, four `weights` and what they multiply.

    The `terms` count through all the knots' vols, and then through their tilts.
    """

    terms: Indices
    weights: Floats

    def within(self, part: slice) -> "Located":
        return Located(self.terms[..., part], self.weights[..., part])


class Splines:
    """The knots of every curve in one row, as ln S. A period with no such curve has None.

    `places` are the periods' parts of the parameters.
    """

    def __init__(self, knots: Sequence[Floats | None], places: Sequence[slice]) -> None:
        self._curves = curves = {p: each for p, each in enumerate(knots) if each is not None}
        self.counts = {period: len(each) for period, each in curves.items()}
        counts = np.array([*self.counts.values()], np.intp)
        lasts, self.size, self.parameters = counts.cumsum() - 1, counts.sum(), places[-1].stop
        firsts = lasts + 1 - counts
        self._firsts = dict(zip(curves, firsts.tolist(), strict=True))
        self.knots = np.concatenate([[], *curves.values()])
        self.gaps = np.diff(self.knots)
        self.gaps[lasts[:-1]] = 1
        # Each end of a curve, the gap beside it, and the next gap in if there is one.
        self.ends, self.outer = np.append(firsts, lasts), np.append(firsts, lasts - 1)
        self.inner = self.outer + np.append(counts > 2, -1 * (counts > 2))
        # A tilt depends on three knots in a row, which differ in their remainders by three.
        own_first, own_last = firsts.repeat(counts), lasts.repeat(counts)
        numbers, colours = np.arange(self.size), np.arange(3)[:, None]
        lowest = np.maximum(np.minimum(numbers - 1, own_last - 2), own_first)
        neighbours = lowest + (colours - lowest) % 3
        self.colours = numbers % 3 == colours
        # Each knot's place in its curve, and in the parameters; and the same for its neighbours.
        self.ranks, self.neighbour_ranks = numbers - own_first, neighbours - own_first
        self.numbers = self.ranks + np.repeat([places[p].start for p in curves], counts).astype(int)
        self.neighbour_numbers = self.numbers[np.minimum(neighbours, own_last)]

    def locate(self, points: Sequence[tuple[int, Floats]]) -> Located:
        """For values of ln S in some periods, joined along their last axis."""
        lefts = [self._firsts[p] + self._curves[p][1:-1].searchsorted(at) for p, at in points]
        left: Indices = np.concatenate(lefts, axis=-1)
        at = np.concatenate([at for _, at in points], axis=-1)
        gaps = self.gaps[left]
        share = np.minimum(np.maximum((at - self.knots[left]) / gaps, 0), 1)
        rest = 1 - share
        rise, arch = share * share * (1 + 2 * rest), gaps * share * rest
        terms = np.add.outer([0, 1, self.size, self.size + 1], left)
        return Located(terms, np.array([1 - rise, rise, arch * rest, -arch * share]))


class Pchip:
    """`rounding` is the relative difference of two neighbours within which a kink is rounded."""

    def __init__(self, splines: Splines, values: Floats, rounding: float) -> None:
        self._splines, self._rounding = splines, rounding
        self._vols = np.exp(values[splines.numbers])
        moved = self._tilts(self._vols * (1 + 1j * _COMPLEX_STEP * splines.colours))
        self._terms = np.concatenate((self._vols, moved[0].real))
        self._tilt_changes = moved.imag / _COMPLEX_STEP

    def __call__(self, located: Located) -> Floats:
        return np.asarray((self._terms[located.terms] * located.weights).sum(axis=0))

    def slopes(self, period: int, located: Located) -> Floats:
        """d ln(vol)/d ln(vol at a knot), on the axes (knot of this period, ...)."""
        changes = self._changes[: self._splines.counts[period]].take(located.terms, axis=1)
        return np.asarray((changes * located.weights).sum(axis=1) / self(located))

    def pulled_back(self, located: Located, gradient: Floats) -> Floats:
        """From a gradient in the vols at some points, that in the parameters."""
        splines, weights = self._splines, (located.weights * gradient).ravel()
        in_terms = np.bincount(located.terms.ravel(), weights, 2 * splines.size)
        in_vols, in_tilts = in_terms.reshape(2, -1)
        through_tilts = (self._tilt_changes * in_tilts).ravel()
        total = np.bincount(splines.neighbour_numbers.ravel(), through_tilts, splines.parameters)
        total[splines.numbers] += self._vols * in_vols
        return np.asarray(total, float)

    @cached_property
    def _changes(self) -> Floats:
        """Of the vols and the tilts, on the axes (knot of their own curve, term)."""
        splines, knots = self._splines, np.arange(self._splines.size)
        changes = np.zeros((splines.neighbour_ranks.max() + 1, 2 * len(knots)))
        changes[splines.ranks, knots] = self._vols
        changes[splines.neighbour_ranks, knots + len(knots)] = self._tilt_changes
        return changes

    def _tilts(self, vols: NDArray[Any]) -> NDArray[Any]:
        """The slopes at the knots, as in Fritsch and Butland (1984) and SciPy."""
        splines, gaps = self._splines, self._splines.gaps
        secants = (vols[:, 1:] - vols[:, :-1]) / gaps
        blurs = (self._rounding / gaps) ** 2 * vols[:, 1:] * vols[:, :-1]
        sizes = np.sqrt(secants**2 + blurs)
        tilts = np.empty_like(vols)
        # A weighted harmonic mean of the two secants, or zero where their signs differ.
        before, after = 2 * gaps[1:] + gaps[:-1], gaps[1:] + 2 * gaps[:-1]
        tilts[:, 1:-1] = (
            (before + after)
            * (secants[:, :-1] * sizes[:, 1:] + sizes[:, :-1] * secants[:, 1:])
            / (2 * (before * sizes[:, 1:] + after * sizes[:, :-1]))
        )
        # At an end, a parabola's slope, held between zero and three times the secant.
        outer, inner = splines.outer, splines.inner
        secant, blur = secants[:, outer], blurs[:, outer]
        slope = secant + (secant - secants[:, inner]) * (gaps[outer] / (gaps[outer] + gaps[inner]))
        total, apart = slope + 3 * secant, np.sqrt((slope - 3 * secant) ** 2 + blur)
        least, most = np.sqrt((total - apart) ** 2 + blur), np.sqrt((total + apart) ** 2 + blur)
        tilts[:, splines.ends] = total / 2 + (least - most) / 4
        return tilts
