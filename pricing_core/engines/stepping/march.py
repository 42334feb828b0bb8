"""A course on its meshes: the masses from each starting price, carried to each maturity."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing_core.engines.elements.exponential import LARGEST_PECLET, Rule, rule_for
from pricing_core.engines.stepping import chain
from pricing_core.engines.stepping.course import Course, Stage
from pricing_core.engines.stepping.events import Move
from pricing_core.engines.stepping.generator import Generator, generator_of
from pricing_core.engines.stepping.grid import Grid
from pricing_core.engines.stepping.jets import NOW, VALUE, Calculus, Jet, each
from pricing_core.engines.stepping.sources import Sources
from pricing_core.engines.stepping.step import Step, condense
from pricing_core.engines.stepping.transfer import transfer

# Gaps that differ by less than this share of their time from now differ only by rounding.
_ROUNDING = 2e-15
# A weekend, or a long one, is so many steps of a day.
MOST_REPEATS = 4
# The most steps into which drift may cut a stage, where they cannot be multiplied out.
_MOST_SLOW_STEPS = 500
# How far a complex alpha may turn the mass in one step, in radians.
_LARGEST_TURN = 0.5
# Delta magnifies what is dropped in thinning out the sources.
_THINNING_SHARE = 0.002


class TooManyStepsError(Exception):
    """The drift is so strong that the steps would be too short to take."""


class Epoch(NamedTuple):
    """Stages that follow each other on one mesh."""

    stages: tuple[Stage, ...]
    grid: Grid


class Aim(NamedTuple):
    """The errors that the steps' rules may add, in all: to a price, and to theta.

    A `shift` changes the rules' errors and nothing else, so that two runs do not share them. Drift
    may add `spare_steps` to those that the events take.
    """

    error: float
    theta_error: float
    spare_steps: int
    shift: float = 0.0


class Arrival(NamedTuple):
    """The state at a maturity, and the error of the steps' rules so far."""

    grid: Grid
    state: Jet
    error: float


def march(course: Course, epochs: Sequence[Epoch], state: Jet, aim: Aim) -> Iterator[Arrival]:
    """The arrival at each maturity."""
    grid = epochs[0].grid
    marcher = _Marcher(course, aim, state)
    sources = marcher.sources
    for stages, target in epochs:
        if target is not grid:
            matrix = transfer(grid, target, stages[0])
            sources.state, grid = each(partial(chain.times, matrix), sources.state), target
        for stage in stages:
            yield from marcher.through(stage, grid)


def unit_masses(grid: Grid, home: slice, counted: int = 0) -> Jet:
    """The state at the start: for each Gauss point in `home`, a source with all its mass there."""
    first, last = home.start * grid.shape[1], home.stop * grid.shape[1]
    masses = np.zeros((grid.rows, counted + 1, last - first))
    masses[first:last, -1] = np.eye(last - first)
    return {VALUE: masses}


class _Marcher:
    def __init__(self, course: Course, aim: Aim, state: Jet) -> None:
        self._course, self._aim = course, aim
        self.sources = Sources(state, course.calculus, _THINNING_SHARE * aim.error)
        self._error, self._spare = 0.0, aim.spare_steps
        self._expected_steps = len(course.stages) + max(
            [len(s.times) for s in course.events], default=0
        )
        self._later = Calculus(term for term in course.calculus if not term & NOW)
        self._maturities = iter(course.by_stage(course.maturities))
        self._fixings = [(event, iter(course.by_stage(times))) for event, times in course.events]

    def through(self, stage: Stage, grid: Grid) -> Iterator[Arrival]:
        """Carry the state through the course's next stage."""
        course = self._course
        happenings: dict[float, list[chain.Link]] = {stage.start: [], stage.end: []}
        for event, times in self._fixings:
            build = partial(event.on, grid, course.calculus)
            link = chain.Link(build, linear=not event.mixes_counts, is_step=False)
            for time in next(times):
                happenings.setdefault(time, []).append(link)
        maturities = next(self._maturities)
        instants = sorted({*happenings, *maturities})
        links = list(happenings[stage.start])
        steps = self._steps_between(instants, stage, grid)
        for time in instants:
            if time > stage.start:
                links += next(steps) + happenings.get(time, [])
            if time in maturities or time == stage.end:
                after = self._expected_steps * (1 - time / course.horizon)
                chain.run(links, self.sources, grid, round(after))
                links = []
            if time in maturities:
                yield Arrival(grid, self.sources.whole(), self._error)

    def _steps_between(
        self, instants: list[float], stage: Stage, grid: Grid
    ) -> Iterator[list[chain.Link]]:
        """For each gap, the steps that cross it."""
        calculus = self._course.calculus
        generator = generator_of(stage, grid, calculus)
        turning = max([abs(killing.alpha.imag) for killing in stage.killing], default=0.0)
        pace = max(generator.peclet / LARGEST_PECLET, turning / _LARGEST_TURN)
        plans: dict[float, tuple[list[chain.Link], float]] = {}
        for index, (length, repeats) in enumerate(_lengths(instants)):
            parts = max(math.ceil(length * pace), 1)
            self._spare -= (parts - 1) * repeats
            if self._spare < 0 or (
                grid.rows > chain.MOST_DENSE_ROWS
                and pace * (stage.end - stage.start) > _MOST_SLOW_STEPS
            ):
                raise TooManyStepsError
            opens = NOW in calculus and stage.start == 0 == index
            if length not in plans:
                short, aim = length / parts, self._aim
                peclet = LARGEST_PECLET if turning else generator.peclet * short
                allowed = aim.error / (self._expected_steps * parts)
                rule = rule_for(peclet, allowed, aim.theta_error * short if opens else 1.0)
                rule = rule.shifted(generator.growth * short + aim.shift)
                build = cache(partial(_step, generator, rule, short, calculus, opens))
                later = partial(self._without_now, build) if opens else build.__wrapped__
                plans[length] = [chain.Link(later, linear=True, is_step=True)] * parts, rule.error
            links, error = plans[length]
            links = links * repeats
            if opens:
                links[0] = chain.Link(build, linear=False, is_step=True)
            self._error += error * len(links)
            yield links

    def _without_now(self, build: Callable[[], Step]) -> Move:
        return partial(build(), calculus=self._later)


def _lengths(instants: list[float]) -> list[tuple[float, int]]:
    """Each gap as a number of equal steps, with as few different lengths as rounding allows."""
    gaps = [after - before for before, after in pairwise(instants)]
    slack = _ROUNDING * instants[-1]
    alike: list[list[float]] = []
    for gap in sorted(gaps):
        if not alike or gap > alike[-1][0] + slack:
            alike.append([])
        alike[-1].append(gap)
    rounded = {gap: math.fsum(group) / len(group) for group in alike for gap in set(group)}
    ((usual, _),) = Counter(rounded[gap] for gap in gaps).most_common(1)
    plans = {}
    for gap, length in rounded.items():
        repeats = round(length / usual)
        fits = 1 <= repeats <= MOST_REPEATS and abs(length - repeats * usual) <= repeats * slack
        plans[gap] = (usual, repeats) if fits else (length, 1)
    return [plans[gap] for gap in gaps]


def _step(generator: Generator, rule: Rule, length: float, calculus: Calculus, opens: bool) -> Step:
    """The step that `opens` a course is also differentiated as now moves forward."""
    poles, weights = rule.poles / length, {VALUE: rule.weights / length}
    if opens:
        weights[NOW] = rule.slope_weights / length**2
    in_pairs = np.isrealobj(generator.stiffness[VALUE])
    if not in_pairs:
        poles = np.append(poles, poles.conj())
        weights = each(lambda half: np.append(half, half.conj()) / 2, weights)
    rates = generator.sink_rates
    factors = {VALUE: np.exp(-length * rates[VALUE])}
    for term in rates.keys() - {VALUE}:
        slope = {VALUE: np.ones(len(rates[term])), term: -length * rates[term]}
        factors = calculus.product(factors, slope, np.multiply)
    resolvents = condense(generator, poles, calculus)
    return Step(generator, resolvents, weights, factors, calculus, in_pairs)
