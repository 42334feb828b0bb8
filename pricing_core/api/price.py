"""Pricing: the one function, and the choice of engine behind it."""

from collections.abc import Sequence

from pricing_core.base.errors import invalid
from pricing_core.base.store import SHARED_STORE, Lookup, NotWarmError, SpectrumStore
from pricing_core.contracts.contract import Contract
from pricing_core.engines.auto.engine import price_fast
from pricing_core.engines.exact.laplace import price_by_laplace
from pricing_core.engines.exact.series import price_by_series
from pricing_core.engines.methods import ExactLaplace, ExactSeries, Method, MonteCarlo
from pricing_core.engines.monte_carlo.pricer import price_by_simulation
from pricing_core.engines.request import DEFAULT_TOLERANCE, DensityGrid, Request
from pricing_core.engines.valuation import Greek, Valuation
from pricing_core.market.market import Market
from pricing_core.models.model import Model


def price(
    model: Model,
    market: Market,
    contract: Contract,
    *,
    greeks: Sequence[Greek] = ("delta",),
    density: DensityGrid | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    method: Method | None = None,
    store: SpectrumStore | None = None,
) -> Valuation:
    """Value every combination of spot, maturity, payoff and strike, or raise `PricingError`.

    `tolerance` bounds each price's error as a share of its scale: max(spot, strike) for calls and
    puts, 1 for the other named payoffs, plus any rebate. Without a `method` the fast engine runs.
    Without a `store`, spectra are kept in one that the whole process shares.
    """
    request = Request(model, market, contract, greeks, density, tolerance)
    return price_request(request, method, SHARED_STORE if store is None else store)


def price_request(request: Request, method: Method | None, store: SpectrumStore) -> Valuation:
    if method is None:
        return price_fast(request, Lookup(store))
    if isinstance(method, ExactSeries):
        return price_by_series(request, method.terms, Lookup(store))
    if isinstance(method, ExactLaplace):
        return price_by_laplace(request, Lookup(store))
    if isinstance(method, MonteCarlo):
        return price_by_simulation(request, method)
    raise invalid("must be ExactSeries, ExactLaplace, MonteCarlo or None", "method")


def price_if_warm(request: Request, store: SpectrumStore) -> Valuation | None:
    """The fast engine's answer if it takes nothing but look-ups in the store."""
    try:
        return price_fast(request, Lookup(store, warm_only=True))
    except NotWarmError:
        return None
