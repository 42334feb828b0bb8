"""Coarse steps of spot, maturity and tolerance. They depend on the request alone.

Whatever is stored serves a whole bucket, so an answer never depends on what was asked before.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple, TypeAlias

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason
from pricing_core.models.model import VolCurve

MATURITY_RATIO = 2 ** (2 / 3)

_WIDEST_CELL = 2.0
_NARROWEST_CELL = 1e-12


class RequestBucket(NamedTuple):
    """Spots with ln S from `low` to `high`, and maturities up to `horizon`, to `digits` digits."""

    low: float
    high: float
    horizon: float
    digits: int

    @property
    def centre(self) -> float:
        return (self.low + self.high) / 2

    @property
    def shortest(self) -> float:
        return self.horizon / MATURITY_RATIO

    @property
    def target(self) -> float:
        return 0.5 * 10.0**-self.digits


def round_up(time: float, ratio: float) -> float:
    """The first power of `ratio` that is not below `time`."""
    return ratio ** math.ceil(math.log(time, ratio) - 1e-12)


BucketedSpots: TypeAlias = Iterator[tuple[RequestBucket, Indices | None]]


def cells(
    curve: VolCurve, drift: float, spots: Floats, maturity: float, tolerance: float, width: float
) -> BucketedSpots:
    """Each bucket that holds spots, with their places, or None if it is the only spot's."""
    if len(spots) == 1:
        yield bucket_of(curve, drift, math.log(spots.item()), maturity, tolerance, width), None
        return
    log_spots = np.log(spots)
    order = log_spots.argsort()
    ascending, first = log_spots[order], 0
    while first < len(spots):
        checkpoint()
        bucket = bucket_of(curve, drift, float(ascending[first]), maturity, tolerance, width)
        last = int(ascending.searchsorted(bucket.high))
        yield bucket, order[first:last]
        first = last


def bucket_of(
    curve: VolCurve,
    drift: float,
    log_spot: float,
    maturity: float,
    tolerance: float,
    deviations: float,
) -> RequestBucket:
    """The spot's cell is the first, by halving, to be at most `deviations` wide."""
    horizon = round_up(maturity, MATURITY_RATIO)
    width = _WIDEST_CELL
    while True:
        low = math.floor(log_spot / width) * width
        limit = deviations * _spread(curve, drift, low + width / 2, horizon)
        if width <= limit:
            digits = math.ceil(math.log10(0.5 / tolerance) - 1e-9)
            return RequestBucket(low, low + width, horizon, digits)
        # Far too wide a cell is cut by four, to ask the curve fewer questions.
        width /= 4 if width > 4 * limit else 2
        if width < _NARROWEST_CELL:
            raise PricingError(
                Reason.NOT_CONVERGED,
                "the price moves too little by maturity to resolve; raise the vol or the "
                "maturity, or use maturity 0 for the intrinsic value",
                ("contract", "maturity"),
            )


@lru_cache(maxsize=256)
def _spread(curve: VolCurve, drift: float, log_spot: float, horizon: float) -> float:
    """How far ln S moves, roughly."""
    vol = float(curve(np.array([log_spot]))[0])
    return max(vol * math.sqrt(horizon), abs(drift) * horizon / 16)
