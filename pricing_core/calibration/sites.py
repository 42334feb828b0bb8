"""Fixed prices at which one candidate after another is asked for its local vols."""

from collections.abc import Sequence

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.calibration.parameters import Candidate, Parameters


class Sites:
    """`log_spots` has the axes (point, element), and each of `parts` slices the elements.

    A part has a period and a drift in `times`. If all those periods are splines, the prices are
    `located` among the knots just once.
    """

    def __init__(
        self,
        parameters: Parameters,
        times: Sequence[tuple[int, float]],
        parts: Sequence[slice],
        log_spots: Floats,
    ) -> None:
        self.parts, self.located = parts, None
        self.asked = [(*time, log_spots[:, part]) for time, part in zip(times, parts, strict=True)]
        if all(parameters.knots[period] is not None for period, _ in times):
            self.located = parameters.splines.locate([(p, at) for p, _, at in self.asked])


class SiteVols:
    """A candidate's `vols` at some sites, and their derivatives in its parameters."""

    def __init__(self, sites: Sites, candidate: Candidate) -> None:
        self._sites, self._candidate = sites, candidate
        self._slopes: dict[int, Floats] = {}
        if sites.located is None:
            self.vols: Floats = np.hstack([candidate.vols(*asked) for asked in sites.asked])
        else:
            self.vols = candidate.pchip(sites.located)

    def slopes(self, part: int) -> Floats:
        """d ln(vol)/d(parameter), on the axes (parameter of the part's period, point, element)."""
        if part not in self._slopes:
            period, drift, log_spots = self._sites.asked[part]
            if self._sites.located is None:
                slopes = self._candidate.slopes(period, drift, log_spots.ravel())
            else:
                located = self._sites.located.within(self._sites.parts[part])
                slopes = self._candidate.pchip.slopes(period, located)
            self._slopes[part] = slopes.reshape(-1, *log_spots.shape)
        return self._slopes[part]

    def pulled_back(self, gradient: Floats) -> Floats:
        """From a gradient in ln(vol) at the sites, that in the parameters."""
        sites, parameters = self._sites, self._candidate.parameters
        if sites.located is not None:
            return self._candidate.pchip.pulled_back(sites.located, gradient / self.vols)
        total = np.zeros(parameters.count)
        for part, (period, *_) in enumerate(sites.asked):
            own = gradient[:, sites.parts[part]]
            total[parameters.places[period]] += np.tensordot(self.slopes(part), own)
        return total
