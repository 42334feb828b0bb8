"""The law of the time A that the price spends in a region, and payoffs that depend on it freely."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, get_args

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import POSITIVE, TOLERANCE, YEARS, Range, choice, instance, whole
from pricing_core.base.display import SHOWN_ROWS, Row, frame_of, table_of
from pricing_core.base.errors import PricingError, invalid, unsupported
from pricing_core.base.store import SHARED_STORE, Lookup, SpectrumStore
from pricing_core.contracts.clauses import DiscreteRangeAccrual, Region, intervals
from pricing_core.contracts.contract import Contract, OnDefault
from pricing_core.contracts.fixings import Fixings
from pricing_core.engines.auto.callables import units
from pricing_core.engines.auto.counts import count_law
from pricing_core.engines.auto.flat import Factor, FlatTrade
from pricing_core.engines.auto.joint import at_time, joint_integral
from pricing_core.engines.auto.refusals import require
from pricing_core.engines.auto.stepped import dated_support
from pricing_core.engines.auto.trade import cash, density
from pricing_core.engines.diffusion import decomposition as legs
from pricing_core.engines.diffusion.density_grid import covering
from pricing_core.engines.diffusion.legs import Ends, Query, free_diffusion
from pricing_core.engines.request import DEFAULT_TOLERANCE, DensityGrid, Request
from pricing_core.engines.schedule import Schedule
from pricing_core.market.clock import DayCount
from pricing_core.market.dates import DateLike
from pricing_core.market.market import Market
from pricing_core.models.model import Model

DEFAULT_POINTS = 21

_COUNTS = Range(0, 1e9)


@dataclass(frozen=True, kw_only=True)
class JointDensity:
    """The density of (A, final price), on the axes (time, price), between the law's atoms.

    With fixings, `times` are counts, and a row is the final price's density with that count.
    """

    times: Floats
    prices: Floats
    values: Floats


@dataclass(frozen=True, kw_only=True, repr=False)
class OccupationLaw:
    """`cdf` is P(A ≤ t) at each time in `at`. A price that has stopped stays where it stopped.

    `error_estimate` bounds the error of each probability, and that of the mean over the maturity.
    With fixings the law is that of the count n: `at` and `mean` are counts, the atoms are the
    chances of no fixing and of every fixing being in the region, and `probabilities` is P(n = at).
    """

    mean: float
    at: Floats
    cdf: Floats
    atom_at_zero: float
    atom_at_maturity: float
    error_estimate: float
    joint: JointDensity | None
    probabilities: Floats | None = None

    def to_rows(self) -> list[Row]:
        """A dict for each of `at`, with its `cdf`, and with fixings its `probability`."""
        columns = {"at": self.at, "cdf": self.cdf}
        if self.probabilities is not None:
            columns["probability"] = self.probabilities
        rows = np.transpose(list(columns.values())).tolist()
        return [dict(zip(columns, row, strict=True)) for row in rows]

    def to_frame(self) -> Any:
        """The same rows as a pandas DataFrame."""
        return frame_of(self.to_rows())

    def __repr__(self) -> str:
        names = "mean", "atom_at_zero", "atom_at_maturity", "error_estimate"
        summary = table_of([{name: getattr(self, name) for name in names}], 1)
        return f"{summary}\n\n{table_of(self.to_rows()[:SHOWN_ROWS], len(self.at))}"


@dataclass(frozen=True, kw_only=True)
class JointValue:
    """What `price_joint_payoff` returns. `float` gives the price."""

    price: float
    delta: float
    error_estimate: float

    def __float__(self) -> float:
        return self.price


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
    """The law of A, in years, at `points` even times from 0 to maturity, or at the times in `at`.

    With `fixings` it is the law of their count in the region, by default at every count. With
    `joint`, the answer also has the density with the final price.

    >>> from pricing_core import BlackScholes
    >>> model, market = BlackScholes(vol=0.25), Market(spot=100, rate=0.02)
    >>> weekly = Fixings(count=26)
    >>> law = occupation_law(model, market, Region(below=90), maturity=0.5, fixings=weekly)
    >>> law.at.size, round(law.atom_at_zero, 3)
    (27, 0.5)
    """
    instance(region, Region, "region")
    counting = None
    if fixings is not None:
        counting = DiscreteRangeAccrual(
            below=region.below, above=region.above, between=region.between, fixings=fixings, past=1
        )
    ending = {"maturity": maturity, "expiry": expiry, "day_count": day_count, "calendar": calendar}
    schedule, spot = _schedule(model, market, ending, counting)
    tolerance = TOLERANCE.one(tolerance, "tolerance")
    lookup = Lookup(SHARED_STORE if store is None else store)
    if fixings is not None:
        return _law_of_count(schedule, spot, points, at, joint, tolerance, lookup)
    trade, query = _flat(schedule, tolerance, lookup)
    times = _times(query.maturity, points, at)
    spots, query = np.array([spot]), query._replace(rate=0.0, orders=1)
    errors = []

    def expected(factor: Factor) -> float:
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


def price_joint_payoff(
    model: Model,
    market: Market,
    region: Region,
    payoff: Callable[[float, Floats], Floats],
    *,
    maturity: float,
    on_default: OnDefault = "worthless",
    tolerance: float = 1e-6,
    store: SpectrumStore | None = None,
) -> JointValue:
    """The price of `payoff(A, final_prices)`, the paper's general f(A, S_T). It takes seconds.

    `tolerance` is a share of the largest of the spot, 1, the price and the payoff near the spot.
    """
    schedule, spot = _schedule(model, market, {"maturity": maturity})
    lookup = Lookup(SHARED_STORE if store is None else store)
    trade, query = _flat(schedule, TOLERANCE.one(tolerance, "tolerance"), lookup)
    paid_at_zero = choice(on_default, get_args(OnDefault), "on_default") == "payoff_at_zero"
    trade = trade._replace(pays_stopped=Ends(lower=paid_at_zero and trade.pays_stopped.lower))
    values, errors, size, _ = joint_integral(trade, region, payoff, spot, query)
    worst = (errors / units(spot, query)).max() / max(size, abs(values[0]), spot, 1.0)
    require(worst, query.tolerance, "this payoff")
    return JointValue(
        price=float(values[0]), delta=float(values[1]), error_estimate=float(errors[0])
    )


def _schedule(
    model: Model, market: Market, ending: dict[str, Any], clause: DiscreteRangeAccrual | None = None
) -> tuple[Schedule, float]:
    """The calendar of a contract that ends like this, and the one spot."""
    if ending["maturity"] is not None:
        POSITIVE.one(YEARS.one(ending["maturity"], "maturity"), "maturity")
    try:
        contract = Contract(payoff="cash", occupation=clause, **ending)
        schedules = Request(model, market, contract).schedules
    except PricingError as error:
        # Here the terms are arguments of their own.
        field = tuple([step for step in error.field if step not in ("contract", "occupation")])
        start = 1 if field[:1] == (0,) else 0
        raise PricingError(error.reason, error.detail, field[start:]) from None
    if len(schedules) != 1 or not schedules[0].maturity:
        raise invalid("must be a single date after the valuation date", "expiry")
    if len(market.spot) != 1:
        raise invalid("must be a single spot", "market", "spot")
    if market.spot[0] >= free_diffusion(schedules[0].stretches[0]).upper:
        raise invalid("must be below the model's upper_level", "market", "spot")
    return schedules[0], market.spot[0]


def _flat(schedule: Schedule, tolerance: float, lookup: Lookup) -> tuple[FlatTrade, Query]:
    if not schedule.is_flat:
        raise unsupported(
            "the law in continuous time needs a model and a market that do not vary with time, and "
            "no dividends; with fixings, occupation_law gives that of their count",
            "market"
            if schedule.payouts or len({s.model for s in schedule.stretches}) == 1
            else "model",
        )
    trade = FlatTrade.of(schedule, "payoff_at_zero", lookup)
    pays_stopped = Ends(trade.free.curve.reaches_zero, trade.free.upper < math.inf)
    return trade._replace(pays_stopped=pays_stopped), Query(
        schedule.maturity, trade.rate, 2, tolerance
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
