"""The mesh of strikes for one step, sized by how far the price has spread."""

import math
from bisect import bisect
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.calibration.dupire.sampler import Sampler
from pricing_core.engines.elements import polynomials
from pricing_core.engines.elements.element import element
from pricing_core.engines.scheduling.schedule import Payout

# The values of ln(strike/forward) at which the spread is followed.
_OUTWARD = np.geomspace(1e-7, 25, 140)
OFFSETS = np.concatenate((-_OUTWARD[_OUTWARD < 12][::-1], [0.0], _OUTWARD))
MIDDLE, _GAPS = int(np.flatnonzero(OFFSETS == 0)[0]), np.diff(OFFSETS)

# The mesh ends where the tail of a price is below the exponential of minus this.
_TAIL = 24.0
# The widest elements: in standard deviations, in ln(strike), and in ln(local vol).
_DEVIATIONS, _LOG_STRIKE, _LOG_VOL = 1.2, 0.7, 0.7
# An element thinner than this share of the usual width would only cost digits.
_THINNEST = 0.02
_MOST_ELEMENTS = 120


class StrikeMesh(NamedTuple):
    """Polynomials in the strike itself, not its logarithm, so that parity holds exactly.

    G's slope at the top is the chance that the price has been `killed` there, if it can be.
    """

    edges: Floats
    degree: int
    killed: bool

    @property
    def nodes(self) -> Floats:
        """On the axes (element, node)."""
        lefts = self.edges[:-1, None]
        return lefts + (self.edges[1:, None] - lefts) * _nodes(self.degree)

    @property
    def top_slope(self) -> Floats:
        """The weights on the last element's nodes that give the slope at its upper end."""
        if not self.killed:
            return np.zeros(self.degree + 1)
        slopes = polynomials.sampler((1.0,), self.degree + 1)[1][0]
        half = (self.edges[-1] - self.edges[-2]) / 2
        return np.asarray(slopes @ element(self.degree).nodes_to_series / half)

    def sampler(self, strikes: Floats, payout: Payout | None = None) -> Sampler:
        """From G at the nodes to G at the strikes, after any payout."""
        if payout is None:
            return self._interpolation(strikes)
        # min(max(kept·S − amount, 0), K) is a spread of two covered calls on S.
        kept = 1 - payout.fraction
        upper = self._interpolation((strikes + payout.amount) / kept)
        lower = self._interpolation(np.full_like(strikes, payout.amount / kept))
        return upper.times(kept).plus(lower.times(-kept))

    def _interpolation(self, strikes: Floats) -> Sampler:
        """Above the mesh G goes on in a straight line."""
        edges, orders = self.edges, np.arange(self.degree + 1)
        owners = edges[1:-1].searchsorted(strikes)
        lefts = edges[owners]
        local = np.minimum(2 * (strikes - lefts) / (edges[owners + 1] - lefts) - 1, 1)
        weights = np.cos(np.arccos(local)[:, None] * orders) @ element(self.degree).nodes_to_series
        if self.killed:
            weights += np.maximum(strikes - edges[-1], 0)[:, None] * self.top_slope
        return Sampler(len(orders) * owners[:, None] + orders, weights)


@cache
def _nodes(degree: int) -> Floats:
    """As shares of an element."""
    return (1 + polynomials.lobatto(degree + 1)[0]) / 2


@dataclass(frozen=True)
class Spread:
    """The forward, and the variance of ln S that has built up at each of the `OFFSETS` from it."""

    forward: float
    variances: Floats

    def widened(self, vols: Floats, years: float, drift: float) -> "Spread":
        return Spread(self.forward * math.exp(drift * years), self.variances + vols**2 * years)

    def after(self, payout: Payout) -> "Spread":
        forward = self.forward * (1 - payout.fraction) - payout.amount
        prices = forward * np.exp(OFFSETS)
        before = np.log((prices + payout.amount) / (forward + payout.amount))
        gearing = 1 + payout.amount / prices
        return Spread(forward, np.interp(before, OFFSETS, self.variances) * gearing**2)

    @cached_property
    def deviations(self) -> Floats:
        """How many standard deviations each offset is from the forward, with its sign."""
        rates = 0.5 / np.sqrt(self.variances)
        distances = _running_sum(np.minimum(_GAPS * (rates[1:] + rates[:-1]), 100))
        return np.asarray(distances - distances[MIDDLE])


def edges_between(start: Spread, end: Spread, vols: Floats, knots: Floats, top: float) -> Floats:
    """The edges for a step, from zero to at most `top`, with one on each of the curve's `knots`.

    `vols` are the step's own local vols at the offsets.
    """
    (inside,) = (end.deviations**2 - OFFSETS < 2 * _TAIL).nonzero()
    growth = math.log(end.forward / start.forward)
    low = OFFSETS[max(inside[0] - 1, 0)] + min(growth, 0)
    high = OFFSETS[min(inside[-1] + 1, len(OFFSETS) - 1)] + max(growth, 0)
    high = min(high, math.log(top / start.forward))
    low = min(low, 2 * high) if high < 0 else low

    # Elements widen in the tails, and are finer where the step starts from a narrower bump.
    scales = [OFFSETS / _LOG_STRIKE, np.log(vols.clip(1e-3, 30)) / _LOG_VOL]
    scales.append(8 / _DEVIATIONS * np.arctan(end.deviations / 8))
    is_first = not start.variances[MIDDLE]
    if not is_first:
        scales.append(4 / _DEVIATIONS * np.arctan(start.deviations / 4))
    rulers = np.array(scales)
    counts = _running_sum(np.abs(rulers[:, 1:] - rulers[:, :-1]).max(axis=0))

    first, last = np.interp([low, high], OFFSETS, counts).tolist()
    # At the first step G has a kink at the spot.
    fixed = sorted([first, last, *([counts[MIDDLE]] if is_first else [])])
    for count in np.interp(knots - math.log(start.forward), OFFSETS, counts).tolist():
        place = bisect(fixed, count)
        if first < count < last and min(count - fixed[place - 1], fixed[place] - count) > _THINNEST:
            fixed.insert(place, count)
    pieces = _running_sum(np.ceil(np.diff(fixed) * min(1, _MOST_ELEMENTS / (last - first))))
    places = np.interp(np.arange(pieces[-1] + 1), pieces, fixed)
    return np.concatenate(([0], start.forward * np.exp(np.interp(places, counts, OFFSETS))))


def _running_sum(terms: Floats) -> Floats:
    """From zero."""
    sums = np.zeros(len(terms) + 1)
    terms.cumsum(out=sums[1:])
    return sums
