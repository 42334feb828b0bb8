"""Trades in which nothing varies with time, against the other routes and the exact methods."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.polynomial.legendre import leggauss

import pricing_core as core
from benchmarks.collocation.promise import allowances
from benchmarks.collocation.solver import Opinion
from benchmarks.sweep.flat_draws import STEP_CLAUSES, draw
from benchmarks.sweep.outcome import Outcome
from pricing_core.base.deadline import Deadline
from pricing_core.base.store import Lookup
from pricing_core.engines.auto.differences import by_differences
from pricing_core.engines.auto.flat import FlatTrade
from pricing_core.engines.auto.payoff_grid import value_grid
from pricing_core.engines.auto.routes import Router
from pricing_core.engines.diffusion.legs import Query
from pricing_core.engines.interface.request import Request

GREEKS = ("delta", "gamma", "theta")
_OPINION_SECONDS = 20


def examine(seed):
    """One request in four has steps and a solvable model, for `exact_laplace` to confirm."""
    exact = seed % 4 == 0
    case = draw(seed, STEP_CLAUSES, solvable=True) if exact else draw(seed)
    greeks, store = GREEKS + (("vega", "rho") if seed % 3 == 0 else ()), core.SpectrumStore()
    outcome = Outcome(seed, core.to_wire(vars(case) | {"greeks": greeks}))
    if (ours := outcome.price(store)) is None:
        return outcome
    opinions = {"a finer solve by the contour": _finer}
    if exact:
        opinions["exact_laplace"] = _exact
    if case.contract.barrier:
        opinions["in + out = plain"] = _by_parity
    if seed % 8 == 1 and [type(clause) for clause in case.contract.occupation] == [core.Step]:
        opinions["a step from delayed barriers"] = _from_delayed_barriers
    for name, opinion in opinions.items():
        with suppress(core.PricingError), Deadline(_OPINION_SECONDS).applied():
            values, errors = opinion(case, store)
            named = dict(zip(("price", *GREEKS), map(np.ravel, values), strict=False))
            errors = {"price": np.broadcast_to(errors, ours.price.shape).ravel()}
            outcome.compare(name, ours, Opinion(named, errors), is_independent=opinion is _exact)
    if "vega" in greeks:
        with suppress(core.PricingError), Deadline(_OPINION_SECONDS).applied():
            outcome.compare("differences", ours, _by_differences(case), is_independent=False)
    return outcome


def _by_differences(case):
    """Vega and rho by differences of prices. They have the same allowances as the engine's."""
    request = Request(*case.arguments, greeks=("vega", "rho"), tolerance=case.tolerance)
    router, (schedule,) = Router(request, Lookup(core.SpectrumStore())), request.schedules
    terms = router._flat(schedule), schedule, router.vols, router._query(schedule), router._grid
    vega, rho = map(np.ravel, by_differences(*terms))
    values = {"vega": vega / router.vols, "rho": rho}
    return Opinion(values, allowances(core.to_wire(vars(case)), values))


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
