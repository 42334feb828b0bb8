"""The library on the paper's ladder: beside Crank–Nicolson, and beside itself."""

import itertools
from dataclasses import replace
from functools import cache, partial

import numpy as np

import pricing_core as core
from benchmarks import crank_nicolson
from benchmarks.ladder import LEVEL, MATURITY, MODELS, RATE, SPOT, STEP, STRIKES, expected
from benchmarks.timing import race

ACCURACY = 1e-8
# With a scale of 120 at most, the error estimates at this tolerance stay below the accuracy.
TOLERANCE = 1e-10
CEV = MODELS["cev"]


def ladder(model=CEV, store=None, spot=SPOT, tolerance=TOLERANCE, **terms):
    """One whole call, with its market and contract built anew. Without a store it is cold."""
    defaults = {"payoff": ["call", "put"], "strike": STRIKES, "maturity": MATURITY}
    contract = core.Contract(**{**defaults, "occupation": STEP, **terms})
    market, store = core.Market(spot=spot, rate=RATE), store or core.SpectrumStore()
    return core.price(model, market, contract, tolerance=tolerance, store=store)


def warm(strikes, spots=1, **terms):
    """A function that prices new strikes at new spots on each call, from one store."""
    rng, store = np.random.default_rng(0), core.SpectrumStore()
    shapes = ((85, 115, (256, spots)), (80, 120, (256, strikes)))
    draws = list(zip(*(rng.uniform(*shape).tolist() for shape in shapes), strict=True))
    for spot, strike in draws:
        ladder(store=store, spot=spot, strike=strike, **terms)
    turns = itertools.cycle(draws)

    def run():
        spot, strike = next(turns)
        return ladder(store=store, spot=spot, strike=strike, **terms)

    return run


@cache
def _coarsest_grid(kind):
    return crank_nicolson.coarsest_grid(kind, expected("cev"), ACCURACY)


def baseline():
    """The stretched Crank–Nicolson ladder, whose time is the unit of the other trades' times."""
    return partial(crank_nicolson.ladder, _coarsest_grid("stretched"))


def against_crank_nicolson():
    """The baselines are on the coarsest grids that happen to be right, with no estimate of error.

    So beside the tolerance that promises the accuracy, we run the loosest that happens to reach it.
    """
    truth = expected("cev")

    def error(ours):
        return np.abs([ours.price.ravel(), ours.greeks["delta"].ravel()] - truth).max()

    tolerances = [10.0**-digits for digits in range(3, 11)]
    loosest = next(each for each in tolerances if error(ladder(tolerance=each)) <= ACCURACY)
    grids = {kind: _coarsest_grid(kind) for kind in crank_nicolson.KINDS}
    ours = {
        f"cold, tolerance {loosest:g}": partial(ladder, tolerance=loosest),
        f"cold, tolerance {TOLERANCE:g}": ladder,
        "warm": warm(len(STRIKES)),
    }
    times = race(
        ours | {name: partial(crank_nicolson.ladder, grid) for name, grid in grids.items()}
    )
    runs = {each: ladder(tolerance=each) for each in (loosest, TOLERANCE)}
    return {
        "ours": {name: times[name] for name in ours},
        "theirs": {name: (times[name], grid) for name, grid in grids.items()},
        "errors": {each: (error(run), run.error_estimate.max()) for each, run in runs.items()},
    }


def new_models():
    """Cold ladders under models that differ a little each time, so that no vol table is reused."""
    nudges = (1 + 1e-9 * count for count in itertools.count(1))

    def unseen(model):
        name = "delta" if model is CEV else "rho"
        return ladder(replace(model, **{name: getattr(model, name) * next(nudges)}))

    return race({name: partial(unseen, model) for name, model in MODELS.items()})


def grid_against_one_price():
    return race({"one": warm(1, payoff="call"), "grid": warm(100, 100, payoff="call")})


def delayed_barrier():
    clause = core.DelayedBarrier(below=LEVEL, window=0.1)
    return race({"step": ladder, "delayed": partial(ladder, occupation=clause)})


def spectrum_bytes():
    store = core.SpectrumStore()
    ladder(store=store)
    return store.stats().bytes


def cold_by(name, values):
    """Seconds for a cold ladder at each value of one setting, and how it was priced."""
    runs = {value: partial(ladder, **{name: value}) for value in values}
    return {value: (time, runs[value]().diagnostics) for value, time in race(runs, 7).items()}
