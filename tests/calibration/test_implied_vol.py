"""Implied vols against 60-digit arithmetic."""

import math

import mpmath
import numpy as np
import pytest

from pricing_core import Market, Quote
from pricing_core.api.implied_vol import implied_vol
from pricing_core.calibration.black import black_slope, black_value, implied_deviation
from pricing_core.market.curve import Curve
from pricing_core.market.market import Dividend
from tests.calibration.chains import MARKET, black


def exact_value(distance, deviation):
    with mpmath.workdps(60):
        x, s = mpmath.mpf(distance), mpmath.mpf(deviation)
        near, far = mpmath.ncdf(s / 2 - x / s), mpmath.ncdf(-s / 2 - x / s)
        return float(mpmath.exp(-x / 2) * near - mpmath.exp(x / 2) * far)


def test_deviations_are_right_to_rounding_out_to_35_standard_deviations():
    rng = np.random.default_rng(0)
    deviations = np.exp(rng.uniform(math.log(1e-7), math.log(12), 1000))
    distances = deviations * 35 * rng.uniform(-0.1, 1, 1000).clip(min=0) ** 3
    values = np.array([*map(exact_value, distances, deviations)])
    np.testing.assert_allclose(black_value(distances, deviations), values, rtol=1e-12)
    # Near its ceiling a value's own rounding moves the deviation by more.
    condition = np.maximum(1, values / black_slope(distances, deviations) / deviations)
    errors = np.abs(implied_deviation(distances, values) / deviations - 1)
    assert (errors / condition).max() < 2e-14


def test_calls_and_puts_in_and_out_of_the_money_give_their_vol():
    cases = [(p, k, t) for p in ("call", "put") for k in (70, 100, 140) for t in (0.25, 30)]
    quotes = [Quote(k, t, payoff=p, price=black(p, k, t, 0.3)) for p, k, t in cases]
    assert [each.implied_vol for each in implied_vol(MARKET, quotes)] == pytest.approx(
        [0.3] * 12, rel=1e-12
    )


def test_the_forward_follows_the_curves_and_the_dividends():
    market = Market(
        spot=100,
        valuation_date="2027-01-01",
        rate=Curve(at=[0.2, 1], zero_rates=[0.05, 0.03]),
        dividend_yield=0.01,
        dividends=[Dividend(at="2027-03-15", amount=2), Dividend(at=1, fraction=0.1)],
    )
    forward = 0.9 * (100 * math.exp(0.04 * 0.2) - 2) * math.exp(0.02 - 0.04 * 0.2)
    value = math.exp(-0.03) * black("put", 85, 1, 0.3, Market(spot=forward, rate=0))
    [found] = implied_vol(market, [Quote(85, expiry="2028-01-01", payoff="put", price=value)])
    assert (found.forward, found.implied_vol) == pytest.approx((forward, 0.3), rel=1e-13)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"price": 5}, "intrinsic"),
        ({"price": 10}, "intrinsic"),
        ({"price": 100}, "the most"),
        ({"price": 0}, "price is zero"),
        ({"price": math.inf}, "finite"),
        ({"maturity": 0}, "expired"),
        ({"payoff": None}, "payoff is required"),
    ],
)
def test_a_price_with_no_vol_gets_its_reason_and_costs_only_itself(change, reason):
    good = {"strike": 90, "maturity": 1, "payoff": "call", "price": 15}
    bad, other = implied_vol(Market(spot=100, rate=0), [good | change, good])
    assert bad.implied_vol is None
    assert reason in bad.reason
    assert black("call", 90, 1, other.implied_vol, Market(spot=100, rate=0)) == pytest.approx(15)
