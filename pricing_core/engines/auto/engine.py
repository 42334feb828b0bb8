"""The front door of the method `auto`: a request in, a valuation or a refusal out."""

from dataclasses import replace

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import unsupported
from pricing_core.base.store import Lookup, NotWarmError
from pricing_core.contracts.note import Note
from pricing_core.engines.auto import default_rule
from pricing_core.engines.auto.flows import cash_flows
from pricing_core.engines.auto.refusals import ShortfallError
from pricing_core.engines.auto.routes import Router
from pricing_core.engines.diffusion.density_grid import TOO_COARSE, density_points, is_too_coarse
from pricing_core.engines.diffusion.legs import PRICE, Claim
from pricing_core.engines.interface.request import Request
from pricing_core.engines.interface.valuation import (
    Density,
    Diagnostics,
    Greek,
    MethodName,
    Valuation,
)

_KILLED = "a spot is at or above the model's upper_level, where the price is already killed"


def price_by_auto(request: Request, lookup: Lookup) -> Valuation:
    try:
        return _valuation(request, lookup)
    except ShortfallError as shortfall:
        if lookup.warm_only:
            raise NotWarmError from None
        raise shortfall.refusal(
            request.tolerance, lambda looser: _valuation(replace(request, tolerance=looser), lookup)
        ) from None


def _valuation(request: Request, lookup: Lookup) -> Valuation:
    router = Router(request, lookup)
    is_killed = max(request.market.spot) >= router.today.upper
    if is_killed and isinstance(request.contract, Note):
        raise unsupported("must be below the model's upper_level for a note", "market", "spot")
    schedules = request.schedules
    grids = [router.value(schedule) for schedule in schedules]
    longest, terms, by_laplace = 0, grids[0].terms, grids[0].by_laplace
    if len(grids) == 1:
        values, errors = grids[0].values[:, :, None], grids[0].errors[:, None]
    else:
        values = np.stack([grid.values for grid in grids], axis=2)
        errors = np.stack([grid.errors for grid in grids], axis=1)
        longest = int(np.argmax(request.maturities))
        terms = max(grid.terms for grid in grids)
        by_laplace = any(grid.by_laplace for grid in grids)
    greeks: dict[Greek, Floats] = {
        name: values[router.outputs.index(name)] for name in request.greeks
    }
    if "vega" in greeks:
        greeks["vega"] = greeks["vega"] / router.vols[:, None, None, None]

    prices = values[PRICE]
    if not router.has_callables:
        # These payoffs are never negative, so this can only move a price toward the truth.
        np.maximum(prices, 0.0, out=prices)
    density, warnings = None, request.warnings
    if request.density is not None:
        density = _density(request, router)
        if request.density.points and is_too_coarse(density.at, density.values):
            warnings += (TOO_COARSE,)
    if is_killed:
        warnings += (_KILLED,)
    # Default is likeliest by the longest maturity, so only that one is looked at.
    if not request.contract._default_given and router.default_matters(
        schedules[longest], grids[longest]
    ):
        warnings += (default_rule.WARNING,)
    flows = None
    if request.cash_flows:
        claim, spots = Claim(("none",), np.array(request.strikes)), np.array(request.market.spot)
        flows = cash_flows(schedules[0], claim, spots, request.tolerance, lookup)
    # On the wire, `laplace` stands for any flat trade that the series declines.
    method: MethodName = "laplace" if by_laplace else "spectral"
    diagnostics = Diagnostics(
        method="stepping" if router.is_dated else method,
        terms=terms,
        cache="miss" if lookup.missed else "hit",
        warnings=warnings,
    )
    return Valuation(
        price=prices,
        error_estimate=errors,
        greeks=greeks,
        diagnostics=diagnostics,
        density=density,
        cash_flows=flows,
    )


def _density(request: Request, router: Router) -> Density:
    points = density_points(request, router.support)
    values = np.empty_like(points)
    for column, schedule in enumerate(request.schedules):
        for row, spot in enumerate(request.market.spot):
            values[row, column] = router.density(schedule, spot, points[row, column])
    return Density(at=points, values=np.maximum(values, 0.0))
