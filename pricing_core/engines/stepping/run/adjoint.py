"""A value's derivative in the local vol at every price and time, by one pass each way.

With W the weights and B the basis, a step takes values v to Re Σ cⱼ·B·uⱼ, where Aⱼ·uⱼ = BᵀW·v and
Aⱼ = poleⱼ·mass + stiffness. If masses m enter it, let Aⱼᵀ·qⱼ = cⱼ·Bᵀm. The value then changes by
Re Σ qⱼᵀ·(Bᵀ·dW·v − dAⱼ·uⱼ), and the vol enters only through W, which goes as 1/σ².

Every payoff on a course shares the passes. The mesh is coarse, as hedges need few digits.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import PricingError, Reason
from pricing_core.base.memory import quick_and_quiet
from pricing_core.engines.diffusion.legs import Claim
from pricing_core.engines.elements.exponential import Rule
from pricing_core.engines.elements.jets import ALPHA, ONLY_VALUES, VALUE, Array, Derivatives
from pricing_core.engines.elements.mesh import Mesh
from pricing_core.engines.elements.resolvents import Equation, condense
from pricing_core.engines.elements.step import TimeStep
from pricing_core.engines.stepping.events.event import Move
from pricing_core.engines.stepping.events.fixings import Decay
from pricing_core.engines.stepping.mesh.grid import Grid
from pricing_core.engines.stepping.mesh.layout import layout_for
from pricing_core.engines.stepping.plan.course import Course, Recurring, Stage
from pricing_core.engines.stepping.run.backward import final_values
from pricing_core.engines.stepping.run.both_ways import crossings, point_masses
from pricing_core.engines.stepping.run.generator import Generator
from pricing_core.engines.stepping.run.links import Builder
from pricing_core.engines.stepping.run.passages import TooManyStepsError, passages_of

# An accrual is a difference of two steps, the second of which loses at most this share.
_NUDGE = 1e-4
_SAME_EDGE = 1e-6
# Crossings of one step wait until they have so many columns, as they are quicker done together.
_COLUMNS_AT_ONCE = 128
_MOST_WAITING = 8


class VolField(NamedTuple):
    """The derivative in ln σ at each of `log_prices`, with σ moved for the whole of a stage."""

    stage: Stage
    log_prices: Floats
    vegas: Floats


class Adjoint(NamedTuple):
    value: float
    fields: list[VolField]


def adjoint_of(
    course: Course, spot: float, claim: Claim, payoff: Callable[[Grid], Floats], digits: float
) -> Adjoint:
    """`payoff` gives what each row of the last grid is paid, and `claim` is for the events.

    The spot must not have stopped.
    """
    with quick_and_quiet():
        layout = layout_for(course, (math.log(spot),) * 2, 10 ** -(digits + 1), digits)
        if layout is None:
            raise _too_hard()
        first, *later = layout.meshes
        meshes = layout._replace(meshes=[_with_edge_at(spot, first), *later]).discretised(False)
        amounts, value, tally = payoff(meshes.grids[-1])[None], 0.0, _Tally()
        start = point_masses(meshes.grids[0], np.array([spot]))
        for plain, weights in _plain_courses(course._replace(terms=ONLY_VALUES)):
            final = final_values(plain, amounts, [weights])
            try:
                passages = list(passages_of(plain, meshes, 1, partial(_measured_step, tally)))
            except TooManyStepsError:
                raise _too_hard() from None
            for number, each in enumerate(crossings(plain, passages, final, start, Builder(claim))):
                value += 0.0 if number else float(np.vdot(each.masses[0], each.values[0]))
        return Adjoint(value, tally.fields())


def _with_edge_at(spot: float, mesh: Mesh) -> Mesh:
    """The time that the price spends near the spot has a kink there."""
    position = mesh.chart(np.array([spot]))
    if np.abs(mesh.edges - position).min() < _SAME_EDGE * np.ptp(mesh.edges):
        return mesh
    return mesh._replace(edges=np.union1d(mesh.edges, position))


def _plain_courses(course: Course) -> Iterator[tuple[Course, tuple[float, ...]]]:
    """Courses whose readouts need no derivative, each with a weight for every count or for all."""
    (readout,) = course.readouts
    (_, weights), *slopes = readout.factor
    for term, (slope,) in slopes:
        fixings = sum(len(times) for event, times in course.events if isinstance(event, Decay))
        nudge = _NUDGE / (course.horizon if term == ALPHA else max(fixings, 1))
        weights = (weights[0] - slope / nudge,)
        yield _nudged(course, term, nudge), (slope / nudge,)
    yield course, weights


def _nudged(course: Course, term: int, nudge: float) -> Course:
    if term == ALPHA:
        stages = [
            stage._replace(killing=tuple(k._replace(alpha=k.alpha + nudge) for k in stage.killing))
            for stage in course.stages
        ]
        return course._replace(stages=tuple(stages))
    series = [
        Recurring(
            Decay(event.ranges, event.decay + nudge) if isinstance(event, Decay) else event, at
        )
        for event, at in course.events
    ]
    return course._replace(events=tuple(series))


class _MeasuredStep:
    """A step that keeps the masses and values that cross it, until it is asked for their vegas."""

    def __init__(self, generator: Generator, rule: Rule, length: float) -> None:
        self.generator, self._poles = generator, rule.poles / length
        self._weights = rule.weights / length
        self._resolvents = condense(generator.equation, self._poles, ONLY_VALUES)
        self.step = TimeStep(self._resolvents, {VALUE: self._weights}, ONLY_VALUES)
        self.crossed: list[tuple[Floats, Floats]] = []

    def vegas(self) -> Floats:
        generator, grid = self.generator, self.generator.grid
        masses, values = (np.vstack(each)[None] for each in zip(*self.crossed, strict=True))
        self.crossed = []
        mass, stiffness, tests, basis = generator.equation
        # The transpose's unknowns are those of the transposed equation.
        transposed = Equation(mass.mT, {VALUE: stiffness[VALUE].mT}, basis.mT, tests.mT)
        inner = condense(transposed, self._poles, ONLY_VALUES).unknowns[VALUE]
        densities = tests.mT[1:-1, None] @ self._unknowns(inner, masses, forward=True)
        solutions = self._unknowns(self._resolvents.unknowns[VALUE], values, forward=False)
        reference, by_element = grid.reference, values[0, :, grid.live].T.reshape(*grid.shape, -1)
        rates = generator.rates[grid.live][:: grid.shape[1], None] + self._poles
        drifts = generator.stage.drift * reference.slopes_at_points / grid.halves[:, None, None]
        losses = (rates[..., None, None] * reference.values_at_points - drifts) @ solutions
        return np.asarray(
            -2 * np.vecdot(densities.conj(), by_element[:, None] - losses).real.sum(1)
        )

    def _unknowns(self, part: Array, state: Floats, forward: bool) -> Array:
        """On the axes (element, node, unknown, column), without the sinks."""
        grid, weights = self.generator.grid, self._weights[:, None, None] if forward else 1.0
        on_edges = self.step.on_edges(state, ONLY_VALUES, forward).transpose(1, 2, 0)
        edges = np.stack((on_edges[:-1], on_edges[1:]), axis=2)
        by_element = state[0, :, grid.live].T.reshape(grid.shape[0], 1, grid.shape[1], -1)
        rows = part[1:-1, 2:].swapaxes(1, 2)
        inner = rows[..., :2] @ edges + weights * (rows[..., 2:] @ by_element)
        return np.concatenate((edges, inner), axis=2)


class _Tally:
    """The vegas of each stage, summed over the crossings of its steps."""

    def __init__(self) -> None:
        self._fields: dict[int, VolField] = {}
        self._waiting: dict[_MeasuredStep, int] = {}

    def cross(self, step: _MeasuredStep, masses: Floats, values: Floats) -> None:
        step.crossed.append((masses, values))
        self._waiting[step] = self._waiting.pop(step, 0) + len(masses)
        if self._waiting[step] >= _COLUMNS_AT_ONCE:
            self._settle(step)
        elif len(self._waiting) > _MOST_WAITING:
            self._settle(next(iter(self._waiting)))

    def fields(self) -> list[VolField]:
        for step in list(self._waiting):
            self._settle(step)
        return list(self._fields.values())

    def _settle(self, step: _MeasuredStep) -> None:
        del self._waiting[step]
        stage, grid = step.generator.stage, step.generator.grid
        empty = VolField(stage, np.log(grid.prices).ravel(), np.zeros(grid.points))
        self._fields.setdefault(id(stage), empty).vegas[:] += step.vegas().ravel()


def _measured_step(
    tally: _Tally, generator: Generator, rule: Rule, length: float, _: Derivatives
) -> Move:
    measured, rows = _MeasuredStep(generator, rule, length), generator.grid.rows

    def forward(masses: Array, terms: Derivatives, values: Array | None) -> Array:
        assert values is not None
        tally.cross(measured, masses.reshape(-1, rows), values.reshape(-1, rows))
        return measured.step.forward(masses, terms)

    return Move(measured.step.backward, forward, 2 * measured.step.nbytes)


def _too_hard() -> PricingError:
    detail = "quote_vega cannot be resolved here: the fitted vol is too extreme for this trade"
    return PricingError(Reason.NOT_CONVERGED, detail, ("greeks",))
