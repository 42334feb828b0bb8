"""Forwards from put–call parity, written into the market as a curve of dividend yields."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean, median

import numpy as np

from pricing_core.base.checks import RATE
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import invalid
from pricing_core.calibration.carry import Carry
from pricing_core.calibration.screening import Listed, Screen
from pricing_core.market.curve import Curve
from pricing_core.market.dates import Time

# The median over this many strikes nearest the money shrugs off a stale pair.
_PAIRS = 5


def imply_forwards(screen: Screen) -> list[str]:
    """Give the screen a market with each expiry's own forward. Returns the warnings."""
    by_expiry: defaultdict[float, list[Listed]] = defaultdict(list)
    for each in screen.sound:
        by_expiry[each.years].append(each)
    carry, yields, unpaired = screen.carry, dict[float, float](), []
    for years, listed in sorted(by_expiry.items()):
        checkpoint()
        forward = _forward(listed, carry.at(years).discount)
        if forward is None:
            unpaired.append(f"{screen.dates.get(years, round(years, 4))}")
        elif (found := _yield_for(forward, years, carry, yields)) is not None:
            yields[years] = found
        else:
            detail = (
                f"parity puts this expiry's forward at {forward:g}, which takes a dividend yield"
            )
            fault = invalid(f"{detail} beyond ±100%: is the spot stale?")
            screen.set_aside({each.position: fault for each in listed})
    if not yields:
        if len(unpaired) < len(by_expiry) or not by_expiry:
            return []
        detail = (
            "needs a call and a put at one strike and expiry, each with a price or a bid and ask"
        )
        raise invalid(detail, "imply_forwards")
    screen.carry = _with_yields(carry, screen.dates.as_written(np.array([*yields])), yields)
    if not unpaired:
        return []
    which = ", ".join(unpaired)
    return [f"no call and put share a strike at {which}: the forward there follows from the others"]


def _forward(listed: list[Listed], discount: float) -> float | None:
    calls: defaultdict[float, list[float]] = defaultdict(list)
    puts: defaultdict[float, list[float]] = defaultdict(list)
    for each in listed:
        if each.middle is not None and each.quote.weight:
            (calls if each.quote.payoff == "call" else puts)[each.quote.strike].append(each.middle)
    gaps = {k: fmean(calls[k]) - fmean(puts[k]) for k in sorted(calls.keys() & puts.keys())}
    nearest = sorted(gaps, key=lambda strike: abs(gaps[strike]))[:_PAIRS]
    return median(strike + gaps[strike] / discount for strike in nearest) if nearest else None


def _yield_for(
    forward: float, years: float, carry: Carry, known: dict[float, float]
) -> float | None:
    """The zero yield to this expiry that gives the forward, on top of the listed dividends."""
    guess = 0.0
    for _ in range(100):
        trial = known | {years: guess}
        delivery = _with_yields(carry, [*trial], trial).at(years)
        if min(forward, delivery.growth) <= 0:
            return None
        miss = (delivery.forward - forward) / max(delivery.growth * carry.spot, forward)
        if abs(miss) < 1e-14:
            break
        if abs(guess := guess + miss / years) > RATE.high:
            return None
    return guess


def _with_yields(carry: Carry, pillars: Sequence[Time], yields: dict[float, float]) -> Carry:
    curve = Curve(at=pillars, zero_rates=[*yields.values()])
    return Carry(replace(carry.market, dividend_yield=curve), carry.timed_expiry)
