"""An option's clauses, barrier and exercise dates, as claims whose values add up to its price."""

import math

import numpy as np

from benchmarks.collocation.claim import (
    Claim,
    Event,
    Order,
    Region,
    Step,
    Watch,
    counting,
    next_counts,
    on_states,
    times_of,
)
from benchmarks.collocation.market import listed

_PAYOFFS = {
    "call": lambda price, strike: np.maximum(price - strike, 0),
    "put": lambda price, strike: np.maximum(strike - price, 0),
    "digital_call": lambda price, strike: price > strike,
    "digital_put": lambda price, strike: price < strike,
    "asset_call": lambda price, strike: price * (price > strike),
    "asset_put": lambda price, strike: price * (price < strike),
    "cash": lambda price, strike: np.ones_like(price),
    "none": lambda price, strike: np.zeros_like(price),
}


def option_claims(contract):
    (maturity,), clauses = listed(contract["maturity"]), listed(contract.get("occupation"))
    rebate = contract.get("barrier", {}).get("rebate", 0.0)
    if "exercise" in contract or not clauses:
        return [_claim(contract, clauses, 1.0, rebate)]
    # A clause does not scale the rebate.
    claims = [_claim(contract, [], 0.0, rebate)] if rebate else []
    if clauses[0]["type"] != "range_accrual":
        return [*claims, _claim(contract, clauses, 1.0, 0.0)]
    # The time in the region is minus the slope of a step's factor in alpha, at zero.
    (accrual,), shift = clauses, 0.005 / maturity
    life = accrual.get("elapsed", 0) + maturity
    weights = {-2: -1 / 12, -1: 2 / 3, 0: shift * accrual.get("accrued", 0), 1: -2 / 3, 2: 1 / 12}
    for shifts, weight in weights.items():
        step = accrual | {"type": "step", "alpha": shifts * shift, "accrued": 0}
        claims.append(_claim(contract, [step], weight / (shift * life), 0.0))
    return claims


def _claim(contract, clauses, size, rebate):
    """The axes of states are the barrier's (not yet in, in), a clause's count, and the payoff."""
    (maturity,), barrier = listed(contract["maturity"]), contract.get("barrier", {})
    claim = Claim(maturity, [], (0, 0))
    factors = np.array([size])
    for clause in clauses:
        factors = factors * _add_clause(claim, clause)
    knocks_in = barrier.get("knock") == "in"
    if barrier:
        region = Region(barrier.get("lower"), barrier.get("upper"))
        watch = Watch(region, *_window(barrier, maturity), None if knocks_in else rebate)
        if "fixings" in barrier:
            times = times_of(barrier["fixings"], maturity)
            claim.events += [Event(t, Order.BARRIER, watch.tested, region.levels) for t in times]
        else:
            claim.watch = watch

    strikes = listed(contract.get("strike", 0.0))
    columns = [(name, strike) for name in listed(contract["payoff"]) for strike in strikes]
    is_in = np.array([0.0, 1.0] if knocks_in else [1.0])[:, None, None]

    def owed(mesh, amounts, if_never_in=0.0):
        values = np.stack(amounts, -1)[:, :, None, None] * factors[:, None] * is_in
        values = values + if_never_in * (1 - is_in)
        values[0] *= contract.get("on_default") == "payoff_at_zero"
        return values

    def payoff(mesh, _):
        return owed(mesh, [_PAYOFFS[name](mesh.prices, k) for name, k in columns], rebate)

    def exercise(mesh, values):
        gains = [(mesh.prices - k) * {"call": 1, "put": -1}[name] for name, k in columns]
        return values + mesh.positive_part(owed(mesh, gains) - values)

    claim.events.append(Event(maturity, Order.PAYOFF, payoff, tuple(filter(None, strikes))))
    dates = times_of(contract.get("exercise", {"at": []}), maturity)
    claim.events += [Event(t, Order.CHOICE, exercise) for t in dates if t < maturity - 1e-12]
    return claim


def _window(terms, maturity):
    return max(terms.get("start", 0.0), 0.0), min(terms.get("end", maturity), maturity)


def _add_clause(claim, clause):
    """Add its events to the claim, and give the payoff's factor for each of its counts."""
    kind, region, counted = clause["type"], Region.of(clause), clause.get("counted", 0)
    if kind == "step":
        claim.steps.append(Step(region, *_window(clause, claim.maturity), clause["alpha"]))
        return math.exp(-clause["alpha"] * clause.get("accrued", 0))
    times = times_of(clause["fixings"], claim.maturity)
    if kind == "discrete_step":
        factors = (1 - clause["decay"]) ** counted

        def apply(mesh, values):
            return values * on_states(1 - clause["decay"] * region.holds(mesh.prices))

    elif kind == "discrete_range_accrual":
        factors = np.array([counted, counted + 1]) / (clause.get("past", 0) + len(times))

        def apply(mesh, values):
            return values + on_states(region.holds(mesh.prices)) * np.diff(values, axis=3)

    else:
        if kind == "discrete_simple_step":
            counts = np.arange(min(math.ceil(1 / clause["decay"]), counted + len(times)) + 1)
            factors = np.maximum(1 - clause["decay"] * counts, 0)
        else:
            is_over = np.arange(clause["allowed"] + 2) > clause["allowed"]
            factors = 1.0 * (is_over == (clause.get("knock") == "in"))
        claim.today = 0, min(counted, len(factors) - 1)
        apply = counting(region, 3, *next_counts(len(factors), kind == "discrete_parisian"))
    claim.events += [Event(time, Order.FIXING, apply, region.levels) for time in times]
    return factors
