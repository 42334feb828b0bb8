"""Pricing: the one function, and the choice of engine behind it."""

from collections.abc import Sequence

from pricing_core.base.checks import instance, set_fields
from pricing_core.base.errors import PricingError, invalid
from pricing_core.base.store import SHARED_STORE, Lookup, NotWarmError, SpectrumStore
from pricing_core.contracts.note import AnyContract
from pricing_core.engines.auto.engine import price_by_auto
from pricing_core.engines.exact.laplace import price_by_laplace
from pricing_core.engines.exact.series import price_by_series
from pricing_core.engines.interface.methods import ExactLaplace, ExactSeries, Method, MonteCarlo
from pricing_core.engines.interface.request import DEFAULT_TOLERANCE, DensityGrid, Request
from pricing_core.engines.interface.valuation import Axes, Greek, Valuation
from pricing_core.engines.monte_carlo.pricer import price_by_simulation
from pricing_core.engines.scheduling.timeline import in_its_period
from pricing_core.market.market import Market
from pricing_core.models.model import Model
from pricing_core.models.piecewise import Piecewise


def price(
    model: Model,
    market: Market,
    contract: AnyContract,
    *,
    greeks: Sequence[Greek] = ("delta",),
    density: DensityGrid | None = None,
    cash_flows: bool = False,
    tolerance: float = DEFAULT_TOLERANCE,
    method: Method | None = None,
    store: SpectrumStore | None = None,
) -> Valuation:
    """Value every combination of spot, maturity, payoff and strike, or raise `PricingError`.

    `tolerance` bounds each price's error as a share of its scale: max(spot, strike) for calls,
    puts and the asset payoffs, 1 for the other named payoffs, plus any rebate. For a `Note` it is
    the notional, and `cash_flows` asks for the note's expected flows. Without a `method`, `auto`
    runs. Without a `store`, solves are kept in one that the whole process shares.

    >>> from pricing_core import BlackScholes, Contract
    >>> call = Contract(payoff="call", strike=100, maturity=1)
    >>> round(float(price(BlackScholes(vol=0.2), Market(spot=100, rate=0.05), call)), 6)
    10.450584
    """
    request = Request(model, market, contract, greeks, density, tolerance, cash_flows)
    store = SHARED_STORE if store is None else instance(store, SpectrumStore, "store")
    valuation = price_request(request, method, store)
    axes = Axes(market.spot, request.maturities, contract.expiry, contract.payoff, contract.strike)
    set_fields(valuation, _axes=axes)
    return valuation


def price_request(request: Request, method: Method | None, store: SpectrumStore) -> Valuation:
    """As `price`, for a request that has been checked. The valuation's rows have no labels."""
    try:
        return _by_method(request, method, store)
    except PricingError as error:
        raise _pointed_at_period(error, request) from None


def _by_method(request: Request, method: Method | None, store: SpectrumStore) -> Valuation:
    if method is None:
        return price_by_auto(request, Lookup(store))
    if isinstance(method, ExactSeries):
        return price_by_series(request, method.terms, Lookup(store))
    if isinstance(method, ExactLaplace):
        return price_by_laplace(request, Lookup(store))
    if isinstance(method, MonteCarlo):
        return price_by_simulation(request, method)
    raise invalid("must be ExactSeries, ExactLaplace, MonteCarlo or None", "method")


def price_if_warm(request: Request, store: SpectrumStore) -> Valuation | None:
    """The default method's answer if it takes nothing but look-ups in the store."""
    try:
        return price_by_auto(request, Lookup(store, warm_only=True))
    except NotWarmError:
        return None
    except PricingError as error:
        raise _pointed_at_period(error, request) from None


def _pointed_at_period(error: PricingError, request: Request) -> PricingError:
    if error.field[:1] != ("model",) or not isinstance(request.model, Piecewise):
        return error
    stretches = (stretch for schedule in request.schedules for stretch in schedule.stretches)
    return in_its_period(error, request.model, stretches)
