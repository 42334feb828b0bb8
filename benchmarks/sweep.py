"""Random requests over the supported domain, each held against a second opinion.

python -m benchmarks.sweep [--requests 2400] [--first-seed 0] [--processes 2] [--dated]
"""

import argparse
import math
import multiprocessing
import os
import sys
from collections import Counter

import numpy as np
from numpy.polynomial.legendre import leggauss

import pricing_core as core
from benchmarks import dated_sweep
from benchmarks.draws import STEP_CLAUSES, draw
from benchmarks.opinions import GREEKS, by_parity, check_slopes, compare, priced, variant
from pricing_core.base.deadline import Deadline
from pricing_core.base.store import Lookup
from pricing_core.engines.auto.differences import by_differences
from pricing_core.engines.auto.flat import FlatTrade
from pricing_core.engines.auto.payoff_grid import value_grid
from pricing_core.engines.auto.routes import Router
from pricing_core.engines.diffusion.legs import Query
from pricing_core.engines.interface.request import Request

_DIFFERENCE_SECONDS = 20


def examine(seed):
    """One request in four has steps and a solvable model, for `exact_laplace` to confirm."""
    exact = seed % 4 == 0
    case = draw(seed, STEP_CLAUSES, solvable=True) if exact else draw(seed)
    store = core.SpectrumStore()
    greeks = GREEKS + (("vega", "rho") if seed % 3 == 0 else ())
    outcome, ours = priced(seed, case, greeks, store)
    if ours is None:
        return outcome
    opinions = {"finer solve": _finer}
    if exact:
        opinions["exact_laplace"] = _exact
    if case.contract.barrier:
        opinions["in + out = plain"] = by_parity
    if seed % 8 == 1 and [type(clause) for clause in case.contract.occupation] == [core.Step]:
        opinions["step from delayed barriers"] = _from_delayed_barriers
    compare(outcome, opinions, case, ours, store)
    if "vega" in greeks:
        _by_differences(outcome, case, ours)
    return outcome


def _by_differences(outcome, case, ours):
    """Vega and rho by differences of the prices of the series or the contour."""
    request = Request(*case.arguments, greeks=("vega", "rho"), tolerance=case.tolerance)
    router, (schedule,) = Router(request, Lookup(core.SpectrumStore())), request.schedules
    terms = router._flat(schedule), schedule, router.vols, router._query(schedule), router._grid
    try:
        with Deadline(_DIFFERENCE_SECONDS).applied():
            vega, rho = (slope[:, None] for slope in by_differences(*terms))
    except core.PricingError:
        return
    check_slopes(outcome, case, ours, {"vega": vega / router.vols, "rho": rho}, share=2.0)


def _finer(case, store):
    """Always by the contour, so that it shares no discretisation with the other routes."""
    request = Request(*case.arguments)
    trade = FlatTrade.of(request.schedules[0], case.contract.on_default, Lookup(store))
    tolerance = max(case.tolerance / 1000, 3e-12)
    query = Query(case.contract.maturity[0], trade.rate, 4, tolerance, try_series=False)
    strikes, spots = np.array(request.strikes), np.array(case.market.spot)
    grid = value_grid(trade, case.contract.payoff, strikes, spots, query)
    return grid.values[:, :, None], grid.errors[:, None]


def _exact(case, store):
    tolerance = max(case.tolerance / 100, 1e-10)
    method = core.ExactLaplace()
    exact = core.price(*case.arguments, greeks=GREEKS, tolerance=tolerance, method=method)
    return [exact.price, *exact.greeks.values()], exact.error_estimate


def _from_delayed_barriers(case, store):
    """E[f·exp(−αA)] = exp(−αT)·E[f] + α∫exp(−αu)·E[f; A ≤ u] du, over u from 0 to T."""
    (step,), (maturity,) = case.contract.occupation, case.contract.maturity
    region = {"below": step.below, "above": step.above, "between": step.between}
    end = min(maturity, 40 / step.alpha)

    def delayed(window):
        return variant(case, store, occupation=core.DelayedBarrier(window=window, **region))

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
    rebate = variant(case, store, payoff="digital_put", strike=0, occupation=None)
    left = math.exp(-step.alpha * step.accrued)
    errors = errors + 2 * np.abs(fine - rough) + rebate.error_estimate * bool(case.contract.barrier)
    return [rebate.price + left * (fine - rebate.price)], errors


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=2400)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    parser.add_argument("--dated", action="store_true", help="fixings, curves and dividends")
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    seeds = range(options.first_seed, options.first_seed + options.requests)
    outcomes = []
    with multiprocessing.get_context("spawn").Pool(options.processes) as pool:
        for outcome in pool.imap_unordered(
            dated_sweep.examine if options.dated else examine, seeds
        ):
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
