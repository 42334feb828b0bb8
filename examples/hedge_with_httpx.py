"""From an option chain to a hedged live step call, through the service. The chain is made up.

Start the service, then: python examples/hedge_with_httpx.py [URL [CHAIN.csv]]
"""

import json
import sys
from pathlib import Path
from typing import Any

import httpx

from pricing_core import PricingError, read_quotes

HERE = Path(__file__).parent
SOLD = 10_000
GREEKS = ["delta", "gamma", "theta", "vega"]

Json = dict[str, Any]


def post(client: httpx.Client, path: str, **body: object) -> Json:
    response = client.post(path, json=body)
    if response.is_error:
        sys.exit(f"{response.status_code}: {response.text}")
    return response.json()


def fit_surface(client: httpx.Client, chain: str | Path) -> Json:
    market, quotes = json.loads((HERE / "market.json").read_bytes()), read_quotes(chain)
    options = {"on_bad_quote": "skip", "imply_forwards": True}
    fit = post(client, "/v1/calibrate", market=market, quotes=quotes, **options)
    for note in fit["skipped"]:
        row = quotes[note["index"]]
        print(f"{row.place}: {row.fault or note['reason']}", file=sys.stderr)
    for warning in (*quotes.warnings, *fit["warnings"]):
        print(warning, file=sys.stderr)
    print(
        f"{fit['inside_spread']} of {len(fit['quotes'])} inside the spread, rmse {fit['rmse']:.2%}"
    )
    return fit


def mark(client: httpx.Client, model: Json, market: Json, closes_below: int) -> Json:
    clause = {"type": "discrete_step", "below": 90, "decay": 0.02, "counted": closes_below}
    clause["fixings"] = {"calendar": "XNYS"}
    contract = {"payoff": "call", "strike": 100, "expiry": "2027-09-17", "occupation": clause}
    answer = post(client, "/v1/price", model=model, market=market, contract=contract, greeks=GREEKS)
    return answer["results"][0]


def main(url: str = "http://127.0.0.1:8000", chain: str | Path = HERE / "chain.csv") -> None:
    with httpx.Client(base_url=url, timeout=60) as client:
        fit = fit_surface(client, chain)
        monday = fit["market"]
        tuesday = monday | {"valuation_date": "2027-03-16", "spot": 89.5}
        before = mark(client, fit["model"], monday, closes_below=12)
        after = mark(client, fit["model"], tuesday, closes_below=13)

    print(", ".join(f"{name} {before[name]:.4g}" for name in ["price", *GREEKS]))
    shares = round(SOLD * before["delta"])
    print(f"buy {shares} shares")

    calls = SOLD * (before["price"] - after["price"])
    stock = shares * (tuesday["spot"] - monday["spot"])
    print(f"calls {calls:+.0f}, shares {stock:+.0f}, net {calls + stock:+.0f}")
    print(f"now hold {round(SOLD * after['delta'])} shares")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except (OSError, PricingError) as refusal:
        sys.exit(str(refusal))
