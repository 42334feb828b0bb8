"""The paper's general payoff f(A, S_T), integrated against the joint law of the two."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.contracts.regions import Region
from pricing_core.engines.auto.callables import Integral, integral, units
from pricing_core.engines.auto.flat import FlatTrade
from pricing_core.engines.auto.quadrature import CLOSED, approximate
from pricing_core.engines.diffusion.decomposition import weighted_legs
from pricing_core.engines.diffusion.legs import OccupationThreshold, Query

_MOST_PANELS = 120


def at_time(trade: FlatTrade, region: Region, time: float, maturity: float) -> FlatTrade:
    """The trade whose value is a density in A, at this time."""
    threshold = OccupationThreshold(0, time, beyond=time > maturity / 2)
    return trade._replace(factor=partial(weighted_legs, region, threshold))


def joint_integral(
    trade: FlatTrade,
    region: Region,
    payoff: Callable[[float, Floats], Floats],
    spot: float,
    query: Query,
) -> Integral:
    """The integral over A is in θ, with A = maturity·sin²θ, which smooths the arcsine-like ends.

    A sliver of time at either end is taken whole, and that takes in the law's atoms.
    """
    maturity = query.maturity
    inner = query._replace(tolerance=query.tolerance / 10)
    sliver = maturity * query.tolerance / 30
    values, errors, size, terms = np.zeros(query.orders), np.zeros(query.orders), 0.0, 0
    for end, time in ((0.0, sliver), (maturity, maturity - sliver)):
        lump = trade._replace(
            factor=partial(weighted_legs, region, OccupationThreshold(1, time, beyond=end > 0))
        )
        outer, within = (integral(lump, partial(payoff, at), spot, inner) for at in (end, time))
        values += outer.values
        errors += outer.errors + np.abs(outer.values - within.values)
        size, terms = max(size, outer.size), max(terms, outer.terms)

    sample_errors = [np.zeros(query.orders)]

    def slices(angles: Floats) -> Floats:
        rows = []
        for angle in angles.tolist():
            time, stretch = maturity * math.sin(angle) ** 2, maturity * math.sin(2 * angle)
            sliced = at_time(trade, region, time, maturity)
            part = integral(sliced, partial(payoff, time), spot, inner, 1 / stretch)
            rows.append(stretch * part.values)
            sample_errors.append(stretch * part.errors)
        return np.array(rows)

    first = math.asin(math.sqrt(sliver / maturity))
    edges = np.linspace(first, math.pi / 2 - first, 4)
    allowed = 4 * query.tolerance * size * units(spot, query)
    middle = approximate(slices, edges, CLOSED, allowed, _MOST_PANELS)
    errors += middle.errors + np.max(sample_errors, axis=0) * math.pi / 2
    return Integral(values + middle.integrals, errors, size, terms)
