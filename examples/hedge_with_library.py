"""From an option chain to a hedged live step call, with no server. The chain is made up.

python examples/hedge_with_library.py [CHAIN.csv]
"""

import sys
from dataclasses import replace
from pathlib import Path

from pricing_core import (
    Calibration,
    Contract,
    DiscreteStep,
    Fixings,
    Market,
    PricingError,
    calibrate,
    from_wire,
    price,
)

HERE = Path(__file__).parent
SOLD = 10_000


def fit_surface(chain: str | Path) -> Calibration:
    market = from_wire((HERE / "market.json").read_bytes(), Market)
    fit = calibrate(market=market, quotes=chain, on_bad_quote="skip", imply_forwards=True)
    for remark in (*(note.reason for note in fit.skipped), *fit.warnings):
        print(remark, file=sys.stderr)
    print(f"{fit.inside_spread} of {len(fit.quotes)} inside the spread, rmse {fit.rmse:.2%}")
    return fit


def call(closes_below: int) -> Contract:
    daily = Fixings(calendar="XNYS")
    clause = DiscreteStep(below=90, decay=0.02, fixings=daily, counted=closes_below)
    return Contract(payoff="call", strike=100, expiry="2027-09-17", occupation=clause)


def main(chain: str | Path = HERE / "chain.csv") -> None:
    fit = fit_surface(chain)
    monday = fit.market
    before = price(fit.model, monday, call(12), greeks=["delta", "gamma", "theta", "vega"])
    figures = {"price": before.price, **before.greeks}
    print(", ".join(f"{name} {value.item():.4g}" for name, value in figures.items()))
    shares = round(SOLD * before.delta.item())
    print(f"buy {shares} shares")

    tuesday = replace(monday, valuation_date="2027-03-16", spot=89.5)
    after = price(fit.model, tuesday, call(13))
    calls = SOLD * (float(before) - float(after))
    stock = shares * (tuesday.spot[0] - monday.spot[0])
    print(f"calls {calls:+.0f}, shares {stock:+.0f}, net {calls + stock:+.0f}")
    print(f"now hold {round(SOLD * after.delta.item())} shares")


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except (OSError, PricingError) as refusal:
        sys.exit(str(refusal))
