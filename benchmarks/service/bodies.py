"""Requests on the paper's CEV step contract."""

from typing import Any

import numpy as np

Body = dict[str, Any]


def step(spot: object = 100.0, strike: object = 100.0, **fields: object) -> Body:
    return {
        "model": {"type": "cev", "beta": -2, "delta": 2500},
        "market": {"spot": spot, "rate": 0.02, "dividend_yield": 0},
        "contract": {
            "payoff": "call",
            "strike": strike,
            "maturity": 0.5,
            "occupation": {"type": "step", "below": 90, "alpha": 5},
        },
        **fields,
    }


def grid(spots: int, strikes: int) -> Body:
    return step(np.linspace(92, 108, spots).tolist(), np.linspace(80, 120, strikes).tolist())


def distinct_model(index: int) -> Body:
    return step(model={"type": "cev", "beta": -2, "delta": 2500 + index / 1000})


def endless() -> Body:
    """A Monte Carlo run that outlasts any deadline."""
    return step(greeks=[], method={"type": "monte_carlo", "paths": 10_000_000, "steps": 10_000})
