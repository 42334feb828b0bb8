"""Beside QuantLib's engines, on options that both sides can price."""

from functools import partial

import numpy as np
import QuantLib as ql

import pricing_core as core
from benchmarks import desk, quantlib
from benchmarks.collocation.solver import solve
from benchmarks.ladder import MATURITY, RATE, SPOT, STRIKES
from benchmarks.timing import race

ACCURACY = 1e-5
_TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, ACCURACY / STRIKES.max())
_VOL, _BETA, _BARRIER = 0.25, -0.5, 90.0
_PAYOFFS = [
    ql.PlainVanillaPayoff(kind, strike)
    for kind in (ql.Option.Call, ql.Option.Put)
    for strike in STRIKES.tolist()
]


def cev_vanillas():
    """QuantLib's CEV engines model a forward, so the yield here equals the rate."""
    delta = _VOL * SPOT**-_BETA
    process = SPOT, delta, _BETA + 1, quantlib.curve(RATE)
    return _contest(
        core.CEV(beta=_BETA, delta=delta),
        core.Market(spot=SPOT, rate=RATE, dividend_yield=RATE),
        {"on_default": "payoff_at_zero"},
        lambda payoff: ql.VanillaOption(payoff, quantlib.exercise(MATURITY)),
        lambda: ql.AnalyticCEVEngine(*process),
        lambda *grid: ql.FdCEVVanillaEngine(*process, *grid),
        # Second order in both; a damping step tames the kink.
        [
            (nodes // ratio, nodes, 1)
            for nodes in (3200, 3800, 4525, 5400)
            for ratio in (32, 24, 16, 12, 8)
        ],
    )


def black_scholes_knock_outs():
    process = quantlib.black_scholes_process(SPOT, _VOL, RATE, 0.0)
    terms = ql.Barrier.DownOut, _BARRIER, 0.0
    return _contest(
        core.BlackScholes(vol=_VOL),
        core.Market(spot=SPOT, rate=RATE),
        {"barrier": core.Barrier(lower=_BARRIER)},
        lambda payoff: ql.BarrierOption(*terms, payoff, quantlib.exercise(MATURITY)),
        lambda: ql.AnalyticBarrierEngine(process),
        lambda *grid: ql.FdBlackScholesBarrierEngine(process, *grid, ql.FdmSchemeDesc.TrBDF2()),
        # First order in time under every scheme, TrBDF2 being the best. The accuracy would take
        # some 200,000 steps, so this stops short of it, in QuantLib's favour.
        [(6400, 400, 0)],
    )


def local_vol_knock_outs(chosen=slice(None)):
    """Prices with five Greeks, to 1e-4. QuantLib's vega and rho take one more solve each.

    Only its prices are held to the accuracy, and its grid stops at 6,400 steps, both in its favour.
    """
    model, market, accuracy = desk.smile(), core.Market(spot=SPOT, rate=RATE), 1e-4
    barrier, payoffs = core.Barrier(lower=_BARRIER), _PAYOFFS[chosen]
    prices = np.geomspace(_BARRIER - 1, 4 * SPOT, 800)
    vols = core.local_vol(model, market, prices)

    def ours(tolerance=accuracy / 120):
        terms = {"greeks": desk.ALL_GREEKS[:-1], "occupation": None, "barrier": barrier}
        return desk.ten(model, tolerance=tolerance, **terms).price.ravel()[chosen]

    def on_grid(grid, factor=1.0, shift=0.0):
        process = quantlib.local_vol_process(SPOT, prices, factor * vols, RATE + shift)
        engine = ql.FdBlackScholesBarrierEngine(process, *grid, ql.FdmSchemeDesc.TrBDF2(), True)
        terms, exercise = (ql.Barrier.DownOut, _BARRIER, 0.0), quantlib.exercise(MATURITY)
        options = [ql.BarrierOption(*terms, payoff, exercise) for payoff in payoffs]
        for option in options:
            option.setPricingEngine(engine)
        return np.array(
            [[each.NPV(), each.delta(), each.gamma(), each.theta()] for each in options]
        )

    exact = ours(1e-10)
    for grid in [(steps, nodes, 0) for steps in (25, 100, 400, 1600, 6400) for nodes in (200, 400)]:
        if (error := np.abs(on_grid(grid)[:, 0] - exact).max()) <= accuracy:
            break
    moves = ((1.0, 0.0), (1.001, 0.0), (1.0, 1e-4))
    times = race(
        {"ours": ours, "theirs": lambda: [on_grid(grid, *move) for move in moves]}, rounds=3
    )
    return {
        "ours": (times["ours"], np.abs(ours() - exact).max()),
        "grid": (times["theirs"], error, grid),
    }


def daily_exercise():
    """A Black–Scholes put with 252 dates. Both sides are right to 1e-8 of the spot.

    The truth is the second solver's. QuantLib has the cheapest grid that happens to be right. We
    have the loosest tolerance that happens to be, beside the one that promises it.
    """
    days, rate, accuracy = range(1, 253), 0.05, 1e-8 * SPOT
    put = {"payoff": "put", "strike": SPOT, "maturity": days[-1] / 360}
    request = {
        "model": {"type": "black_scholes", "vol": _VOL},
        "market": {"spot": SPOT, "rate": rate},
        "contract": put | {"exercise": {"count": len(days)}},
    }
    (exact,) = solve(request).values["price"]

    def ours(tolerance):
        options = {"greeks": (), "tolerance": tolerance, "store": core.SpectrumStore()}
        return float(core.price(**core.from_wire(request), **options))

    errors = {each: abs(ours(each) - exact) for each in (*_TOLERANCES[:-1], 1e-8)}
    loosest = next(each for each in errors if errors[each] <= accuracy)
    runs = {each: partial(ours, each) for each in (loosest, 1e-8)}

    process = quantlib.black_scholes_process(SPOT, _VOL, rate, 0.0)
    theirs = partial(quantlib.grid_price, process, ql.PlainVanillaPayoff(ql.Option.Put, SPOT), days)
    grids = [(n * len(days), nodes, 0) for n in (4, 6, 8, 12) for nodes in (3800, 4525, 5400, 6400)]
    for grid in sorted(grids, key=lambda grid: grid[0] * grid[1]):
        if (error := abs(theirs(grid) - exact)) <= accuracy:
            break
    times = race(runs | {"grid": partial(theirs, grid)}, rounds=5)
    return {
        "ours": {each: (times[each], errors[each]) for each in runs},
        "grid": (times["grid"], error, grid),
    }


def _contest(model, market, terms, option_of, analytic, finite_differences, grids):
    def ours(tolerance):
        contract = core.Contract(payoff=["call", "put"], strike=STRIKES, maturity=MATURITY, **terms)
        options = {"tolerance": tolerance, "store": core.SpectrumStore()}
        return core.price(model, market, contract, greeks=(), **options).price.ravel()

    def theirs(engine):
        options = [option_of(payoff) for payoff in _PAYOFFS]
        for option in options:
            option.setPricingEngine(engine)
        return np.array([option.NPV() for option in options])

    exact = theirs(analytic())
    # Grids are (steps, nodes, damping steps): the cheapest that is accurate, or else the finest.
    for grid in sorted(grids, key=lambda grid: grid[0] * grid[1]):
        if (error := np.abs(theirs(finite_differences(*grid)) - exact).max()) <= ACCURACY:
            break
    # We too get the loosest setting that happens to be accurate, beside the one that promises it.
    errors = {each: np.abs(ours(each) - exact).max() for each in _TOLERANCES}
    loosest = next(each for each in _TOLERANCES if errors[each] <= ACCURACY)
    runs = {each: partial(ours, each) for each in (loosest, _TOLERANCES[-1])}
    peers = {
        "grid": lambda: theirs(finite_differences(*grid)),
        "analytic": lambda: theirs(analytic()),
    }
    times = race(runs | peers, rounds=7)
    return {
        "ours": {each: (times[each], errors[each]) for each in runs},
        "grid": (times["grid"], error, grid),
        "analytic": times["analytic"],
    }
