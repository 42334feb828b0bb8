"""The store serves dated trades, smiles and their Greeks as it does the paper's trades."""

import numpy as np
import pytest

import pricing_core as core
from benchmarks import desk
from tests.dated.common import CLAUSES, CURVE, DIVIDENDS, SURFACE, value

GREEKS = ["delta", "gamma", "theta", "vega", "rho", "alpha_sensitivity", "decay_sensitivity"]
SMILE = desk.smile()
ON_A_SURFACE = {
    name: {"model": SURFACE, "rate": CURVE, "dividends": DIVIDENDS, "occupation": CLAUSES[name]}
    for name in ("step", "share", "parisian")
}
TRADES = {
    **{f"a {name} in a flat market": {"occupation": CLAUSES[name]} for name in ON_A_SURFACE},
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
    assert_same_bits(warm, cold)


def assert_same_bits(one, other):
    for name in ("price", "error_estimate", "greeks"):
        np.testing.assert_equal(getattr(one, name), getattr(other, name))


@pytest.mark.parametrize("terms", ON_A_SURFACE.values(), ids=ON_A_SURFACE)
def test_on_a_surface_a_tick_is_a_hit_and_a_new_strike_finds_the_steps(terms):
    def priced(store, **changes):
        # Under the other rule, the warning about default takes a run of its own.
        usual = {"strike": 100, "on_default": "payoff_at_zero"}
        return value(greeks=GREEKS, store=store, **terms, **usual | changes)

    used = core.SpectrumStore()
    priced(used)
    misses = used.stats().misses
    tick = priced(used, spot=100.7)
    assert tick.diagnostics.cache == "hit"
    assert_same_bits(tick, priced(core.SpectrumStore(), spot=100.7))
    struck = priced(used, strike=103.3)
    assert used.stats().misses == misses + misses // 2
    # Without a store the steps are built as they are needed, and are the same steps.
    assert_same_bits(struck, priced(core.SpectrumStore(0), strike=103.3))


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
