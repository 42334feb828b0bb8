"""The store: what causes a build, and what must never depend on one."""

import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import pricing_core as core
from benchmarks.ladder import MODELS, STEP, STRIKES
from pricing_core.base.deadline import Deadline
from pricing_core.base.store import Lookup
from tests.engine.common import GREEKS, step, value

CLAUSES = [STEP, core.DelayedBarrier(below=90, window=0.1)]


@pytest.mark.parametrize("clause", CLAUSES)
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_strikes_never_cause_a_miss(model, clause):
    store = core.SpectrumStore()
    caches = [
        value(
            model, strike=strike, occupation=clause, tolerance=1e-8, store=store
        ).diagnostics.cache
        for strike in (100, 0, 1, 37, 90, 99.99, 180, 1e6)
    ]
    assert caches == ["miss"] + ["hit"] * 7


@pytest.mark.parametrize("tolerance", [1e-6, 1e-8, 1e-10])
@pytest.mark.parametrize(
    ("name", "values", "most"),
    [("spot", np.linspace(85, 115, 61), 3), ("maturity", np.geomspace(7 / 365, 2, 80), 12)],
)
def test_spots_and_maturities_share_builds(name, values, most, tolerance):
    store = core.SpectrumStore()
    for each in values:
        value(occupation=STEP, greeks=GREEKS, tolerance=tolerance, store=store, **{name: each})
    assert store.stats().misses <= most


@pytest.mark.parametrize("clause", CLAUSES)
def test_answers_do_not_depend_on_history(clause):
    def ask(store, **changes):
        return value(strike=STRIKES, occupation=clause, greeks=GREEKS, store=store, **changes)

    cold, used = ask(core.SpectrumStore(), tolerance=1e-8), core.SpectrumStore()
    for changes in ({"spot": 103}, {"maturity": 0.45}, {"spot": 101, "tolerance": 1e-8}):
        ask(used, **changes)
    warm = ask(used, tolerance=1e-8)
    assert (cold.diagnostics.cache, warm.diagnostics.cache) == ("miss", "hit")
    for name in ("price", "error_estimate", "greeks"):
        np.testing.assert_equal(getattr(warm, name), getattr(cold, name))


def test_the_papers_spectrum_is_small():
    store = core.SpectrumStore()
    value(strike=STRIKES, occupation=STEP, store=store)
    assert (store.stats().entries, store.stats().bytes <= 100_000) == (1, True)


def test_the_least_recently_used_goes_first():
    store = core.SpectrumStore(max_bytes=250_000)

    def missed(key):
        lookup = Lookup(store)
        lookup.get(key, lambda: SimpleNamespace(nbytes=100_000))
        return lookup.missed

    assert [missed(key) for key in "abacab"] == [True, True, False, True, False, True]
    stats = store.stats()
    assert (stats.hits, stats.misses, stats.evictions, stats.entries) == (2, 4, 2, 2)
    assert stats.bytes <= 250_000


def test_a_store_too_small_for_anything_still_prices():
    store = core.SpectrumStore(max_bytes=0)
    np.testing.assert_equal(value(store=store).price, value().price)
    assert store.stats().bytes == 0


def test_many_callers_who_miss_at_once_share_one_build():
    store, gate = core.SpectrumStore(), threading.Barrier(8)

    def ask(_):
        gate.wait()
        return value(occupation=step(7), store=store).price.tobytes()

    with ThreadPoolExecutor(8) as pool:
        assert len(set(pool.map(ask, range(8)))) == 1
    assert (store.stats().misses, store.stats().hits) == (1, 7)


def test_one_callers_failed_build_does_not_fail_another():
    store, building, waiting = core.SpectrumStore(), threading.Event(), threading.Event()

    def doomed():
        building.set()
        waiting.wait()
        raise TimeoutError

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(Lookup(store).get, "key", doomed)
        building.wait()
        second = pool.submit(Lookup(store).get, "key", lambda: SimpleNamespace(nbytes=1))
        waiting.set()
        assert isinstance(first.exception(), TimeoutError)
        assert second.result().nbytes == 1


def test_a_cancelled_deadline_stops_the_work():
    deadline = Deadline(60)
    deadline.cancel()
    with deadline.applied(), pytest.raises(core.PricingError) as refusal:
        value(store=core.SpectrumStore())
    assert refusal.value.reason == core.Reason.DEADLINE
