"""A leg's value by inverting its resolvent, with more nodes until the cut-off costs nothing."""

import math
import sys

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.base.store import Lookup
from pricing_core.engines.contour.bromwich import TooMuchWorkError
from pricing_core.engines.contour.leg_resolvent import LegResolvent, domain_of
from pricing_core.engines.contour.rules import ContourRule, Weights, rule_for
from pricing_core.engines.contour.segment import LinearClaim
from pricing_core.engines.diffusion.buckets import RequestBucket
from pricing_core.engines.diffusion.legs import (
    DELTA,
    PRICE,
    RELATIVE_ALLOWANCE,
    Estimate,
    Leg,
    Query,
    allowances,
)

_NOISE_CEILING = 1e-6
_VALUES_AT_ONCE = 400_000


def by_contour(
    leg: Leg, spots: Floats, query: Query, bucket: RequestBucket, lookup: Lookup
) -> Estimate:
    """The best estimate within the limits on work, for spots in one bucket."""
    domain = domain_of(leg.diffusion, bucket, bucket.centre, lookup)
    growth = max(leg.diffusion.drift, 0.0, query.rate if any(leg.claim.pays_hit) else 0.0)
    # Drift carries the payoff's kink past the spot as a front, sharp in time. Starting with enough
    # nodes for any moderate front spares new strikes a new solve.
    bandwidth = 10.0 + 8 * min(round(domain.peclet), 16 if leg.weight is None else 4)
    best = Estimate(np.zeros((query.orders, len(spots), *leg.claim.columns)), math.inf, math.inf)
    with np.errstate(all="ignore"):
        while True:
            try:
                rule = rule_for(leg.weight, query.maturity, growth, bucket.digits, bandwidth)
                resolvent = LegResolvent(leg, query.maturity, rule, domain, lookup)
            except TooMuchWorkError:
                break
            sums = _sums(leg, spots, query, rule, resolvent, math.exp(domain.centre))
            # An error in w shifts a front in time, which matters more the sharper it is.
            floor = rule.error + domain.error + resolvent.error * (1 + bandwidth / 12)
            estimate, cut_off = _with_errors(sums, leg, spots, query, growth, floor)
            # What is small and does not fall is rounding, which more nodes only add to.
            stalled = best.worst <= estimate.worst < _NOISE_CEILING
            if estimate.worst < best.worst:
                best = estimate._replace(terms=sum(rule.weights.core.shape) - 1)
            if stalled or best.worst <= query.tolerance or not cut_off > estimate.worst / 2:
                break
            bandwidth = (2.5 if leg.weight is None else 1.6) * bandwidth + 20
    return best


def _sums(
    leg: Leg, spots: Floats, query: Query, rule: ContourRule, resolvent: LegResolvent, unit: float
) -> Floats:
    """The rule's sums, on the axes (variant, order, spot, kind, strike), in bounded memory."""
    claim, (inside, outside) = leg.claim, rule.weights.by_axis
    if query.orders > 2:
        # For theta, a longer life is more time outside the region.
        nodes = rule.outside.line.nodes(rule.outside.steps)
        inside, outside = (
            np.tile(inside, (2, 1)),
            np.vstack((outside, outside * (query.rate - nodes))),
        )
    weights = Weights((inside, outside), rule.weights.core)
    positions = np.log(spots / unit)
    homes = np.searchsorted(resolvent.layout.edges[1:-1], positions)
    kinds, _ = claim.columns
    sums = np.empty((len(inside), 3, len(spots), *claim.columns))
    chunk = max(1, _VALUES_AT_ONCE // (kinds * len(inside) * max(weights.core.shape)))
    for first in range(0, len(claim.strikes), chunk):
        some = slice(first, first + chunk)
        part = claim._replace(strikes=claim.strikes[some])
        linear = LinearClaim(part, leg.diffusion, unit, query.rate, resolvent.layout.stops)
        for home in np.unique(homes).tolist():
            here = np.flatnonzero(homes == home)
            for rows in np.array_split(here, math.ceil(len(here) / chunk)):
                checkpoint()
                block = resolvent.matched.invert(weights, home, positions[rows], linear)
                sums[:, :, rows, :, some] = block.reshape(*block.shape[:3], kinds, -1)
    if query.orders > 2:
        plain, thetas = np.split(sums, 2)
        return np.concatenate((plain, thetas[:, :1]), axis=1)
    return sums


def _with_errors(
    sums: Floats, leg: Leg, spots: Floats, query: Query, growth: float, floor: float
) -> tuple[Estimate, float]:
    """The estimate, and the part of its `worst` error that more nodes would remove."""
    size = 1.0 if leg.weight is None else leg.weight.size(query.maturity)
    whole, last_bands = sums[0], sums[1:]
    values = whole[: query.orders]
    allowed = np.reshape(allowances(query.maturity)[: query.orders], (-1, 1, 1, 1))
    allowed = allowed * (size * leg.claim.scale(spots, query.maturity))
    relative = slice(PRICE if "density" in leg.claim.kinds else DELTA, None)
    allowed[relative] += RELATIVE_ALLOWANCE / query.tolerance * np.abs(values[relative])
    bands = np.sqrt(np.square(last_bands[:, : query.orders]).sum(axis=0)) / allowed
    # The spot is itself only known to rounding.
    floor += 4 * sys.float_info.epsilon * float((np.abs(whole[DELTA]) / allowed[PRICE]).max())

    # The rule took the growth out; what discounting leaves of it scales values and errors alike.
    discount = math.exp((growth - query.rate) * query.maturity)
    powers = np.array([0, 1, 2, 0])[: query.orders, None, None, None]
    values = values * (discount / spots[:, None, None] ** powers)
    cut_off = discount * float(bands.max())
    error = discount * (floor + float(bands[PRICE].max()))
    worst = discount * floor + cut_off if np.isfinite(values).all() else math.inf
    return Estimate(values, error, worst, by_laplace=True), cut_off
