"""The law of the time A that the price spends in a region, or of its number of fixings there."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pricing_core.api.occupation_results import JointDensity, OccupationLaw
from pricing_core.api.occupation_terms import flat_trade, schedule_and_spot
from pricing_core.base.arrays import Floats
from pricing_core.base.checks import TOLERANCE, YEARS, Range, instance, whole
from pricing_core.base.errors import invalid
from pricing_core.base.store import SHARED_STORE, Lookup, SpectrumStore
from pricing_core.contracts.clauses import DiscreteRangeAccrual
from pricing_core.contracts.fixings import Fixings
from pricing_core.contracts.regions import Region, intervals
from pricing_core.engines.auto.counts import count_law
from pricing_core.engines.auto.flat import FlatTrade, LegMaker
from pricing_core.engines.auto.joint import at_time
from pricing_core.engines.auto.refusals import require
from pricing_core.engines.auto.stepped import dated_support
from pricing_core.engines.auto.trade import cash, density
from pricing_core.engines.diffusion import decomposition as legs
from pricing_core.engines.diffusion.density_grid import covering
from pricing_core.engines.diffusion.legs import Query
from pricing_core.engines.interface.request import DEFAULT_TOLERANCE, DensityGrid
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.engines.scheduling.timeline import pointing_at_periods
from pricing_core.market.clock import DayCount
from pricing_core.market.dates import DateLike
from pricing_core.market.market import Market
from pricing_core.models.model import Model

DEFAULT_POINTS = 21

_COUNTS = Range(0, 1e9)


def occupation_law(
    model: Model,
    market: Market,
    region: Region,
    *,
    maturity: float | None = None,
    expiry: DateLike | None = None,
    day_count: DayCount = "ACT/365F",
    calendar: str | None = None,
    fixings: Fixings | None = None,
    points: int | None = None,
    at: Sequence[float] | Floats | None = None,
    joint: DensityGrid | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    store: SpectrumStore | None = None,
) -> OccupationLaw:
    """The distribution of A, the years that the price spends in `region` until `maturity`.

    It is given at `points` even times from 0 to maturity, or at the times in `at`. With `fixings`
    it is the law of their count in the region, by default at every count. With `joint`, the answer
    also has the density with the final price. The other arguments are those of `Contract` and
    `price`.

    With no drift in ln S, the count below the spot has the discrete arcsine law:

    >>> from pricing_core import BlackScholes
    >>> model, market = BlackScholes(vol=0.2), Market(spot=100, rate=0.02)
    >>> law = occupation_law(model, market, Region(below=100), maturity=1, fixings=Fixings(count=3))
    >>> (16 * law.probabilities).round(5)
    array([5., 3., 3., 5.])
    """
    instance(region, Region, "region")
    counting = None
    if fixings is not None:
        counting = DiscreteRangeAccrual(
            below=region.below, above=region.above, between=region.between, fixings=fixings, past=1
        )
    ending = {"maturity": maturity, "expiry": expiry, "day_count": day_count, "calendar": calendar}
    schedule, spot = schedule_and_spot(model, market, ending, counting)
    tolerance = TOLERANCE.one(tolerance, "tolerance")
    lookup = Lookup(SHARED_STORE if store is None else store)
    with pointing_at_periods(model, schedule.stretches):
        if fixings is None:
            return _law_of_time(region, schedule, spot, points, at, joint, tolerance, lookup)
        return _law_of_count(schedule, spot, points, at, joint, tolerance, lookup)


def _law_of_time(
    region: Region,
    schedule: Schedule,
    spot: float,
    points: int | None,
    at: Sequence[float] | Floats | None,
    joint: DensityGrid | None,
    tolerance: float,
    lookup: Lookup,
) -> OccupationLaw:
    trade, query = flat_trade(schedule, tolerance, lookup)
    times = _times(query.maturity, points, at)
    spots, query = np.array([spot]), query._replace(rate=0.0, orders=1)
    errors = []

    def expected(factor: LegMaker) -> float:
        estimate = cash(trade._replace(factor=factor), spots, query)
        require(estimate.worst, query.tolerance, "the law of occupation time")
        errors.append(estimate.error)
        return min(max(estimate.values.item(), 0.0), 1.0)

    cdf = np.array([expected(partial(legs.within_legs, region, time)) for time in times.tolist()])
    # Errors far below the tolerance must not make a distribution function dip.
    order = times.argsort()
    cdf[order] = np.maximum.accumulate(cdf[order])
    return OccupationLaw(
        mean=query.maturity * expected(partial(legs.share_legs, region)),
        at=times,
        cdf=cdf,
        atom_at_zero=expected(partial(legs.within_legs, region, 0.0)),
        atom_at_maturity=expected(partial(legs.staying_legs, intervals(region))),
        error_estimate=max(errors),
        joint=None
        if joint is None
        else _joint_density(trade, region, spot, query, times, covering(joint, schedule, spot)),
    )


def _law_of_count(
    schedule: Schedule,
    spot: float,
    points: int | None,
    at: Sequence[float] | Floats | None,
    joint: DensityGrid | None,
    tolerance: float,
    lookup: Lookup,
) -> OccupationLaw:
    if points is not None and at is not None:
        raise invalid("cannot be combined with points", "at")
    wanted = None if at is None else np.array(_COUNTS.many(at, "at"))
    prices = np.empty(0) if joint is None else covering(joint, schedule, spot, dated_support)
    law = count_law(schedule, spot, prices, tolerance, lookup)
    counts = np.arange(len(law.chances), dtype=float)
    if points is not None:
        wanted = np.unique(np.linspace(0, counts[-1], whole(points, 2, "points")).round())
    wanted = counts if wanted is None else wanted
    places = np.minimum(wanted, counts[-1]).astype(np.intp)
    is_count = places == wanted
    return OccupationLaw(
        mean=float(counts @ law.chances),
        at=wanted,
        cdf=np.minimum(law.chances.cumsum(), 1.0)[places],
        atom_at_zero=float(law.chances[0]),
        atom_at_maturity=float(law.chances[-1]),
        error_estimate=law.error,
        joint=None
        if joint is None
        else JointDensity(
            times=wanted[is_count], prices=prices, values=law.densities[places[is_count]]
        ),
        probabilities=law.chances[places] * is_count,
    )


def _times(maturity: float, points: int | None, at: Sequence[float] | Floats | None) -> Floats:
    if at is None:
        count = DEFAULT_POINTS if points is None else whole(points, 2, "points")
        return np.linspace(0, maturity, count)
    if points is not None:
        raise invalid("cannot be combined with points", "at")
    return np.array(YEARS.many(at, "at"))


def _joint_density(
    trade: FlatTrade, region: Region, spot: float, query: Query, times: Floats, prices: Floats
) -> JointDensity:
    times = times[(times > 0) & (times < query.maturity)]
    values = np.empty((len(times), len(prices)))
    for row, time in enumerate(times.tolist()):
        sliced = at_time(trade, region, time, query.maturity)
        estimate = density(sliced, prices, np.array([spot]), query)
        # A density in A is as large as one over the time to the nearer end.
        nearer = min(time, query.maturity - time)
        require(estimate.worst * nearer, query.tolerance, "the joint density")
        values[row] = np.maximum(estimate.values.ravel(), 0.0)
    return JointDensity(times=times, prices=prices, values=values)
