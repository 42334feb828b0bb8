"""The range of ln S on which the fundamental solutions are needed, from a tier's centre."""

import math

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.models.model import VolCurve
from pricing_core.spectral.problem import Problem
from pricing_core.spectral.reach import reach
from pricing_core.spectral.tiers import Tier


class Domain:
    """All that the tier's spots can reach, whatever the contract, and a first mesh on it.

    `error` is the chance of getting further. If the process `defaults`, the lower end stands for
    zero. `peclet` is how many standard deviations the drift carries the price.
    """

    def __init__(self, curve: VolCurve, drift: float, tier: Tier) -> None:
        self.error = tier.target / 50
        below, above = reach(Problem(curve, drift), tier, -math.log(self.error / 4))
        self.centre = tier.centre
        self.defaults = below.stops
        self._points = np.concatenate((below.log_spots[::-1], above.log_spots)) - self.centre
        self._remoteness = np.concatenate((below.remoteness[::-1], above.remoteness))
        self.low, self.high = float(self._points[0]), float(self._points[-1])
        vol = float(min(below.vols[0], above.vols[0]))
        self.peclet = abs(drift / vol - vol / 2) * math.sqrt(tier.horizon)

        outward = 0.4 * (2.0 ** np.arange(24) - 1)
        marks = np.concatenate((-outward, outward))
        marks = marks[(marks == 0) | ((marks > self.low / 1.3) & (marks < self.high / 1.3))]
        knots = np.array(curve.knots) - self.centre
        knots = knots[(knots > self.low) & (knots < self.high)]
        self.edges: Floats = np.unique(np.concatenate(([self.low, self.high], marks, knots)))
        self.nbytes = 2 * self._points.nbytes + self.edges.nbytes

    def importance(self, edges: Floats) -> Floats:
        """A bound on the chance that the price gets to each element."""
        nearest = np.clip(0.0, edges[:-1], edges[1:])
        return np.exp(-np.interp(nearest, self._points, self._remoteness))
