"""The paper's ladder: five strikes of step-down calls and puts."""

import json
from pathlib import Path

import numpy as np

from benchmarks.reproduce import paper

# The models under their names on the wire.
MODELS = {name.lower().replace("-", "_"): model for name, model in paper.MODELS.items()}
BETA, DELTA = MODELS["cev"].beta, MODELS["cev"].delta

_CONTRACT = paper.step_down()
(SPOT,), RATE = paper.MARKET.spot, paper.MARKET.rate
(MATURITY,), (STEP,) = _CONTRACT.maturity, _CONTRACT.occupation
LEVEL, ALPHA, STRIKES = STEP.below, STEP.alpha, np.array(_CONTRACT.strike)


def expected(name):
    """A model's reference prices and deltas, on the axes (price or delta, payoff and strike)."""
    path = Path(__file__).parents[1] / "tests" / "reference" / "paper.jsonl"
    cases = map(json.loads, path.read_text(encoding="utf-8").splitlines())
    rows = next(case for case in cases if case["id"] == f"paper-strikes-{name}")["expect"]
    return np.array([[row[column] for row in rows] for column in ("price", "delta")])
