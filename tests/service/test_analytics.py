"""The routes beside /v1/price."""

import math

import numpy as np
import pytest

from app.schemas import examples
from benchmarks.service.bodies import step
from tests.service.wire import ABSENT, answer, changed, fault, post, problem

(SPECTRUM,) = examples.SPECTRUM.values()
CALIBRATE = examples.CALIBRATE["CEV to a skew"]
# With no drift in ln S and the level at the spot, occupation time follows Lévy's arcsine law.
ARCSINE = {
    "model": {"type": "black_scholes", "vol": 0.2},
    "market": {"spot": 100, "rate": 0.02},
    "maturity": 1,
    "at": [0.25, 0.5],
}


def test_local_vol_resolves_the_model_and_needs_no_spot(client):
    model = {"type": "cev", "beta": -2, "vol": 0.25, "reference_spot": 100}
    body = {"model": model, "market": {"rate": 0.02}, "at": [50, 100]}
    assert answer(client, body, "/v1/local-vol") == {
        "model": {"type": "cev", "beta": -2, "delta": pytest.approx(2500)},
        "at": [50, 100],
        "values": pytest.approx([1, 0.25]),
    }


@pytest.mark.parametrize("name", examples.LOCAL_VOL)
def test_a_resolved_model_can_be_sent_back(client, name):
    body = examples.LOCAL_VOL[name]
    first = answer(client, body, "/v1/local-vol")
    second = answer(client, {**body, "model": first["model"]}, "/v1/local-vol")
    assert second["model"] == first["model"]
    assert second["values"] == pytest.approx(first["values"], rel=1e-12)
    assert first["values"][1] == pytest.approx(0.25, abs=1e-6)


def test_the_papers_eigenvalues(client):
    found = answer(client, changed({"/market/spot": ABSENT}, SPECTRUM), "/v1/spectrum")
    expected = [0.0996070535, 0.1862197698, 0.2709694725, 0.3548467501]
    assert found == {"eigenvalues": pytest.approx(expected, abs=1e-10)}


def test_a_continuous_spectrum_is_refused(client):
    body = {**SPECTRUM, "model": ARCSINE["model"]}
    refusal = problem(post(client, body, "/v1/spectrum"), 422)
    assert refusal["type"] == "urn:step-pricer:continuous_spectrum"


@pytest.mark.parametrize(
    "region", [{"below": 100}, {"region": {"below": 100}}, {"occupation": {"above": 100}}]
)
def test_the_arcsine_law(client, region):
    law = answer(client, ARCSINE | region, "/v1/occupation")
    assert law["at"] == ARCSINE["at"]
    assert law["cdf"] == pytest.approx([1 / 3, 1 / 2], abs=1e-8)
    assert law["mean"] == pytest.approx(0.5, abs=1e-8)
    assert law["atom_at_zero"] == law["atom_at_maturity"] == 0


def test_the_joint_density_has_a_row_for_each_time(client):
    body = {**ARCSINE, "below": 100, "joint": {"at": [90, 100, 110]}}
    joint = answer(client, body, "/v1/occupation")["joint"]
    assert (joint["times"], joint["prices"]) == ([0.25, 0.5], [90, 100, 110])
    assert np.shape(joint["values"]) == (2, 3)
    # Lévy again: the bridge's occupation time is uniform.
    at_the_level = 1 / (100 * 0.2 * math.sqrt(2 * math.pi))
    assert [row[1] for row in joint["values"]] == pytest.approx([at_the_level] * 2, rel=1e-5)


def test_a_calibrated_model_can_be_priced(client):
    dates = {"/quotes/0/maturity": ABSENT, "/quotes/0/expiry": "2027-06-30"}
    dates |= {"/quotes/0/day_count": "ACT/360", "/market/valuation_date": "2027-01-01"}
    fit = answer(client, changed(dates, CALIBRATE), "/v1/calibrate")
    errors = [quote["fitted_vol"] - quote["implied_vol"] for quote in fit["quotes"]]
    assert [quote["maturity"] for quote in fit["quotes"]] == [0.5] * 3
    assert [quote["error"] for quote in fit["quotes"]] == pytest.approx(errors)
    assert fit["rmse"] == pytest.approx(math.sqrt(np.mean(np.square(errors))))
    assert fit["converged"]
    assert answer(client, step(model=fit["model"]))["results"][0]["price"] == pytest.approx(
        7.33, 0.02
    )


@pytest.mark.parametrize(
    ("route", "body", "pointer"),
    [
        ("local-vol", {**examples.LOCAL_VOL["CEV"], "at": [100, -1]}, "/at/1"),
        ("spectrum", {**SPECTRUM, "count": 0}, "/count"),
        ("spectrum", {**SPECTRUM, "count": 2_001}, "/count"),
        ("spectrum", changed({"/occupation/alpha": -1}, SPECTRUM), "/occupation/alpha"),
        ("spectrum", changed({"/occupation/type": "simple_step"}, SPECTRUM), "/occupation/type"),
        ("occupation", ARCSINE, ""),
        ("occupation", {**ARCSINE, "below": -1}, "/below"),
        ("occupation", {**ARCSINE, "region": {"below": -1}}, "/region/below"),
        ("occupation", {**ARCSINE, "below": 90, "region": {"below": 90}}, "/region"),
        ("occupation", {**ARCSINE, "below": 90, "maturity": -1}, "/maturity"),
        ("occupation", {**ARCSINE, "below": 90, "joint": {"points": 125_001}}, "/joint"),
        ("occupation", changed({"/below": 90, "/market/spot": [1, 2]}, ARCSINE), "/market/spot"),
        ("calibrate", changed({"/quotes/1/implied_vol": 25}, CALIBRATE), "/quotes/1/implied_vol"),
        ("calibrate", {**CALIBRATE, "quotes": [0] * 500_001}, "/quotes"),
    ],
)
def test_refusals_point_at_the_field(client, route, body, pointer):
    assert fault(client, body, f"/v1/{route}")[0] == pointer
