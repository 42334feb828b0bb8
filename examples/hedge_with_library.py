"""From implied vols to a hedged live step call, with no server. The quotes are made up.

python examples/hedge_with_library.py
"""

import csv
import sys
from datetime import date
from pathlib import Path

from pricing_core import CEV, Contract, Market, Model, Quote, Step, calibrate, price, year_fraction

SOLD = 10_000
EXPIRY = date(2027, 9, 17)


def market(spot: float) -> Market:
    return Market(spot=spot, rate=0.03, dividend_yield=0.01)


def fit(today: date, spot: float) -> Model:
    with Path(__file__).with_name("quotes.csv").open() as file:
        quotes = [
            Quote(
                strike=float(row["strike"]),
                maturity=year_fraction(today, date.fromisoformat(row["expiry"])),
                implied_vol=float(row["implied_vol"]),
            )
            for row in csv.DictReader(file)
        ]
    result = calibrate(CEV(beta=-1, vol=0.25, reference_spot=spot), market(spot), quotes)
    if result.warnings:
        sys.exit("\n".join(result.warnings))
    print(f"beta {result.model.beta:.2f}, vol {result.model.vol:.2%}, rmse {result.rmse:.2%}")
    return result.model


def mark(model: Model, today: date, spot: float, days_below: float) -> dict[str, float]:
    call = Contract(
        payoff="call",
        strike=100,
        maturity=year_fraction(today, EXPIRY),
        occupation=Step(below=90, alpha=5, accrued=days_below / 365),
    )
    value = price(model, market(spot), call, greeks=["delta", "gamma", "theta", "vega"])
    return {name: array.item() for name, array in {"price": value.price, **value.greeks}.items()}


def main() -> None:
    monday, tuesday = date(2027, 3, 15), date(2027, 3, 16)
    spot, next_spot = 92, 89.5
    model = fit(monday, spot)

    before = mark(model, monday, spot, days_below=12)
    print(", ".join(f"{name} {number:.3f}" for name, number in before.items()))
    shares = round(SOLD * before["delta"])
    print(f"buy {shares} shares")

    after = mark(model, tuesday, next_spot, days_below=12.25)
    calls, stock = SOLD * (before["price"] - after["price"]), shares * (next_spot - spot)
    print(f"calls {calls:+.0f}, shares {stock:+.0f}, net {calls + stock:+.0f}")
    print(f"now hold {round(SOLD * after['delta'])} shares")


if __name__ == "__main__":
    main()
