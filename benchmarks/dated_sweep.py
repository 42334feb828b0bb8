"""Random dated requests, each held against second opinions: python -m benchmarks.sweep --dated"""

import numpy as np

import pricing_core as core
from benchmarks import transitions
from benchmarks.dated_draws import draw
from benchmarks.opinions import by_parity, check_slopes, compare, priced
from pricing_core.base.deadline import Deadline
from pricing_core.engines.interface.request import Request

_PATHS, _MOST_WORK = 20_000, 600_000
# The transition densities' own error, as a share of the scale.
_QUADRATURE_ERROR = 2e-11


def examine(seed):
    """One request in four is lognormal, for the exact transition densities to confirm."""
    lognormal = seed % 4 == 1
    case, store = draw(seed, lognormal), core.SpectrumStore()
    greeks = ("delta", "gamma", "theta") + (("vega", "rho") if seed % 5 == 1 else ())
    outcome, ours = priced(seed, case, greeks, store)
    if ours is None:
        return outcome
    schedule = Request(*case.arguments).schedules[0]
    lognormal = (
        lognormal and transitions.work(schedule, case.contract, *case.market.spot) < _MOST_WORK
    )
    opinions = {"transition densities": _by_transitions} if lognormal else {"finer solve": _finer}
    if case.contract.barrier and seed % 2:
        opinions["in + out = plain"] = by_parity
    compare(outcome, opinions, case, ours, store)
    if "vega" in greeks and lognormal:
        _by_differences(outcome, case, ours)
    if seed % 8 == 2:
        _by_simulation(outcome, case, ours)
    return outcome


def _finer(case, store):
    """A finer mesh on a wider domain."""
    finer = core.price(
        *case.arguments,
        greeks=("delta", "gamma", "theta"),
        tolerance=case.tolerance / 30,
        store=store,
    )
    return [finer.price, *finer.greeks.values()], finer.error_estimate


def _by_transitions(case, store):
    request = Request(*case.arguments)
    values = transitions.prices(request.schedules[0], case.contract, case.market.spot[0])
    return values[:, None, None], _QUADRATURE_ERROR * request.scale()


def _by_differences(outcome, case, ours):
    """Vega and rho by differences of order four, of the transition densities' prices."""
    (schedule,), (spot,) = Request(*case.arguments).schedules, case.market.spot
    vol = schedule.stretches[0].model.vol

    def scaled(stretch, shift):
        return stretch._replace(model=core.BlackScholes(vol=stretch.model.vol * (1 + shift / vol)))

    def shifted(stretch, shift):
        return stretch._replace(rate=stretch.rate + shift, drift=stretch.drift + shift)

    def slope(move, step):
        def at(shift):
            moved = schedule._replace(stretches=[move(each, shift) for each in schedule.stretches])
            return transitions.prices(moved, case.contract, spot)[0]

        return (8 * (at(step) - at(-step)) - at(2 * step) + at(-2 * step)) / (12 * step)

    typical = min(1 / schedule.maturity, vol / schedule.maturity**0.5)
    slopes = {"vega": slope(scaled, 0.003 * vol), "rho": slope(shifted, 0.003 * typical)}
    check_slopes(outcome, case, ours, slopes)


def _by_simulation(outcome, case, ours):
    """It is far less accurate, but shares no code with `auto` for any model or clause."""
    try:
        method = core.MonteCarlo(paths=_PATHS, seed=outcome.seed)
        with Deadline(2).applied():
            simulated = core.price(*case.arguments, greeks=(), method=method)
    except core.PricingError:
        return
    if not simulated.diagnostics.warnings:
        outcome.checks.append("monte_carlo")
        if (
            np.abs(simulated.price - ours.price)
            > 5 * simulated.standard_error + ours.error_estimate
        ).any():
            outcome.faults.append("monte_carlo: a price is off by over five standard errors")
