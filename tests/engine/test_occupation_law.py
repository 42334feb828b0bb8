"""The law of occupation time, and payoffs that depend on it freely."""

import math

import numpy as np
import pytest
from numpy.polynomial.legendre import leggauss

import pricing_core as core
from benchmarks.ladder import MODELS, STEP
from tests.engine.common import CEV, assert_close, prices, value

MARKET = core.Market(spot=100, rate=0.02)
# With this vol the log price has no drift.
BROWNIAN = core.BlackScholes(vol=0.2)
BELOW_SPOT = core.Region(below=100)


def test_levys_arcsine_law():
    law = core.occupation_law(BROWNIAN, MARKET, BELOW_SPOT, maturity=2, tolerance=1e-10)
    assert_close(law.cdf, 2 / math.pi * np.arcsin(np.sqrt(law.at / 2)), law.error_estimate)
    assert law.error_estimate <= 1e-10
    assert_close([law.mean, law.atom_at_zero, law.atom_at_maturity], [1, 0, 0], 2e-10)


def test_a_bridge_spends_a_uniform_time_below_its_start():
    grid = core.DensityGrid(at=[100])
    law = core.occupation_law(BROWNIAN, MARKET, BELOW_SPOT, maturity=1, points=6, joint=grid)
    assert_close(law.joint.times, [0.2, 0.4, 0.6, 0.8], 1e-15)
    assert_close(law.joint.values, 1 / (100 * 0.2 * math.sqrt(2 * math.pi)), 1e-8)


@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize("region", [{"below": 90}, {"between": (85, 120)}])
def test_the_law_is_whole_and_has_its_mean(model, region):
    nodes, weights = leggauss(20)
    angles = (nodes + 1) * math.pi / 4
    times = [0, *np.sin(angles) ** 2, 1 - 1e-12, 1]
    law = core.occupation_law(model, MARKET, core.Region(**region), maturity=1, at=times)
    mean = (weights * np.sin(2 * angles) * math.pi / 4) @ (1 - law.cdf[1:-2])
    assert_close(law.mean, mean, 1e-5)
    assert_close(law.cdf[[0, -1]], [law.atom_at_zero, 1], 1e-8)
    assert_close(law.cdf[-1] - law.cdf[-2], law.atom_at_maturity, 1e-5)


def test_the_atom_at_zero_is_the_chance_of_no_touch():
    law = core.occupation_law(CEV, MARKET, core.Region(below=90), maturity=0.5, points=2)
    no_touch = prices(payoff="cash", barrier=core.Barrier(lower=90), method=core.ExactLaplace())
    assert_close(law.atom_at_zero, math.exp(0.01) * no_touch, 1e-8)


def test_the_general_payoff_gives_a_step_put():
    def payoff(time, final):
        return math.exp(-5 * time) * np.maximum(100 - final, 0)

    terms = {"maturity": 0.5, "on_default": "payoff_at_zero"}
    ours = core.price_joint_payoff(CEV, MARKET, core.Region(below=90), payoff, **terms)
    exact = value(payoff="put", occupation=STEP, method=core.ExactLaplace(), **terms)
    assert abs(ours.price - exact.price.item()) <= ours.error_estimate <= 1e-4
    assert_close(ours.delta, exact.greeks["delta"], 1e-5)


def test_the_general_payoff_finds_a_jump_in_time():
    def payoff(time, final):
        return np.full_like(final, time <= 0.3)

    ours = core.price_joint_payoff(BROWNIAN, MARKET, BELOW_SPOT, payoff, maturity=1, tolerance=1e-4)
    arcsine = 2 / math.pi * math.asin(math.sqrt(0.3))
    assert abs(ours.price - math.exp(-0.02) * arcsine) <= ours.error_estimate <= 1e-3


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"market": core.Market(spot=[90, 100], rate=0)}, ("market", "spot")),
        ({"maturity": 0}, ("maturity",)),
        ({"points": 5, "at": [0.1]}, ("at",)),
        ({"at": [0.1, -1]}, ("at", 1)),
    ],
)
def test_bad_input_names_its_field(changes, field):
    with pytest.raises(core.PricingError) as refusal:
        core.occupation_law(CEV, region=BELOW_SPOT, **{"market": MARKET, "maturity": 1} | changes)
    assert refusal.value.field == field
