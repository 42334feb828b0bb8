"""What a request's tolerance promises, written out as docs/accuracy.md states it."""

import math

import numpy as np

from benchmarks.collocation.market import Market, listed


def scales(request):
    """What the tolerance is a share of, for each row."""
    contract, spots = request["contract"], listed(request["market"]["spot"])
    if contract.get("type") == "note":
        return np.full(len(spots), float(contract.get("notional", 100)))
    rows = [
        max(spot, strike) if payoff in ("call", "put", "asset_call", "asset_put") else 1.0
        for spot in spots
        for payoff in listed(contract["payoff"])
        for strike in listed(contract.get("strike", 0.0))
    ]
    return np.array(rows) + contract.get("barrier", {}).get("rebate", 0.0)


def allowances(request, values):
    """The error that each of the named numbers may have, in each row of an answer."""
    market, tolerance, scale = Market(request), request.get("tolerance", 1e-8), scales(request)
    (maturity,), bound = listed(request["contract"]["maturity"]), tolerance * scale
    spots = np.repeat(market.spots, len(scale) // len(market.spots))
    vols, years = market.regime(0.0).vols(spots), min(maturity, 1)
    width, other = 0.1 * math.sqrt(years) * spots, 100 * max(tolerance, 1e-9) * scale
    table = {
        "price": (bound, 0),
        "delta": (10 * bound / width, 3e-7),
        "gamma": (100 * bound / width**2, 3e-7),
        "theta": (100 * bound / years, 3e-7),
        "vega": (other / vols, 1e-6),
        "rho": (other / np.minimum(1 / maturity, vols / math.sqrt(maturity)), 1e-6),
    }
    return {name: table[name][0] + table[name][1] * np.abs(values[name]) for name in values}
