import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from pricing_core import UOU, BesselK, ConfluentU, Market, PricingError, Reason, local_vol
from pricing_core.models.vol_table import VolTable, vol_table
from tests.models.examples import MARKET, PAPER_BESSEL_K, PAPER_CONFLUENT_U, PAPER_UOU, family_of
from tests.models.oracle import point_on_curve

PAPER = [PAPER_BESSEL_K, PAPER_CONFLUENT_U, PAPER_UOU]
RADIAL_X = [1e-40, 1e-9, 3e-3, 0.2, 1.7, 9, 60, 900]
LINEAR_X = [-70, -21, -8.5, -2, 0.3, 4, 11, 33, 90]
CURVES = [
    *[(model, 0.02) for model in PAPER],
    (BesselK(mu=0.05, gamma0=1, rho=1e-6, c=1), 0.45),
    (BesselK(mu=1, gamma0=2, rho=0.03, c=5e4), 0),
    (BesselK(mu=5, gamma0=3, rho=1, c=0.01), -0.05),
    (BesselK(mu=50, gamma0=3, rho=0.01, c=1), 0.1),
    (ConfluentU(mu=0.05, nu=1, gamma1=0.05, rho=0.2, c=1), 0),
    (ConfluentU(mu=1, nu=2, gamma1=2, rho=1e-6, c=30), 0.45),
    (ConfluentU(mu=2, nu=1, gamma1=0.01, rho=1, c=1e-90), 0.45),
    (ConfluentU(mu=5, nu=1, gamma1=0.1, rho=0.1, c=1), -0.05),
    (UOU(nu=3, gamma1=2, rho=1e-6, c=1), 0),
    (UOU(nu=1, gamma1=0.01, rho=1, c=1), 0.45),
    (UOU(nu=1, gamma1=0.1, rho=0.1, c=2e3), -0.05),
]


def anchored(model, vol, **more):
    return replace(model, c=None, vol=vol, reference_spot=100, **more)


def refusal_of(model, market=MARKET):
    with pytest.raises(PricingError) as refusal:
        local_vol(model, market, 100)
    return refusal.value


def rounding_in(curve, log_spot):
    """What moving ln S by a few units in the last place does to ln(local vol)."""
    step = 1e-9 * (1 + np.abs(log_spot))
    return np.abs(np.log(curve(log_spot + step) / curve(log_spot - step))) * 5e-6


@pytest.mark.parametrize(("model", "drift"), CURVES, ids=family_of)
def test_the_table_matches_the_papers_formulas_in_high_precision(model, drift):
    points = [
        point_on_curve(model, drift, x) for x in (LINEAR_X if type(model) is UOU else RADIAL_X)
    ]
    log_spots, vols = np.array([point for point in points if abs(point[0]) < 2000]).T
    curve = model._curve(drift)
    assert len(vols) >= 5
    assert (np.abs(curve(log_spots) / vols - 1) < 1e-13 + rounding_in(curve, log_spots)).all()


@pytest.mark.parametrize(("model", "drift"), CURVES, ids=family_of)
def test_the_curve_is_continuous_across_panels_and_finite_everywhere(model, drift):
    curve = replace(model, c=1)._curve(drift)
    far = curve(np.array([[-1e300, -2000], [2000, 1e300]]))
    assert far.shape == (2, 2)
    assert ((far >= 1e-60) & (far <= 1e60)).all()
    joins = vol_table(curve.price_map).panels.breaks
    joins = joins[np.abs(joins) < 60]
    jumps = np.abs(curve(joins) / curve(np.nextafter(joins, -np.inf)) - 1)
    assert (jumps < 1e-13 + rounding_in(curve, joins)).all()


def test_bessel_k_of_order_one_half_is_elementary():
    fast, slow = math.sqrt(2 * 0.05), math.sqrt(2 * 0.03)
    y = np.geomspace(1e-6, 300, 50)
    spots = 2 / math.pi * math.sqrt(slow / fast) * np.sinh(fast * y) * np.exp(slow * y)
    vols = local_vol(BesselK(mu=0.5, gamma0=1, rho=0.03, c=1), MARKET, spots)
    np.testing.assert_allclose(vols, slow + fast / np.tanh(fast * y), rtol=1e-13)


@pytest.mark.parametrize("model", PAPER, ids=family_of)
def test_values_do_not_depend_on_what_was_asked_before_or_by_whom(model):
    shape = model._curve(0.02).price_map
    positions = np.random.default_rng(1).uniform(-100, 400, 24)
    alone = [VolTable(shape).covering(x, x).at(x) for x in positions]
    shared = VolTable(shape)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda x: shared.covering(x, x).at(x), positions)) == alone


@pytest.mark.parametrize("model", PAPER, ids=family_of)
def test_a_curve_is_the_same_key_when_it_is_built_again(model):
    curve = model._curve(0.02)
    assert {curve: "found"}[replace(curve)] == "found"
    assert curve != model._curve(0.03)
    assert curve.reaches_zero == (model is not PAPER_UOU)


@pytest.mark.parametrize(
    ("model", "skew"),
    [(PAPER_BESSEL_K, "down"), (PAPER_CONFLUENT_U, "down"), (PAPER_UOU, "up")],
    ids=family_of,
)
def test_a_vol_of_25_percent_gives_the_papers_scale(model, skew):
    resolved = anchored(model, 0.25, skew=skew)._with_own_scale(0.02)
    assert resolved.c == pytest.approx(model.c, rel=1e-9)
    assert replace(resolved, c=model.c) == model


@pytest.mark.parametrize("model", [PAPER_CONFLUENT_U, PAPER_UOU], ids=family_of)
@pytest.mark.parametrize("skew", ["down", "up"])
@pytest.mark.parametrize("vol", [0.3, 1.5, 5])
def test_skew_picks_the_side(model, skew, vol):
    below, at, above = local_vol(anchored(model, vol, skew=skew), MARKET, [99.9, 100, 100.1])
    assert at == pytest.approx(vol, rel=1e-13)
    assert (above > below) == (skew == "up")


@pytest.mark.parametrize(
    "model",
    [PAPER_CONFLUENT_U, PAPER_UOU, replace(PAPER_BESSEL_K, mu=0.2, rho=0.01)],
    ids=family_of,
)
def test_the_minimum_is_reached_from_both_sides_and_named_below_it(model):
    least = local_vol(model, MARKET, model.c * np.geomspace(0.1, 100, 200_000)).min()
    for skew in ("down", "up"):
        just_above = anchored(model, least * (1 + 1e-7), skew=skew)
        assert local_vol(just_above, MARKET, 100) == pytest.approx(just_above.vol, rel=1e-13)
        refusal = refusal_of(anchored(model, least * (1 - 1e-6), skew=skew))
        assert refusal.field == ("model", "vol")
        assert f"{least:.6g}" in refusal.detail


@pytest.mark.parametrize(
    ("vol", "skew", "field"), [(0.2, "down", "vol"), (0.25, "up", "skew"), (0.2, "up", "skew")]
)
def test_a_falling_bessel_k_curve_has_a_floor_and_no_up_side(vol, skew, field):
    refusal = refusal_of(anchored(PAPER_BESSEL_K, vol, skew=skew))
    assert refusal.field == ("model", field)
    assert f"{math.sqrt(2e-5) + math.sqrt(2 * 0.02001):.6g}" in refusal.detail


def test_the_up_side_of_bessel_k_has_a_ceiling():
    assert refusal_of(anchored(PAPER_BESSEL_K, 0.5, mu=0.2, skew="up")).field == ("model", "vol")


@pytest.mark.parametrize("model", PAPER, ids=family_of)
def test_rho_must_outweigh_a_negative_drift(model):
    market = Market(spot=100, rate=0, dividend_yield=model.rho)
    assert refusal_of(model, market).field == ("model", "rho")


def test_what_cannot_be_computed_accurately_is_refused():
    assert refusal_of(replace(PAPER_UOU, gamma1=1e-5)).field == ("model", "gamma1")
    pinched = UOU(nu=1, gamma1=50, rho=1e-12, c=1)
    assert refusal_of(pinched, Market(spot=1, rate=0)).reason is Reason.NOT_CONVERGED


@pytest.mark.parametrize(
    ("model", "change", "field"),
    [
        (PAPER_BESSEL_K, {"mu": 0}, "mu"),
        (PAPER_BESSEL_K, {"gamma0": -1}, "gamma0"),
        (PAPER_BESSEL_K, {"upper_level": math.inf}, "upper_level"),
        (PAPER_CONFLUENT_U, {"rho": 0}, "rho"),
        (PAPER_CONFLUENT_U, {"nu": True}, "nu"),
        (PAPER_CONFLUENT_U, {"vol": 0.2, "reference_spot": 100}, "c"),
        (PAPER_UOU, {"gamma1": math.nan}, "gamma1"),
        (PAPER_UOU, {"skew": "left"}, "skew"),
        (PAPER_UOU, {"c": None, "vol": 0.2}, "reference_spot"),
    ],
    ids=family_of,
)
def test_bad_parameters_are_named(model, change, field):
    with pytest.raises(PricingError) as refusal:
        replace(model, **change)
    assert refusal.value.field == (field,)
