"""A large mixed book with full risk on one worker and on two, and what `quote_vega` costs.

python -m benchmarks.book [--trades 5000]
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd

from pricing_core import SpectrumStore, book, calibrate, from_wire

GREEKS = "delta,gamma,theta,vega,rho"
TODAY = np.datetime64("2027-03-15")

_MARKET = {"spot": 100, "rate": 0.03, "valuation_date": str(TODAY)}
_CHAIN = [
    {"strike": 100 * np.exp(x), "maturity": years, "implied_vol": 0.22 - 0.1 * x / years**0.5}
    for years in (0.25, 0.5, 1.0)
    for x in (0.2 * years**0.5 * np.linspace(-2.5, 1.5, 11)).tolist()
]
UNDERLYINGS = {
    "FLAT": {"model": {"type": "black_scholes", "vol": 0.25}, "market": _MARKET},
    "CEV": {"model": {"type": "cev", "beta": -1, "delta": 25}, "market": _MARKET},
    "PAYER": {
        "model": {"type": "local_vol", "spots": [70, 100, 130], "vols": [0.34, 0.25, 0.22]},
        "market": _MARKET | {"dividends": [{"at": "2027-05-10", "amount": 0.8}]},
    },
    "LISTED": {"quotes": _CHAIN, "market": _MARKET},
}


def trades(count: int, seed: int = 1) -> list[dict]:
    """Strikes are all different. Expiries and levels come from short lists, as on a desk."""
    random, found = np.random.default_rng(seed), []
    daily, weekly = {"calendar": "XNYS"}, {"calendar": "XNYS", "every": "week"}
    for number in range(count):
        level = int(random.choice([80, 85, 90, 95]))
        below = {"below": level}
        kinds = [
            {},
            {"occupation": {"type": "step", "alpha": 5, **below}},
            {"barrier": {"lower": level, "rebate": 1}},
            {"barrier": {"lower": level, "knock": "in", "fixings": daily}},
            {"occupation": {"type": "discrete_step", "decay": 0.02, "fixings": daily, **below}},
            {"occupation": {"type": "discrete_parisian", "allowed": 2, "fixings": weekly, **below}},
            {"occupation": {"type": "discrete_range_accrual", "fixings": weekly, **below}},
        ]
        contract = {
            "payoff": str(random.choice(["call", "put", "digital_call"], p=[0.45, 0.45, 0.1])),
            "strike": round(random.uniform(85, 120), 2),
            "expiry": str(TODAY + 4 + 28 * random.choice([1, 2, 3, 6, 9, 12])),
            "on_default": "payoff_at_zero",
            **kinds[random.integers(len(kinds))],
        }
        name, quantity = str(random.choice(list(UNDERLYINGS))), int(random.integers(-5000, 5000))
        found.append({"id": number, "underlying": name, "quantity": quantity, "contract": contract})
    return found


def command(folder: Path, workers: int) -> tuple[float, bytes]:
    """The seconds that the whole command takes, start-up included, and all that it writes."""
    totals = folder / "totals.json"
    arguments = ["book", folder / "trades.csv", "--underlyings", folder / "underlyings.json"]
    arguments += ["--greeks", f"{GREEKS},quote_vega", "--totals", totals, f"--workers={workers}"]
    started = perf_counter()
    printed = subprocess.check_output([sys.executable, "-m", "app", *arguments])
    return perf_counter() - started, printed + totals.read_bytes()


def scaling(rows: list[dict]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.json_normalize(rows).to_csv(folder / "trades.csv", index=False)
        (folder / "underlyings.json").write_text(json.dumps(UNDERLYINGS))
        (one, alone), (two, shared) = command(folder, 1), command(folder, 2)
    assert alone == shared, "two workers gave other bytes than one"
    print(f"{len(rows):,} trades with {GREEKS} and quote_vega, the same bytes either way:")
    print(f"  one worker {one:.1f} s, two workers {two:.1f} s, {one / two:.2f} times as fast")


def hedging(rows: list[dict]) -> None:
    listed = {"LISTED": UNDERLYINGS["LISTED"]}
    rows = [row for row in rows if row["underlying"] in listed]

    def seconds(greeks: list[str]) -> float:
        started = perf_counter()
        assert not book(listed, rows, greeks=greeks, store=SpectrumStore()).failed
        return perf_counter() - started

    calibrate(**from_wire(listed["LISTED"]))
    prices, hedges = seconds([]), seconds(["quote_vega"])
    print(f"{len(rows):,} trades on a surface fitted to {len(_CHAIN)} quotes:")
    print(f"  the fit and the prices {prices:.2f} s; with quote_vega, {hedges / prices:.2f} times")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trades", type=int, default=5_000)
    drawn = trades(parser.parse_args().trades)
    scaling(drawn)
    hedging(drawn)
