"""Payoffs that depend freely on the occupation time and the final price."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

from pricing_core.api.occupation_terms import flat_trade, schedule_and_spot
from pricing_core.base.arrays import Floats
from pricing_core.base.checks import TOLERANCE, choice
from pricing_core.base.store import SHARED_STORE, Lookup, SpectrumStore
from pricing_core.contracts.contract import OnDefault
from pricing_core.contracts.regions import Region
from pricing_core.engines.auto.callables import units
from pricing_core.engines.auto.joint import joint_integral
from pricing_core.engines.auto.refusals import require
from pricing_core.engines.diffusion.legs import DELTA, PRICE, Ends
from pricing_core.market.market import Market
from pricing_core.models.model import Model


@dataclass(frozen=True, kw_only=True)
class JointValue:
    """What `price_joint_payoff` returns. `float` gives the price.

    `price` and `error_estimate` are in the payoff's units, and `delta` is per 1.00 of spot.
    """

    price: float
    delta: float
    error_estimate: float

    def __float__(self) -> float:
        return self.price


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

    A is the years spent in the `region` until `maturity`, which is in years too. `tolerance` is a
    share of the largest of the spot, 1, the price and the payoff near the spot.

    With no drift in ln S, the price spends half of its time below the spot on average:

    >>> from pricing_core import BlackScholes
    >>> model, market = BlackScholes(vol=0.2), Market(spot=100, rate=0, dividend_yield=-0.02)
    >>> def coupon(years, final_prices):
    ...     return 100 * years + 0 * final_prices
    >>> region = Region(below=100)
    >>> value = price_joint_payoff(model, market, region, coupon, maturity=1, tolerance=1e-3)
    >>> round(value.price)
    50
    """
    schedule, spot = schedule_and_spot(model, market, {"maturity": maturity})
    lookup = Lookup(SHARED_STORE if store is None else store)
    trade, query = flat_trade(schedule, TOLERANCE.one(tolerance, "tolerance"), lookup)
    paid_at_zero = choice(on_default, get_args(OnDefault), "on_default") == "payoff_at_zero"
    trade = trade._replace(pays_stopped=Ends(lower=paid_at_zero and trade.pays_stopped.lower))
    values, errors, size, _ = joint_integral(trade, region, payoff, spot, query)
    worst = (errors / units(spot, query)).max() / max(size, abs(values[PRICE]), spot, 1.0)
    require(worst, query.tolerance, "this payoff")
    return JointValue(
        price=float(values[PRICE]), delta=float(values[DELTA]), error_estimate=float(errors[PRICE])
    )
