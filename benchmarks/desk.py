"""The trades that desks hold, as multiples of the stretched Crank–Nicolson ladder's time."""

import itertools
import tracemalloc
from functools import partial

import numpy as np

import pricing_core as core
from benchmarks import fixed_grid
from benchmarks.ladder import LEVEL, MATURITY, MODELS, RATE, SPOT, STEP, STRIKES
from benchmarks.timing import race

CEV = MODELS["cev"]
ALL_GREEKS = ("delta", "gamma", "theta", "vega", "rho", "alpha_sensitivity")
DATED_GREEKS = (*ALL_GREEKS[:-1], "decay_sensitivity")
FLAT = {"rate": RATE}
TWELVE_MATURITIES = (1 / 12, 2 / 12, 0.25, 0.5, 0.75, 1, 1.5, 2, 2.5, 3, 4, 5)


def smile(knots=20, level=0.2, shift=0.0):
    """An equity skew: it falls steeply to a low above the spot, and rises slowly from there."""
    places = np.linspace(np.log(0.5), np.log(1.7), knots) + shift
    vols = level * (0.6 + 0.5 * np.hypot(2.6 * (places - 0.1), 0.25) - 0.8 * (places - 0.1))
    return core.LocalVol(spots=SPOT * np.exp(places), vols=vols)


def daily_step(count=126):
    """The paper's step, on fixings."""
    decay = -np.expm1(-STEP.alpha * MATURITY / count)
    return core.DiscreteStep(below=LEVEL, decay=decay, fixings=core.Fixings(count=count))


def ten(model, market=FLAT, greeks=("delta",), store=None, spot=SPOT, tolerance=1e-8, **terms):
    """Ten options in one call, with their market and contract built anew. Cold without a store."""
    ending = {} if "expiry" in terms else {"maturity": MATURITY}
    defaults = {"payoff": ["call", "put"], "strike": STRIKES, "occupation": STEP, **ending}
    return core.price(
        model,
        core.Market(spot=spot, **market),
        core.Contract(**(defaults | terms)),
        greeks=greeks,
        tolerance=tolerance,
        store=store or core.SpectrumStore(),
    )


def ticking(run):
    """The same call, with a new spot and new strikes each time, on one store."""
    rng, store = np.random.default_rng(0), core.SpectrumStore()
    draws = itertools.cycle(
        zip(rng.uniform(98, 102, 64), rng.uniform(80, 120, (64, 5)), strict=True)
    )

    def tick():
        spot, strikes = next(draws)
        return run(store=store, spot=float(spot), strike=strikes)

    return tick


def business_year(**options):
    """A year of business days on 8 periods of 12-knot smiles, a 4-pillar curve and 4 dividends."""
    periods = [
        core.Period(until=until, model=smile(12, 0.24 - 0.01 * number, 0.004 * number))
        for number, until in enumerate(np.linspace(0.125, 1, 8).tolist())
    ]
    market = {
        "valuation_date": "2027-03-15",
        "rate": core.Curve(at=[0.1, 0.3, 0.6, 1.1], zero_rates=[0.043, 0.041, 0.039, 0.037]),
        "dividends": [
            core.Dividend(at=day, amount=0.8)
            for day in ("2027-05-10", "2027-08-09", "2027-11-08", "2028-02-07")
        ],
    }
    step = core.DiscreteStep(below=LEVEL, decay=0.02, fixings=core.Fixings(calendar="XNYS"))
    model = core.Piecewise(periods=periods)
    return partial(ten, model, market, expiry="2028-03-15", occupation=step, **options)


def works():
    """Each piece of work, and the most that it should take."""
    daily = partial(ten, CEV, occupation=daily_step())
    on_smile = partial(ten, smile(), greeks=ALL_GREEKS)
    parisian = core.DiscreteParisian(below=LEVEL, allowed=5, fixings=core.Fixings(count=126))
    return {
        "126 fixings": (daily, 1),
        "126 fixings, new strikes and spot": (ticking(daily), 0.2),
        "126 fixings, all Greeks": (partial(daily, greeks=DATED_GREEKS), None),
        "1,260 fixings": (partial(ten, CEV, occupation=daily_step(1260)), None),
        "Parisian on 126 fixings": (partial(ten, CEV, occupation=parisian), None),
        "Parisian, all Greeks": (partial(ten, CEV, occupation=parisian, greeks=DATED_GREEKS), None),
        "Business year": (business_year(), 12),
        "Business year, all Greeks": (business_year(greeks=DATED_GREEKS), None),
        "Paper's ladder, price and delta, to 1e-10": (partial(ten, CEV, tolerance=1e-10), 0.14),
        "Paper's ladder, all Greeks": (partial(ten, CEV, greeks=ALL_GREEKS), 0.4),
        "The same at five years": (partial(ten, CEV, greeks=ALL_GREEKS, maturity=5), 1),
        "Step on a 20-knot smile": (on_smile, 1),
        "The same, new strikes and spot": (ticking(on_smile), 0.2),
        "Range accrual on it": (
            partial(on_smile, occupation=core.RangeAccrual(between=(90, 110))),
            1.5,
        ),
        "Delayed barrier on it": (
            partial(on_smile, occupation=core.DelayedBarrier(below=LEVEL, window=0.1)),
            10,
        ),
        "Simple step on it": (
            partial(on_smile, occupation=core.SimpleStep(below=LEVEL, alpha=5)),
            None,
        ),
        "Twelve maturities on it": (partial(on_smile, maturity=TWELVE_MATURITIES), 12),
    }


def against_baseline(baseline):
    """For each piece of work, its seconds, its multiple of the baseline's, and the target."""
    for name, (run, target) in works().items():
        times = race({"baseline": baseline, "ours": run}, rounds=7)
        yield name, times["ours"], times["ours"] / times["baseline"], target


def against_finite_differences(accuracy=1e-6):
    """The ladder on 126 fixings, beside the coarsest grid that happens to be right."""
    run = partial(ten, CEV, occupation=daily_step())
    exact = run(tolerance=1e-10)
    expected = np.array([exact.price.ravel(), exact.greeks["delta"].ravel()])
    grid = fixed_grid.coarsest_grid(daily_step(), expected, accuracy)
    ours = partial(run, tolerance=accuracy / STRIKES.max())
    return race({"ours": ours, "theirs": partial(fixed_grid.ladder, grid, daily_step())}, 7), grid


def memory(run):
    """The bytes that a cold call takes at its peak, and those that it leaves in the store."""
    store = core.SpectrumStore()
    tracemalloc.start()
    run(store=store)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak, store.stats().bytes
