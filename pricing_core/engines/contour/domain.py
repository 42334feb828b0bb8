"""The range of ln S on which the fundamental solutions are needed, from a bucket's centre."""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.buckets import RequestBucket
from pricing_core.engines.diffusion.legs import KilledDiffusion
from pricing_core.engines.diffusion.reach import reach
from pricing_core.models.model import VolCurve

_FIRST_ELEMENT = 0.4
_THINNEST_SEGMENT = 1e-13


class Domain:
    """All that can be reached from a bucket, whatever the contract, and a first mesh on it.

    `error` is the chance of getting further. If the process `defaults`, the lower end stands for
    zero. `peclet` is how many standard deviations the drift carries the price.
    """

    def __init__(self, curve: VolCurve, drift: float, bucket: RequestBucket, centre: float) -> None:
        self.bucket, self.centre = bucket, centre
        self.error = bucket.target / 50
        below, above = reach(KilledDiffusion(curve, drift), bucket, -math.log(self.error / 4))
        self.defaults = below.stops
        self._points = np.concatenate((below.log_spots[::-1], above.log_spots)) - centre
        self._remoteness = np.concatenate((below.remoteness[::-1], above.remoteness))
        self.low, self.high = float(self._points[0]), float(self._points[-1])
        vol = float(min(below.vols[0], above.vols[0]))
        self.peclet = abs(drift / vol - vol / 2) * math.sqrt(bucket.horizon)

        outward = _FIRST_ELEMENT * (2.0 ** np.arange(24) - 1)
        marks = np.concatenate((-outward, outward))
        marks = marks[(marks > self.low / 1.3) & (marks < self.high / 1.3)]
        knots = np.array(curve.knots) - centre
        knots = knots[(knots > self.low) & (knots < self.high)]
        self.edges: Floats = np.unique(np.concatenate(([self.low, self.high], marks, knots)))
        self.nbytes = 2 * self._points.nbytes + self.edges.nbytes

    def covering(self, low: float, high: float) -> tuple[int, int]:
        """The numbers of the nearest edges around an interval."""
        first = int(self.edges[1:-1].searchsorted(low, "right"))
        return first, max(first, int(self.edges[1:-1].searchsorted(high))) + 1

    def importance(self, edges: Floats) -> Floats:
        """A bound on the chance that the price gets to each element."""
        nearest = np.clip(0.0, edges[:-1], edges[1:])
        chances: Floats = np.exp(-np.interp(nearest, self._points, self._remoteness))
        return chances


class SegmentsInReach(NamedTuple):
    """The segments within reach, and at which of the two ends the process really stops."""

    edges: list[float]
    rates: list[float]
    stops: tuple[bool, bool]


def layout(diffusion: KilledDiffusion, below: Domain, above: Domain) -> SegmentsInReach:
    """The diffusion cut off at one domain's lower end and another's upper end."""
    prices = np.array([diffusion.lower, diffusion.upper, *diffusion.levels])
    lower, upper, *levels = np.log(prices / math.exp(below.centre)).tolist()
    low, high = max(lower, below.low), min(upper, above.high)
    if below.defaults and lower <= below.low:
        # However low a level, a defaulted price lies below it.
        levels = [max(level, low + 1) for level in levels]
    first = sum(level <= low + _THINNEST_SEGMENT for level in levels)
    last = max(first, sum(level < high - _THINNEST_SEGMENT for level in levels))
    stops = below.defaults or lower > below.low, upper < above.high
    return SegmentsInReach(
        [low, *levels[first:last], high], list(diffusion.rates[first : last + 1]), stops
    )
