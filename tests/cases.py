"""Requests in the wire's form as library values, the reference cases, and what they allow."""

import json
import math
from pathlib import Path

import pricing_core as core
from pricing_core.contracts.contract import IN_PRICE_UNITS
from pricing_core.engines.interface.request import Request

REFERENCE = Path(__file__).parent / "reference"


def reference_cases(*names):
    """The cases of the named files, each with its `id`, `request` and `expect`."""
    texts = [(REFERENCE / f"{name}.jsonl").read_text(encoding="utf-8") for name in names]
    return [json.loads(line) for text in texts for line in text.splitlines()]


def value_of(fields):
    """The model or clause that a wire object describes."""
    return core.from_wire(fields)


def arguments(request):
    """The model, market and contract of a wire request."""
    values = core.from_wire({name: request[name] for name in ("model", "market", "contract")})
    return tuple(values.values())


def scale_of(spot, payoff, strike, rebate=0.0):
    return rebate + (max(spot, strike) if payoff in IN_PRICE_UNITS else 1.0)


def allowances(bound, spot, maturity):
    """The error allowed in a price and, as differentiating costs, in its Greeks."""
    years = max(maturity, 1e-9)
    width = spot * min(0.1 * math.sqrt(years), 0.1)
    return {
        "price": bound,
        "delta": 10 * bound / width,
        "gamma": 100 * bound / width**2,
        "theta": 100 * bound / min(years, 1),
    }


def faults(valuation, request, expected_rows, slack=3e-11):
    """Each way in which a valuation is off. `slack` is the expected prices' own error, by scale."""
    model, market, contract = arguments(request)
    rebate = contract.barrier.rebate if contract.barrier else 0.0
    rows = [
        (spot, maturity, scale_of(spot, payoff, strike, rebate))
        for spot in market.spot
        for maturity in Request(model, market, contract).maturities
        for payoff in contract.payoff
        for strike in contract.strike or (0.0,)
    ]
    columns = {"price": valuation.price, **valuation.greeks}
    found = []
    for row, ((spot, maturity, scale), expected) in enumerate(
        zip(rows, expected_rows, strict=True)
    ):
        allowed = allowances(request.get("tolerance", 1e-8) * scale, spot, maturity)
        for name in columns.keys() & expected.keys():
            value, target = columns[name].flat[row], expected[name]
            limit = allowed[name] + (0 if name == "price" else 1e-6 * abs(target))
            if not abs(value - target) <= limit:
                found.append(f"row {row}: {name} {value!r}, expected {target!r} within {limit:.1e}")
        error = abs(valuation.price.flat[row] - expected["price"])
        estimate = valuation.error_estimate.flat[row]
        if not error <= estimate + slack * scale:
            found.append(f"row {row}: off by {error:.1e}, but estimates {estimate:.1e}")
    return found
