"""Holding an answer against second opinions, for both sweeps."""

import time
from dataclasses import dataclass, field, replace

import numpy as np

import pricing_core as core
from pricing_core.base.deadline import Deadline
from pricing_core.engines.auto.moves import sensitivity
from pricing_core.engines.diffusion.legs import ORDERS, allowances
from pricing_core.engines.interface.request import Request

GREEKS = ORDERS[1:]
_OPINION_SECONDS = 20


@dataclass
class Outcome:
    """`usage` is the largest price error seen, as a share of the error estimate."""

    seed: int
    method: str = "refused"
    seconds: float = 0.0
    usage: float = 0.0
    checks: list = field(default_factory=list)
    faults: list = field(default_factory=list)


def priced(seed, case, greeks, store):
    """The outcome so far, and our valuation unless it was refused."""
    outcome, start, ours = Outcome(seed), time.process_time(), None
    try:
        ours = core.price(*case.arguments, greeks=greeks, tolerance=case.tolerance, store=store)
        outcome.method = ours.diagnostics.method
    except core.PricingError as refusal:
        outcome.faults.append(str(refusal))
    outcome.seconds = time.process_time() - start
    return outcome, ours


def compare(outcome, opinions, case, ours, store):
    for name, opinion in opinions.items():
        try:
            with Deadline(_OPINION_SECONDS).applied():
                values, errors = opinion(case, store)
        except core.PricingError:
            continue
        _compare(outcome, name, case, ours, values, errors)


def _compare(outcome, name, case, ours, values, errors):
    """A second opinion counts only if its own error is within the tolerance."""
    scale = Request(*case.arguments).scale()
    if not (errors <= case.tolerance * scale).all():
        return
    outcome.checks.append(name)
    rounding = 1e-15 * scale
    shares = np.abs(ours.price - values[0]) / (ours.error_estimate + errors + rounding)
    outcome.usage = max(outcome.usage, float(shares.max()))
    if (shares > 1).any():
        outcome.faults.append(f"{name}: a price is off by more than its estimate")
    if (ours.error_estimate > case.tolerance * scale).any():
        outcome.faults.append("an estimate exceeds the tolerance")
    (spot,), (maturity,) = case.market.spot, case.contract.maturity
    per_order = np.array(allowances(maturity)) / [1, spot, spot**2, 1]
    for greek, theirs, allowance in zip(GREEKS, values[1:], per_order[1:], strict=False):
        limit = case.tolerance * scale * allowance + 3e-7 * np.abs(theirs)
        if (np.abs(ours.greeks[greek] - theirs) > limit).any():
            outcome.faults.append(f"{name}: {greek} is off")


def variant(case, store, **terms):
    contract, tolerance = replace(case.contract, **terms), max(case.tolerance / 10, 1e-11)
    return core.price(
        case.model, case.market, contract, greeks=(), tolerance=tolerance, store=store
    )


def by_parity(case, store):
    """The plain contract less the opposite knock, plus the rebate's own value."""
    barrier = case.contract.barrier
    opposite = replace(barrier, knock="in" if barrier.knock == "out" else "out", rebate=0)
    plain, other = (variant(case, store, barrier=each) for each in (None, opposite))
    rebate = variant(case, store, payoff="digital_put", strike=0, occupation=None)
    errors = plain.error_estimate + other.error_estimate
    errors = errors + (rebate.error_estimate if barrier.rebate else 0)
    return [plain.price - other.price + rebate.price], errors


def check_slopes(outcome, case, ours, slopes, share=1.0):
    """Vega and rho within their allowances, or within so many of them."""
    request = Request(*case.arguments)
    vols = core.local_vol(case.model, case.market, case.market.spot)
    outcome.checks.append("vega and rho by differences")
    for name, theirs in slopes.items():
        allowance = sensitivity(name, request.schedules[0], vols, case.tolerance).allowance
        limit = allowance * case.tolerance * request.scale() / (vols if name == "vega" else 1)
        if (np.abs(ours.greeks[name] - theirs) > share * (limit + 1e-6 * np.abs(theirs))).any():
            outcome.faults.append(f"differences: {name} is off")
