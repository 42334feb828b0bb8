"""A course on its meshes as one list of moves, cut into passages at each stage and maturity."""

import math
from bisect import bisect
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import pairwise
from statistics import fmean
from typing import TypeAlias

import numpy as np

from pricing_core.engines.elements.exponential import LARGEST_PECLET, Rule, rule_for
from pricing_core.engines.elements.jets import NOW, VALUE, Array, Derivatives, each
from pricing_core.engines.elements.resolvents import condense
from pricing_core.engines.elements.step import TimeStep
from pricing_core.engines.stepping.events.event import Move
from pricing_core.engines.stepping.events.fixings import beyond
from pricing_core.engines.stepping.mesh.grid import Grid
from pricing_core.engines.stepping.mesh.layout import Accuracy, Discretisation
from pricing_core.engines.stepping.plan.course import INSTANT, SLIVER, Course, Stage, outside
from pricing_core.engines.stepping.run.generator import Generator, generator_of
from pricing_core.engines.stepping.run.links import Builder, Form, Link, Passage
from pricing_core.engines.stepping.run.shortening import Costs, shortened
from pricing_core.engines.stepping.run.transfer import transfer

# Gaps that differ by less than this share of their time from now differ only by rounding.
_ROUNDING = 2e-15
# A weekend, or a long one, is so many steps of a day.
_MOST_REPEATS = 4
# Building a step takes about as long as applying it to so many columns, and a call adds one.
_COLUMNS_TO_BUILD = 25
# The most steps into which drift may cut a stage, where they cannot be multiplied out.
_MOST_SLOW_STEPS = 500
# How far a complex alpha may turn the mass in one step, in radians.
_LARGEST_TURN = 0.5

StepMaker: TypeAlias = Callable[[Generator, Rule, float, Derivatives], Move]


class TooManyStepsError(Exception):
    """The drift is so strong that the steps would be too short to take."""


def plain_step(generator: Generator, rule: Rule, length: float, terms: Derivatives) -> Move:
    """With `NOW` among the terms, it is also differentiated as now moves forward."""
    poles = rule.poles / length
    weights = terms.wanted({VALUE: rule.weights / length, NOW: rule.slope_weights / length**2})
    if np.iscomplexobj(generator.rates):
        poles = np.append(poles, poles.conj())
        weights = each(lambda half: np.append(half, half.conj()) / 2, weights)
    step = TimeStep(condense(generator.equation, poles, terms), weights, terms)
    return Move(step.backward, lambda masses, held, _: step.forward(masses, held), step.nbytes)


def passages_of(
    course: Course, meshes: Discretisation, columns: int, make_step: StepMaker = plain_step
) -> Iterator[Passage]:
    """In the order of time, and multiplied out where that pays for about so many `columns`."""
    happenings: list[dict[float, list[int]]] = [{s.start: [], s.end: []} for s in course.stages]
    times = [time for each in course.events for time in each.times]
    places = [place for place, each in enumerate(course.events) for _ in each.times]
    for number, time, place in zip(course.stage_numbers(times), times, places, strict=True):
        happenings[number].setdefault(time, []).append(place)
    endings = list(zip(course.stage_numbers(course.maturities), course.maturities, strict=True))

    steps = _Steps(course, meshes.accuracy, make_step)
    for number, (stage, grid) in enumerate(zip(course.stages, meshes.grids, strict=True)):
        links, costs = list[Link](), Costs(grid, course.terms.without(NOW), columns)
        if number and (earlier := meshes.grids[number - 1]) is not grid:
            links.append(Link(partial(_transfer, earlier, grid, stage)))
        arrivals = {time for owner, time in endings if owner == number}
        happening, link_of = happenings[number], cache(partial(_event_link, course, grid))
        instants = sorted({*happening, *arrivals})
        for time, gap in zip(instants, steps.before(instants, stage, costs), strict=True):
            links += gap
            links += map(link_of, happening.get(time, ()))
            if time in arrivals or time == stage.end:
                yield Passage(grid, shortened(links, costs), time, time in arrivals, steps.error)
                links = []


def _transfer(old: Grid, new: Grid, stage: Stage, _: object) -> Move:
    return transfer(old, new, stage)


def _borrowed(link: Link, builder: Builder) -> Move:
    return builder(link)._replace(nbytes=0)


def _event_link(course: Course, grid: Grid, place: int) -> Link:
    event = course.events[place].event
    return Link(lambda b: event.on(grid, b.claim), event=event, is_matrix=event.is_matrix)


class _Steps:
    """Cuts gaps into steps, and adds up the `error` of their rules."""

    def __init__(self, course: Course, accuracy: Accuracy, make: StepMaker) -> None:
        self._terms, self._accuracy, self._make = course.terms, accuracy, make
        self._spare, self._is_plain = accuracy.spare_steps, make is plain_step
        self._multiplies = self._is_plain and all(event.is_matrix for event, _ in course.events)
        self._no_time = INSTANT if course.horizon > 1000 * INSTANT else 0.0
        self._may_skip = accuracy.error
        self._times = sorted({*course.maturities, *(t for e in course.events for t in e.times)})
        self._opens = NOW in course.terms
        self._expected = len(course.stages) + max([len(e.times) for e in course.events], default=0)
        self._slow_errors = self._largest_error = 0.0

    @property
    def error(self) -> float:
        return self._slow_errors + self._largest_error

    def before(self, instants: list[float], stage: Stage, costs: Costs) -> list[list[Link]]:
        """For each of a stage's instants, the steps that lead to it from the one before."""
        grid, later, _ = costs
        generators = [generator_of(stage, grid, self._terms)]
        if outside(stage.walls):
            dead = beyond(grid, outside(stage.walls))
            generators.append(generator_of(stage, grid, self._terms, dead))
        turning = max([abs(killing.alpha.imag) for killing in stage.killing], default=0.0)
        pace = max(generators[0].peclet / LARGEST_PECLET, turning / _LARGEST_TURN)
        most_steps = math.inf if costs.may_be_dense and len(generators) == 1 else _MOST_SLOW_STEPS
        gaps = [
            0.0 if (gap := end - start) <= SLIVER and self._skips(end, gap, stage) else gap
            for start, end in pairwise([instants[0], *instants])
        ]
        counts, of_length = Counter(filter(None, gaps)), cache(partial(self._link, generators))
        lengths, crossing = self._lengths(counts, stage.end, costs), {0.0: list[Link]()}
        first = next(iter(counts), None) if self._opens else None
        for gap, (length, repeats) in lengths.items():
            parts = max(math.ceil(length * pace), 1)
            self._spare -= (parts - 1) * repeats * counts[gap]
            if self._spare < 0 or parts * repeats > most_steps:
                raise TooManyStepsError
            opens = first is not None and length == lengths[first][0]
            link, slow_error = of_length(length / parts, parts, self._terms if opens else later)
            crossing[gap] = [link] * (parts * repeats)
            self._slow_errors += slow_error * parts * repeats * counts[gap]
        steps = [crossing[gap] for gap in gaps]
        if first is not None:
            link, *others = crossing[first]
            opening = Link(partial(_borrowed, link), Form.STEP, opens=True, steps=1)
            steps[gaps.index(first)], self._opens = [opening, *others], False
        return steps

    def _skips(self, end: float, length: float, stage: Stage) -> bool:
        """Rounding leaves slivers between a fixing and a period's end or a dividend.

        A step so short would only blur the fixing's jump, and leaving it out is an error of its
        own length. Between two events, or under a barrier, the error would be its square root.
        """
        if length <= self._no_time:
            return True
        error = length / min(self._times[-1], 1.0)
        if error > self._may_skip or stage.levels or end <= 2 * SLIVER:
            return False
        if bisect(self._times, end + SLIVER) - bisect(self._times, end - 2 * SLIVER) > 1:
            return False
        self._may_skip, self._slow_errors = self._may_skip - error, self._slow_errors + error
        return True

    def _link(
        self, generators: Sequence[Generator], length: float, parts: int, terms: Derivatives
    ) -> tuple[Link, float]:
        free, accuracy = generators[0], self._accuracy
        peclet = LARGEST_PECLET if np.iscomplexobj(free.rates) else free.peclet * length
        # The target is half of the tolerance, and this is the rule of the check, not of the answer.
        allowed = 2 * accuracy.error / math.sqrt(self._expected * parts) / parts
        slope_error = accuracy.theta_error * length if NOW in terms else 1.0
        rule = rule_for(peclet, allowed, slope_error, accuracy.extra_poles)
        rule = rule.shifted(free.stage.growth * length)
        self._largest_error = max(self._largest_error, rule.error)

        def build(_: object) -> Move:
            moves = [self._make(generator, rule, length, terms) for generator in generators]
            return moves[0] if len(moves) == 1 else _knocking_in(free, *moves)

        is_matrix = self._is_plain and len(generators) == 1
        return Link(build, Form.STEP, is_matrix=is_matrix, steps=1), rule.slow_error

    def _lengths(
        self, counts: Counter[float], end: float, costs: Costs
    ) -> dict[float, tuple[float, int]]:
        """Each gap as a number of equal steps, with few different lengths."""
        slack, alike = _ROUNDING * end, list[list[float]]()
        for gap in sorted(counts):
            if not alike or gap > alike[-1][0] + slack:
                alike.append([])
            alike[-1] += [gap] * counts[gap]
        commonest = max(alike, key=len, default=[1.0])
        usual, plans = fmean(commonest), dict[float, tuple[float, int]]()
        for group in alike:
            repeats = round((length := fmean(group)) / usual)
            fits = 0 < repeats <= _MOST_REPEATS and abs(length / repeats - usual) <= slack
            if fits and len(group) * (repeats - 1) * (costs.columns + 1) > _COLUMNS_TO_BUILD:
                # A step of its own would save enough, unless the usual one is multiplied out.
                fits = self._multiplies and costs.favour_dense(counts.total())
            plans |= dict.fromkeys(group, (usual, repeats) if fits else (length, 1))
        return plans


def _knocking_in(generator: Generator, free: Move, walled: Move) -> Move:
    """Until the price knocks in, its value differs from the one after by a knock-out."""
    alive = ~beyond(generator.grid, outside(generator.stage.walls))

    def backward(values: Array, terms: Derivatives) -> Array:
        knocked = free.backward(np.ascontiguousarray(values[:, 1:]), terms)
        excess = walled.backward((values[:, :1] - values[:, 1:]) * alive, terms)
        return np.concatenate((knocked + excess, knocked), axis=1)

    def forward(masses: Array, terms: Derivatives, values: Array | None) -> Array:
        assert values is not None
        total = free.forward(masses[:, :1] + masses[:, 1:], terms, values[:, 1:])
        excess = (values[:, :1] - values[:, 1:]) * alive
        spared = walled.forward(np.ascontiguousarray(masses[:, :1]), terms, excess) * alive
        return np.concatenate((spared, total - spared), axis=1)

    return Move(backward, forward, free.nbytes + walled.nbytes)
