"""A desk's own curve: a monotone cubic (PCHIP) of local vol in ln S, flat beyond its ends."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from pricing_core.base.arrays import Floats, OneOrMany
from pricing_core.base.checks import POSITIVE, VOL, set_fields
from pricing_core.base.errors import invalid
from pricing_core.models.cev import PowerCurve
from pricing_core.models.family import Family, log_vol
from pricing_core.models.model import VOL_LIMITS, Model, VolCurve

MAX_POINTS = 50


@dataclass(frozen=True)
class SplineCurve(VolCurve):
    spots: tuple[float, ...]
    vols: tuple[float, ...]

    def __call__(self, log_spot: Floats) -> Floats:
        inside = np.minimum(np.maximum(log_spot, self.knots[0]), self.knots[-1])
        return np.maximum(_spline(self)(inside), VOL_LIMITS[0])

    @cached_property
    def knots(self) -> tuple[float, ...]:
        return tuple(map(math.log, self.spots))


@lru_cache(maxsize=64)
def _spline(curve: SplineCurve) -> PchipInterpolator:
    return PchipInterpolator(curve.knots, curve.vols)


@dataclass(frozen=True, init=False)
class LocalVol(Model):
    """The local `vols`, as decimals per year, at up to 50 increasing prices, `spots`.

    The curve is a monotone cubic in ln S between them, and is flat beyond its ends.

    >>> from pricing_core import Market, local_vol
    >>> model = LocalVol(spots=[70, 100, 130], vols=[0.34, 0.25, 0.22])
    >>> local_vol(model, Market(spot=100, rate=0.02), at=[50, 100, 200]).round(4)
    array([0.34, 0.25, 0.22])
    """

    spots: tuple[float, ...]
    vols: tuple[float, ...]

    def __init__(self, *, spots: OneOrMany, vols: OneOrMany) -> None:
        spots, vols = POSITIVE.many(spots, "spots"), VOL.many(vols, "vols")
        if len(spots) > MAX_POINTS:
            raise invalid(f"must have at most {MAX_POINTS} points, not {len(spots)}", "spots")
        if len(vols) != len(spots):
            raise invalid(f"must have one vol for each of the {len(spots)} spots", "vols")
        for index in range(1, len(spots)):
            # The margin keeps their logarithms apart.
            if spots[index] <= spots[index - 1] * (1 + 1e-12):
                raise invalid("must be greater than the spot before it", "spots", index)
        set_fields(self, spots=spots, vols=vols)

    def _curve(self, drift: float) -> VolCurve:
        if len(self.spots) == 1:
            return PowerCurve(0.0, self.vols[0], 0.0)
        return SplineCurve(self.spots, self.vols)

    def _family(self, spot: float, drift: float) -> Family[Model]:
        gaps = np.diff(np.log(self.spots))[:, None]
        slopes = np.diff(np.eye(len(self.spots)), axis=0) / gaps
        return Family(
            tuple(log_vol(f"vols[{index}]", vol) for index, vol in enumerate(self.vols)),
            lambda values: LocalVol(spots=self.spots, vols=np.exp(values)),
            roughness=np.diff(slopes, axis=0) / np.sqrt((gaps[:-1] + gaps[1:]) / 2),
        )
