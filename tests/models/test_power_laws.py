import numpy as np
import pytest

from pricing_core import CEV, BlackScholes, PricingError, local_vol
from tests.models.examples import MARKET, PAPER_CEV

SPOTS = np.array([1e-3, 50, 100, 1e6])


def test_local_vols_follow_their_definitions():
    np.testing.assert_allclose(local_vol(PAPER_CEV, MARKET, SPOTS), 2500 / SPOTS**2, rtol=1e-14)
    assert (local_vol(BlackScholes(vol=0.3), MARKET, SPOTS) == 0.3).all()


def test_a_vol_at_a_reference_spot_resolves_to_delta():
    assert CEV(beta=-2, vol=0.25, reference_spot=100)._with_own_scale(0.02) == PAPER_CEV


def test_a_positive_beta_is_refused_with_the_other_convention():
    with pytest.raises(PricingError, match="QuantLib") as refusal:
        CEV(beta=0.5, delta=2)
    assert refusal.value.field == ("beta",)


def test_a_bad_price_is_named():
    with pytest.raises(PricingError) as refusal:
        local_vol(PAPER_CEV, MARKET, [100, 0])
    assert refusal.value.field == ("at", 1)
