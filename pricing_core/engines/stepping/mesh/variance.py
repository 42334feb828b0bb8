"""The variance that builds up along the paths that the drift and the dividends alone give."""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.scheduling.schedule import Payout
from pricing_core.engines.stepping.plan.course import Course, Stage, cum_dividend, ex_dividend
from pricing_core.models.model import VolCurve

# The drift moves the price by at most this much of ln S between two looks at the vol.
_LONGEST_SLIDE, _MOST_SLIDES = 0.1, 24
_HUGE_VARIANCE = 1e100


class VolSamples(NamedTuple):
    """`deviations` are what the curves' `vols` add up to over the course, at a fixed price.

    `cuts` are the `extremes` at which a mesh may end, or else are infinite.
    """

    unit: float
    positions: Floats
    vols: dict[VolCurve, Floats]
    deviations: Floats
    extremes: tuple[float, float]
    cuts: tuple[float, ...]

    def accrued(self, variance: Floats, stage: Stage, time: float, way: int) -> list[Floats]:
        """The variance as it builds up over some time of a stage, forward or else backward."""
        slide = way * stage.drift * time
        count = min(math.floor(abs(slide) / _LONGEST_SLIDE) + 1, _MOST_SLIDES)
        half = np.minimum(self.vols[stage.curve] ** 2 * (time / count / 2), _HUGE_VARIANCE)
        origins, along = self.positions - slide / count, [variance]
        for _ in range(count):
            along.append(np.interp(origins, self.positions, along[-1] + half) + half)
        return along

    def paid(self, variance: Floats, payout: Payout | None, way: int) -> Floats:
        """The variance on the other side of a payout, which stretches ln S near zero."""
        if payout is None or payout.fraction == 1:
            return variance
        prices = self.unit * np.exp(self.positions)
        others = (cum_dividend if way > 0 else ex_dividend)(prices, payout)
        falls = others <= 0
        others = np.where(falls, prices, others)
        after = prices if way > 0 else others
        stretch = np.minimum(1 + payout.amount / after, 1e50) ** (2 * way)
        moved = np.interp(np.log(others / self.unit), self.positions, variance) * stretch
        return np.where(falls, _HUGE_VARIANCE, np.minimum(moved, _HUGE_VARIANCE))


class ToCome(NamedTuple):
    """The variance up to the next maturity from a stage's two ends."""

    at_start: Floats
    at_end: Floats


def variance_to_come(course: Course, samples: VolSamples) -> list[ToCome]:
    variance = nothing = np.zeros(len(samples.positions))
    found = []
    for stage in reversed(course.stages):
        at_end, end = variance, stage.end
        for maturity in reversed(course.maturities[:-1]):
            if stage.start < maturity <= stage.end:
                variance, end = nothing, maturity
        variance = samples.accrued(variance, stage, end - stage.start, -1)[-1]
        found.append(ToCome(variance, at_end))
        variance = samples.paid(variance, stage.payout, -1)
    return found[::-1]
