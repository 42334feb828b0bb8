"""Error against time on the paper's ladder, beside the peers: python -m benchmarks.chart FILE"""

import os
import sys
from functools import partial

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import QuantLib as ql
from matplotlib.figure import Figure

import pricing_core as core
from benchmarks import crank_nicolson, desk, fixed_grid, quantlib
from benchmarks.ladder import MATURITY, RATE, SPOT, STRIKES
from benchmarks.timing import race

_TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-9)
_OURS, _GRID, _QUANTLIB = "#1f5fa8", "#c4571b", "#5b8a3c"


def _ours(model, **terms):
    """Our runs at each tolerance, and the prices at a far finer one."""

    def prices(tolerance):
        return desk.ten(model, tolerance=tolerance, **terms).price.ravel()

    return [partial(prices, each) for each in _TOLERANCES], prices(1e-11)


def _knock_outs(steps):
    process = quantlib.black_scholes_process(SPOT, 0.25, RATE, 0.0)
    engine = ql.FdBlackScholesBarrierEngine(process, steps, 400, 0, ql.FdmSchemeDesc.TrBDF2())
    prices = []
    for kind in (ql.Option.Call, ql.Option.Put):
        for strike in STRIKES.tolist():
            payoff, exercise = ql.PlainVanillaPayoff(kind, strike), quantlib.exercise(MATURITY)
            option = ql.BarrierOption(ql.Barrier.DownOut, 90.0, 0.0, payoff, exercise)
            option.setPricingEngine(engine)
            prices.append(option.NPV())
    return np.array(prices)


def contests():
    """For each title, our runs with the true prices, and a peer's name, colour and runs."""
    step, barrier = desk.daily_step(), core.Barrier(lower=90)
    stretched = [crank_nicolson.Grid(n, n + 10, True) for n in (5, 10, 20, 40, 60, 120)]
    fixed = [fixed_grid.Grid(*sizes) for sizes in ((5, 1), (10, 1), (15, 2), (30, 4), (60, 6))]
    return {
        "Continuous step, CEV": (
            _ours(desk.CEV),
            ("Crank–Nicolson", _GRID, [lambda g=g: crank_nicolson.ladder(g)[0] for g in stretched]),
        ),
        "Step on 126 fixings, CEV": (
            _ours(desk.CEV, occupation=step),
            ("TR-BDF2", _GRID, [lambda g=g: fixed_grid.ladder(g, step)[0] for g in fixed]),
        ),
        "Knock-out, Black–Scholes": (
            _ours(core.BlackScholes(vol=0.25), occupation=None, barrier=barrier),
            ("QuantLib's grid", _QUANTLIB, [partial(_knock_outs, n) for n in (25, 100, 400, 1600)]),
        ),
    }


def main(path):
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    panels = figure.subplots(1, 3, sharex=True, sharey=True)
    for axes, (title, ((ours, exact), peer)) in zip(panels, contests().items(), strict=True):
        for name, colour, runs in (("step-pricer, cold", _OURS, ours), peer):
            times = race(dict(enumerate(runs)), rounds=5).values()
            errors = [max(np.abs(run() - exact).max(), 1e-12) for run in runs]
            axes.loglog([1e3 * each for each in times], errors, "o-", color=colour, label=name)
        axes.set(title=title, xlabel="time for ten prices, ms")
        axes.grid(alpha=0.25)
        axes.legend(frameon=False, loc="best")
    panels[0].set_ylabel("largest error, in price units")
    figure.savefig(path, dpi=110)


if __name__ == "__main__":
    main(sys.argv[1])
