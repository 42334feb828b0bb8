"""The sum of some legs at one maturity: each by the series if it can be, else by the contour."""

import math
from collections.abc import Sequence

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.base.checks import TOLERANCE
from pricing_core.base.errors import PricingError, Reason
from pricing_core.base.store import Lookup, NotWarmError
from pricing_core.engines.contour.inversion import by_contour
from pricing_core.engines.diffusion.buckets import BucketedSpots, cells
from pricing_core.engines.diffusion.legs import Claim, Estimate, KilledDiffusion, Leg, Mean, Query
from pricing_core.engines.diffusion.payoffs import payoff_at
from pricing_core.engines.series.expansion import by_series

# How many standard deviations of spots share one stored entry, at most.
_SERIES_CELL = 2.6
_CONTOUR_CELL = 4.5

_LOW_VOL = 0.005
# Beyond this many e-folds, rounding alone exceeds the loosest tolerance.
_MOST_GROWTH = 30.0


class SeriesDeclinedError(Exception):
    """A leg is beyond the series, and the query rules out the contour."""


def value_legs(
    legs: Sequence[Leg], claim: Claim, spots: Floats, query: Query, lookup: Lookup
) -> Estimate:
    """The sum of legs that each pay the claim's kinds at its strikes."""
    if len(legs) == 1 and legs[0].factor == 1 and legs[0].weight is None:
        return _value_leg(legs[0], spots, query, lookup)
    shares = [
        abs(leg.factor) * (leg.weight.size(query.maturity) if leg.weight is not None else 1)
        for leg in legs
    ]
    query = query._replace(tolerance=query.tolerance / max(sum(shares), 1))
    values = np.zeros((len(query.outputs), len(spots), *claim.columns))
    error = worst = 0.0
    terms, contour = 0, False
    for leg, share in zip(legs, shares, strict=True):
        part = _value_leg(leg, spots, query, lookup)
        values += leg.factor * part.values
        error, worst = error + share * part.error, worst + share * part.worst
        terms, contour = max(terms, part.terms), contour or part.by_laplace
    return Estimate(values, error, worst, terms, contour)


def _value_leg(leg: Leg, spots: Floats, query: Query, lookup: Lookup) -> Estimate:
    diffusion = leg.diffusion
    low, high = (spots.item(),) * 2 if len(spots) == 1 else (spots.min(), spots.max())
    if diffusion.lower < low and high < diffusion.upper:
        return _value_live(leg, spots, query, lookup)
    alive = np.flatnonzero((diffusion.lower < spots) & (spots < diffusion.upper))
    parts = [(alive, _value_live(leg, spots[alive], query, lookup))] if len(alive) else []
    estimate = _gather(parts, leg, spots, query)
    hit = np.zeros(len(spots), bool)
    if leg.claim.pays_hit.lower:
        hit |= spots <= diffusion.lower
    if leg.claim.pays_hit.upper:
        hit |= spots >= diffusion.upper
    estimate.values[0, hit] = 1.0
    return estimate


def _value_live(leg: Leg, spots: Floats, query: Query, lookup: Lookup) -> Estimate:
    if query.maturity == 0:
        return at_expiry(leg, spots, query)
    claim = leg.claim
    if (
        leg.weight is not None
        or not claim.kinds
        or claim.pays_stopped.upper
        or not query.try_series
    ):
        return _invert(leg, spots, query, lookup)
    parts, left_over = [], []
    for bucket, members in _cells(leg.diffusion, spots, query, _SERIES_CELL):
        estimate = by_series(
            leg, spots if members is None else spots[members], query, bucket, lookup
        )
        if members is None:
            return estimate or _invert(leg, spots, query, lookup)
        if estimate is None:
            left_over.append(members)
        else:
            parts.append((members, estimate))
    if left_over:
        members = np.concatenate(left_over)
        parts.append((members, _invert(leg, spots[members], query, lookup)))
    return _gather(parts, leg, spots, query)


def _invert(leg: Leg, spots: Floats, query: Query, lookup: Lookup) -> Estimate:
    if not query.try_contour:
        raise SeriesDeclinedError
    if lookup.warm_only:
        raise NotWarmError
    # Aliasing is bounded for prices; at a very low vol it weighs more in their derivatives.
    steepness = max(_LOW_VOL / float(leg.diffusion.curve(np.log(spots)).min()), 1.0)
    stricter = query.tolerance / steepness ** min(query.orders - 1, 2)
    aim = query._replace(tolerance=max(stricter, min(query.tolerance, TOLERANCE.low)))
    parts = []
    for bucket, members in _cells(leg.diffusion, spots, aim, _CONTOUR_CELL):
        if members is None:
            return by_contour(leg, spots, query, bucket, lookup)
        parts.append((members, by_contour(leg, spots[members], query, bucket, lookup)))
        if parts[-1][1].worst > TOLERANCE.high:
            # No tolerance would accept this, so the other spots can wait for a better request.
            return _gather(parts, leg, spots, query)._replace(error=math.inf, worst=math.inf)
    return _gather(parts, leg, spots, query)


def _cells(
    diffusion: KilledDiffusion, spots: Floats, query: Query, deviations: float
) -> BucketedSpots:
    curve, drift, maturity = diffusion.curve, diffusion.drift, query.maturity
    # Negative rates can make the discounted payoff outgrow its scale.
    growth = max(max(drift, 0.0) - query.rate, 0.0) * maturity
    if growth > _MOST_GROWTH:
        detail = "at these rates the value outgrows any tolerance by then; shorten the maturity"
        raise PricingError(Reason.NOT_CONVERGED, detail, ("contract", "maturity"))
    tolerance = max(query.tolerance * math.exp(-growth), 1e-13)
    return cells(curve, drift, spots, maturity, tolerance, deviations)


def _gather(
    parts: Sequence[tuple[Indices, Estimate]], leg: Leg, spots: Floats, query: Query
) -> Estimate:
    """Estimates for some of the spots as one for all of them, with zero for the others."""
    values = np.zeros((len(query.outputs), len(spots), *leg.claim.columns))
    error = worst = 0.0
    terms, contour = 0, False
    for members, part in parts:
        values[:, members] = part.values
        error, worst = max(error, part.error), max(worst, part.worst)
        terms, contour = max(terms, part.terms), contour or part.by_laplace
    return Estimate(values, error, worst, terms, contour)


def at_expiry(leg: Leg, spots: Floats, query: Query) -> Estimate:
    """The intrinsic value, with the Greeks' limits away from the strike."""
    diffusion, column = leg.diffusion, spots[:, None, None]
    payoffs, slopes = payoff_at(leg.claim, spots)
    killing = diffusion.killing_at(column)
    nothing = np.zeros_like(payoffs)
    if isinstance(leg.weight, Mean):
        values = [nothing, nothing, nothing, -killing * payoffs]
    else:
        theta = (query.rate + killing) * payoffs - diffusion.drift * column * slopes
        values = [payoffs, slopes, nothing, theta]
    return Estimate(np.array(values[: query.orders]), 0.0, 0.0)
