"""The store serves dated trades, smiles and their Greeks as it does the paper's trades."""

import numpy as np
import pytest

import pricing_core as core
from benchmarks import desk
from tests.dated.common import CLAUSES, CURVE, DIVIDENDS, SURFACE, value

GREEKS = ["delta", "gamma", "theta", "vega", "rho", "alpha_sensitivity", "decay_sensitivity"]
SMILE = desk.smile()
TRADES = {
    **{
        name: {"model": SURFACE, "rate": CURVE, "dividends": DIVIDENDS, "occupation": CLAUSES[name]}
        for name in ("step", "share", "parisian")
    },
    "the paper's": {"occupation": core.Step(below=90, alpha=5)},
    "five years": {"occupation": core.Step(below=90, alpha=5), "maturity": 5},
    "a rebate on a smile": {"model": SMILE, "barrier": core.Barrier(lower=85, rebate=1)},
    "a delayed barrier": {"model": SMILE, "occupation": core.DelayedBarrier(below=90, window=0.1)},
}


@pytest.mark.parametrize("terms", TRADES.values(), ids=TRADES)
def test_a_new_strike_and_spot_are_a_hit_that_agrees_with_a_miss(terms):
    used, changes = core.SpectrumStore(), {"spot": 100.7, "strike": [1, 90, 103.3, 400]}
    value(greeks=GREEKS, store=used, **terms)
    warm, cold = (
        value(greeks=GREEKS, store=store, **terms, **changes)
        for store in (used, core.SpectrumStore())
    )
    assert (warm.diagnostics.cache, cold.diagnostics.cache) == ("hit", "miss")
    for name in ("price", "error_estimate", "greeks"):
        np.testing.assert_equal(getattr(warm, name), getattr(cold, name))


def test_full_risk_on_a_smile_stores_little():
    store = core.SpectrumStore()
    desk.ten(SMILE, greeks=desk.ALL_GREEKS, store=store)
    assert store.stats().bytes <= 2_000_000


def test_maturities_share_their_runs():
    store = core.SpectrumStore()
    desk.ten(SMILE, maturity=desk.TWELVE_MATURITIES, store=store)
    assert store.stats().misses <= 4


def test_a_large_request_leaves_other_entries_in_the_store():
    store = core.SpectrumStore(max_bytes=3_000_000)
    value(store=store)
    for _ in range(5):
        value(SMILE, maturity=np.geomspace(0.01, 2, 12), store=store, tolerance=1e-6)
    assert store.stats().evictions == 0
    assert store.stats().bytes < 1_000_000
    assert value(store=store).diagnostics.cache == "hit"
