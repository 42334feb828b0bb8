"""A model's local vol curve, today or at a later time."""

import numpy as np

from pricing_core.base.arrays import Floats, OneOrMany
from pricing_core.base.checks import POSITIVE
from pricing_core.base.errors import invalid
from pricing_core.engines.interface.request import check_arguments
from pricing_core.engines.scheduling.schedule import Stretch
from pricing_core.engines.scheduling.timeline import Timeline, pointing_at_periods
from pricing_core.market.clock import Clock
from pricing_core.market.dates import TimeLike, as_time
from pricing_core.market.market import Market
from pricing_core.models.model import Model


def local_vol(model: Model, market: Market, at: OneOrMany, *, time: TimeLike = 0.0) -> Floats:
    """The local vol σ(S)/S at each of the prices `at`, as decimals per year.

    Where the model or the drift varies with time, it is the curve that holds just after `time`,
    which is in years from now or a date, under ACT/365F.

    >>> from pricing_core import CEV
    >>> local_vol(CEV(beta=-1, delta=25), Market(spot=100, rate=0.02), at=[50, 100]).round(4)
    array([0.5 , 0.25])
    """
    stretch = _stretch_at(model, market, time)
    log_prices = np.log(POSITIVE.many(at, "at"))
    with pointing_at_periods(model, [stretch]):
        return stretch.model._curve(stretch.drift)(log_prices)


def model_in_force(model: Model, market: Market, time: TimeLike) -> Model:
    """The model that holds just after `time`, with its `c` or `delta` in place of a vol."""
    stretch = _stretch_at(model, market, time)
    return stretch.model._with_own_scale(stretch.drift)


def _stretch_at(model: Model, market: Market, time: TimeLike) -> Stretch:
    check_arguments(model, market)
    clock = Clock.of(market.valuation_date)
    years = clock.years(as_time(time, "time"), "time")
    if years < 0:
        raise invalid("must not be before now", "time")
    return Timeline.of(model, market, clock).stretch_at(years)
