"""Where the final price's mass lies, from one spot."""

import math

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.legs import KilledDiffusion
from pricing_core.engines.diffusion.reach import reach
from pricing_core.engines.diffusion.tiers import Tier

# Prices beyond this many e-folds from 1 are no longer ordinary doubles once squared.
_FARTHEST = 230.0


class Support:
    """The range of ln S that the price leaves with a chance below `neglected`.

    `log_spots` samples it, and `deviations` counts standard deviations along it.
    """

    def __init__(
        self, diffusion: KilledDiffusion, spot: float, maturity: float, neglected: float
    ) -> None:
        start = math.log(min(max(spot, diffusion.lower), diffusion.upper))
        below, above = reach(diffusion, Tier(start, start, maturity, 0), -math.log(neglected))
        log_spots = np.concatenate((below.log_spots[:0:-1], above.log_spots))
        self.log_spots: Floats = np.unique(np.clip(log_spots, -_FARTHEST, _FARTHEST))
        # For how many e-folds the density at an end may go on. Past the doubles, many.
        width = float(np.ptp(self.log_spots))
        self.tail_length = 1e3 * width if np.abs(log_spots).max() > _FARTHEST else width / 10
        vols = diffusion.curve(self.log_spots)
        steps = np.diff(self.log_spots) / np.sqrt(vols[1:] * vols[:-1] * maturity)
        self.deviations: Floats = np.concatenate(([0.0], steps.cumsum()))

    def panels(self, marks: list[float]) -> Floats:
        """Edges in ln S: a dozen or so panels, and an edge at each of the prices in `marks`."""
        low, high = self.log_spots[[0, -1]]
        even = np.interp(np.linspace(0, self.deviations[-1], 9), self.deviations, self.log_spots)
        logs = np.log([mark for mark in marks if 0 < mark < math.inf])
        inner = np.concatenate((even[1:-1], np.linspace(low, high, 5)[1:-1], logs))
        return np.unique(np.concatenate(([low, high], inner[(low < inner) & (inner < high)])))
