"""Whole runs: the two directions, the refusals, and the memory of a run both ways."""

import re
import tracemalloc

import numpy as np
import pytest

import pricing_core as core
from pricing_core import Barrier, Fixings
from pricing_core.engines.auto import routes, stepped
from pricing_core.engines.stepping import route
from pricing_core.engines.stepping.plan import parts
from pricing_core.engines.stepping.run import both_ways, links
from pricing_core.engines.stepping.run.adjoint import adjoint_of
from pricing_core.engines.stepping.run.kernel import amounts_paid
from tests.dated.common import CEV, CLAUSES, CURVE, DIVIDENDS, WEEKLY, value
from tests.stepping.common import PUT, course_for

GREEKS = ["delta", "gamma", "theta", "vega", "rho"]
TRADES = {name: {"occupation": clause} for name, clause in CLAUSES.items()} | {
    "knock_in": {"barrier": Barrier(lower=85, knock="in", rebate=2, fixings=WEEKLY)},
    "window": {"barrier": Barrier(upper=125, rebate=1, start=0.1, end=0.3)},
}


def assert_two_agree(one, other):
    """Equal bits would mean that one computation had been run twice."""
    gaps = np.abs(one.price - other.price)
    assert gaps.any()
    assert (gaps <= one.error_estimate + other.error_estimate).all()


@pytest.mark.parametrize("name", TRADES)
def test_backward_and_forward_agree(name, monkeypatch):
    def priced(backward):
        monkeypatch.setattr(routes, "directions_of", lambda _: (backward,))
        market = {"spot": [99, 101], "rate": CURVE, "dividends": DIVIDENDS[:1]}
        store = core.SpectrumStore()
        return value(CEV, greeks=GREEKS, tolerance=1e-7, store=store, **market, **TRADES[name])

    backward, forward = priced(True), priced(False)
    assert_two_agree(backward, forward)
    for greek in GREEKS:
        size = np.abs(forward.greeks[greek]).max()
        assert backward.greeks[greek] == pytest.approx(forward.greeks[greek], abs=1e-4 * size)


@pytest.mark.parametrize("clause", [core.DiscreteDelayedBarrier, core.DiscreteParisian])
@pytest.mark.parametrize("knock", ["in", "out"])
@pytest.mark.parametrize(("allowed", "counted"), [(0, 0), (3, 0), (7, 0), (9, 4), (12, 12)])
def test_the_window_of_counts_loses_nothing(clause, knock, allowed, counted, monkeypatch):
    """Forward has no such window. Its two ends meet when few fixings are to spare."""
    terms = {"allowed": allowed, "counted": counted, "knock": knock, "fixings": Fixings(count=8)}

    def priced(backward):
        monkeypatch.setattr(routes, "directions_of", lambda _: (backward,))
        return value(occupation=clause(below=101, **terms), store=core.SpectrumStore())

    assert_two_agree(priced(True), priced(False))


def test_a_knock_in_is_the_same_as_two_states_or_as_two_parts(monkeypatch):
    def priced(many):
        monkeypatch.setattr(parts, "_MANY_FIXINGS", many)
        return value(dividends=DIVIDENDS, store=core.SpectrumStore(), **TRADES["knock_in"])

    assert_two_agree(priced(0), priced(1000))


def test_spots_in_joined_cells_get_the_prices_that_they_have_alone():
    spots, terms = np.linspace(70, 130, 7), TRADES["discrete_step"] | {"strike": range(90, 100)}
    store = core.SpectrumStore()
    ladder = value(spot=spots, store=store, **terms)
    assert store.stats().entries < 4
    for spot, price, error in zip(spots, ladder.price, ladder.error_estimate, strict=True):
        alone = value(spot=spot, **terms)
        assert (np.abs(alone.price - price) <= alone.error_estimate + error).all()


def test_many_counts_go_forward_in_narrow_cells_to_the_same_prices(monkeypatch):
    clause = core.DiscreteDelayedBarrier(below=98, allowed=20, fixings=Fixings(count=60))
    terms = {"occupation": clause, "spot": [93, 97.9, 98, 101, 104], "greeks": []}
    forward = value(store=core.SpectrumStore(), **terms)
    monkeypatch.setattr(routes, "directions_of", lambda _: (True,))
    backward = value(store=core.SpectrumStore(), **terms)
    assert forward.diagnostics.terms != backward.diagnostics.terms
    assert_two_agree(forward, backward)


@pytest.mark.parametrize(("greeks", "backward"), [(["delta"], False), (["vega"], True)])
def test_counts_that_would_take_too_long_forward_go_backward(greeks, backward, monkeypatch):
    def first_run(run, *_):
        raise LookupError(run.is_backward)

    monkeypatch.setattr(stepped, "by_stepping", first_run)
    clause = core.DiscreteDelayedBarrier(below=98, allowed=120, fixings=Fixings(count=500))
    with pytest.raises(LookupError, match=str(backward)):
        value(occupation=clause, greeks=greeks)


def test_a_digital_finds_the_forward_run_of_a_call():
    terms = TRADES["discrete_step"] | {"store": core.SpectrumStore()}
    caches = [value(payoff=each, **terms).diagnostics.cache for each in ("call", "digital_put")]
    assert caches == ["miss", "hit"]


@pytest.mark.parametrize(("failing", "dividends"), [("_backward", DIVIDENDS), ("_forward", [])])
def test_each_direction_stands_in_where_the_other_fails(failing, dividends, monkeypatch):
    def priced():
        return value(CEV, dividends=dividends, store=core.SpectrumStore(), **TRADES["knock_in"])

    usual = priced()
    monkeypatch.setattr(route, failing, lambda *_: None)
    assert_two_agree(usual, priced())


def test_a_refusal_names_the_number_that_failed_and_a_tolerance_that_works():
    """Theta is nearly singular on the level of a step that is about to end."""
    terms = {"payoff": "call", "occupation": core.Step(below=100, alpha=10, end=1e-9)}
    with pytest.raises(core.PricingError) as refusal:
        value(greeks=["theta"], tolerance=1e-7, **terms)
    assert refusal.value.reason is core.Reason.NOT_CONVERGED
    found = re.search(r"for the (\w+) at .*a tolerance of (\S+) works", refusal.value.detail)
    assert found[1] == "theta"
    assert np.isfinite(value(greeks=["theta"], tolerance=float(found[2]), **terms).theta).all()
    assert float(value(tolerance=1e-7, **terms)) == pytest.approx(
        float(value(payoff="call")), abs=1e-5
    )


def test_a_hedges_memory_does_not_grow_with_the_steps(monkeypatch):
    """Uneven fixings each take a step of their own. The runs are shortened to keep this quick."""
    monkeypatch.setattr(both_ways, "_LONGEST_RUN", 1)
    monkeypatch.setattr(links, "_MOST_HELD_MOVES", 4)

    def peak(count):
        times = 0.5 * (np.arange(1, count + 1) / count) ** 1.01
        step = core.DiscreteStep(below=90, decay=0.01, fixings=Fixings(at=times))
        course = course_for(CEV, occupation=step)
        tracemalloc.start()
        try:
            adjoint_of(course, 100.0, PUT, lambda grid: amounts_paid(grid, PUT).ravel(), 5.0)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # Keeping every step would take eight times as much.
    assert peak(240) < 3 * peak(30)
