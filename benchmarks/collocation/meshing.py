"""Where the pieces end: on every level and knot, and close together wherever a jump is young."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np

from benchmarks.collocation.claim import Order
from benchmarks.collocation.market import cum_dividend, ex_dividend

# The furthest that a mesh goes, in ln(S/spot). A slow default needs the depth.
_LOWEST, _HIGHEST = -60.0, 25.0
_OFFSETS = np.geomspace(1e-8, 100, 120)
_OFFSETS = np.concatenate((-_OFFSETS, [0], _OFFSETS))
# A piece's width in standard deviations, and how it grows with the distance from a jump.
_WIDTH, _GROWTH, _CHOICE_WIDTH = 2.0, 0.8, 5.0
# Events fewer years apart than this do not shape the mesh for the times around them.
SLIVER = 1e-7


class Mesher:
    """`periods` are (start, end, regime), in order. The mesh reaches so many `deviations`."""

    def __init__(self, market, claim, periods, dividends, deviations):
        self._claim, self._periods, self._dividends = claim, periods, dividends
        self._origin = math.log(market.spots[0])
        self._logs = (
            self._origin
            + np.sinh(np.linspace(*np.arcsinh([_LOWEST * 1e3, _HIGHEST * 1e3]), 700)) / 1e3
        )
        regimes = {regime for _, _, regime in periods}
        self._vols = {regime: regime.vols(np.exp(self._logs)) for regime in regimes}
        variance = sum((end - start) * self._vols[regime] ** 2 for start, end, regime in periods)
        self._deviations = np.sqrt(variance)
        self._core = self._forward_range(market.spots)
        self._ends = self._reach(deviations)
        self._jumps = self._jumps_of(market.spots)
        choices = sorted({0.0, *(e.time for e in claim.events if e.order == Order.CHOICE)})
        self._choice_gap = np.median(np.diff(choices)) if choices[1:] else math.inf

    def _forward_range(self, spots):
        forwards = [np.array([spots.min(), spots.max()])]
        floor = spots.min() * min(np.interp(self._origin, self._logs, self._deviations), 0.3)
        for start, end, regime in self._periods:
            forwards.append(forwards[-1] * math.exp(regime.drift * (end - start)))
            if end in self._dividends:
                forwards.append(np.maximum(ex_dividend(forwards[-1], self._dividends[end]), floor))
        return np.log([np.min(forwards), np.max(forwards)])

    def _reach(self, deviations):
        """A move that is made at the spot's vol is carried along with the forward."""
        spread = self._deviations + self._deviations**2 / 10
        counts = np.append(0, np.cumsum(np.diff(self._logs) / np.maximum(spread[1:], spread[:-1])))
        ends = []
        for side, edge in zip((-1, 1), self._core, strict=True):
            starts = np.array([self._origin, edge])
            targets = np.interp(starts, self._logs, counts) + side * deviations
            ends.append(edge + side * np.abs(np.interp(targets, counts, self._logs) - starts).max())
        ends[1] = min(ends[1], self._logs[-1])
        lowest = math.exp(ends[0])
        for dividend in self._dividends.values():
            lowest = ex_dividend(lowest, dividend)
        return math.log(max(lowest, math.exp(self._logs[0]))), ends[1]

    def _jumps_of(self, spots):
        """For each level, rows of when it acts (from, to), its age at the next event, and whether
        it needs an edge. A spot is like a level that acts now. Neither it nor a strike needs one.
        """
        claim, jumps = self._claim, defaultdict(list)
        windows = [*claim.steps, *filter(None, [claim.watch])]
        times = {0.0, *(e.time for e in claim.events), *(t for w in windows for t in w[1:3])}
        times = sorted(times)
        gaps = np.where(np.diff(times) < SLIVER, claim.maturity, np.diff(times))
        nearest = np.minimum(np.append(gaps, math.inf), np.append(math.inf, gaps))
        ages = dict(zip(times, nearest, strict=True))
        for event in claim.events:
            for level in event.levels:
                jumps[level].append(
                    (event.time, event.time, ages[event.time], event.order != Order.PAYOFF)
                )
        for window in windows:
            age = min(gaps.min(), claim.maturity / 16, 1 / max(getattr(window, "alpha", 0), 1e-9))
            for level in window.region.levels:
                jumps[level].append((window.start, window.end, age, True))
        for spot in spots.tolist():
            jumps[spot].append((0.0, 0.0, self._periods[0][1] / 9, False))
        return {level: np.array(rows).T for level, rows in jumps.items()}

    def edges(self, start, end):
        """For a time within which the model stays the same, and no dividend is paid."""
        inside = [regime for a, b, regime in self._periods if start <= a and b <= end]
        touching = {regime for a, b, regime in self._periods if start <= b and a <= end}
        vols = np.min([self._vols[regime] for regime in touching], axis=0)
        fixed, young = [inside[0].ceiling], []
        for level, (first, last, age, needs_edge) in self._jumps.items():
            waits = np.maximum(np.maximum(first - end, start - last), 0)
            fixed += [level] if needs_edge[waits == 0].any() else []
            young.append((level, (np.minimum(age, end - start) + waits).min()))
        for time, move in ((start, ex_dividend), (end, cum_dividend)):
            if time in self._dividends:
                young += [(move(level, self._dividends[time]), age) for level, age in young]
        if end in self._dividends:
            young.append((cum_dividend(0, self._dividends[end]), self._claim.maturity / 16))
        young.append((inside[0].ceiling, self._claim.maturity / 16))
        young = [(math.log(level), age) for level, age in young if 0 < level < math.inf]

        places, ages = np.array(young).T
        logs = np.union1d(self._logs, np.clip(places[:, None] + _OFFSETS, *self._ends))
        widths = self._widths(logs, np.interp(logs, self._logs, vols), places, ages, inside)
        counts = np.append(0, np.cumsum(np.diff(logs) / np.minimum(widths[1:], widths[:-1])))
        edges = [self._ends[0]]
        for low, high in pairwise(self._fixed_edges(fixed, inside[0].knots)):
            first, last = np.interp([low, high], logs, counts)
            inner = np.linspace(first, last, math.ceil(last - first) + 1)[1:-1]
            edges += [*np.interp(inner, counts, logs), high]
        return np.array(edges)

    def final_edges(self, start, end):
        """The payoff is written down on these, which include its kinks, and is then projected."""
        kinks = np.log([k for e in self._claim.events if e.order == Order.PAYOFF for k in e.levels])
        return np.union1d(self.edges(start, end), np.clip(kinks, *self._ends))

    def _fixed_edges(self, levels, knots):
        """A knot gives way to an edge that is very near, and a level to one that is the same."""
        edges = list(self._ends)
        for prices, margin in ((levels, 1e-13), (knots, 1e-6)):
            for place in map(math.log, prices):
                if edges[0] < place < edges[1] and min(abs(place - e) for e in edges) > margin:
                    edges.append(place)
        return sorted(edges)

    def _widths(self, logs, vols, places, ages, regimes):
        beyond = np.maximum(np.maximum(self._core[0] - logs, logs - self._core[1]), 0)
        overall = vols * math.sqrt(self._claim.maturity)
        distances = np.abs(logs - places[:, None])
        # A drift carries a jump away faster than it spreads.
        drift = max(abs(regime.drift) for regime in regimes) + 1e-9
        spreading = np.minimum(distances, 3 * vols * np.sqrt(distances / drift) + beyond)
        at_jumps = np.interp(places, logs, vols) * np.sqrt(ages)
        deviations = np.interp(logs, self._logs, self._deviations)
        limits = (
            (_WIDTH * at_jumps[:, None] + _GROWTH * spreading).min(axis=0),
            _WIDTH * overall + 0.3 * beyond,
            _CHOICE_WIDTH * vols * math.sqrt(self._choice_gap)
            + np.maximum(beyond - 3 * deviations, 0),
            # The vol itself must be resolved, and so must the growth of a call.
            1.5 / (np.abs(np.gradient(np.log(vols), logs)) + 1e-9) + 0.3 * beyond,
            np.where(logs > self._origin, 2.0, 1.5 + 0.3 * beyond),
        )
        return np.min(limits, axis=0)
