"""Random requests over the supported domain, each held against a second opinion.

python -m benchmarks.sweep [--requests 2400] [--first-seed 0] [--processes 2]
"""

import argparse
import math
import multiprocessing
import os
import sys
import time
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial.legendre import leggauss

import pricing_core as core
from benchmarks.draws import STEP_CLAUSES, draw
from pricing_core.base.deadline import Deadline
from pricing_core.base.store import Lookup
from pricing_core.engines.auto.payoff_grid import value_grid
from pricing_core.engines.auto.trade import Trade
from pricing_core.engines.diffusion.legs import ORDERS, Query, allowances
from pricing_core.engines.request import Request

GREEKS = ORDERS[1:]
_EXACT_SECONDS = 20


@dataclass
class Outcome:
    """`usage` is the largest price error seen, as a share of the error estimate."""

    seed: int
    method: str = "refused"
    seconds: float = 0.0
    usage: float = 0.0
    checks: list = field(default_factory=list)
    faults: list = field(default_factory=list)


def examine(seed):
    """One request in four has steps and a solvable model, for `exact_laplace` to confirm."""
    exact = seed % 4 == 0
    case = draw(seed, STEP_CLAUSES, solvable=True) if exact else draw(seed)
    outcome, store, start = Outcome(seed), core.SpectrumStore(), time.process_time()
    try:
        ours = core.price(*case.arguments, greeks=GREEKS, tolerance=case.tolerance, store=store)
    except core.PricingError as refusal:
        outcome.faults.append(str(refusal))
        return outcome
    finally:
        outcome.seconds = time.process_time() - start
    outcome.method = ours.diagnostics.method

    opinions = {"finer solve": _finer}
    if exact:
        opinions["exact_laplace"] = _exact
    if case.contract.barrier:
        opinions["in + out = plain"] = _by_parity
    if seed % 8 == 1 and [type(clause) for clause in case.contract.occupation] == [core.Step]:
        opinions["step from delayed barriers"] = _from_delayed_barriers
    for name, opinion in opinions.items():
        try:
            values, errors = opinion(case, store)
        except core.PricingError:
            continue
        _compare(outcome, name, case, ours, values, errors)
    return outcome


def _compare(outcome, name, case, ours, values, errors):
    """A second opinion counts only if its own error is within the tolerance."""
    scale = Request(*case.arguments).scale()
    if not (errors <= case.tolerance * scale).all():
        return
    outcome.checks.append(name)
    gaps = np.abs(ours.price - values[0])
    outcome.usage = max(
        outcome.usage, float((gaps / (ours.error_estimate + errors + 1e-300)).max())
    )
    if (gaps > ours.error_estimate + errors + 1e-15 * scale).any():
        outcome.faults.append(f"{name}: a price is off by more than its estimate")
    if (ours.error_estimate > case.tolerance * scale).any():
        outcome.faults.append("an estimate exceeds the tolerance")
    (spot,), (maturity,) = case.market.spot, case.contract.maturity
    per_order = np.array(allowances(maturity)) / [1, spot, spot**2, 1]
    for greek, theirs, allowance in zip(GREEKS, values[1:], per_order[1:], strict=False):
        limit = case.tolerance * scale * allowance + 3e-7 * np.abs(theirs)
        if (np.abs(ours.greeks[greek] - theirs) > limit).any():
            outcome.faults.append(f"{name}: {greek} is off")


def _finer(case, store):
    """Always by the contour, so that it shares no discretisation with the series."""
    request = Request(*case.arguments)
    trade = Trade.of(request, Lookup(store))
    tolerance = max(case.tolerance / 1000, 3e-12)
    query = Query(case.contract.maturity[0], trade.rate, 4, tolerance, try_series=False)
    strikes, spots = np.array(request.strikes), np.array(case.market.spot)
    rows = value_grid(trade, case.contract.payoff, strikes, spots, query)
    return rows.values[:, :, None], rows.errors[:, None]


def _exact(case, store):
    tolerance = max(case.tolerance / 100, 1e-10)
    with Deadline(_EXACT_SECONDS).applied():
        exact = core.price(
            *case.arguments, greeks=GREEKS, tolerance=tolerance, method=core.ExactLaplace()
        )
    return [exact.price, *exact.greeks.values()], exact.error_estimate


def _variant(case, store, **terms):
    contract, tolerance = replace(case.contract, **terms), max(case.tolerance / 10, 1e-11)
    return core.price(
        case.model, case.market, contract, greeks=(), tolerance=tolerance, store=store
    )


def _by_parity(case, store):
    """The plain contract less the opposite knock, plus the rebate's own value."""
    barrier = case.contract.barrier
    opposite = replace(barrier, knock="in" if barrier.knock == "out" else "out", rebate=0)
    plain, other = (_variant(case, store, barrier=each) for each in (None, opposite))
    rebate = _variant(case, store, payoff="digital_put", strike=0, occupation=None)
    errors = plain.error_estimate + other.error_estimate
    errors = errors + (rebate.error_estimate if barrier.rebate else 0)
    return [plain.price - other.price + rebate.price], errors


def _from_delayed_barriers(case, store):
    """E[f·exp(−αA)] = exp(−αT)·E[f] + α∫exp(−αu)·E[f; A ≤ u] du, over u from 0 to T."""
    (step,), (maturity,) = case.contract.occupation, case.contract.maturity
    region = {"below": step.below, "above": step.above, "between": step.between}
    end = min(maturity, 40 / step.alpha)

    def delayed(window):
        return _variant(case, store, occupation=core.DelayedBarrier(window=window, **region))

    def integral(count):
        nodes, weights = leggauss(count)
        angles = (nodes + 1) * math.pi / 4
        windows = end * np.sin(angles) ** 2
        weights = weights * end * np.sin(2 * angles) * math.pi / 4
        weights *= step.alpha * np.exp(-step.alpha * windows)
        parts = [(weight, delayed(window)) for weight, window in zip(weights, windows, strict=True)]
        parts.append((math.exp(-step.alpha * end), delayed(maturity)))
        return sum(w * np.array([part.price, part.error_estimate]) for w, part in parts)

    rough, (fine, errors) = integral(40)[0], integral(64)
    # The rebate is in every price, and is not worn down by the time already accrued.
    rebate = _variant(case, store, payoff="digital_put", strike=0, occupation=None)
    left = math.exp(-step.alpha * step.accrued)
    errors = errors + 2 * np.abs(fine - rough) + rebate.error_estimate * bool(case.contract.barrier)
    return [rebate.price + left * (fine - rebate.price)], errors


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=2400)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    seeds = range(options.first_seed, options.first_seed + options.requests)
    outcomes = []
    with multiprocessing.get_context("spawn").Pool(options.processes) as pool:
        for outcome in pool.imap_unordered(examine, seeds):
            outcomes.append(outcome)
            for fault in outcome.faults:
                print(f"seed {outcome.seed} ({outcome.method}): {fault}", flush=True)

    answered = [outcome for outcome in outcomes if outcome.method != "refused"]
    wrong = sum(bool(outcome.faults) for outcome in answered)
    print("by method:", dict(Counter(outcome.method for outcome in outcomes)))
    print("confirmed by:", dict(Counter(name for each in answered for name in each.checks)))
    print("with no second opinion:", [each.seed for each in answered if not each.checks])
    print(f"largest error over its estimate: {max(each.usage for each in answered):.2f}")
    quantiles = np.quantile([each.seconds for each in outcomes], [0.5, 0.9, 0.99, 1])
    print("cold milliseconds (median, 90%, 99%, most):", np.round(1000 * quantiles).tolist())
    print(f"{len(outcomes)} requests, {len(outcomes) - len(answered)} refused, {wrong} wrong")
    sys.exit(bool(wrong))


if __name__ == "__main__":
    main()
