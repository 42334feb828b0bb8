"""The ranges of spots that share one stored solution. They depend on the request alone."""

import math
from dataclasses import dataclass

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.engines.diffusion.buckets import BucketedSpots, RequestBucket, cells
from pricing_core.engines.stepping.plan.course import Course
from pricing_core.models.model import VolCurve

# Widths are in standard deviations to maturity. Forward, the work grows with the width, so a trade
# with more fixings × counts than this takes a narrower cell.
_FORWARD, _NARROWEST, _LITTLE_WORK = 2.6, 0.35, 1000
# Backward, a cell is the neighbourhood over which the error is measured. A narrower one would be
# left by more ticks, and a wider one would pay for accuracy where no spot is.
_BACKWARD = 0.7
# So many neighbouring cells share a backward run, as spots cost only elements in its first mesh.
_MOST_JOINED = 24
# Nor is a cell wider than that of this deviation, across which the vol might change much.
_WIDEST_DEVIATION = 0.2
# The first choice may leave a kink anywhere in a cell, which is at most so many of its widths.
_KINK_WIDTHS = 12.0


def forward_cells(course: Course, spots: Floats, tolerance: float) -> BucketedSpots:
    work = sum(len(times) * event.counts for event, times in course.events if event.counts > 1)
    width = max(_FORWARD / math.sqrt(max(work / _LITTLE_WORK, 1.0)), _NARROWEST)
    return _cells(course, spots, tolerance, width)


def backward_cells(course: Course, spots: Floats, tolerance: float) -> BucketedSpots:
    choices = [times[0] for event, times in course.events if event.choices]
    soonest = max(min(choices, default=math.inf) / course.horizon, 1e-6)
    width = min(_BACKWARD, _KINK_WIDTHS * math.sqrt(soonest))
    joined: list[tuple[RequestBucket, list[Indices], float]] = []
    for bucket, members in _cells(course, spots, tolerance, width):
        if members is None:
            yield bucket, members
        elif joined and bucket.high <= joined[-1][2]:
            first, places, limit = joined.pop()
            joined.append((first._replace(high=bucket.high), [*places, members], limit))
        else:
            joined.append(
                (bucket, [members], bucket.low + _MOST_JOINED * (bucket.high - bucket.low))
            )
    yield from ((bucket, np.concatenate(places)) for bucket, places, _ in joined)


def _cells(course: Course, spots: Floats, tolerance: float, width: float) -> BucketedSpots:
    soonest = course.maturities[0]
    times: dict[VolCurve, float] = {}
    for stage in course.stages:
        if stage.start < soonest:
            times[stage.curve] = times.get(stage.curve, 0.0) + min(stage.end, soonest) - stage.start
    curve = _MeanCurve(tuple(times.items()), soonest)
    return cells(curve, course.stages[0].drift, spots, soonest, tolerance, width)


@dataclass(frozen=True)
class _MeanCurve(VolCurve):
    """The root mean square of some curves, each over its share of a time."""

    parts: tuple[tuple[VolCurve, float], ...]
    time: float

    def __call__(self, log_spot: Floats) -> Floats:
        variance = sum(curve(log_spot) ** 2 * time for curve, time in self.parts)
        return np.asarray(np.sqrt(np.minimum(variance, _WIDEST_DEVIATION**2) / self.time))
