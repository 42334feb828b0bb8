"""The ranges of spots that share one stored solution. They depend on the request alone."""

import math
from dataclasses import dataclass

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.engines.diffusion.buckets import BucketedSpots, RequestBucket, cells
from pricing_core.engines.stepping.plan.course import Course
from pricing_core.models.model import VolCurve

# Widths are in standard deviations to maturity. The error is measured over a spot's whole cell. A
# narrower one would be left by more ticks, and a wider one would pay for accuracy where no spot is.
_WIDTH = 0.7
# Neighbouring cells that hold spots share a run, up to so many widths. Backward, more spots cost
# only elements in the first mesh. Forward they cost columns, so a trade with more fixings × counts
# than the last of these joins fewer, and has cells of half the width.
_JOINED_BACKWARD, _JOINED_FORWARD, _LITTLE_WORK = 24, 4, 1000
# Nor is a cell wider than that of this deviation, across which the vol might change much.
_WIDEST_DEVIATION = 0.2
# The first choice may leave a kink anywhere in a cell, which is at most so many of its widths.
_KINK_WIDTHS = 12.0


def spot_cells(course: Course, spots: Floats, tolerance: float, is_backward: bool) -> BucketedSpots:
    work = sum(len(times) * event.counts for event, times in course.events if event.counts > 1)
    most = _JOINED_BACKWARD if is_backward else _JOINED_FORWARD / max(work / _LITTLE_WORK, 1) ** 0.5
    parts = 1 if is_backward or work <= _LITTLE_WORK else 2
    joined: list[tuple[RequestBucket, list[Indices], float]] = []
    for bucket, members in _cells(course, spots, tolerance, _WIDTH / parts):
        if members is None:
            yield bucket, members
        elif joined and bucket.high <= joined[-1][2]:
            first, places, limit = joined.pop()
            joined.append((first._replace(high=bucket.high), [*places, members], limit))
        else:
            span = most * parts * (bucket.high - bucket.low)
            joined.append((bucket, [members], bucket.low + span))
    yield from ((bucket, np.concatenate(places)) for bucket, places, _ in joined)


def _cells(course: Course, spots: Floats, tolerance: float, widest: float) -> BucketedSpots:
    choices = [times[0] for event, times in course.events if event.choices]
    first_choice = max(min(choices, default=math.inf) / course.horizon, 1e-6)
    width, soonest = min(widest, _KINK_WIDTHS * math.sqrt(first_choice)), course.maturities[0]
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
