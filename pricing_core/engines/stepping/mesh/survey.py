"""Before any mesh: how far the price gets by each stage, and over what distance prices vary.

This is only a guide. The mass that leaves a mesh is measured, and counts as error.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.support import count_deviations
from pricing_core.engines.stepping.mesh.grid import Sink
from pricing_core.engines.stepping.mesh.variance import VolSamples, variance_to_come
from pricing_core.engines.stepping.plan.course import SLIVER, Course, Stage, ex_dividend
from pricing_core.models.model import VolCurve

# In ln S from the spots. Beyond this the weights would overflow.
_FARTHEST = 200.0
# Samples are this share of a deviation apart at the spots, and of their distance further out.
# Closer ones cost time, and see narrower features of the vol.
_SAMPLE_SPACING = 0.1
# From this depletion at its end, a mesh spends an element or two on going down to the extreme.
_THIN = 3.0
# A strike may lie this far below the spots and levels, in ln S, and be out of the extreme's reach.
_STRIKE_ROOM = 5.0
# Of more knots than this only some are sampled, which saves time and may miss a spike.
_MOST_KNOTS = 100
# A price lingers near zero for up to so many e-folds longer than 1/vol².
_DEPLETION_MARGIN = 3.0
# A stage's vol may fall this far below the course's usual shape before its scale narrows, and
# the scale narrows to no less than this share.
_SHAPE_SLACK, _NARROWEST = 1.2, 0.4
# More samples, in deviations, around spots that the drift has carried far.
_AROUND = np.linspace(-12, 12, 48)


class Survey(NamedTuple):
    """Stages that can share a mesh, with fields sampled at `positions`, which are ln(S/unit).

    `vols` are the least of the stages', and `climb` adds up the steepest changes in ln(vol).
    Prices vary over a distance `scale`, and the spots' masses have spread by `spread` at the end.
    The chance of getting to a position is about exp(−`remoteness`), and that of being there and
    not at zero is smaller by exp(−`depletion`). The spots have drifted over `swept`.

    The mesh runs from `low` to `high`, and if it `defaults`, its lower end stands for zero. At the
    start the masses are `smoothed` over some distance, and it is `early` if that is well under
    `scale`. `life` is the whole course's length in years. From the two `extremes`, a price does
    not come back to any spot or level.
    """

    stages: tuple[Stage, ...]
    positions: Floats
    vols: Floats
    climb: Floats
    scale: Floats
    spread: Floats
    remoteness: Floats
    depletion: Floats
    swept: tuple[float, float]
    low: float
    high: float
    ends: tuple[Sink, Sink]
    defaults: bool
    smoothed: float
    early: bool
    life: float
    extremes: tuple[float, float]

    @property
    def knots(self) -> tuple[float, ...]:
        return _lead(self.stages).curve.knots

    @property
    def settled(self) -> float:
        """How far the masses have spread at the start, as a share of the scale."""
        return self.smoothed / min(float(np.interp(self.swept[0], self.positions, self.scale)), 1.0)


def surveys_of(
    course: Course, unit: float, spots: tuple[float, float], depth: float, cut_short: bool
) -> list[Survey] | None:
    """For spots between two positions, out to a chance of exp(−depth), if that is within reach.

    If the meshes may be `cut_short`, they end at the extremes at the latest.
    """
    curves: dict[VolCurve, float] = {}
    for stage in course.stages:
        curves[stage.curve] = curves.get(stage.curve, 0.0) + stage.end - stage.start
    centre = np.array([math.log(unit)])
    at_spot = {curve: float(curve(centre)[0]) ** 2 for curve in curves}
    variance = sum(at_spot[curve] * time for curve, time in curves.items())
    slide = sum(abs(stage.drift) * (stage.end - stage.start) for stage in course.stages)
    deviation = math.sqrt(variance)
    below = above = 30 * deviation + slide + variance + spots[1] - spots[0]
    knots = np.array(sorted({knot for curve in curves for knot in curve.knots})) - centre
    knots = knots[:: len(knots) // _MOST_KNOTS + 1]
    # The discounted price is a martingale, so it gains a factor of exp(x) with a chance of exp(−x).
    levels = [*spots, *(math.log(level / unit) for level in course.levels)]
    extremes = min(levels) - slide - depth - _STRIKE_ROOM, max(levels) + slide + depth
    extremes = max(extremes[0], -_FARTHEST), min(extremes[1], _FARTHEST)
    ends = extremes if cut_short else (-math.inf, math.inf)
    cuts = tuple([end if abs(end) < _FARTHEST else end * math.inf for end in ends])
    may_default = any(curve.reaches_zero for curve in curves)
    farthest = (
        _FARTHEST if may_default else min(1 - cuts[0], _FARTHEST),
        min(1 + cuts[1], _FARTHEST),
    )
    if deviation > 0.05 and (may_default or any(stage.payout for stage in course.stages)):
        below = max(below, depth + 18)
    while True:
        below, above = min(below, farthest[0]), min(above, farthest[1])
        stride = min(deviation, 0.5)
        first, last = math.asinh(-below / stride), math.asinh(above / stride)
        count = math.ceil((last - first) / _SAMPLE_SPACING) + 1
        positions = stride * np.sinh(np.linspace(first, last, count))
        positions = np.union1d(positions, knots[(-below < knots) & (knots < above)])
        vols = {curve: curve(positions + centre) for curve in curves}
        deviations = np.sqrt(sum(vols[curve] ** 2 * time for curve, time in curves.items()))
        surveys = _surveyed(
            course, VolSamples(unit, positions, vols, deviations, extremes, cuts), spots, depth
        )
        short_below = any(each.low == -math.inf for each in surveys)
        short_above = any(each.high == math.inf for each in surveys)
        if not (short_below or short_above):
            return surveys
        if (short_below and below == farthest[0]) or (short_above and above == farthest[1]):
            return None
        below, above = below * (5 if short_below else 1), above * (5 if short_above else 1)


def _surveyed(
    course: Course, samples: VolSamples, spots: tuple[float, float], depth: float
) -> list[Survey]:
    to_come = iter(variance_to_come(course, samples))
    so_far, (low, high) = np.zeros(len(samples.positions)), spots
    surveys = []
    for stages in _sharing_a_mesh(course.stages):
        if (payout := stages[0].payout) and payout.fraction < 1:
            so_far = samples.paid(so_far, payout, 1)
            landed = ex_dividend(samples.unit * np.exp([low, high]), payout) / samples.unit
            low, high = np.log(np.maximum(landed, math.exp(-_FARTHEST))).tolist()
        at_start, spread, totals, swept = so_far, so_far, [], [low, high]
        for stage in stages:
            length = stage.end - stage.start
            along = samples.accrued(so_far, stage, length, 1)
            so_far, ahead = along[-1], next(to_come)
            spread = np.maximum(spread, np.max(along, axis=0))
            totals += [along[0] + ahead.at_start, so_far + ahead.at_end]
            low, high = low + stage.drift * length, high + stage.drift * length
            swept += low, high
        fields = np.min(totals, axis=0), spread, at_start
        surveys.append(_survey(course, samples, stages, fields, (min(swept), max(swept)), depth))
    return surveys


def _sharing_a_mesh(stages: Sequence[Stage]) -> list[tuple[Stage, ...]]:
    def needs(stage: Stage) -> object:
        curve = stage.curve
        return stage.lower, stage.upper, stage.walls, curve.reaches_zero, curve.upper_level

    groups = [[stages[0]]]
    for stage in stages[1:]:
        lead = _lead(groups[-1])
        new_knots = _lasts(stage) and _lasts(lead) and stage.curve.knots != lead.curve.knots
        if stage.payout or stage.remeshes or new_knots or needs(stage) != needs(lead):
            groups.append([])
        groups[-1].append(stage)
    return [tuple(group) for group in groups]


def _lasts(stage: Stage) -> bool:
    """A sliver of time is too short for its knots to matter, or to smooth what it is handed."""
    return stage.end - stage.start > SLIVER


def _lead(stages: Sequence[Stage]) -> Stage:
    """The stage whose knots a shared mesh has."""
    return next(filter(_lasts, stages), stages[0])


def _survey(
    course: Course,
    samples: VolSamples,
    stages: tuple[Stage, ...],
    variances: tuple[Floats, Floats, Floats],
    swept: tuple[float, float],
    depth: float,
) -> Survey:
    positions, first = samples.positions, stages[0]
    scale, spread, at_start = np.sqrt(variances)
    curves = np.array([samples.vols[curve] for curve in {stage.curve for stage in stages}])
    vols, climb = curves.min(axis=0), np.zeros(len(positions))
    climb[1:] = np.abs(np.diff(np.log(curves))).max(axis=0).cumsum()
    # Power laws part without bound where there is no mass, so only a smile is narrowed.
    is_smile = _lead(stages).curve.knots
    narrowing = _narrowing(samples, vols, sum(swept) / 2) if is_smile else np.ones_like(vols)
    deviation = float(np.interp(swept[0], positions, spread))
    if 4 * deviation < max(-swept[0], swept[1]) and deviation < 1:
        # The samples are too far apart where the spots have gone.
        closer = np.union1d(positions, np.add.outer(swept, deviation * _AROUND))
        closer = closer[(positions[0] <= closer) & (closer <= positions[-1])]
        scale, spread, at_start, vols, climb, narrowing = (
            np.interp(closer, positions, field)
            for field in (scale, spread, at_start, vols, climb, narrowing)
        )
        positions = closer
    deviations = count_deviations(positions, spread)
    inner = np.interp(swept, positions, deviations)
    # Itô's term pulls the mass down, and weighting it by the price pulls it up as much.
    pull = np.maximum(swept[0] - positions, positions - max(swept[1], 0.0)) / 2
    apart = np.maximum(np.maximum(inner[0] - deviations, deviations - inner[1]), 0.0)
    remoteness = np.maximum(apart**2 / 2 - np.maximum(pull, 0.0), 0.0)
    middle = int(positions.searchsorted(swept[0]))
    remoteness[:middle] = np.maximum.accumulate(remoteness[:middle][::-1])[::-1]
    remoteness[middle:] = np.maximum.accumulate(remoteness[middle:])

    # Near zero, mass is thin where a payout has stretched it, and gone where the vol is huge.
    depletion = np.log(np.maximum(spread, 1.0))
    if first.curve.reaches_zero:
        depletion = np.log(np.maximum(vols**2 * course.horizon, 1.0))
    depletion = np.minimum.accumulate((depletion + positions)[::-1])[::-1] - positions
    depletion = np.minimum(depletion, np.maximum(-positions, 0.0))
    margin = (
        _DEPLETION_MARGIN
        * first.curve.reaches_zero
        * np.minimum(depletion / _DEPLETION_MARGIN / 2, 1.0)
    )
    lowest = _last_crossing(
        positions, np.where(positions < swept[0], remoteness, 0) + depletion - margin, depth
    )
    highest = -_last_crossing(-positions[middle:][::-1], remoteness[middle:][::-1], depth)

    below, above = Sink.LOST, Sink.LOST_ABOVE
    # Where the mass is only thin, the layer at a mesh's end would leak through the wide elements.
    is_thin = np.interp(lowest, positions, depletion) > _THIN
    to_come = (
        course.stages[course.stages.index(first) :] if is_thin or lowest < samples.cuts[0] else ()
    )
    if (
        to_come
        and samples.cuts[0] > positions[0]
        and not any(s.curve.reaches_zero for s in to_come)
    ):
        lowest, below = samples.cuts[0], Sink.NEAR_ZERO
    if highest > samples.cuts[1] < positions[-1]:
        highest, above = samples.cuts[1], Sink.ESCAPED
    floor = float(np.log(first.lower / samples.unit)) if first.lower else -math.inf
    cap = math.log(first.ceiling / samples.unit)
    stopped = Sink.HIT if first.lower else Sink.ZERO
    defaults = (
        first.curve.reaches_zero
        and floor < lowest
        and bool(np.interp(lowest, positions, depletion) > 1)
    )
    ends = (
        stopped if floor >= lowest or defaults else below,
        above if cap > highest else Sink.HIT_ABOVE if first.upper <= first.top else Sink.TOP,
    )
    # A barrier may come into force beyond all the mass, and the mesh must still have some width.
    least = min(float(np.interp(0.0, positions, scale)), 1.0) / 100
    low, high = max(min(lowest, cap - least), floor), min(max(highest, floor + least), cap)
    early = bool(np.interp([*swept, high], positions, at_start / scale).min() < 0.6)
    return Survey(
        stages,
        positions,
        vols,
        climb,
        scale * narrowing,
        spread,
        remoteness,
        depletion,
        swept,
        low,
        high,
        ends,
        defaults,
        float(np.interp(swept, positions, at_start).min()),
        early,
        course.horizon,
        samples.extremes,
    )


def _narrowing(samples: VolSamples, vols: Floats, centre: float) -> Floats:
    """A high vol in one period's wing does not smooth the mass that gets there in another."""
    shape = vols / samples.deviations
    shape *= _SHAPE_SLACK / np.interp(centre, samples.positions, shape)
    return shape.clip(_NARROWEST, 1.0)


def _last_crossing(positions: Floats, falling: Floats, depth: float) -> float:
    """Where a field that starts above `depth` last comes down through it, or −∞ if it does not."""
    deep = np.flatnonzero(falling >= depth)
    if not len(deep):
        return -math.inf
    index = int(deep[-1])
    pair = slice(index, index + 2)
    return float(np.interp(-depth, -falling[pair], positions[pair]))
