"""The values of many options of one expiry, each at its own flat vol, on one shared grid.

The price is its forward times M = exp(deviation·y − deviation²·τ/2), where y is a Brownian motion
and τ the share of the option's life that has passed. Discounted, a put pays A − B·M, with A the
strike and B the forward. With the asset as numeraire a call does too, with A and B swapped and 1/M
for M. So every value solves the same heat equation, and a step is one product of matrices.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Flags, Floats, Indices
from pricing_core.base.deadline import checkpoint
from pricing_core.calibration.american.grid import SpotGrid, heat, positive_part
from pricing_core.calibration.carry import Carry

# Options are stepped together up to this many values, which keeps them in cache.
_BATCH = 12_000
# Exercise at no vol is tried at this many times between dividends, and at the curves' pillars.
_TIMES = 65


class Options(NamedTuple):
    """`deviations` are vol·√maturity."""

    strikes: Floats
    is_call: Flags
    deviations: Floats

    def at(self, which: Flags | Indices | slice) -> "Options":
        return Options(self.strikes[which], self.is_call[which], self.deviations[which])


class _Worths(NamedTuple):
    """Today's value of 1, and of the asset, delivered at some times."""

    cash: Floats
    asset: Floats

    def sides(self, strikes: Floats, is_call: Flags) -> tuple[Floats, Floats]:
        """What exercise gains and what it costs, on the axes (time, option)."""
        cash, asset = np.outer(self.cash, strikes), self.asset[:, None]
        return np.where(is_call, asset, cash), np.where(is_call, cash, asset)


class _Span(NamedTuple):
    """From one dividend to the next, with τ at each step, and the steps' matrices.

    `gearing` is how much the cash dividend at its end widens the spread of the price.
    """

    shares: Floats
    worths: _Worths
    gearing: float
    steps: list[Floats]
    whole: Floats


class Life:
    """The time from now to one expiry. A dividend on that very date comes before the payoff."""

    def __init__(self, carry: Carry, years: float) -> None:
        self._carry, self.years = carry, years
        self.forward, self.discount, _ = carry.at(years)
        stretches, payouts = carry.timeline.until(years)
        self._paid = {payout.time: payout.amount for payout in payouts}
        self.cash = sum(self._paid.values())
        self._ends = [*pairwise(sorted({0.0, *self._paid, years}))]
        self._spans: dict[SpotGrid, list[_Span]] = {}
        self._last = _Worths(np.array([self.discount]), np.array([self.discount * self.forward]))
        pillars = np.array([stretch.end for stretch in stretches])
        worths = [
            self._worths(np.union1d(np.linspace(*ends, _TIMES), pillars.clip(*ends)))
            for ends in self._ends
        ]
        self._all = _Worths(*np.hstack([*worths, self._last]))

    def bounds(self, strikes: Floats, is_call: Flags) -> tuple[Floats, Floats]:
        """American values at no vol, which is exercise at the best time, and at an infinite one."""
        gains, costs = self._all.sides(strikes, is_call)
        return (gains - costs).max(axis=0).clip(min=0), gains.max(axis=0)

    def intrinsics(self, strikes: Floats, is_call: Flags) -> Floats:
        """European values at no vol."""
        (gains,), (costs,) = self._last.sides(strikes, is_call)
        return np.asarray(np.maximum(gains - costs, 0))

    def may_pay_early(self, options: Options, reach: float) -> Flags:
        """Whether waiting ever loses, at a price within this many deviations of its forward."""
        strikes, is_call, deviations = options
        forwards = self._all.asset / self._all.cash
        away = np.log(np.where(is_call, strikes / forwards.max(), forwards.min() / strikes))
        cash, asset = (np.diff(each) / each[1:] for each in self._all)
        calls, puts = max(-asset.min(), cash.max()) > 1e-14, max(-cash.min(), asset.max()) > 1e-14
        return np.asarray(
            np.where(is_call, calls, puts) & (away / deviations - deviations / 2 < reach)
        )

    def values(self, options: Options, grid: SpotGrid, early: bool) -> Floats:
        """Present values, with or without `early` exercise."""
        if grid not in self._spans:
            self._spans[grid] = [self._span(grid, *ends) for ends in self._ends]
        size = _BATCH // len(grid.places)
        batches = (options.at(slice(i, i + size)) for i in range(0, len(options.strikes), size))
        return np.concatenate([[], *(self._back(batch, grid, early) for batch in batches)])

    def _worths(self, times: Floats) -> _Worths:
        """At times with no dividend between them. One at the last has yet to be paid."""
        checkpoint()
        discounts, growths = self._carry.factors(times)
        forward = self._carry.at(times.item(0)).forward
        return _Worths(discounts, discounts * forward * growths / growths[0])

    def _span(self, grid: SpotGrid, start: float, end: float) -> _Span:
        share = (end - start) / self.years
        lengths = grid.lengths(share)
        shares = start / self.years + np.append(0, lengths.cumsum())
        worths = self._worths(np.append(start, self.years * shares[1:]))
        gearing = 1 + self._paid.get(end, 0.0) / self._carry.at(end).forward
        matrices = {length: heat(grid, length) for length in set(lengths)}
        steps = [matrices[length] for length in lengths]
        return _Span(shares, worths, gearing, steps, heat(grid, share))

    def _back(self, options: Options, grid: SpotGrid, early: bool) -> Floats:
        strikes, is_call, deviations = options
        rises, spans = np.exp(grid.places[:, None] * deviations), self._spans[grid]
        (gain,), (cost,) = self._last.sides(strikes, is_call)
        values = positive_part(gain - cost * np.exp(-(deviations**2) / 2) * rises)
        for span in spans[::-1]:
            checkpoint()
            if span.gearing > 1:
                values = _before_cash(values, options, grid, span)
            if not early:
                values = span.whole @ values
                continue
            gains, costs = span.worths.sides(strikes, is_call)
            lags = np.exp(-np.outer(span.shares, deviations**2) / 2)
            if span is not spans[-1] or self.years in self._paid:
                values += positive_part(gains[-1] - costs[-1] * lags[-1] * rises - values)
            values = _with_exercise(values, span, gains, costs, rises, lags)
        return np.asarray(values[grid.middle])


def _with_exercise(
    values: Floats, span: _Span, gains: Floats, costs: Floats, rises: Floats, lags: Floats
) -> Floats:
    """Back through a span. What exercise adds is integrated over time by the trapezium rule.

    So the lift that it gave at the end of one step is given again at the start of the next. That
    is held to what waiting loses in half a step, or the lifts would swing from step to step.
    """
    lengths = np.diff(span.shares)
    held, lift, most = np.empty((3, *values.shape))
    earned, paid = -np.diff(gains, axis=0) / 2, np.diff(costs, axis=0) / 2 * lags[1:]
    costs = -costs * lags
    for step in reversed(range(len(lengths))):
        np.matmul(span.steps[step], values, out=held)
        np.multiply(rises, costs[step], out=lift)
        lift += gains[step]
        np.maximum(held, lift, out=values)
        if step:
            lift -= held
            lift *= lengths[step - 1] / lengths[step]
            np.multiply(rises, paid[step - 1], out=most)
            most += earned[step - 1]
            values += np.maximum(np.minimum(lift, most, out=lift), 0, out=lift)
    return values


def _before_cash(values: Floats, options: Options, grid: SpotGrid, span: _Span) -> Floats:
    """The values just before the cash dividend at a span's end, from those just after it."""
    _, is_call, deviations = options
    signs, lag = np.where(is_call, -1, 1), deviations**2 * span.shares[-1] / 2
    before = np.exp(signs * (grid.places[:, None] * deviations - lag))
    after = np.maximum(1 + span.gearing * (before - 1), 1e-300)
    moved = grid.at(values, (signs * np.log(after) + lag) / deviations)
    return np.asarray(moved * np.where(is_call, after / before, 1))
