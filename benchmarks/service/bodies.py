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


def term_structure(maturities: int, index: int = 0) -> Body:
    """Vega at many maturities, under a model of its own for each index."""
    body = distinct_model(index) | {"greeks": ["vega"]}
    body["contract"]["maturity"] = np.linspace(0.1, 5, maturities).round(4).tolist()
    return body


def scattered_spots(index: int = 0, spots: int = 300) -> Body:
    """Looks cheap and is not: the spots are so far apart that each needs its own spectrum."""
    model = {"type": "black_scholes", "vol": 0.2 + index / 1000}
    body = step(np.geomspace(1, 10_000, spots).round(4).tolist(), model=model)
    body["contract"]["maturity"] = 0.001
    return body


def endless() -> Body:
    """A Monte Carlo run that outlasts any deadline."""
    return step(greeks=[], method={"type": "monte_carlo", "paths": 10_000_000, "steps": 10_000})
