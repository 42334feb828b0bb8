"""Where the final price's mass lies, from one spot."""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.buckets import RequestBucket
from pricing_core.engines.diffusion.legs import KilledDiffusion
from pricing_core.engines.diffusion.reach import reach

# Prices beyond this many e-folds from 1 are no longer ordinary doubles once squared.
_FARTHEST = 230.0


class Support(NamedTuple):
    """The range of ln S that holds all but a negligible part of the mass.

    `log_spots` samples it, and `deviations` counts standard deviations along it. The density at
    an end may go on for `tail_length` more. The price stops at `lower` and `upper`.
    """

    log_spots: Floats
    deviations: Floats
    tail_length: float
    lower: float
    upper: float

    @staticmethod
    def of(diffusion: KilledDiffusion, spot: float, maturity: float, neglected: float) -> "Support":
        start = math.log(min(max(spot, diffusion.lower), diffusion.upper))
        below, above = reach(
            diffusion, RequestBucket(start, start, maturity, 0), -math.log(neglected)
        )
        reached = np.concatenate((below.log_spots[:0:-1], above.log_spots))
        log_spots = np.unique(np.clip(reached, -_FARTHEST, _FARTHEST))
        # Past the doubles, the tail may be long.
        tail = float(np.ptp(log_spots)) * (1e3 if np.abs(reached).max() > _FARTHEST else 0.1)
        spreads = diffusion.curve(log_spots) * math.sqrt(maturity)
        deviations = count_deviations(log_spots, spreads)
        return Support(log_spots, deviations, tail, diffusion.lower, diffusion.upper)

    def panels(self, marks: list[float]) -> Floats:
        """Edges in ln S: a dozen or so panels, and an edge at each of the prices in `marks`."""
        low, high = self.log_spots[[0, -1]]
        even = np.interp(np.linspace(0, self.deviations[-1], 9), self.deviations, self.log_spots)
        logs = np.log([mark for mark in marks if 0 < mark < math.inf])
        inner = np.concatenate((even[1:-1], np.linspace(low, high, 5)[1:-1], logs))
        return np.unique(np.concatenate(([low, high], inner[(low < inner) & (inner < high)])))


def count_deviations(log_spots: Floats, spreads: Floats) -> Floats:
    """The running number of standard deviations, given the size of one at each sample."""
    steps = (log_spots[1:] - log_spots[:-1]) / np.sqrt(spreads[1:] * spreads[:-1])
    return np.concatenate(([0.0], steps.cumsum()))
