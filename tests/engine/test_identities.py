"""Relations that hold whatever the model."""

import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss
from scipy.integrate import simpson

import pricing_core as core
from benchmarks.ladder import STEP, STRIKES, expected
from pricing_core.engines.diffusion.buckets import RequestBucket
from pricing_core.engines.diffusion.decomposition import CASH, occupation_legs
from pricing_core.engines.diffusion.legs import Claim, Query, free_diffusion
from pricing_core.engines.diffusion.reach import reach
from pricing_core.engines.scheduling.schedule import Stretch
from pricing_core.engines.series.meshing import mesh_for
from pricing_core.engines.series.operator import diagonalise, discretise
from pricing_core.engines.series.spectrum import Spectrum
from tests.engine.common import ALL_MODELS, CEV, assert_close, prices, step, value

every_model = pytest.mark.parametrize("model", ALL_MODELS.values(), ids=ALL_MODELS)
CORRIDOR = {"between": (92, 108)}


@every_model
def test_put_call_parity(model):
    model = replace(model, upper_level=None) if isinstance(model, core.BesselK) else model
    calls, puts = prices(
        model, dividend_yield=0.01, strike=STRIKES, maturity=2, on_default="payoff_at_zero"
    )
    assert_close(calls - puts, 100 * math.exp(-0.02) - STRIKES * math.exp(-0.04), 3e-8)


@every_model
def test_digitals_sum_to_cash(model):
    payoffs = ["digital_call", "digital_put", "cash"]
    above, below, cash = prices(model, payoff=payoffs, occupation=STEP)
    assert_close(above + below, cash, 1e-10)


@every_model
def test_prices_fall_with_alpha_toward_the_knock_out(model):
    alphas = [0, 1, 10, 100, 1e4, 1e6, 1e8]
    steps = np.array([prices(model, occupation=step(alpha)) for alpha in alphas])
    knock_out = prices(model, barrier=core.Barrier(lower=90))
    assert_close(steps[0], prices(model), 0)
    assert (np.diff(steps, axis=0) < 0).all()
    # The price gets into the region by a depth in proportion to 1/√alpha.
    assert (steps[-2] - knock_out) / (steps[-1] - knock_out) == pytest.approx(10, rel=0.01)


@every_model
@pytest.mark.parametrize("clause", [STEP, core.DelayedBarrier(window=0.1, **CORRIDOR)])
def test_the_density_integrates_to_the_prices(model, clause):
    ends = np.array([1e-6, 30, 60, 90, 92, 100, 108])
    nodes, weights = leggauss(40)
    halves = np.diff(ends)[:, None] / 2
    points = (ends[:-1, None] + halves * (nodes + 1)).ravel()
    terms = {"payoff": "put", "strike": 108, "occupation": clause, "tolerance": 1e-9}
    ours = value(model, **terms, density=core.DensityGrid(at=points))
    integral = (halves * weights).ravel() @ (ours.density.values.ravel() * (108 - points))
    assert_close(math.exp(-0.01) * integral, ours.price, 1e-6)


@every_model
def test_the_default_density_grid_holds_the_mass(model):
    ours = value(model, payoff="cash", occupation=STEP, density=core.DensityGrid(points=201))
    mass = simpson(ours.density.values.ravel(), x=ours.density.at.ravel())
    assert math.exp(-0.01) * mass == pytest.approx(ours.price.item(), rel=1e-3)


def test_convergence_in_the_degree_is_exponential():
    free = free_diffusion(Stretch(0.5, CEV, rate=0.02, drift=0.02))
    diffusion = occupation_legs([STEP], free, CASH, 0.5)[0].diffusion
    bucket = RequestBucket(4.5, 4.75, 0.5, 10)
    mesh = mesh_for(diffusion, bucket, *reach(diffusion, bucket, 30))
    errors = []
    for degree in (4, 8, 12, 16):
        operator = discretise(diffusion, mesh._replace(degree=degree))
        spectrum = Spectrum(diffusion, bucket, operator, diagonalise(operator, 1).lowest(100))
        ladder = spectrum.value(
            Claim(("call", "put"), STRIKES), np.array([100.0]), Query(0.5, 0.02, 1, 0)
        )
        errors.append(np.abs(ladder.ravel() - expected("cev")[0]).max())
    assert (np.array(errors[1:]) < np.array(errors[:-1]) / 40).all()


@every_model
def test_a_range_accrual_is_the_steps_slope_in_alpha_at_zero(model):
    accrual = prices(model, occupation=core.RangeAccrual(**CORRIDOR))
    flat = value(model, occupation=core.Step(alpha=0, **CORRIDOR), greeks=["alpha_sensitivity"])
    assert_close(0.5 * accrual, -flat.greeks["alpha_sensitivity"], 1e-7)


@pytest.mark.parametrize("life", [0.2, 0.4])
def test_a_simple_step_is_the_mean_of_delayed_barriers(life):
    nodes, weights = leggauss(24)
    roots = (nodes + 1) / 2
    delayed = [
        prices(occupation=core.DelayedBarrier(below=90, window=life * root**2), tolerance=1e-9)
        for root in roots
    ]
    simple = prices(occupation=core.SimpleStep(below=90, alpha=1 / life))
    assert_close(simple, (weights * roots) @ delayed, 2e-7)


def test_steps_over_complementary_regions_only_discount():
    both = [core.Step(alpha=3, **CORRIDOR), core.Step(alpha=3, below=92, above=108)]
    assert_close(prices(occupation=both), math.exp(-1.5) * prices(), 1e-8)


@every_model
def test_callable_payoffs_match_named_ones(model):
    payoffs = ["put", lambda final: np.maximum(101 - final, 0), "digital_call"]
    ours = value(
        model,
        payoff=[*payoffs, lambda final: final > 101],
        strike=101,
        occupation=STEP,
        on_default="payoff_at_zero",
        greeks=["delta", "gamma", "theta"],
        tolerance=1e-8,
    )
    errors = ours.error_estimate.reshape(2, 2).sum(axis=1)
    assert (np.abs(np.diff(ours.price.reshape(2, 2))).ravel() <= errors).all()
    for greek in ours.greeks.values():
        assert_close(*greek.reshape(2, 2).T, 1e-6)


def test_a_fast_growing_callable_is_right_or_refused():
    model = core.BlackScholes(vol=0.4)
    square = value(model, rate=0, payoff=np.square, maturity=1, tolerance=1e-8)
    assert abs(square.price.item() - 1e4 * math.exp(0.16)) <= square.error_estimate.item()
    with pytest.raises(core.PricingError, match="cannot reach"):
        value(model, payoff=lambda final: (final / 100) ** 20, maturity=1, tolerance=1e-8)


def test_a_callable_with_a_narrow_spike():
    spike = prices(payoff=lambda final: (final > 103.3) & (final < 103.31), tolerance=1e-8)
    assert_close(spike, -np.diff(prices(payoff="digital_call", strike=[103.3, 103.31])), 1e-9)


def test_a_callable_under_a_huge_variance():
    terms = {"model": core.BlackScholes(vol=1.5), "maturity": 30, "tolerance": 1e-8}
    ours = value(payoff=["call", lambda final: np.maximum(final - 100, 0)], **terms)
    assert abs(np.diff(ours.price.ravel())) <= ours.error_estimate.sum() <= 2e-6


def test_a_callable_must_give_finite_amounts():
    with pytest.raises(core.PricingError, match="finite amount"):
        value(payoff=lambda final: np.where(final > 120, np.nan, 1.0))


@pytest.mark.parametrize("vol", [0.2, 0.4, 0.8])
@pytest.mark.parametrize("points", [11, 101, 401])
def test_a_density_grid_integrates_or_else_warns(vol, points):
    model = core.CEV(beta=-0.25, vol=vol, reference_spot=100)
    terms = {"payoff": "cash", "maturity": 14, "on_default": "worthless", "tolerance": 1e-6}
    clause = core.DelayedBarrier(above=110, window=4)
    ours = value(model, occupation=clause, density=core.DensityGrid(points=points), **terms)
    mass = np.trapezoid(ours.density.values, ours.density.at).item() * math.exp(-0.28)
    assert ours.diagnostics.warnings or mass == pytest.approx(ours.price.item(), rel=0.01)
    assert points < 401 or not ours.diagnostics.warnings
