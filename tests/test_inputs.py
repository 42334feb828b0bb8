"""Bad values are refused where they are made, naming the field."""

import math
import pickle
import subprocess
import sys
from datetime import date
from functools import partial

import numpy as np
import pytest

import pricing_core as core

market = partial(core.Market, spot=100, rate=0.02)
contract = partial(core.Contract, payoff="call", strike=100, maturity=1)
STEP = core.Step(below=90, alpha=5)
PIECEWISE = core.Piecewise(periods=[core.Period(until=1, model=core.BlackScholes(vol=0.2))])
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
        (core.Fixings, {}, "needs exactly one of count, at and calendar"),
        (core.Fixings, {"count": 5, "every": "week"}, "every: only goes with calendar"),
        (core.Fixings, {"at": np.array([0.1, 0.2, 0.1])}, "at.2: repeats fixing 0"),
        (core.Fixings, {"calendar": "TARGET"}, "calendar: .* the nearest is 'XECB'"),
        (core.Curve, {"at": [1, 2], "zero_rates": [0.1]}, "zero_rates: must have one number for"),
        (core.Curve, {"at": [1]}, "needs either zero_rates or discount_factors"),
        (core.Period, {"until": 1, "model": PIECEWISE}, "model: cannot be piecewise"),
        (core.Barrier, {"lower": 9, "fixings": 126}, "fixings: must be a Fixings, not int"),
        (market, {"dividends": [(0.5, 1)]}, "dividends.0: must be a Dividend"),
        (contract, {"maturity": date(2027, 1, 1)}, "maturity: is in years; give a date as expiry"),
        (contract, {"maturity": np.timedelta64(5, "D")}, "maturity: must be a number"),
        (price, {"density": 101}, "density: must be a DensityGrid, not int"),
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


def test_importing_the_library_loads_neither_the_web_nor_pandas_nor_calendars():
    heavy = "{'app', 'fastapi', 'pydantic', 'starlette', 'pandas', 'holidays'}"
    script = f"import sys, pricing_core; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
