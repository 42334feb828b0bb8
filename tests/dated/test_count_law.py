"""The law of the number of fixings in a region."""

import math

import numpy as np
import pytest
from scipy.special import comb

import pricing_core as core
from tests.dated.common import CURVE, DIVIDENDS, LOGNORMAL, SURFACE, WEEKLY, prices, value
from tests.engine.common import assert_close


def test_a_symmetric_walk_has_the_discrete_arcsine_law():
    """Sparre Andersen's theorem."""
    market, fixings = core.Market(spot=100, rate=0.25**2 / 2), core.Fixings(count=40)
    law = core.occupation_law(
        LOGNORMAL, market, core.Region(above=100), maturity=1, fixings=fixings
    )
    counts = np.arange(41)
    exact = comb(2 * counts, counts) * comb(80 - 2 * counts, 40 - counts) / 4.0**40
    assert law.at.tolist() == counts.tolist()
    assert_close(law.probabilities, exact, law.error_estimate)
    assert_close(law.cdf, exact.cumsum(), law.error_estimate)
    assert_close([law.mean, law.atom_at_zero], [20, exact[0]], 40 * law.error_estimate)
    assert law.error_estimate <= 1e-8


def test_the_law_prices_delayed_barriers():
    market = core.Market(spot=100, rate=CURVE, dividends=DIVIDENDS)
    region, terms = {"below": 92, "above": 112}, {"rate": CURVE, "dividends": DIVIDENDS}
    law = core.occupation_law(
        SURFACE, market, core.Region(**region), maturity=0.5, fixings=WEEKLY, at=[3, 3.5, 99]
    )
    cash = {"payoff": "cash", "on_default": "payoff_at_zero", **terms}
    clause = core.DiscreteDelayedBarrier(allowed=3, fixings=WEEKLY, **region)
    chance = prices(SURFACE, occupation=clause, **cash) / prices(SURFACE, **cash)
    assert_close(law.cdf, [chance, chance, 1], 3e-8)
    assert law.probabilities[1:].tolist() == [0, 0]


def test_the_joint_densities_sum_to_that_of_the_final_price():
    grid, market = core.DensityGrid(at=[80, 97, 110]), core.Market(spot=100, rate=0.02)
    law = core.occupation_law(
        SURFACE, market, core.Region(below=95), maturity=0.5, fixings=WEEKLY, joint=grid
    )
    assert_close(law.joint.values.sum(axis=0), value(SURFACE, density=grid).density.values, 1e-7)
    assert law.joint.values[0, 0] == 0


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"fixings": core.Fixings(count=5000)}, ("fixings",)),
        ({"fixings": core.Fixings(calendar="XNYS")}, ("market", "valuation_date")),
        ({"fixings": WEEKLY, "maturity": math.nan}, ("maturity",)),
        ({}, ("model",)),
    ],
)
def test_refusals_name_the_argument(options, field):
    arguments = SURFACE, core.Market(spot=100, rate=0.02), core.Region(below=95)
    with pytest.raises(core.PricingError) as refusal:
        core.occupation_law(*arguments, **{"maturity": 0.5} | options)
    assert refusal.value.field == field
