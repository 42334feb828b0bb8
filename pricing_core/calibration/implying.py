"""The vols of prices: Black's for European options, and flat ones for American options."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Flags, Floats, Indices
from pricing_core.calibration.american.life import Life
from pricing_core.calibration.american.vols import black_ratios, refined, rough_flat, scaled
from pricing_core.calibration.black import ceiling, implied_deviation
from pricing_core.calibration.carry import Carry
from pricing_core.calibration.quotes import Listed, Style

_ROUNDING = 4 * float(np.finfo(float).eps)
# As a share of the strike. An American floor adds up many discount factors, each one rounded.
_AMERICAN_ROUNDING = 1e-10
# As a share of the time value. About that share of a spread in vol is then in doubt.
_SMALL_PREMIUM = 0.04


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
    intrinsics, own = life.intrinsics(strikes, is_call), np.flatnonzero(inside[0])
    rough = rough_flat(life, strikes[own], is_call[own], amounts[0, own])
    deviations[0, own], inside[0] = rough.deviations, False
    is_finite = np.isfinite(rough.deviations)
    own, rough = own[is_finite], rough.at(is_finite)

    # Where the premium is small, a bid and an ask need no search of their own.
    time_values = np.where(np.isnan(amounts), amounts[0], amounts) - intrinsics
    is_small = rough.premiums < _SMALL_PREMIUM * time_values[0, own]
    easy = own[is_small]
    found = scaled(life, strikes[easy], rough.at(is_small), time_values[:, easy])
    deviations[:, easy] = np.where(inside[:, easy], found, deviations[:, easy])
    inside[:, easy] = False
    rest = inside.nonzero()[1]
    deviations[inside] = rough_flat(life, strikes[rest], is_call[rest], amounts[inside]).deviations

    # The bid, if there is one, is the second row.
    spreads = 2 * np.nan_to_num(rough.deviations - deviations[:2, own][-1])
    fine = refined(life, strikes[own], is_call[own], amounts[0, own], rough, slack * spreads)
    deviations[:, own] *= np.minimum(fine.deviations / rough.deviations, 1e3)
    deviations[0, own] = fine.deviations
    # With no vol, the premium is what the best time to exercise gains on the last.
    premiums, units = floors - intrinsics, life.discount * np.sqrt(life.forward * strikes)
    premiums[own] = fine.premiums
    return Implied(deviations / math.sqrt(life.years), floors, ceilings, premiums / units, units)


def _sorted_out(amounts: Floats, low: Flags, high: Flags) -> tuple[Flags, Floats]:
    """Which amounts have a vol, and the deviations of the others."""
    return ~(low | high | np.isnan(amounts)), np.select([low, high], [0, math.inf], math.nan)
