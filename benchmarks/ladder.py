"""The paper's ladder: five strikes of step-down calls and puts."""

import json
from pathlib import Path

import numpy as np

import pricing_core as core

BETA, DELTA = -2.0, 2500.0
SPOT, RATE, MATURITY, LEVEL, ALPHA = 100.0, 0.02, 0.5, 90.0, 5.0
STRIKES = np.array([80.0, 90.0, 100.0, 110.0, 120.0])

STEP = core.Step(below=LEVEL, alpha=ALPHA)
MODELS = {
    "cev": core.CEV(beta=BETA, delta=DELTA),
    "bessel_k": core.BesselK(mu=0.5, gamma0=2.2, rho=1e-5, c=728.7467627, upper_level=500),
    "confluent_u": core.ConfluentU(mu=0.5, c=133.1173736, rho=0.01, nu=2**0.5, gamma1=0.1),
    "uou": core.UOU(rho=0.001, nu=2, c=71.11606167, gamma1=0.2),
}


def expected(name):
    """A model's reference prices and deltas, on the axes (price or delta, payoff and strike)."""
    path = Path(__file__).parents[1] / "tests" / "reference" / "paper.jsonl"
    cases = map(json.loads, path.read_text(encoding="utf-8").splitlines())
    rows = next(case for case in cases if case["id"] == f"paper-strikes-{name}")["expect"]
    return np.array([[row[column] for row in rows] for column in ("price", "delta")])
