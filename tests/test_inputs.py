"""Bad values are refused where they are made, naming the field."""

import math
import pickle
import subprocess
import sys
from functools import partial

import pytest

import pricing_core as core

market = partial(core.Market, spot=100, rate=0.02)
contract = partial(core.Contract, payoff="call", strike=100, maturity=1)
STEP = core.Step(below=90, alpha=5)
price = partial(core.price, core.BlackScholes(vol=0.2), market(), contract())


@pytest.mark.parametrize(
    ("make", "changes", "message"),
    [
        (market, {"spot": [100, math.nan]}, "spot.1: must be a finite number"),
        (market, {"spot": 0}, "spot: must be greater than 0"),
        (market, {"spot": []}, "spot: must not be empty"),
        (market, {"spot": True}, "spot: must be a number, not bool"),
        (market, {"spot": "100"}, "spot: must be a number, not str"),
        (market, {"spot": 10**400}, "spot: must be a finite number"),
        (market, {"rate": 5}, "rate: .* 5% is 0.05"),
        (contract, {"strike": None}, "strike: is required"),
        (contract, {"strike": [1, 2, -3]}, "strike.2: must be at least 0"),
        (contract, {"payoff": ["call", "cal"]}, "payoff.1: must be one of"),
        (contract, {"on_default": "zero"}, "on_default: must be one of"),
        (contract, {"occupation": [STEP, core.RangeAccrual(below=9)]}, "occupation.1: only step"),
        (core.Step, {"alpha": 1}, "needs a region"),
        (core.Step, {"alpha": -1, "below": 90}, "alpha: must be at least 0"),
        (core.Region, {"below": 110, "above": 90}, "above: .* use between"),
        (core.Region, {"between": (110, 90)}, "between: must be two levels"),
        (core.Region, {"between": (90, 110), "below": 80}, "between: cannot be combined"),
        (core.RangeAccrual, {"below": 90, "accrued": 1}, "accrued: cannot exceed elapsed"),
        (core.Barrier, {}, "needs lower, upper or both"),
        (core.Barrier, {"lower": 110, "upper": 90}, "upper: must be greater than lower"),
        (core.DensityGrid, {"points": 3, "at": [1]}, "needs either points or at"),
        (core.MonteCarlo, {"paths": 1e5}, "paths: must be a whole number"),
        (price, {"greeks": ["vanna"]}, "greeks.0: must be one of"),
        (price, {"tolerance": 1e-12}, "tolerance: must be at least 1e-11"),
        (price, {"method": "auto"}, "method: must be"),
    ],
)
def test_refusal(make, changes, message):
    with pytest.raises(core.PricingError, match=f"^{message}") as refusal:
        make(**changes)
    assert refusal.value.reason == core.Reason.INVALID_INPUT
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_the_library_needs_nothing_of_the_web():
    web = "{'app', 'fastapi', 'pydantic', 'starlette'}"
    script = f"import sys, pricing_core; print(sorted({web} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
