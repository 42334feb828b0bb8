"""The places where prices change sharply during some stages, and over what distance."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing_core.engines.stepping.course import Course, Stage
from pricing_core.engines.stepping.events import KnockOut
from pricing_core.engines.stepping.grid import Sink
from pricing_core.engines.stepping.survey import Terrain
from pricing_core.engines.stepping.transfer import cum_dividend, ex_dividend

# A layer exp(−distance/depth) is as hard to resolve as a diffusion over this many depths.
_LAYER = 2.0
# A change of curve leaves faint layers at the knots, where only a higher derivative jumps. They
# matter if now or a maturity is within this share of the life, and down to this width.
_SOON, _NARROWEST_KNOT = 0.15, 5e-4
_KNOT_NEAR_NOW, _KNOT_NEAR_MATURITY = 0.6, 0.3
_NEARBY_STAGES = 3
# The layer at a mesh's end is followed down to this share of the width that it has at the spots.
_NARROWEST_END = 0.03
_MOMENTS = 2e-3
# A function of occupation time is as sharp at the level as a diffusion over this share of its span.
_HINGE_AGE = 0.3


class Feature(NamedTuple):
    """A jump or kink at a position in ln(S/unit), smoothed over `width`.

    It lies on both sides, or else only on `side`, which is 1 above and −1 below. `strength` scales
    the number of elements that it gets. If it `is_edge`, the mesh needs an edge on it.
    """

    position: float
    width: float
    is_edge: bool = False
    side: int = 0
    strength: float = 1.0


class _Turns(NamedTuple):
    """A price at which something happens: in which stages, by number, and from when to when."""

    price: float
    stages: list[int]
    starts: list[float]
    ends: list[float]


class Features:
    """A course's levels, barriers and knots, as they are felt from any of its stages."""

    def __init__(self, course: Course, unit: float) -> None:
        self._stages, self._unit = course.stages, unit
        self._maturities, self._hinge = course.maturities, course.hinge
        self._ending_in = course.by_stage(course.maturities)
        self._starts = [stage.start for stage in course.stages]
        self._knocks_out = any(isinstance(event, KnockOut) for event, _ in course.events)
        self._turns = []
        for event, times in course.events:
            numbers = [n for n, some in enumerate(course.by_stage(times)) for _ in some]
            for price in _finite(end for ends in event.ranges for end in ends):
                self._turns.append(_Turns(price, numbers, [*times], [*times]))
        watched: dict[float, _Turns] = {}
        for number, stage in enumerate(course.stages):
            # A cash dividend leaves a kink at the price that it takes to zero.
            paid = [0.0] if stage.payout and stage.payout.amount else []
            for price in (*_levels(stage), *paid):
                turns = watched.setdefault(price, _Turns(price, [], [], []))
                turns.stages.append(number)
                turns.starts.append(stage.start)
                turns.ends.append(stage.end)
        self._turns += watched.values()
        changes = [
            after.start
            for before, after in pairwise(course.stages)
            if after.payout or _levels(before) != _levels(after)
        ]
        fixings = (time for each in course.events for time in each.times)
        self._sharp_times = sorted({0.0, *changes, *fixings, *self._maturities})

    def during(self, terrain: Terrain) -> list[Feature]:
        first = bisect_left(self._starts, terrain.stages[0].start)
        numbers = range(first, first + len(terrain.stages))
        gap = self._shortest_gap(terrain)
        features = [f for turns in self._turns for f in self._felt(turns, numbers, gap, terrain)]
        for stage in terrain.stages:
            features += self._layers(stage, terrain)
        if len(self._stages) > 1:
            features += self._knots(numbers, terrain)
        length = terrain.stages[-1].end - terrain.stages[0].start
        if terrain.early:
            features += _ends(terrain, length)
        if self._knocks_out and not first and self._sharp_times[1] < _MOMENTS * length:
            # A knock-out renews the layers at the ends, and they have no time to spread.
            features += _ends(terrain, self._sharp_times[1])
        return features

    def _shortest_gap(self, terrain: Terrain) -> float:
        """Early on, a change of mesh counts too: the spots' masses are then sharp themselves."""
        start, end, sharp = terrain.stages[0].start, terrain.stages[-1].end, self._sharp_times
        first, last = bisect_right(sharp, start) - 1, bisect_left(sharp, end)
        times = sharp[min(first, last - 1) : last + 1]
        if terrain.early:
            times = sorted({*times, start, end})
        return min([after - before for before, after in pairwise(times)])

    def _felt(self, turns: _Turns, numbers: range, gap: float, terrain: Terrain) -> list[Feature]:
        """The price itself if it has a turn in these stages, and its turns before and after."""
        first = bisect_left(turns.stages, numbers.start)
        following = bisect_left(turns.stages, numbers.stop)
        images = []
        if first:
            number, time = turns.stages[first - 1], turns.ends[first - 1]
            image = self._carried_forward(turns.price, number, time, numbers.start)
            images.append((image, terrain.stages[0].start - time))
        if following < len(turns.stages):
            number, time = turns.stages[following], turns.starts[following]
            image = self._carried_back(turns.price, number, time, numbers.stop)
            images.append((image, time - terrain.stages[-1].end))
        # With no time left to smooth it, an image is as sharp as the level.
        at_rest = terrain.stages[0].start == terrain.stages[-1].end
        own = (
            [self._aged(turns.price, gap, terrain, True)]
            if first < following and turns.price
            else []
        )
        return own + [
            self._aged(price, max(age, gap), terrain, at_rest and not age)
            for price, age in images
            if price > 0
        ]

    def _layers(self, stage: Stage, terrain: Terrain) -> Iterator[Feature]:
        """At a level that is always watched: from the drift, the killing, or a recent change."""
        following = bisect_right(self._maturities, stage.start)
        ages = [time - stage.start for time in self._maturities[following : following + 1]]
        age = min([stage.end, *ages])
        if self._hinge is not None:
            age = min(age, _HINGE_AGE * self._hinge.span(self._maturities[0]))
        for price in _levels(stage):
            feature = self._aged(price, age, terrain)
            vol = feature.width / math.sqrt(age)
            yield feature._replace(width=min(feature.width, _drift_layer(vol, stage.drift)))
        for low, high, alpha in stage.killing:
            for price, side in ((low, 1), (high, -1)):
                if alpha and 0 < price < math.inf:
                    yield self._aged(price, _LAYER**2 / (2 * abs(alpha)), terrain)._replace(
                        side=side
                    )

    def _knots(self, numbers: range, terrain: Terrain) -> Iterator[Feature]:
        stages = self._stages
        seen: set[tuple[float, ...]] = set()
        for number in range(numbers.start, min(numbers.stop + _NEARBY_STAGES, len(stages))):
            stage = stages[number]
            age = stage.start if number >= numbers.stop else stage.end
            knots = stage.curve.knots
            is_new = knots not in seen or stage.payout
            if terrain.early and is_new and age < _SOON * self._maturities[0]:
                seen.add(knots)
                for knot in knots:
                    price = math.exp(knot)
                    if number >= numbers.stop:
                        price = self._carried_back(price, number, stage.start, numbers.stop)
                    feature = self._faint(price, age, _KNOT_NEAR_NOW, terrain)
                    low, high = terrain.swept
                    if low - 3 * feature.width < feature.position < high + 3 * feature.width:
                        yield feature
        for last, maturity in [(n, time) for n in numbers if n for time in self._ending_in[n]]:
            for number in range(max(last - _NEARBY_STAGES, 0), last + 1):
                stage = stages[number]
                age = maturity - (stage.start if number == last else stage.end)
                if age < _SOON * maturity:
                    for knot in stage.curve.knots:
                        price = math.exp(knot)
                        if number < numbers.start:
                            price = self._carried_forward(price, number, stage.end, numbers.start)
                        if price > 0:
                            yield self._faint(price, age, _KNOT_NEAR_MATURITY, terrain)

    def _aged(self, price: float, age: float, terrain: Terrain, is_edge: bool = False) -> Feature:
        position = float(np.log(price / self._unit))
        return Feature(position, _vol(terrain, position) * math.sqrt(age), is_edge)

    def _faint(self, price: float, age: float, strength: float, terrain: Terrain) -> Feature:
        feature = self._aged(price, age, terrain)
        if feature.width < _NARROWEST_KNOT:
            return Feature(feature.position, math.inf, is_edge=True)
        return feature._replace(strength=strength)

    def _carried_forward(self, price: float, number: int, time: float, target: int) -> float:
        """Where drift and payouts take a price, from a time in one stage to another's start."""
        for stage, following in pairwise(self._stages[number : target + 1]):
            price *= math.exp(stage.drift * (stage.end - max(stage.start, time)))
            price = ex_dividend(price, following.payout)
        return price

    def _carried_back(self, price: float, number: int, time: float, target: int) -> float:
        """The price that they take to this one, from just before the stage `target`."""
        for stage in reversed(self._stages[target : number + 1]):
            price *= math.exp(-stage.drift * (min(stage.end, time) - stage.start))
            price = cum_dividend(price, stage.payout)
        return price


def _ends(terrain: Terrain, age: float) -> Iterator[Feature]:
    """The mesh's own ends absorb. What that does to prices there must not reach the spots."""
    root_time = math.sqrt(age)
    drift = max([abs(stage.drift) for stage in terrain.stages])
    least = _NARROWEST_END * _vol(terrain, sum(terrain.swept) / 2) * root_time
    for end, sink in zip((terrain.low, terrain.high), terrain.ends, strict=True):
        if sink is Sink.LOST and root_time:
            vol = _vol(terrain, end)
            yield Feature(end, max(min(vol * root_time, _drift_layer(vol, drift)), least))


def _drift_layer(vol: float, drift: float) -> float:
    return _LAYER * vol * vol / (2 * abs(drift) + 1e-300)


def _vol(terrain: Terrain, position: float) -> float:
    return float(np.interp(position, terrain.positions, terrain.vols))


def _levels(stage: Stage) -> set[float]:
    ends = (end for killing in stage.killing for end in (killing.low, killing.high))
    return _finite((stage.lower, stage.upper, stage.curve.upper_level, *ends))


def _finite(prices: Iterable[float]) -> set[float]:
    return {price for price in prices if 0 < price < math.inf}
