"""The checks that `occupation_law` and `price_joint_payoff` share, in place of a contract's."""

import math
from typing import Any

from pricing_core.base.checks import POSITIVE, YEARS
from pricing_core.base.errors import PricingError, invalid, unsupported
from pricing_core.base.store import Lookup
from pricing_core.contracts.clauses import DiscreteRangeAccrual
from pricing_core.contracts.contract import Contract
from pricing_core.engines.auto.flat import FlatTrade
from pricing_core.engines.diffusion.legs import Ends, Query, free_diffusion
from pricing_core.engines.interface.request import Request
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.engines.scheduling.timeline import pointing_at_periods
from pricing_core.market.market import Market
from pricing_core.models.model import Model


def schedule_and_spot(
    model: Model, market: Market, ending: dict[str, Any], clause: DiscreteRangeAccrual | None = None
) -> tuple[Schedule, float]:
    """The schedule of a contract whose last day is given by the fields in `ending`."""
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
    schedule, *other_schedules = schedules
    spot, *other_spots = market.spot
    if other_schedules or not schedule.maturity:
        raise invalid("must be a single date after the valuation date", "expiry")
    if other_spots:
        raise invalid("must be a single spot", "market", "spot")
    with pointing_at_periods(model, schedule.stretches):
        upper_level = free_diffusion(schedule.stretches[0]).upper
    if spot >= upper_level:
        raise invalid("must be below the model's upper_level", "market", "spot")
    return schedule, spot


def flat_trade(schedule: Schedule, tolerance: float, lookup: Lookup) -> tuple[FlatTrade, Query]:
    """A trade that goes on counting where its price has stopped, and a query for two orders."""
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
    query = Query(schedule.maturity, trade.rate, orders=2, tolerance=tolerance)
    return trade._replace(pays_stopped=pays_stopped), query
