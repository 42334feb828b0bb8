import numpy as np
import pytest
from scipy.stats import norm

from pricing_core import Contract, LocalVol, PricingError, Step, local_vol, price
from tests.models.examples import MARKET, PAPER_CEV

STRIKES = np.array([80.0, 100.0, 120.0])


def test_the_curve_meets_its_points_without_overshoot_and_is_flat_beyond():
    model = LocalVol(spots=[60, 95, 100, 140], vols=[0.6, 0.58, 0.2, 0.22])
    at = [1e-9, 60, 95, 100, 140, 1e9]
    np.testing.assert_allclose(local_vol(model, MARKET, at), [0.6, 0.6, 0.58, 0.2, 0.22, 0.22])
    assert (np.diff(local_vol(model, MARKET, np.linspace(60, 100, 400))) < 0).all()
    np.testing.assert_allclose(model._curve(0).knots, np.log(model.spots))


def test_two_points_give_a_line_in_log_price():
    model = LocalVol(spots=[50, 200], vols=[0.4, 0.2])
    assert local_vol(model, MARKET, 100) == pytest.approx(0.3)


@pytest.mark.parametrize("spots", [[100], [70, 95, 130]])
def test_a_flat_curve_gives_black_scholes(spots):
    model = LocalVol(spots=spots, vols=[0.25] * len(spots))
    contract = Contract(payoff="call", strike=STRIKES, maturity=1)
    d1 = (np.log(100 / STRIKES) + 0.02) / 0.25 + 0.125
    expected = 100 * norm.cdf(d1) - STRIKES * np.exp(-0.02) * norm.cdf(d1 - 0.25)
    prices = price(model, MARKET, contract, tolerance=1e-10).price
    np.testing.assert_allclose(prices.ravel(), expected, rtol=0, atol=1e-8)


def test_a_sampled_cev_curve_converges_to_cev():
    contract = Contract(
        payoff="call", strike=STRIKES, maturity=0.5, occupation=Step(below=90, alpha=5)
    )
    exact = price(PAPER_CEV, MARKET, contract).price
    errors = []
    for count in (7, 13, 25, 49):
        spots = np.geomspace(40, 250, count)
        model = LocalVol(spots=spots, vols=local_vol(PAPER_CEV, MARKET, spots))
        errors.append(np.abs(price(model, MARKET, contract).price - exact).max())
    # PCHIP is of third order: an eighth of the error for twice the points.
    assert (np.array(errors) < 5e-3 / 8.0 ** np.arange(4)).all()


@pytest.mark.parametrize(
    ("spots", "vols", "field"),
    [
        ([], [], ("spots",)),
        ([90, 100], [0.2], ("vols",)),
        ([90, 100, 100], [0.2] * 3, ("spots", 2)),
        ([100, 90], [0.2] * 2, ("spots", 1)),
        ([90, 100], [0.2, 25], ("vols", 1)),
        (range(1, 52), [0.2] * 51, ("spots",)),
    ],
)
def test_a_bad_curve_is_named(spots, vols, field):
    with pytest.raises(PricingError) as refusal:
        LocalVol(spots=spots, vols=vols)
    assert refusal.value.field == field
