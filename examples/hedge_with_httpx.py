"""From implied vols to a hedged live step call, through the service. The quotes are made up.

Start the service, then: python examples/hedge_with_httpx.py [URL]
"""

import csv
import sys
from pathlib import Path
from typing import Any

import httpx

SOLD = 10_000
RATES = {"rate": 0.03, "dividend_yield": 0.01}
GREEKS = ["delta", "gamma", "theta", "vega"]

Json = dict[str, Any]


def post(client: httpx.Client, path: str, **body: object) -> Json:
    response = client.post(path, json=body)
    if response.is_error:
        sys.exit(f"{response.status_code}: {response.text}")
    return response.json()


def market(day: str, spot: float) -> Json:
    return {"valuation_date": day, "spot": spot, **RATES}


def fit(client: httpx.Client, today: Json) -> Json:
    with Path(__file__).with_name("quotes.csv").open() as file:
        quotes = list(csv.DictReader(file))
    start = {"type": "cev", "beta": -1, "vol": 0.25, "reference_spot": today["spot"]}
    answer = post(client, "/v1/calibrate", model=start, market=today, quotes=quotes)
    if answer["warnings"]:
        sys.exit("\n".join(answer["warnings"]))
    model = answer["model"]
    print(f"beta {model['beta']:.2f}, vol {model['vol']:.2%}, rmse {answer['rmse']:.2%}")
    return model


def mark(client: httpx.Client, model: Json, today: Json, days_below: float) -> Json:
    clause = {"type": "step", "below": 90, "alpha": 5, "accrued": days_below / 365}
    contract = {"payoff": "call", "strike": 100, "expiry": "2027-09-17", "occupation": clause}
    answer = post(client, "/v1/price", model=model, market=today, contract=contract, greeks=GREEKS)
    return answer["results"][0]


def main(url: str = "http://127.0.0.1:8000") -> None:
    monday, tuesday = market("2027-03-15", 92), market("2027-03-16", 89.5)
    with httpx.Client(base_url=url, timeout=60) as client:
        model = fit(client, monday)
        before = mark(client, model, monday, days_below=12)
        after = mark(client, model, tuesday, days_below=12.25)

    print(", ".join(f"{name} {before[name]:.3f}" for name in ["price", *GREEKS]))
    shares = round(SOLD * before["delta"])
    print(f"buy {shares} shares")

    on_calls = SOLD * (before["price"] - after["price"])
    on_shares = shares * (tuesday["spot"] - monday["spot"])
    print(f"calls {on_calls:+.0f}, shares {on_shares:+.0f}, net {on_calls + on_shares:+.0f}")
    print(f"now hold {round(SOLD * after['delta'])} shares")


if __name__ == "__main__":
    main(*sys.argv[1:])
