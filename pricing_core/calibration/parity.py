"""Forwards from put–call parity: as a curve of dividend yields, and as a check on the spot."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import RATE
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import invalid
from pricing_core.calibration.american.life import Life
from pricing_core.calibration.carry import Carry
from pricing_core.calibration.implying import american_at
from pricing_core.calibration.quotes import Listed, Style
from pricing_core.calibration.screening import Screen
from pricing_core.market.curve import Curve
from pricing_core.market.dates import Time

# The median over this many strikes nearest the money shrugs off a stale pair.
_PAIRS = 5
# A yield is sought until its forward is within this share of parity's, and then takes a last step.
_SETTLED = {"european": 1e-14, "american": 5e-5}
_MOST_ROUNDS = {"european": 100, "american": 12}
# A spot is doubted if it is out by this share, and by more than this error in the yield explains.
_STALE_SPOT, _WRONG_YIELD = 1e-3, 0.05
# So many later expiries tell a wrong yield from a wrong spot.
_WITNESSES = 5


class Pairs(NamedTuple):
    """The calls and puts that share the strikes nearest the money, at one expiry.

    `prices` has a row of calls and one of puts. `blur` is half of a pair's usual spread.
    """

    years: float
    strikes: Floats
    prices: Floats
    blur: float

    def forward(self, carry: Carry, style: Style) -> float:
        """American prices are first rid of their premiums for early exercise, under `carry`."""
        calls, puts = self.prices
        if style == "american" and carry.at(self.years).forward > 0:
            strikes, is_call = np.tile(self.strikes, 2), np.repeat([True, False], len(calls))
            found = american_at(
                Life(carry, self.years), strikes, is_call, self.prices.reshape(1, -1)
            )
            calls, puts = self.prices - (found.premiums * found.units).reshape(2, -1)
            # A price with no vol has no known premium.
            if (known := (found.vols.reshape(2, -1) > 0).all(axis=0)).any():
                return self._median(np.where(known, calls - puts, np.nan), carry)
        return self._median(calls - puts, carry)

    def _median(self, gaps: Floats, carry: Carry) -> float:
        forwards = self.strikes + gaps / carry.at(self.years).discount
        return float(median(forwards[~np.isnan(forwards)].tolist()))


def pairs_of(sound: Iterable[Listed]) -> dict[float, Pairs]:
    """By their maturities, in order."""
    sides = defaultdict[tuple[float, float], tuple[list[Listed], list[Listed]]](lambda: ([], []))
    for each in sound:
        if each.quote.implied_vol is None and each.quote.weight:
            sides[each.years, each.quote.strike][each.quote.payoff == "put"].append(each)
    rows = defaultdict[float, list[tuple[float, ...]]](list)
    for (years, strike), (calls, puts) in sorted(sides.items()):
        if calls and puts:
            call, put = (fmean([each.middle or 0 for each in side]) for side in (calls, puts))
            blur = sum((side[0].highest - (side[0].middle or 0)) for side in (calls, puts))
            rows[years].append((strike, call, put, blur))
    found = {}
    for years, own in rows.items():
        columns = np.array(sorted(own, key=lambda row: abs(row[1] - row[2]))[:_PAIRS]).T
        found[years] = Pairs(years, columns[0], columns[1:3], median(columns[3].tolist()))
    return found


def implied_spot(carry: Carry, pairs: Mapping[float, Pairs], style: Style) -> float | None:
    """The spot that the first expiry's forward points to, if it is not the market's."""
    if not pairs:
        return None
    first, *later = pairs.values()
    later = [each for each in later if each.years >= 2 * first.years]
    later = later[:: math.ceil(len(later) / _WITNESSES) or 1]
    given = carry.spot
    allowed = given * (_STALE_SPOT + _WRONG_YIELD * first.years) + first.blur
    for _ in range(_MOST_ROUNDS[style]):
        if not (near := _spot_for(first, carry, style)) > 0 or abs(near - given) <= allowed:
            return None
        slopes = [
            math.log(far / near) / (each.years - first.years)
            for each in later
            if (far := _spot_for(each, carry, style)) > 0
        ]
        drift = _as_rate(median(slopes or [0.0]))
        spot = near * math.exp(-first.years * drift)
        if style == "european" or abs(spot / carry.spot - 1) < _STALE_SPOT / 10:
            break
        carry = Carry(replace(carry.market, spot=(spot,)), carry.timed_expiry)
    return float(f"{spot:.6g}") if abs(spot - given) > allowed else None


def _spot_for(pairs: Pairs, carry: Carry, style: Style) -> float:
    """The spot that the market's curves and dividends would carry to parity's forward."""
    forward, _, growth = carry.at(pairs.years)
    return carry.spot + (pairs.forward(carry, style) - forward) / growth if growth else math.nan


def imply_forwards(screen: Screen, pairs: Mapping[float, Pairs]) -> list[str]:
    """Give the screen a market with each expiry's own forward. Returns the warnings."""
    if screen.sound and not pairs:
        detail = (
            "needs a call and a put at one strike and expiry, each with a price or a bid and ask"
        )
        raise invalid(detail, "imply_forwards")
    unpaired = sorted({each.years for each in screen.sound} - pairs.keys())
    carry, yields, bias = screen.carry, dict[float, float](), 0.0
    bare = Carry(replace(carry.market, dividend_yield=0.0), carry.timed_expiry)
    for years, own in pairs.items():
        # Early exercise biases the plain yield by about as much as it did at the last expiry.
        plain = _plain_yield(own, bare)
        forward, found = _settled(own, bare, yields, _as_rate(plain - bias), screen.style)
        if found is not None:
            yields[years], bias = found, plain - found
            continue
        detail = f"parity puts this expiry's forward at {forward:g}, which takes a dividend yield"
        fault = invalid(f"{detail} beyond ±100%: is the spot stale?")
        screen.set_aside({each.position: fault for each in screen.sound if each.years == years})
    if yields:
        screen.carry = _with_yields(carry, screen.dates.as_written(np.array([*yields])), yields)
    if not (yields and unpaired):
        return []
    which = ", ".join(f"{screen.dates.get(years, round(years, 4))}" for years in unpaired)
    return [f"no call and put share a strike at {which}: the forward there follows from the others"]


def _plain_yield(pairs: Pairs, bare: Carry) -> float:
    """For European options and no cash dividends it is exact. `bare` has no yield."""
    forwards = bare.at(pairs.years).forward, pairs.forward(bare, "european")
    return math.log(forwards[0] / forwards[1]) / pairs.years if min(forwards) > 0 else 0.0


def _as_rate(rate: float) -> float:
    return min(max(rate, RATE.low), RATE.high)


def _settled(
    pairs: Pairs, bare: Carry, known: dict[float, float], guess: float, style: Style
) -> tuple[float, float | None]:
    """An expiry's forward, and the zero yield that gives it on top of the listed dividends.

    The search is by secants, as American premiums depend on the yield too.
    """
    years, last = pairs.years, None
    for _ in range(_MOST_ROUNDS[style]):
        checkpoint()
        trial = known | {years: guess}
        carry = _with_yields(bare, [*trial], trial)
        forward, delivery = pairs.forward(carry, style), carry.at(years)
        if min(forward, delivery.growth) <= 0:
            return forward, None
        miss = (delivery.forward - forward) / max(delivery.growth * carry.spot, forward)
        step = miss / years
        if last is not None and guess != last[0]:
            step /= min(max((last[1] - miss) / (guess - last[0]) / years, 0.2), 2)
        if abs(guess + step) > RATE.high and abs(guess) == RATE.high:
            return forward, None
        guess, last = _as_rate(guess + step), (guess, miss)
        if abs(miss) < _SETTLED[style]:
            break
    return forward, guess


def _with_yields(carry: Carry, pillars: Sequence[Time], yields: dict[float, float]) -> Carry:
    curve = Curve(at=pillars, zero_rates=[*yields.values()])
    return Carry(replace(carry.market, dividend_yield=curve), carry.timed_expiry)
