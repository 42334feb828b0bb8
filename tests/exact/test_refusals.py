"""What both exact methods decline, and that they can be stopped."""

import numpy as np
import pytest

from benchmarks.reproduce.paper import MARKET, MODELS, step_down
from pricing_core import (
    Contract,
    DelayedBarrier,
    ExactLaplace,
    ExactSeries,
    LocalVol,
    PricingError,
    Reason,
    price,
)
from pricing_core.base.deadline import Deadline

DELAYED = Contract(payoff="cash", maturity=1, occupation=DelayedBarrier(below=90, window=0.1))

pytestmark = pytest.mark.parametrize("method", [ExactLaplace(), ExactSeries()])


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"model": LocalVol(spots=[80, 120], vols=[0.3, 0.2])}, ("model", "type")),
        ({"contract": DELAYED}, ("contract", "occupation", "type")),
        ({"contract": Contract(payoff=np.sqrt, maturity=1)}, ("contract", "payoff")),
        ({"greeks": ["delta", "vega"]}, ("greeks", 1)),
    ],
)
def test_what_is_not_covered_is_named(method, change, field):
    request = {"model": MODELS["CEV"], "market": MARKET, "contract": step_down(), **change}
    with pytest.raises(PricingError, match="use the method auto") as refusal:
        price(**request, method=method)
    assert (refusal.value.reason, refusal.value.field) == (Reason.UNSUPPORTED, field)


def test_a_passed_deadline_stops_the_work(method):
    deadline = Deadline(60)
    deadline.cancel()
    with deadline.applied(), pytest.raises(PricingError) as refusal:
        price(MODELS["CEV"], MARKET, step_down(), method=method)
    assert refusal.value.reason is Reason.DEADLINE
