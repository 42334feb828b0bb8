"""The vols of prices: Black's for European options, and flat ones for American options."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Flags, Floats, Indices
from pricing_core.calibration.american.life import Life
from pricing_core.calibration.american.vols import black_ratios, refined, rough_flat
from pricing_core.calibration.black import ceiling, implied_deviation
from pricing_core.calibration.carry import Carry
from pricing_core.calibration.quotes import Listed, Style

_ROUNDING = 4 * float(np.finfo(float).eps)
# As a share of the strike. An American floor adds up many discount factors, each one rounded.
_AMERICAN_ROUNDING = 1e-10


class Prices(NamedTuple):
    """Quotes as arrays. `amounts` has rows for the middles, the bids and the asks, or else NaN."""

    years: Floats
    strikes: Floats
    is_call: Flags
    amounts: Floats

    @classmethod
    def of(cls, listed: Sequence[Listed]) -> "Prices":
        rows = [(e.years, e.quote.strike, e.middle, e.quote.bid, e.quote.ask) for e in listed]
        columns = np.array(rows, dtype=float).T
        is_call = np.array([each.quote.payoff == "call" for each in listed])
        return cls(columns[0], columns[1], is_call, columns[2:])


class Implied(NamedTuple):
    """`vols` match `Prices.amounts`. They are 0 up to `floors`, and infinite from `ceilings`.

    `premiums` are what early exercise adds to the middles, in `units`, which are Black's.
    """

    vols: Floats
    floors: Floats
    ceilings: Floats
    premiums: Floats
    units: Floats


def implied(carry: Carry, prices: Prices, style: Style, slack: float = 0.0) -> Implied:
    """An American middle's vol may be out by a share of its spread, the `slack`."""
    return _american(carry, prices, slack) if style == "american" else _european(carry, prices)


def ratios_to_black(carry: Carry, years: Floats, strikes: Floats, flat_vols: Floats) -> Floats:
    """Black's vols over these flat ones."""
    ratios = np.ones(len(years))
    if any(payout.amount for payout in carry.timeline.payouts):
        for life, own in lives(carry, years):
            ratios[own] = black_ratios(life, strikes[own], flat_vols[own] * math.sqrt(life.years))
    return ratios


def lives(carry: Carry, years: Floats) -> Iterator[tuple[Life, Indices]]:
    """Each expiry's life, and which of these maturities are its own."""
    for time in np.unique(years).tolist():
        yield Life(carry, time), np.flatnonzero(years == time)


def _european(carry: Carry, prices: Prices) -> Implied:
    years, strikes, is_call, amounts = prices
    expiries, own = np.unique(years, return_inverse=True)
    forwards, discounts, _ = np.array([*map(carry.at, expiries.tolist())])[own].T
    floors = discounts * np.maximum(np.where(is_call, 1, -1) * (forwards - strikes), 0)
    ceilings = discounts * np.where(is_call, forwards, strikes)
    distances = np.abs(np.log1p((strikes - forwards) / forwards)) * np.ones((3, 1))
    units = discounts * np.sqrt(forwards * strikes)
    values = (amounts - floors) / units
    # In the money, the time value must stand clear of the forward's rounding.
    low = (values <= 0) | (amounts - floors <= _ROUNDING * forwards * (floors > 0))
    high = (values >= ceiling(distances)) | (amounts >= ceilings)
    inside, deviations = _sorted_out(amounts, low, high)
    deviations[inside] = implied_deviation(distances[inside], values[inside])
    return Implied(deviations / np.sqrt(years), floors, ceilings, np.zeros_like(units), units)


def _american(carry: Carry, prices: Prices, slack: float) -> Implied:
    found = Implied(np.empty_like(prices.amounts), *np.empty((4, len(prices.years))))
    for life, own in lives(carry, prices.years):
        parts = american_at(
            life, prices.strikes[own], prices.is_call[own], prices.amounts[:, own], slack
        )
        for whole, part in zip(found, parts, strict=True):
            whole[..., own] = part
    return found


def american_at(
    life: Life, strikes: Floats, is_call: Flags, amounts: Floats, slack: float = 0.0
) -> Implied:
    """At one expiry. Only the first row is refined, and any others move as it does."""
    floors, ceilings = life.bounds(strikes, is_call)
    low = amounts - floors <= _AMERICAN_ROUNDING * strikes * (floors > 0)
    inside, deviations = _sorted_out(amounts, low, amounts >= ceilings)
    options, middles = inside.nonzero()[1], inside[0]
    rough = rough_flat(life, strikes[options], is_call[options], amounts[inside])
    first = rough.at(slice(middles.sum()))
    deviations[inside] = rough.deviations
    # The middle's distance from its bid, which is the first of any other rows.
    halves = np.nan_to_num(deviations[0].clip(max=1e3) - deviations[:2][-1]).clip(min=0)[middles]
    fine = refined(
        life, strikes[middles], is_call[middles], amounts[0, middles], first, 2 * slack * halves
    )
    moves, is_finite = np.ones(len(strikes)), np.isfinite(first.deviations)
    moves[np.flatnonzero(middles)[is_finite]] = fine.at(is_finite).deviations / (
        first.at(is_finite).deviations
    )
    deviations *= moves
    # With no vol, the premium is what the best time to exercise gains on the last.
    gains = np.where(is_call, 1, -1) * (life.forward - strikes)
    premiums = floors - life.discount * gains.clip(min=0)
    premiums[middles] = fine.premiums
    units = life.discount * np.sqrt(life.forward * strikes)
    return Implied(deviations / math.sqrt(life.years), floors, ceilings, premiums / units, units)


def _sorted_out(amounts: Floats, low: Flags, high: Flags) -> tuple[Flags, Floats]:
    """Which amounts have a vol, and the deviations of the others."""
    return ~(low | high | np.isnan(amounts)), np.select([low, high], [0, math.inf], math.nan)
