"""Greeks that are carried through the steps, against differences of prices."""

from dataclasses import replace

import numpy as np
import pytest

import pricing_core as core
from pricing_core.models.scaled import scaled
from tests.dated.common import CEV, CLAUSES, SMILE, piecewise, prices, value
from tests.engine.common import assert_close

TIMES = np.arange(1, 7) / 12
BARRIER = core.Barrier(lower=80, rebate=2, end=0.3)


def trade(clause, now=0.0, shift=0.0, factor=1.0, **changes):
    """A trade with something of everything, `now` years from today."""

    def earlier(times):
        return None if times is None else np.subtract(times, now).tolist()

    if hasattr(clause, "fixings"):
        clause = replace(clause, fixings=core.Fixings(at=earlier(TIMES)))
    elif isinstance(clause, core.Step):
        clause = replace(clause, start=None, end=earlier(clause.end))
    else:
        clause = replace(clause, elapsed=clause.elapsed + now)
    # The forward rate is 5% until 0.15, and 2% from then on.
    integrals = np.array([0.05 * (0.15 - now), 0.05 * (0.15 - now) + 0.02 * 0.85])
    pillars = earlier([0.15, 1])
    return {
        "model": scaled(piecewise((0.22 - now, SMILE), (1, CEV)), factor),
        "rate": core.Curve(at=pillars, zero_rates=integrals / pillars + shift),
        "dividends": [core.Dividend(at=0.2 - now, amount=1.5)],
        "maturity": 0.5 - now,
        "occupation": clause,
        "barrier": replace(BARRIER, end=0.3 - now),
        "on_default": "payoff_at_zero",
        "spot": 94,
        "tolerance": 1e-9,
    } | changes


def slope(price_at, step):
    return (price_at(step) - price_at(-step)) / (2 * step)


@pytest.mark.parametrize("clause", CLAUSES.values(), ids=CLAUSES)
def test_every_greek(clause):
    names = ["delta", "gamma", "theta", "vega", "rho", "alpha_sensitivity", "decay_sensitivity"]
    greeks = {k: v.squeeze() for k, v in value(**trade(clause, greeks=names)).greeks.items()}
    down, middle, up = prices(**trade(clause, spot=[93.99, 94, 94.01]))
    vol = core.local_vol(SMILE, core.Market(spot=94, rate=0), [94]).item()
    assert_close(greeks["delta"], (up - down) / 0.02, 2e-6)
    assert_close(greeks["gamma"], (up - 2 * middle + down) / 1e-4, 2e-6)
    assert_close(greeks["theta"], slope(lambda h: prices(**trade(clause, now=h)), 1e-4), 2e-4)
    assert_close(greeks["rho"], slope(lambda h: prices(**trade(clause, shift=h)), 1e-4), 1e-4)
    vega = slope(lambda h: prices(**trade(clause, factor=1 + h)), 1e-3) / vol
    assert_close(greeks["vega"], vega, 1e-4)
    for name in ("alpha", "decay"):

        def moved(shift, name=name):
            return prices(**trade(replace(clause, **{name: getattr(clause, name) + shift})))

        expected = slope(moved, 1e-4) if hasattr(clause, name) else 0
        assert_close(greeks[f"{name}_sensitivity"], expected, 2e-5)


def test_steps_of_both_kinds_each_have_their_sensitivity():
    def both(alpha=3.0, decay=0.1, **options):
        fixings = core.Fixings(count=12)
        clauses = [
            core.Step(below=95, alpha=alpha, accrued=0.1),
            core.DiscreteStep(above=105, decay=decay, counted=2, fixings=fixings),
            core.DiscreteStep(above=110, decay=2 * 0.1 + decay, counted=1, fixings=fixings),
        ]
        return value(occupation=clauses, tolerance=1e-9, **options)

    greeks = both(greeks=["alpha_sensitivity", "decay_sensitivity"]).greeks
    assert_close(greeks["alpha_sensitivity"], slope(lambda h: both(alpha=3 + h).price, 1e-3), 1e-6)
    assert_close(
        greeks["decay_sensitivity"], slope(lambda h: both(decay=0.1 + h).price, 1e-4), 1e-5
    )
