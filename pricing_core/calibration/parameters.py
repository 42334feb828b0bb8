"""The free parameters of a model, period by period, as one vector."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import at_most
from pricing_core.calibration.newton import SearchBounds
from pricing_core.calibration.pchip import Pchip, Splines
from pricing_core.calibration.search import attempt
from pricing_core.market.dates import Time
from pricing_core.models.family import Family
from pricing_core.models.local_vol import LocalVol
from pricing_core.models.model import Model, VolCurve
from pricing_core.models.piecewise import Period, Piecewise

# PCHIP's kinks are rounded by this much in the model as it is priced: only to define its slopes.
_UNROUNDED = 1e-12
# A family's curves are right to rounding, so a difference this short is right to about 1e-7.
_BUMP = 1e-7
_MOST_PARAMETERS = 1_000


class Parameters:
    """One family for each period. `ends` are the periods' ends in years; the last runs on.

    `untils` are the same ends as the fitted model will state them, or None if it is not piecewise.
    `places[period]` is that period's part of the vector. For a `LocalVol` it holds ln(vol) at each
    knot.
    """

    def __init__(
        self, families: Sequence[Family[Model]], ends: Floats, untils: Sequence[Time] | None
    ) -> None:
        self.families, self.ends, self._untils = families, ends, untils
        stops = list(accumulate((len(family.parameters) for family in families), initial=0))
        self.places, self.count = [slice(*pair) for pair in pairwise(stops)], stops[-1]
        at_most(self.count, _MOST_PARAMETERS, "parameters to be fitted", "model")
        listed = [parameter for family in families for parameter in family.parameters]
        starts, lows, highs = np.array([(p.start, p.low, p.high) for p in listed]).T
        # The margin keeps rounding from taking a model's field past its own limit.
        self.bounds = SearchBounds(lows, highs - 1e-12 * np.abs(highs))
        self.start: Floats = starts.clip(*self.bounds)
        self.names = [
            parameter.name if untils is None else f"periods[{period}].{parameter.name}"
            for period, family in enumerate(families)
            for parameter in family.parameters
        ]
        members = [f.member(self.start[p]) for f, p in zip(families, self.places, strict=True)]
        self.knots = [
            np.log(member.spots) if isinstance(member, LocalVol) and family.parameters[1:] else None
            for member, family in zip(members, families, strict=True)
        ]
        self.splines = Splines(self.knots, self.places)

    def member(self, period: int, values: Floats) -> Model:
        return self.families[period].member(values[self.places[period]])

    def model(self, values: Floats) -> Model:
        if self._untils is None:
            return self.member(0, values)
        untils = enumerate(self._untils)
        return Piecewise(periods=[Period(until=t, model=self.member(i, values)) for i, t in untils])


class Candidate:
    """The model that the parameters give at `values`, and its derivatives in them."""

    def __init__(
        self, parameters: Parameters, values: Floats, rounding: float = _UNROUNDED
    ) -> None:
        self.parameters, self.values, self._rounding = parameters, values, rounding
        self._members: dict[tuple[int, int, float], Model] = {}

    @cached_property
    def pchip(self) -> Pchip:
        return Pchip(self.parameters.splines, self.values, self._rounding)

    def curve(self, period: int, drift: float) -> VolCurve:
        return self._member(period)._curve(drift)

    def knots(self, period: int, drift: float) -> Floats:
        knots = self.parameters.knots[period]
        return np.array(self.curve(period, drift).knots) if knots is None else knots

    def upper_level(self, period: int, drift: float) -> float:
        is_spline = self.parameters.knots[period] is not None
        return math.inf if is_spline else self.curve(period, drift).upper_level

    def vols(self, period: int, drift: float, log_spots: Floats) -> Floats:
        if self.parameters.knots[period] is None:
            return self.curve(period, drift)(log_spots)
        return self.pchip(self.parameters.splines.locate([(period, log_spots)]))

    def slopes(self, period: int, drift: float, log_spots: Floats) -> Floats:
        """d ln(local vol)/d(parameter), on the axes (parameter of this period, point)."""
        if self.parameters.knots[period] is not None:
            return self.pchip.slopes(period, self.parameters.splines.locate([(period, log_spots)]))
        place, here = self.parameters.places[period], self.vols(period, drift, log_spots)
        slopes = np.zeros((place.stop - place.start, len(log_spots)))
        for row, index in enumerate(range(place.start, place.stop)):
            # From below, and from above where the family has no member below.
            for bump in (-_BUMP, _BUMP):
                there = attempt(self._bumped_vols, period, index, bump, drift, log_spots)
                if there is not None:
                    slopes[row] = np.log(there / here) / bump
                    break
        return slopes

    def _bumped_vols(
        self, period: int, index: int, bump: float, drift: float, log_spots: Floats
    ) -> Floats:
        return self._member(period, index, bump)._curve(drift)(log_spots)

    def _member(self, period: int, index: int = 0, bump: float = 0.0) -> Model:
        if (key := (period, index, bump)) not in self._members:
            moved = self.values.copy()
            moved[index] += bump
            self._members[key] = self.parameters.member(period, moved)
        return self._members[key]
