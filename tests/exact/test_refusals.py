"""What both exact methods decline, and that they can be stopped."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.reproduce.paper import MARKET, MODELS, step_down
from pricing_core import (
    Barrier,
    Contract,
    Curve,
    DelayedBarrier,
    Dividend,
    ExactLaplace,
    ExactSeries,
    Fixings,
    LocalVol,
    Period,
    Piecewise,
    PricingError,
    Reason,
    Step,
    price,
)
from pricing_core.base.deadline import Deadline

DELAYED = Contract(payoff="cash", maturity=1, occupation=DelayedBarrier(below=90, window=0.1))
SLOPED = Curve(at=[0.25, 1], zero_rates=[0.02, 0.03])
TWO_PERIODS = Piecewise(
    periods=[Period(until=0.25, model=MODELS["CEV"]), Period(until=1, model=MODELS["UOU"])]
)

pytestmark = pytest.mark.parametrize("method", [ExactLaplace(), ExactSeries()])


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"model": LocalVol(spots=[80, 120], vols=[0.3, 0.2])}, ("model", "type")),
        ({"contract": DELAYED}, ("contract", "occupation", "type")),
        ({"contract": Contract(payoff=np.sqrt, maturity=1)}, ("contract", "payoff")),
        ({"greeks": ["delta", "vega"]}, ("greeks", 1)),
        (
            {"market": replace(MARKET, dividends=[Dividend(at=0.1, amount=1)])},
            ("market", "dividends"),
        ),
        ({"market": replace(MARKET, rate=SLOPED)}, ("market", "rate")),
        ({"model": TWO_PERIODS}, ("model", "periods")),
        (
            {"contract": replace(step_down(), barrier=Barrier(lower=80, fixings=Fixings(count=9)))},
            ("contract", "barrier", "fixings"),
        ),
        (
            {"contract": replace(step_down(), occupation=Step(below=90, alpha=5, end=0.2))},
            ("contract", "occupation", 0, "end"),
        ),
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


def test_what_varies_only_outside_the_trades_life_is_priced(method):
    plain = replace(step_down(), maturity=0.25)
    dated = replace(plain, occupation=Step(below=90, alpha=5, start=-1, end=0.25))
    market = replace(MARKET, rate=SLOPED, dividends=[Dividend(at=0.3, amount=1)])
    expected = price(MODELS["CEV"], MARKET, plain, method=method).price
    assert (price(TWO_PERIODS, market, dated, method=method).price == expected).all()


def test_a_call_is_the_asset_less_the_digitals(method):
    payoffs = ["call", "asset_call", "digital_call", "put", "asset_put", "digital_put", "none"]
    contract = replace(step_down(), payoff=payoffs, strike=95, on_default="payoff_at_zero")
    found = price(MODELS["CEV"], MARKET, contract, method=method).price.ravel()
    call, asset_call, digital_call, put, asset_put, digital_put, nothing = found
    assert call == pytest.approx(asset_call - 95 * digital_call, abs=1e-6)
    assert put == pytest.approx(95 * digital_put - asset_put, abs=1e-6)
    assert nothing == 0
