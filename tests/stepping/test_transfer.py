"""From one mesh to the next, with and without a dividend."""

import numpy as np
import pytest

from pricing_core.engines.elements.jets import ONLY_VALUES
from pricing_core.engines.scheduling.schedule import Payout
from pricing_core.engines.stepping.mesh.grid import Sink
from pricing_core.engines.stepping.run.transfer import transfer
from tests.stepping.common import assert_transposed, grid_on, stage_with

OLD = grid_on([50, 75, 90, 92, 110, 180], degree=7)
WIDER = grid_on([35, 60, 90, 90.001, 101, 140, 200], degree=7)
PAYOUTS = [None, Payout(0.0, 0.03, 0.0), Payout(0.0, 0.01, 2.0)]


def masses_on(grid):
    masses = np.zeros((1, grid.rows))
    weights = (grid.halves * grid.reference.weights).ravel()
    masses[0, grid.live] = weights * np.random.default_rng(0).uniform(size=grid.points)
    return masses


def polynomial(prices, degree):
    return (1 + np.log(prices.ravel() / 100)) ** degree


@pytest.mark.parametrize("degree", [0, 1, 7])
@pytest.mark.parametrize("fraction", [0.0, 0.03])
def test_polynomials_and_their_integrals_are_kept(degree, fraction):
    move = transfer(OLD, WIDER, stage_with(Payout(0.0, fraction, 0.0) if fraction else None))
    values, masses = np.zeros((1, WIDER.rows)), masses_on(OLD)
    values[0, WIDER.live] = polynomial(WIDER.prices, degree)
    expected = polynomial(OLD.prices * (1 - fraction), degree)
    assert move.backward(values, ONLY_VALUES)[0, OLD.live] == pytest.approx(expected, abs=1e-11)
    integral = np.vdot(move.forward(masses, ONLY_VALUES, None), values)
    assert integral == pytest.approx(masses[0, OLD.live] @ expected, rel=1e-12)


def test_a_cash_dividend_lowers_the_mean_by_its_amount():
    masses = masses_on(OLD)
    after = transfer(OLD, WIDER, stage_with(Payout(0.0, 0.0, 2.0))).forward(masses)
    expected = masses[0, OLD.live] @ (OLD.prices.ravel() - 2)
    assert after[0, WIDER.live] @ WIDER.prices.ravel() == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("amount", "lower", "sink"),
    [(2.0, 0.0, Sink.LOST), (2.0, 70.0, Sink.HIT), (75.0, 0.0, Sink.ZERO)],
)
def test_mass_that_leaves_the_mesh_is_kept_in_its_sink(amount, lower, sink):
    new = grid_on([*np.geomspace(lower or 60, 200, 12)], degree=7)
    masses = masses_on(OLD)
    after = transfer(OLD, new, stage_with(Payout(0.0, 0.0, amount), lower=lower)).forward(masses)
    assert after.sum() == pytest.approx(masses.sum(), rel=1e-9)
    last = amount + {Sink.LOST: 60, Sink.HIT: lower, Sink.ZERO: 0}[sink]
    below = OLD.shares_below(np.array([last])) @ masses[0, OLD.live]
    assert after[0, sink] == pytest.approx(below.item(), rel=1e-12)
    assert after[0, sink] > 0.01


@pytest.mark.parametrize("payout", PAYOUTS)
@pytest.mark.parametrize(("old", "new"), [(OLD, WIDER), (WIDER, OLD)])
def test_forward_is_the_transpose(payout, old, new):
    move, random = transfer(old, new, stage_with(payout)), np.random.default_rng(1)
    assert_transposed(
        lambda values: move.backward(values, ONLY_VALUES),
        move.forward,
        *(random.uniform(size=(1, 2, 3, 2, grid.rows)) for grid in (new, old)),
    )
