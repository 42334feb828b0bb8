"""Live trades on a surface, as multiples of the stretched Crank–Nicolson ladder's time."""

import json
from dataclasses import replace
from functools import partial

import numpy as np

import pricing_core as core
from benchmarks.timing import race

FIVE_GREEKS = ("delta", "gamma", "theta", "vega", "rho")
COLUMNS = ("five Greeks", "price and delta", "to 1e-5", "a tick", "a new strike", "101 spots")


def read_requests(path):
    """A line holds a `/v1/price` request, or an object with an `id` and a `request`."""
    lines = path.read_text(encoding="utf-8").splitlines()
    cases = {str(n): json.loads(line) for n, line in enumerate(lines, 1) if line.strip()}
    return {case.get("id", n): case.get("request", case) for n, case in cases.items()}


def works(request):
    """What is timed for each column. Only a tick and a new strike find anything in the store."""
    model, market, contract = (
        core.from_wire({name: request[name]})[name] for name in ("model", "market", "contract")
    )
    rng, warm, spot = np.random.default_rng(0), core.SpectrumStore(), market.spot[0]

    def run(market=market, contract=contract, store=None, greeks=FIVE_GREEKS, **options):
        store = store or core.SpectrumStore()
        return core.price(model, market, contract, greeks=greeks, store=store, **options)

    def tick():
        return run(replace(market, spot=spot * rng.uniform(0.998, 1.002)), store=warm)

    def new_strike():
        strike = float(np.ravel(contract.strike)[0]) * rng.uniform(0.95, 1.05)
        return run(contract=replace(contract, strike=strike), store=warm)

    run(store=warm)
    runs = (
        run,
        partial(run, greeks=("delta",)),
        partial(run, tolerance=1e-5),
        tick,
        new_strike if contract.strike else None,
        partial(run, replace(market, spot=spot * np.linspace(0.6, 1.4, 101))),
    )
    return {column: each for column, each in zip(COLUMNS, runs, strict=True) if each}


def against_baseline(request, baseline, rounds):
    """The cold call's seconds, and each column's multiple of the baseline's."""
    times = race({"baseline": baseline, **works(request)}, rounds)
    unit = times.pop("baseline")
    return times[COLUMNS[0]], {column: seconds / unit for column, seconds in times.items()}
