"""The inputs on which pricers tend to go wrong."""

import math
from dataclasses import replace

import numpy as np
import pytest

import pricing_core as core
from benchmarks.ladder import MODELS, STEP
from tests.engine.common import (
    ALL_MODELS,
    CEV,
    GREEKS,
    assert_agrees_with_exact,
    assert_close,
    prices,
    step,
    value,
)

ALL_PAYOFFS = ["call", "put", "digital_call", "digital_put", "cash"]
solvable_models = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
CLAUSES = [
    STEP,
    core.SimpleStep(below=90, alpha=5),
    core.DelayedBarrier(below=90, window=0.1),
    core.RangeAccrual(above=90),
]
every_clause = pytest.mark.parametrize("clause", CLAUSES, ids=lambda each: type(each).__name__)


@solvable_models
@pytest.mark.parametrize("knock", ["out", "in"])
def test_a_spot_ladder_across_and_on_the_barriers(model, knock):
    spots = [80, 90 - 1e-5, 90, 90 + 1e-9, 90 + 1e-5, 100, 120 - 1e-5, 120, 130]
    barrier = core.Barrier(lower=90, upper=120, knock=knock, rebate=2)
    ours = assert_agrees_with_exact(model, spots, barrier=barrier, occupation=step(below=95))
    hit = [0, 1, 2, 7, 8]
    plain = prices(model, spots, occupation=step(below=95))
    assert_close(ours.price[hit], np.full((5, 2), 2) if knock == "out" else plain[hit], 2e-8)


@solvable_models
@pytest.mark.parametrize("region", ["below", "above"])
@pytest.mark.parametrize("alpha", [5, 1e6])
def test_spot_on_strike_on_level(model, region, alpha):
    clause = core.Step(alpha=alpha, **{region: 100})
    assert_agrees_with_exact(
        model, [100 - 1e-5, 100, 100 + 1e-5], payoff=ALL_PAYOFFS, occupation=clause
    )


@every_clause
def test_maturity_zero_is_the_intrinsic_value(clause):
    ours = value(
        spot=[95, 105], payoff=ALL_PAYOFFS, maturity=[0, 1e-8], occupation=clause, tolerance=1e-8
    )
    assert_close(ours.price[:, 0], [[0, 5, 0, 1, 1], [5, 0, 1, 0, 1]], 0)
    assert_close(ours.price[:, 1], ours.price[:, 0], 1e-6)
    assert_close(ours.greeks["delta"][:, 1], ours.greeks["delta"][:, 0], 1e-4)


def test_maturity_zero_keeps_the_accrued_factor_and_the_rebate():
    expired = {"payoff": "call", "strike": 90, "maturity": 0}
    assert prices(**expired, occupation=step(accrued=0.2)) == pytest.approx(10 / math.e)
    assert prices(**expired, occupation=core.SimpleStep(below=90, alpha=2, accrued=0.25)) == 5
    assert prices(**expired, occupation=core.RangeAccrual(below=90, accrued=1, elapsed=4)) == 2.5
    assert prices(**expired, barrier=core.Barrier(lower=80, knock="in", rebate=3)) == 3
    assert prices(**expired, barrier=core.Barrier(upper=100, rebate=3)) == 3
    greeks = value(**expired, greeks=["vega", "rho", "alpha_sensitivity"], occupation=STEP).greeks
    assert_close(list(greeks.values()), 0, 1e-9)


def test_there_is_no_density_at_maturity_zero():
    with pytest.raises(core.PricingError, match="density: there is none"):
        value(maturity=0, density=core.DensityGrid(points=5))


@solvable_models
@pytest.mark.parametrize("on_default", ["worthless", "payoff_at_zero"])
def test_strike_zero_and_strikes_far_outside_the_mass(model, on_default):
    terms = {"payoff": ALL_PAYOFFS, "occupation": STEP, "on_default": on_default}
    ours = assert_agrees_with_exact(model, strike=[0, 1e-9, 1, 1e4, 1e9], **terms)
    assert (ours.price >= 0).all()


def test_a_call_struck_at_zero_is_the_asset():
    assert_close(prices(dividend_yield=0.04, payoff="call", strike=0), 100 * math.exp(-0.02), 1e-8)


def test_terms_that_vanish_by_symmetry_do_not_end_the_series():
    """With no log drift and the spot at the centre, every even mode is zero there."""
    vol, width = 0.2, math.log(125 / 80)
    barrier = core.Barrier(lower=80, upper=125)
    ours = prices(core.BlackScholes(vol=vol), payoff="cash", maturity=0.05, barrier=barrier)
    odd = np.arange(1, 200, 2)
    decays = np.exp(-((odd * math.pi * vol / width) ** 2) * 0.05 / 2)
    survival = 4 / math.pi * np.sum((-1.0) ** (odd // 2) * decays / odd)
    assert_close(ours, math.exp(-0.02 * 0.05) * survival, 1e-10)


@every_clause
@pytest.mark.parametrize("name", ["cev", "uou", "local_vol"])
def test_barriers_too_far_away_to_matter(clause, name):
    model, far = ALL_MODELS[name], core.Barrier(lower=1e-30, upper=1e30)
    terms = {"occupation": clause, "tolerance": 1e-8}
    assert_close(prices(model, barrier=far, **terms), prices(model, **terms), 2e-6)
    assert_close(prices(model, barrier=core.Barrier(upper=1e30, knock="in"), **terms), 0, 1e-6)


@every_clause
def test_levels_too_far_away_to_matter(clause):
    never = {"below": None, "above": 1e12} if clause.below else {"above": 1e-12}
    assert_close(prices(occupation=replace(clause, **never)), prices(), 2e-8)


def test_a_defaulted_price_lies_below_the_lowest_level():
    assert_agrees_with_exact(maturity=3, occupation=step(below=1e-40), on_default="payoff_at_zero")


@pytest.mark.parametrize("gap", [1e-2, 1e-5, 1e-9, 1e-13])
@pytest.mark.parametrize("spot", [95, 100])
def test_levels_a_hair_apart(gap, spot):
    corridor, outside = {"between": (100 - gap, 100)}, {"below": 100 - gap, "above": 100}
    assert_agrees_with_exact(spot=spot, occupation=core.Step(alpha=1e6, **corridor), tolerance=1e-8)
    assert_agrees_with_exact(spot=spot, occupation=core.Step(alpha=2, **outside), tolerance=1e-8)
    shares = [prices(spot=spot, occupation=core.RangeAccrual(**r)) for r in (corridor, outside)]
    assert_close(sum(shares), prices(spot=spot), 3e-8)
    delayed = prices(spot=spot, occupation=core.DelayedBarrier(window=0.1, **corridor))
    assert_close(delayed, prices(spot=spot), 2e-8)


@pytest.mark.parametrize("gap", [1e-1, 1e-3, 1e-5])
@every_clause
def test_barriers_a_hair_apart_leave_only_the_rebate(gap, clause):
    barrier = core.Barrier(lower=100 - gap, upper=100 + gap, rebate=2)
    ours = value(barrier=barrier, occupation=clause, tolerance=1e-8)
    # The mean time to the hit is gap²/σ².
    assert_close(ours.price, 2 * (1 - 0.02 * gap**2 / 25**2), 1e-7)
    assert_close(ours.greeks["delta"], 0, 1e-5)


def test_barriers_a_rounding_error_apart_have_a_price_though_no_delta():
    terms = {"barrier": core.Barrier(lower=100 - 1e-11, upper=100 + 1e-11, rebate=2)}
    assert_close(prices(greeks=[], **terms), 2, 1e-9)
    with pytest.raises(core.PricingError, match="cannot reach"):
        value(**terms)


@pytest.mark.parametrize("scale", [1e-5, 1e4])
def test_greeks_at_tiny_and_huge_spots_follow_by_scaling(scale):
    def scaled(factor):
        model = core.CEV(beta=-2, vol=0.25, reference_spot=100 * factor)
        terms = {"strike": 100 * factor, "occupation": step(below=90 * factor)}
        return value(model, 100 * factor, greeks=[*GREEKS, "vega", "rho"], **terms).greeks

    powers = {"delta": 0, "gamma": -1, "theta": 1, "vega": 1, "rho": 1}
    for (name, small), usual in zip(scaled(scale).items(), scaled(1).values(), strict=True):
        assert small == pytest.approx(usual * scale ** powers[name], rel=1e-6)


@pytest.mark.parametrize("beta", [-0.3, -0.5, -2])
def test_a_spot_next_to_default(beta):
    model = core.CEV(beta=beta, vol=0.25, reference_spot=100)
    assert_agrees_with_exact(model, [1e-3, 1], occupation=STEP, tolerance=1e-9)


def test_a_spot_beyond_the_models_killing_level_is_dead():
    dead = value(MODELS["bessel_k"], [500, 600])
    assert_close(dead.price, 0, 0)
    assert "upper_level" in dead.diagnostics.warnings[0]
    barrier = core.Barrier(upper=120, rebate=2)
    assert_close(assert_agrees_with_exact(MODELS["bessel_k"], 600, barrier=barrier).price, 2, 0)


@pytest.mark.parametrize(
    ("clause", "share"),
    [
        (core.DelayedBarrier(below=90, window=0.1, accrued=0.2), 0),
        (core.DelayedBarrier(below=90, window=0.7, accrued=0.2), 1),
        (core.DelayedBarrier(below=90, window=0.5), 1),
        (core.SimpleStep(below=90, alpha=5, accrued=0.2), 0),
        (core.SimpleStep(below=90, alpha=0), 1),
    ],
)
def test_live_trades_whose_outcome_is_settled(clause, share):
    assert_close(prices(spot=85, occupation=clause), share * prices(spot=85), 0)


def test_a_spent_window_is_a_knock_out_that_keeps_the_barriers_rebate():
    spent = core.DelayedBarrier(between=(90, 95), window=0.1, accrued=0.1)
    below, inside, above = prices(spot=[85, 92, 100], occupation=spent)
    assert_close(below, prices(spot=85, barrier=core.Barrier(upper=90)), 1e-8)
    assert_close(above, prices(spot=100, barrier=core.Barrier(lower=95)), 1e-8)
    assert_close(inside, 0, 0)
    barrier = core.Barrier(upper=110, rebate=2)
    rebate_alone = prices(payoff="put", strike=0, barrier=barrier)
    assert_close(prices(occupation=replace(spent, accrued=1), barrier=barrier), rebate_alone, 1e-9)


def test_a_narrow_valley_in_the_vol_does_not_fool_the_domain():
    model = core.UOU(rho=5.5e-4, nu=1, gamma1=0.382, vol=1.17, reference_spot=100)
    terms = {"payoff": ALL_PAYOFFS, "strike": [60, 143], "maturity": 0.102, "tolerance": 1e-8}
    assert_agrees_with_exact(
        model, 202, rate=0.3, dividend_yield=0.3, occupation=core.Step(above=97, alpha=49), **terms
    )


@pytest.mark.parametrize("beta", [-2, -4.6, -6])
def test_a_digital_on_the_spot_under_a_steep_skew(beta):
    """It is the claim most sensitive to the contour's fundamental solutions."""
    model = core.CEV(beta=beta, vol=0.1, reference_spot=100)
    terms = {"payoff": "digital_put", "maturity": [2.2, 6.2], "on_default": "payoff_at_zero"}
    for tolerance in (1e-6, 1e-8, 1e-10):
        assert_agrees_with_exact(model, rate=0, occupation=step(0.04), tolerance=tolerance, **terms)


def test_a_level_on_a_steep_wall_of_the_vol():
    model = core.ConfluentU(mu=0.25, nu=1, gamma1=0.17, rho=3.8e-5, vol=0.82, reference_spot=100)
    terms = {"rate": 0.13, "maturity": 0.005, "tolerance": 1e-8}
    shares = [
        prices(model, occupation=core.RangeAccrual(**{side: 95.6}), **terms)
        for side in ("below", "above")
    ]
    assert_close(sum(shares), prices(model, method=core.ExactLaplace(), **terms), 3e-6)


def test_a_level_on_a_knot_of_a_steep_curve():
    """The expected price is from an independent collocation solver."""
    model = core.LocalVol(spots=[100.5, 101.8, 104.6], vols=[1, 0.16, 0.114])
    call = prices(model, payoff="call", maturity=0.427, occupation=step(35.8, below=100.5))
    assert_close(call, 5.19958933, 2e-8)


def test_a_price_near_zero_can_recover_into_a_far_valley():
    model = core.ConfluentU(
        mu=0.5, nu=2, gamma1=0.1, rho=0.1, skew="up", vol=1.5, reference_spot=100
    )
    for tolerance in (1e-4, 1e-8):
        terms = {"payoff": "digital_put", "strike": 312, "maturity": 30, "tolerance": tolerance}
        assert_agrees_with_exact(model, rate=-0.05, **terms)


def test_solutions_that_echo_their_start_are_not_interpolated():
    model = core.CEV(beta=-0.1, vol=1.5, reference_spot=100)
    terms = {
        "payoff": "digital_put",
        "maturity": 30,
        "occupation": core.Step(above=234, alpha=1 / 30),
    }
    assert_agrees_with_exact(model, rate=0, **terms)


def test_the_contours_mesh_also_resolves_slow_rates():
    model = core.CEV(beta=-6, vol=0.84, reference_spot=30.77)
    barrier = core.Barrier(upper=31.24, rebate=1)
    terms = {"payoff": "digital_put", "strike": 0, "maturity": 0.00647, "barrier": barrier}
    assert_agrees_with_exact(model, 30.77, rate=0.04, tolerance=1e-8, **terms)


def test_rho_at_a_vol_near_zero():
    terms = {"model": core.BlackScholes(vol=1e-4), "dividend_yield": 0.02, "payoff": "digital_put"}
    terms["barrier"] = core.Barrier(lower=99.98)
    up, down = (prices(rate=0.02 + shift, **terms) for shift in (1e-7, -1e-7))
    rho = value(greeks=["rho"], tolerance=1e-8, **terms).greeks["rho"].item()
    assert rho == pytest.approx((up - down) / 2e-7, rel=1e-5)


def test_fat_tails_do_not_cost_the_calls_their_digits():
    assert_agrees_with_exact(MODELS["uou"], strike=[80, 120], maturity=[1, 5], tolerance=1e-8)


def test_strong_drift_moves_to_the_contour():
    model = core.CEV(beta=-0.5, vol=0.05, reference_spot=100)
    terms = {"strike": [100, 2000], "maturity": 10, "occupation": step(0.2, below=400)}
    assert assert_agrees_with_exact(model, rate=0.3, **terms).diagnostics.method == "laplace"


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        (
            {"model": core.BlackScholes(vol=1e-8), "strike": 100 * math.exp(0.01)},
            "drift dwarfs the vol",
        ),
        ({"maturity": 1e-40}, "maturity 0"),
        ({"maturity": 1e-300, "spot": 1e-80}, "maturity 0"),
        ({"maturity": 1000, "rate": -0.9}, "shorten the maturity"),
    ],
)
def test_what_cannot_be_resolved_is_refused_with_advice(options, advice):
    with pytest.raises(core.PricingError, match=advice) as refusal:
        value(payoff="digital_call", **options)
    assert refusal.value.reason == core.Reason.NOT_CONVERGED


def test_rows_follow_the_callers_order():
    spots, maturities, strikes = [115, 85, 100, 85], [1, 0.1], [110, 90]
    grid = value(CEV, spots, maturity=maturities, strike=strikes, occupation=STEP).price
    for i, j, k in np.ndindex(4, 2, 2):
        single = prices(CEV, spots[i], maturity=maturities[j], strike=strikes[k], occupation=STEP)
        assert_close(grid[i, j, :, k], single, 1e-12)
