"""A value's derivative in the local vol at every price and time, by one pass each way.

The masses go forward from the spot, and what a unit of mass is worth comes back from the payoff.
Every payoff on a course shares the two passes. The mesh is coarse, as hedges need few digits.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason
from pricing_core.engines.elements.exponential import LARGEST_PECLET
from pricing_core.engines.elements.mesh import Mesh
from pricing_core.engines.elements.polynomials import chebyshev_at
from pricing_core.engines.stepping.course import Course, Recurring, Stage
from pricing_core.engines.stepping.events import Count, Decay, Event
from pricing_core.engines.stepping.generator import generator_of
from pricing_core.engines.stepping.grid import Grid
from pricing_core.engines.stepping.jets import ALPHA, VALUE
from pricing_core.engines.stepping.march import MOST_REPEATS, Epoch
from pricing_core.engines.stepping.reversible import ONLY_VALUES, ReversibleStep
from pricing_core.engines.stepping.solution import layout_for
from pricing_core.engines.stepping.transfer import transfer

# The masses are kept only at the start of each run of so many moves, and worked out again within.
_RUN = 300
_MOST_STEPS = 100_000
# An accrual is a difference of two steps, the second of which loses at most this share.
_NUDGE = 1e-4
_SAME_EDGE = 1e-6


class VolField(NamedTuple):
    """The derivative in ln σ at each of `log_prices`, with σ moved for the whole of a stage."""

    stage: Stage
    log_prices: Floats
    vegas: Floats


class Adjoint(NamedTuple):
    value: float
    fields: list[VolField]


class _Move(Protocol):
    def forward(self, masses: Floats) -> Floats: ...

    def backward(self, masses: Floats, worths: Floats) -> Floats: ...


def adjoint_of(
    course: Course, spot: float, payoff: Callable[[Grid], Floats], digits: float
) -> Adjoint:
    """`payoff` gives what each row of the last grid is paid. The spot must not have stopped."""
    with np.errstate(all="ignore"):
        layout = layout_for(course, (math.log(spot),) * 2, 10 ** -(digits + 1), digits)
        if layout is None:
            raise _too_hard()
        first, *later = layout.meshes
        epochs = layout._replace(meshes=[_with_edge_at(spot, first), *later]).epochs(0)
        amounts, value, fields = payoff(epochs[-1].grid), 0.0, list[VolField]()
        for plain, by_count in _plain_courses(course):
            part = _passes(plain, epochs, spot, amounts, by_count)
            value, fields = value + part.value, fields + part.fields
    return Adjoint(value, fields)


def _with_edge_at(spot: float, mesh: Mesh) -> Mesh:
    """The time that the price spends near the spot has a kink there."""
    position = mesh.chart(np.array([spot]))
    if np.abs(mesh.edges - position).min() < _SAME_EDGE * np.ptp(mesh.edges):
        return mesh
    return mesh._replace(edges=np.union1d(mesh.edges, position))


def _plain_courses(course: Course) -> Iterator[tuple[Course, Floats]]:
    """Courses whose readouts need no derivative, each with a weight for every count or for all."""
    (readout,) = course.readouts
    own, *slopes = readout.factor
    assert own.term == VALUE
    weights = np.array(own.weights)
    for term, (slope,) in slopes:
        fixings = sum(len(times) for event, times in course.events if isinstance(event, Decay))
        nudge = _NUDGE / (course.horizon if term == ALPHA else max(fixings, 1))
        weights = weights - slope / nudge
        yield _nudged(course, term, nudge), np.array([slope / nudge])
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


def _passes(
    course: Course, epochs: Sequence[Epoch], spot: float, amounts: Floats, by_count: Floats
) -> Adjoint:
    grids = [grid for stages, grid in epochs for _ in stages]
    fixings = [(event, course.by_stage(times)) for event, times in course.events]
    legs = [
        _moves(stage, before, grid, [(event, times[number]) for event, times in fixings])
        for number, (stage, before, grid) in enumerate(
            zip(course.stages, [grids[0], *grids], grids, strict=False)
        )
    ]
    moves = [move for leg in legs for move in leg]
    runs = [moves[first : first + _RUN] for first in range(0, len(moves), _RUN)]
    starts = [_unit_mass(grids[0], spot, course.counted)]
    for run in runs[:-1]:
        starts.append(_carried(run, starts[-1])[-1])

    worths = None
    for run, start in zip(reversed(runs), reversed(starts), strict=True):
        *entering, last = _carried(run, start)
        if worths is None:
            counts = last.shape[1]
            worths = np.outer(amounts, np.broadcast_to(by_count[:counts], counts))
        for move, masses in zip(reversed(run), reversed(entering), strict=True):
            worths = move.backward(masses, worths)

    fields = []
    for stage, grid, leg in zip(course.stages, grids, legs, strict=True):
        if vegas := [move.vegas() for move in dict.fromkeys(leg) if type(move) is ReversibleStep]:
            fields.append(VolField(stage, np.log(grid.prices).ravel(), np.sum(vegas, 0).ravel()))
    assert worths is not None
    return Adjoint(float(np.vdot(starts[0], worths)), fields)


def _unit_mass(grid: Grid, spot: float, counted: int) -> Floats:
    (element,), local = grid.locate(grid.mesh.chart(np.array([spot])))
    masses, size = np.zeros((grid.rows, counted + 1)), grid.shape[1]
    shares = chebyshev_at(local, size) @ grid.reference.points_to_series
    masses[element * size : (element + 1) * size, -1] = shares[0]
    return masses


def _carried(moves: Sequence[_Move], masses: Floats) -> list[Floats]:
    """The masses before each move, and after the last."""
    states = [masses]
    for move in moves:
        checkpoint()
        states.append(move.forward(states[-1]))
    return states


def _moves(
    stage: Stage, before: Grid, grid: Grid, fixings: Sequence[tuple[Event, Sequence[float]]]
) -> list[_Move]:
    happenings: dict[float, list[_Move]] = {stage.start: [], stage.end: []}
    for event, times in fixings:
        move = _Counting(event, grid) if isinstance(event, Count) else _Matrix.of(event, grid)
        for time in times:
            happenings.setdefault(time, []).append(move)
    moves: list[_Move] = [] if grid is before else [_Matrix(transfer(before, grid, stage))]
    moves += happenings[stage.start]

    generator, instants = generator_of(stage, grid, ONLY_VALUES), sorted(happenings)
    if generator.peclet * (stage.end - stage.start) > _MOST_STEPS:
        raise _too_hard()
    gaps = [later - earlier for earlier, later in pairwise(instants)]
    steps: dict[float, ReversibleStep] = {}
    shortest = min(gaps, default=0.0)
    for gap, time in zip(gaps, instants[1:], strict=True):
        repeats = round(gap / shortest)
        if repeats > MOST_REPEATS or not math.isclose(gap, repeats * shortest, rel_tol=1e-7):
            repeats = 1
        repeats *= max(math.ceil(gap / repeats * generator.peclet / LARGEST_PECLET), 1)
        if (length := float(f"{gap / repeats:.7e}")) not in steps:
            checkpoint()
            steps[length] = ReversibleStep(generator, stage, length)
        moves += [steps[length]] * repeats + happenings[time]
    return moves


class _Matrix:
    """A move that treats all counts alike."""

    def __init__(self, matrix: Floats) -> None:
        self._matrix = matrix

    @classmethod
    def of(cls, event: Event, grid: Grid) -> "_Matrix":
        assert not event.mixes_counts
        return cls(event.on(grid, ONLY_VALUES)({VALUE: np.eye(grid.rows)[:, None]})[VALUE][:, 0])

    def forward(self, masses: Floats) -> Floats:
        return self._matrix @ masses

    def backward(self, masses: Floats, worths: Floats) -> Floats:
        return self._matrix.T @ worths


class _Counting:
    def __init__(self, count: Count, grid: Grid) -> None:
        self._in_a_row, self._move = count.in_a_row, count.on(grid, ONLY_VALUES)
        self._inside = grid.rows_within(count.ranges)[:, None]

    def forward(self, masses: Floats) -> Floats:
        return self._move({VALUE: masses[..., None]})[VALUE][..., 0]

    def backward(self, masses: Floats, worths: Floats) -> Floats:
        counted = np.zeros(masses.shape)
        counted[:, : worths.shape[1] - 1] = worths[:, 1:]
        passed = worths[:, : 1 if self._in_a_row else masses.shape[1]]
        return np.where(self._inside, counted, passed)


def _too_hard() -> PricingError:
    detail = "quote_vega cannot be resolved here: the fitted vol is too extreme for this trade"
    return PricingError(Reason.NOT_CONVERGED, detail, ("greeks",))
