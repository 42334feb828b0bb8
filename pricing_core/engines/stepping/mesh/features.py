"""The places where prices change sharply during some stages, and over what distance."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.stepping.events.fixings import KnockOutFixing
from pricing_core.engines.stepping.mesh.grid import LOSSES
from pricing_core.engines.stepping.mesh.survey import Survey
from pricing_core.engines.stepping.plan.course import (
    INSTANT,
    Course,
    Prices,
    Stage,
    cum_dividend,
    ex_dividend,
    finite,
)

# A layer exp(−distance/depth) is as hard to resolve as a diffusion over this many depths.
_LAYER = 2.0
# A change of curve leaves faint layers at the knots, where only a higher derivative jumps. They
# matter if now or a maturity is within this share of the life, and down to this width.
_SOON, _NARROWEST_KNOT = 0.15, 5e-4
# They get these shares of the elements that a jump would.
_KNOT_NEAR_NOW, _KNOT_NEAR_MATURITY = 0.6, 0.3
# A knot's layer is followed through so many stages. More cost time, and find only fainter ones.
_NEARBY_STAGES = 3
# The layer at a mesh's end is followed down to this share of the width that it has at the spots.
_NARROWEST_END = 0.03
# A first fixing within this share of a mesh's time is too soon for its ends' layers to spread.
_MOMENTS = 2e-3
# A function of occupation time is as sharp at the level as a diffusion over this share of its span.
_THRESHOLD_AGE = 0.3
# A stage shorter than this share of its time from now is too short to need a mesh of its own.
_BRIEF = 1e-4
# A note's level is felt on other meshes for so many gaps between observations.
_FELT_GAPS = 3.0
# The first choice's kink is felt at the spots from so many of its widths away.
_KINK_REACH = 5.0
# The pace of a level that is watched continuously, which every event sets.
_ALWAYS = "always"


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


class Band(NamedTuple):
    """Positions among which a choice may leave a kink, which is smoothed for `age` years."""

    low: float
    high: float
    age: float


class _Turns(NamedTuple):
    """A price at which something happens: in which stages, by number, and from when to when."""

    price: float
    pace: str
    stages: list[int]
    starts: list[float]
    ends: list[float]


class Features:
    """A course's levels, barriers and knots, as they are felt from any of its stages."""

    def __init__(self, course: Course, unit: float) -> None:
        self._stages, self._unit = course.stages, unit
        self._maturities, self._threshold = course.maturities, course.threshold
        self._ending_in = course.stage_numbers(course.maturities)
        self._starts = [stage.start for stage in course.stages]
        self._knocks_out = any(isinstance(event, KnockOutFixing) for event, _ in course.events)
        self._choices = sorted({ends for event, _ in course.events for ends in event.choices})
        changes = [
            after.start
            for before, after in pairwise(course.stages)
            if (after.payout and after.levels) or before.levels != after.levels
        ]
        happenings: dict[tuple[float, str], list[float]] = {}
        paces = {_ALWAYS: {0.0, *changes, *self._maturities}}
        for event, times in course.events:
            paces.setdefault(event.pace, set()).update(times)
            for price in finite(end for ends in event.ranges for end in ends):
                happenings.setdefault((price, event.pace), []).extend(times)
        self._choice_times = sorted({*paces.get("choice", ()), course.horizon})
        # A choice reads the values at points, so whatever comes just after one must be resolved.
        felt = paces[_ALWAYS].union(self._choice_times)
        self._sharp_times = {pace: sorted(own | felt) for pace, own in paces.items()}
        self._sharp_times[_ALWAYS] = sorted(set().union(*paces.values()))
        self._turns = []
        for (price, pace), unordered in happenings.items():
            at = sorted(unordered)
            self._turns.append(_Turns(price, pace, course.stage_numbers(at), at, at))
        watched: dict[float, _Turns] = {}
        for number, stage in enumerate(course.stages):
            # A cash dividend leaves a kink at the price that it takes to zero.
            paid = [0.0] if stage.payout and stage.payout.amount else []
            for price in (*stage.levels, *paid):
                turns = watched.setdefault(price, _Turns(price, _ALWAYS, [], [], []))
                turns.stages.append(number)
                turns.starts.append(stage.start)
                turns.ends.append(stage.end)
        self._turns += watched.values()

    def during(self, survey: Survey) -> list[Feature]:
        first = bisect_left(self._starts, survey.stages[0].start)
        numbers = range(first, first + len(survey.stages))
        gaps = {pace: _shortest_gap(times, survey) for pace, times in self._sharp_times.items()}
        features = [f for t in self._turns for f in self._felt(t, numbers, gaps[t.pace], survey)]
        for stage in survey.stages:
            features += self._layers(stage, survey)
        if len(self._stages) > 1:
            features += self._knots(numbers, survey)
        length = survey.stages[-1].end - survey.stages[0].start
        if survey.early and length > _no_time(survey):
            features += _ends(survey, max(length, _BRIEF * survey.stages[-1].end))
        soonest = next(time for time in self._sharp_times[_ALWAYS] if time > _no_time(survey))
        if self._knocks_out and not first and soonest < _MOMENTS * length:
            # A knock-out renews the layers at the ends, and they have no time to spread.
            features += _ends(survey, soonest)
        return features

    def bands(self, survey: Survey) -> list[Band]:
        """Between choices the usual gap counts. Near the spots, so does the time to the first."""
        times, start, end = self._choice_times, survey.stages[0].start, survey.stages[-1].end
        around = times[max(bisect_left(times, start) - 1, 0) : bisect_right(times, end) + 1]
        if not self._choices or len(around) < 2:
            return []
        usual = max(float(np.median(np.diff(around))), _BRIEF * end)
        ranges = np.log(np.divide(self._choices, self._unit)).tolist()
        bands = [Band(low, high, usual) for low, high in ranges]
        if start <= times[0] < usual:
            age = max(times[0], _BRIEF * usual)
            reach = _KINK_REACH * _vol(survey, sum(survey.swept) / 2) * math.sqrt(age)
            low, high = survey.swept[0] - reach, survey.swept[1] + reach
            bands += [Band(max(each.low, low), min(each.high, high), age) for each in bands]
        return bands

    def _felt(self, turns: _Turns, numbers: range, gap: float, survey: Survey) -> list[Feature]:
        """The price itself if it has a turn in these stages, and its turns before and after."""
        first = bisect_left(turns.stages, numbers.start)
        following = bisect_left(turns.stages, numbers.stop)
        images = []
        # A note may have hundreds of levels, of which only those of the nearest dates are felt.
        oldest = _FELT_GAPS * gap if turns.pace == "observation" else math.inf
        if first and survey.stages[0].start - turns.ends[first - 1] <= oldest:
            number, time = turns.stages[first - 1], turns.ends[first - 1]
            image = self._carried_forward(turns.price, number, time, numbers.start)
            images.append((image, survey.stages[0].start - time))
        if (
            following < len(turns.stages)
            and turns.starts[following] - survey.stages[-1].end <= oldest
        ):
            number, time = turns.stages[following], turns.starts[following]
            image = self._carried_back(turns.price, number, time, numbers.stop)
            images.append((image, time - survey.stages[-1].end))
        # With no time left to smooth it, an image is as sharp as the level.
        at_rest = survey.stages[-1].end - survey.stages[0].start <= INSTANT
        own = (
            [self._aged(turns.price, gap, survey, True)]
            if first < following and turns.price
            else []
        )
        return own + [
            self._aged(price, max(age, gap), survey, at_rest and age <= INSTANT)
            for price, age in images
            if price > 0
        ]

    def _layers(self, stage: Stage, survey: Survey) -> Iterator[Feature]:
        """At a level that is always watched: from the drift, the killing, or a recent change."""
        following = bisect_right(self._maturities, stage.start)
        ages = [time - stage.start for time in self._maturities[following : following + 1]]
        age = max(min([stage.end, *ages]), _BRIEF * stage.end * (not stage.payout))
        if self._threshold is not None:
            age = min(age, _THRESHOLD_AGE * self._threshold.span(self._maturities[0]))
        for price in stage.levels:
            feature = self._aged(price, age, survey)
            vol = feature.width / math.sqrt(age)
            yield feature._replace(width=min(feature.width, _drift_layer(vol, stage.drift)))
        for low, high, alpha in stage.killing:
            for price, side in ((low, 1), (high, -1)):
                if alpha and 0 < price < math.inf:
                    yield self._aged(price, _LAYER**2 / (2 * abs(alpha)), survey)._replace(
                        side=side
                    )

    def _knots(self, numbers: range, survey: Survey) -> Iterator[Feature]:
        stages = self._stages
        seen: set[tuple[float, ...]] = set()
        for number in range(numbers.start, min(numbers.stop + _NEARBY_STAGES, len(stages))):
            stage = stages[number]
            age = stage.start if number >= numbers.stop else stage.end
            knots = stage.curve.knots
            is_new = knots not in seen or stage.payout
            if survey.early and is_new and age < _SOON * self._maturities[0]:
                seen.add(knots)
                prices = np.exp(knots)
                if number >= numbers.stop:
                    prices = self._carried_back(prices, number, stage.start, numbers.stop)
                low, high = survey.swept
                for feature in self._faint(prices, age, _KNOT_NEAR_NOW, survey):
                    if low - 3 * feature.width < feature.position < high + 3 * feature.width:
                        yield feature
        endings = zip(self._ending_in, self._maturities, strict=True)
        for last, maturity in [(n, time) for n, time in endings if n and n in numbers]:
            for number in range(max(last - _NEARBY_STAGES, 0), last + 1):
                stage = stages[number]
                age = maturity - (stage.start if number == last else stage.end)
                if age < _SOON * maturity:
                    prices = np.exp(stage.curve.knots)
                    if number < numbers.start:
                        prices = self._carried_forward(prices, number, stage.end, numbers.start)
                    yield from self._faint(prices[prices > 0], age, _KNOT_NEAR_MATURITY, survey)

    def _aged(self, price: float, age: float, survey: Survey, is_edge: bool = False) -> Feature:
        position = float(np.log(price / self._unit))
        return Feature(position, _vol(survey, position) * math.sqrt(age), is_edge)

    def _faint(self, prices: Floats, age: float, strength: float, survey: Survey) -> list[Feature]:
        positions = np.log(prices / self._unit)
        widths = np.interp(positions, survey.positions, survey.vols) * math.sqrt(age)
        return [
            Feature(position, math.inf, is_edge=True)
            if width < _NARROWEST_KNOT
            else Feature(position, width, strength=strength)
            for position, width in zip(positions.tolist(), widths.tolist(), strict=True)
        ]

    def _carried_forward(self, price: Prices, number: int, time: float, target: int) -> Prices:
        """Where drift and payouts take a price, from a time in one stage to another's start."""
        for stage, following in pairwise(self._stages[number : target + 1]):
            price = price * math.exp(stage.drift * (stage.end - max(stage.start, time)))
            price = ex_dividend(price, following.payout)
        return price

    def _carried_back(self, price: Prices, number: int, time: float, target: int) -> Prices:
        """The price that they take to this one, from just before the stage `target`."""
        for stage in reversed(self._stages[target : number + 1]):
            price = price * math.exp(-stage.drift * (min(stage.end, time) - stage.start))
            price = cum_dividend(price, stage.payout)
        return price


def _no_time(survey: Survey) -> float:
    return INSTANT if survey.life > 1000 * INSTANT else 0.0


def _shortest_gap(times: list[float], survey: Survey) -> float:
    """Between the times that lie in these stages or next to them, or else from now to their end."""
    start, end, least = survey.stages[0].start, survey.stages[-1].end, _no_time(survey)
    first, last = bisect_right(times, start - least) - 1, bisect_left(times, end + least)
    near = times[max(min(first, last - 1), 0) : last + 1]
    gaps = [end, *(after - before for before, after in pairwise(near))]
    return min([gap for gap in gaps if gap > least], default=survey.life)


def _ends(survey: Survey, age: float) -> Iterator[Feature]:
    """The mesh's own ends absorb. What that does to prices there must not reach the spots."""
    root_time = math.sqrt(age)
    drift = max([abs(stage.drift) for stage in survey.stages])
    least = _NARROWEST_END * _vol(survey, sum(survey.swept) / 2) * root_time
    for end, sink in zip((survey.low, survey.high), survey.ends, strict=True):
        if sink in LOSSES and root_time:
            vol = _vol(survey, end)
            yield Feature(end, max(min(vol * root_time, _drift_layer(vol, drift)), least))


def _drift_layer(vol: float, drift: float) -> float:
    return _LAYER * vol * vol / (2 * abs(drift) + 1e-300)


def _vol(survey: Survey, position: float) -> float:
    return float(np.interp(position, survey.positions, survey.vols))
