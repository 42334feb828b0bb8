"""From American prices to flat vols, and from flat vols to Black's."""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Flags, Floats
from pricing_core.calibration.american.grid import SpotGrid
from pricing_core.calibration.american.life import Life, Options
from pricing_core.calibration.black import black_slope, black_value, ceiling, implied_deviation

# Each grid has about a fifth of the error of the one before, at eight times the cost.
# tests/calibration/test_american.py holds the result to QuantLib's.
ROUGH, *_FINER = SpotGrid(61, 0.6, 20), SpotGrid(121, 0.5, 56), SpotGrid(221, 0.3, 160)
# The rough grid may miss this share of a premium, and see one that is not there, of up to this
# share of strike·deviation.
_ROUGHNESS, _NOISE = 0.03, 3e-5
# A vol goes on to a finer grid if it may be out by this much, or if the last one moved it so far.
_DOUBT = 3e-4
# The range of vol·√maturity that is searched.
_LEAST, _MOST = 1e-6, 6.0
# The search ends on a step below the first share of the vol, which leaves a far smaller error, or
# on a halving of its bracket below the second.
_LAST_STEP, _LAST_HALVING, _MOST_ROUNDS = 1e-3, 3e-5, 40
# Black's vol over the flat one is found again once it may have changed by this much.
_STALE = 1e-4
# Beyond this many deviations a grid cannot tell an option's value from zero.
_FAR = 4.0


class Flat(NamedTuple):
    """The `deviations` that give some prices, and there the prices' `slopes` and `premiums`.

    A deviation is infinite where its price is beyond the range that is searched.
    """

    deviations: Floats
    slopes: Floats
    premiums: Floats

    def at(self, which: Flags | slice) -> "Flat":
        return Flat(self.deviations[which], self.slopes[which], self.premiums[which])


def black_ratios(life: Life, strikes: Floats, deviations: Floats) -> Floats:
    """Black's vol of a European option over its flat vol. Only cash dividends set them apart."""
    if not life.cash:
        return np.ones(len(strikes))
    deviations = deviations.clip(_LEAST, _MOST)
    moneyness = np.log(strikes / life.forward).clip(-_FAR * deviations, _FAR * deviations)
    near, distances = life.forward * np.exp(moneyness), np.abs(moneyness)
    values = life.values(Options(near, moneyness >= 0, deviations), _FINER[0], early=False)
    return _black(distances, values / life.discount / np.sqrt(life.forward * near)) / deviations


def rough_flat(life: Life, strikes: Floats, is_call: Flags, prices: Floats) -> Flat:
    """For prices strictly within `life.bounds`."""
    if not len(prices):
        return Flat(prices, prices, prices)
    return _Search(life, strikes, is_call, prices).on(ROUGH)


def refined(
    life: Life, strikes: Floats, is_call: Flags, prices: Floats, rough: Flat, slack: Floats
) -> Flat:
    """The same, on as fine a grid as each one needs. A deviation may be out by its `slack`."""
    deviations, slopes, premiums = np.array(rough)
    doubt = np.maximum(_DOUBT * math.sqrt(life.years), slack)
    errors = _ROUGHNESS * premiums + np.minimum(premiums, _NOISE * strikes * deviations)
    live = (errors > doubt * slopes) & np.isfinite(deviations)
    for grid in _FINER:
        if not live.any():
            break
        search, last = _Search(life, strikes[live], is_call[live], prices[live]), deviations[live]
        found = search.on(grid, (last, slopes[live]))
        deviations[live], slopes[live], premiums[live] = found
        live[live] = (np.abs(found.deviations - last) > doubt[live]) & np.isfinite(found.deviations)
    return Flat(deviations, slopes, premiums)


def scaled(life: Life, strikes: Floats, middles: Flat, time_values: Floats) -> Floats:
    """Deviations for other `time_values` than the first row's, if premiums keep their share."""
    distances = np.abs(np.log(strikes / life.forward)) * np.ones((len(time_values), 1))
    units = life.discount * np.sqrt(life.forward * strikes)
    blacks = _black(distances, time_values * (1 - middles.premiums / time_values[0]) / units)
    return np.asarray(middles.deviations * blacks / blacks[0])


def _black(distances: Floats, values: Floats) -> Floats:
    values = values.clip(1e-300, (1 - 1e-9) * ceiling(distances))
    return implied_deviation(distances, values).clip(_LEAST, _MOST)


class _Search:
    """By secants, within a bracket.

    They run through the root of the value above its floor, which is nearly straight where exercise
    is about to become best.
    """

    def __init__(self, life: Life, strikes: Floats, is_call: Flags, prices: Floats) -> None:
        self._life, self._strikes, self._is_call = life, strikes, is_call
        self._distances = np.abs(np.log(strikes / life.forward))
        self._units = life.discount * np.sqrt(life.forward * strikes)
        self._time_values = prices - life.intrinsics(strikes, is_call)
        self._margins = prices - life.bounds(strikes, is_call)[0]

    def on(self, grid: SpotGrid, start: tuple[Floats, Floats] | None = None) -> Flat:
        """`start` has the deviations and slopes from another grid."""
        distances, units, time_values = self._distances, self._units, self._time_values
        live, targets = np.ones(len(units), bool), np.sqrt(self._margins)
        lows, lasts, last_misses, premiums, slopes, ratios, ratios_at = np.zeros((7, len(units)))
        highs = np.full_like(lows, np.inf)
        deviations = _black(distances, time_values / units) if start is None else start[0].copy()
        for turn in range(_MOST_ROUNDS):
            if not live.any():
                break
            options = Options(self._strikes, self._is_call, deviations).at(live)
            tried = options.deviations
            drifts = np.abs((deviations - ratios_at) * (ratios - 1))
            if (stale := live & (drifts > _STALE * deviations)).any():
                ratios[stale] = black_ratios(self._life, self._strikes[stale], deviations[stale])
                ratios_at[stale] = deviations[stale]
            blacks = tried * ratios[live]
            premiums[live] = premiums_of(self._life, options, grid)
            added = premiums[live] + _unpaid(self._life, options)
            europeans = units[live] * black_value(distances[live], blacks)
            margins = europeans + added + (self._margins - time_values)[live]
            misses = np.sqrt(margins.clip(min=0)) - targets[live]
            lows[live] = low = np.where(misses < 0, tried, lows[live])
            highs[live] = high = np.where(misses < 0, highs[live], tried)
            if turn or start is not None:
                rises = (
                    (misses - last_misses[live]) / (tried - lasts[live])
                    if turn or start is None
                    else start[1] / (2 * targets)
                )
                slopes[live] = 2 * targets[live] * rises
                guesses = tried - misses / np.where(rises > 0, rises, np.nan)
                sure = np.ones(len(tried), bool)
            else:
                # This step takes the premium as fixed, so it is too short where that is large.
                slopes[:] = units * black_slope(distances, blacks)
                guesses = _black(distances, (time_values - added) / units) * tried / blacks
                sure = premiums < 0.1 * europeans
            # Rounding may put a guess that is already right just outside its bracket.
            sound = (np.abs(guesses - guesses.clip(low, high)) < 1e-9 * tried) & (margins > 0)
            guesses = np.where(sound, guesses, np.minimum((low + high) / 2, 2 * tried))
            lasts[live], last_misses[live] = tried, misses
            deviations[live] = guesses = guesses.clip(_LEAST, _MOST)
            done = sure & (np.abs(guesses / tried - 1) < np.where(sound, _LAST_STEP, _LAST_HALVING))
            live[live] = ~done & (guesses != tried)
        return Flat(np.where(lows < _MOST, deviations, np.inf), slopes, premiums)


def premiums_of(life: Life, options: Options, grid: SpotGrid) -> Floats:
    """What early exercise adds. Most of the grid's error is the same with it and without."""
    premiums, near = np.zeros(len(options.strikes)), life.may_pay_early(options, _FAR + 1)
    if near.any():
        options = options.at(near)
        premiums[near] = life.values(options, grid, True) - life.values(options, grid, False)
    return premiums.clip(min=0)


def _unpaid(life: Life, options: Options) -> Floats:
    """What parity misses in the money, as a price below a cash dividend cannot pay it in full."""
    strikes, is_call, deviations = options
    unpaid, inside = np.zeros(len(strikes)), is_call == (strikes < life.forward)
    inside &= life.cash > life.forward * np.exp(-deviations * (_FAR + deviations / 2))
    if inside.any():
        free = Options(0 * strikes, np.ones_like(is_call), deviations).at(inside)
        unpaid[inside] = life.values(free, _FINER[0], False) - life.discount * life.forward
    return np.asarray(np.where(is_call, unpaid, -unpaid))
