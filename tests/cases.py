"""Requests in the wire's form as library values, the reference cases, and what they allow."""

import json
import math
from pathlib import Path

import pricing_core as core
from pricing_core.contracts.contract import IN_PRICE_UNITS
from pricing_core.engines.request import Request

REFERENCE = Path(__file__).parent / "reference"

_TYPES = {
    "black_scholes": "BlackScholes",
    "cev": "CEV",
    "bessel_k": "BesselK",
    "confluent_u": "ConfluentU",
    "uou": "UOU",
    "local_vol": "LocalVol",
    "piecewise": "Piecewise",
    "discrete_step": "DiscreteStep",
    "discrete_simple_step": "DiscreteSimpleStep",
    "discrete_delayed_barrier": "DiscreteDelayedBarrier",
    "discrete_parisian": "DiscreteParisian",
    "discrete_range_accrual": "DiscreteRangeAccrual",
    "step": "Step",
    "simple_step": "SimpleStep",
    "delayed_barrier": "DelayedBarrier",
    "range_accrual": "RangeAccrual",
}


def reference_cases(*names):
    """The cases of the named files, each with its `id`, `request` and `expect`."""
    texts = [(REFERENCE / f"{name}.jsonl").read_text(encoding="utf-8") for name in names]
    return [json.loads(line) for text in texts for line in text.splitlines()]


def value_of(fields):
    """The model or clause that a wire object describes."""
    fields = _with_fixings(fields)
    if "periods" in fields:
        fields["periods"] = [
            core.Period(until=p["until"], model=value_of(p["model"])) for p in fields["periods"]
        ]
    return getattr(core, _TYPES[fields.pop("type")])(**fields)


def _with_fixings(fields):
    return {k: core.Fixings(**v) if k == "fixings" else v for k, v in fields.items()}


def arguments(request):
    """The model, market and contract of a wire request."""
    terms = dict(request["contract"])
    if clauses := terms.get("occupation"):
        several = isinstance(clauses, list)
        terms["occupation"] = [value_of(c) for c in clauses] if several else value_of(clauses)
    if "barrier" in terms:
        terms["barrier"] = core.Barrier(**_with_fixings(terms["barrier"]))
    market = {k: core.Curve(**v) if type(v) is dict else v for k, v in request["market"].items()}
    market["dividends"] = [core.Dividend(**each) for each in market.get("dividends", ())]
    return value_of(request["model"]), core.Market(**market), core.Contract(**terms)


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
