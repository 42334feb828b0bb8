"""The public eigenvalues, against spectra that are known in closed form."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import jn_zeros

from benchmarks.reproduce.paper import MARKET, MODELS
from pricing_core import (
    CEV,
    Barrier,
    BlackScholes,
    LocalVol,
    Market,
    PricingError,
    Reason,
    SimpleStep,
    SpectrumStore,
    Step,
)
from pricing_core.api.eigenvalues import eigenvalues

N = np.arange(1, 201)
STEP = Step(below=90, alpha=5)
CORRIDOR = Barrier(lower=70, upper=150)
FLAT = LocalVol(spots=[80, 120], vols=[0.2, 0.2])


def test_the_papers_cev_contract():
    found = eigenvalues(MODELS["CEV"], MARKET, count=4, occupation=STEP)
    expected = [0.0996070535, 0.1862197698, 0.2709694725, 0.3548467501]
    assert found == pytest.approx(expected, abs=5e-11)


@pytest.mark.parametrize(
    ("model", "drift", "barrier", "expected"),
    [
        (MODELS["CEV"], 0.02, None, 0.08 * N),
        (CEV(beta=-0.5, delta=2.5), 0.1, None, 0.1 * N),
        (MODELS["CEV"], -0.02, None, 0.02 + 0.08 * (N - 1)),
        (MODELS["Confluent-U"], 0.02, None, 0.01 + 0.1 * (N - 1)),
        (MODELS["UOU"], 0.02, None, 0.001 + 0.2 * (N - 1)),
        (CEV(beta=-0.5, delta=2), 0, Barrier(upper=400), jn_zeros(1, 200) ** 2 / 800),
        (
            BlackScholes(vol=0.2),
            0.06,
            CORRIDOR,
            0.02 * (1 + (N * math.pi / math.log(150 / 70)) ** 2),
        ),
    ],
)
def test_closed_forms_with_none_skipped(model, drift, barrier, expected):
    found = eigenvalues(model, Market(spot=100, rate=drift), count=200, barrier=barrier)
    assert found == pytest.approx(expected, rel=1e-11)


def test_bessel_k_eigenvalues_grow_quadratically():
    found = eigenvalues(MODELS["Bessel-K"], MARKET, count=200) - 1e-5
    assert found == pytest.approx(found[0] * N**2, rel=1e-11)


@pytest.mark.parametrize("name", MODELS)
def test_a_step_lies_between_no_killing_and_a_barrier(name):
    def spectrum(**terms):
        return eigenvalues(MODELS[name], MARKET, count=30, **terms)

    free, stepped = spectrum(), spectrum(occupation=STEP)
    assert (free < stepped).all()
    assert (stepped < np.minimum(free + 5, spectrum(barrier=Barrier(lower=90)))).all()
    assert spectrum(occupation=[STEP, Step(above=90, alpha=5)]) == pytest.approx(free + 5)


def test_eigenvalues_crowd_just_above_a_large_alpha():
    clause, barrier = Step(above=95, alpha=1e4), Barrier(lower=90)
    found = eigenvalues(MODELS["CEV"], MARKET, count=14, occupation=clause, barrier=barrier)
    assert found[0] < 1e4 < found[-1] < 1e4 + 1


def test_a_desks_curve_between_barriers_agrees_with_its_solvable_twin():
    terms = {"count": 12, "occupation": Step(between=(90, 110), alpha=40), "barrier": CORRIDOR}
    exact = eigenvalues(BlackScholes(vol=0.2), MARKET, **terms)
    assert eigenvalues(FLAT, MARKET, **terms) == pytest.approx(exact, rel=1e-9)


def test_the_store_keeps_its_own_copy():
    store = SpectrumStore()
    eigenvalues(MODELS["CEV"], MARKET, count=5, store=store)[:] = 0
    assert eigenvalues(MODELS["CEV"], MARKET, count=9, store=store)[0] == pytest.approx(0.08)
    assert (store.stats().misses, store.stats().hits) == (1, 1)


@pytest.mark.parametrize(
    ("model", "barrier", "way_out"),
    [
        (BlackScholes(vol=0.2), Barrier(upper=150), "a lower and an upper barrier"),
        (FLAT, None, "a lower and an upper barrier"),
        (replace(MODELS["Bessel-K"], upper_level=None), Barrier(lower=70), "upper_level"),
    ],
)
def test_a_continuous_spectrum_names_the_way_out(model, barrier, way_out):
    with pytest.raises(PricingError, match=way_out) as refusal:
        eigenvalues(model, MARKET, count=3, barrier=barrier)
    assert refusal.value.reason is Reason.CONTINUOUS_SPECTRUM


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"count": 0}, ("count",)),
        ({"count": 10**6}, ("count",)),
        ({"occupation": SimpleStep(below=90, alpha=1)}, ("occupation", "type")),
        ({"barrier": Barrier(lower=70, knock="in")}, ("barrier", "knock")),
        ({"barrier": Barrier(lower=500)}, ("barrier", "lower")),
    ],
)
def test_refusals_name_their_field(change, field):
    with pytest.raises(PricingError) as refusal:
        eigenvalues(MODELS["Bessel-K"], MARKET, **{"count": 3, **change})
    assert refusal.value.field == field
