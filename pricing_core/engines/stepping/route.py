"""A claim's value on a course, on ever finer meshes until the tolerance is met."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from pricing_core.base.arrays import Floats, Indices
from pricing_core.base.memory import quick_and_quiet
from pricing_core.base.store import Lookup
from pricing_core.engines.diffusion.density_grid import lowest_flat_density, mass_tolerance
from pricing_core.engines.diffusion.legs import DELTA, GAMMA, PRICE, Claim, Estimate, Query
from pricing_core.engines.stepping.mesh.cells import spot_cells
from pricing_core.engines.stepping.mesh.layout import Layout, Limits, layout_for
from pricing_core.engines.stepping.plan.course import Course
from pricing_core.engines.stepping.run.backward import Program, Values, program_of, values_of
from pricing_core.engines.stepping.run.bounds import Outcomes, compared
from pricing_core.engines.stepping.run.forward import kernels_of
from pricing_core.engines.stepping.run.passages import TooManyStepsError
from pricing_core.engines.stepping.run.thresholds import threshold_kernels

_LARGEST_MISS = 200.0
_NOISE_CEILING = 1e-9
# Backward, a wider cell holds more of the levels, next to which delta is hardest to get right.
_BACKWARD_DIGITS, _DIGITS_FOR_WIDTH = 0.15, 1.2
# Forward, joined cells or shared maturities give delta more places at which to miss.
_JOINED_WIDTH, _DIGITS_FOR_BREADTH = 0.2, 0.5
# One payoff's two solutions may agree by chance, so the estimate adds this share of the tolerance.
_BY_CHANCE = 0.1
# A program may fill this share of the room that the request has left in the store, up to a limit.
_PROGRAM_SHARE, _LARGEST_PROGRAM = 0.8, 60 * 2**20

Solved = TypeVar("Solved")


class Run(NamedTuple):
    """One of a course's maturities, by its number, with the outputs to hold and the direction."""

    course: Course
    number: int
    outputs: tuple[str, ...]
    limits: Limits
    is_backward: bool


class Attempt(NamedTuple):
    """What fixes a layout: a range of ln S, the error for the domain and steps, and the digits."""

    cell: tuple[float, float]
    target: float
    digits: float
    limits: Limits
    is_backward: bool = False

    def finer(self, miss: float) -> "Attempt":
        """The next one, after an error of so many tolerances."""
        more = math.ceil(math.log10(min(miss, _LARGEST_MISS)) + 0.6)
        return self._replace(target=self.target / 10, digits=self.digits + more)

    def solved(
        self, course: Course, solve: Callable[[Layout], Solved], otherwise: Solved
    ) -> Solved:
        """`otherwise` stands for a mesh or steps that would be too many."""
        with quick_and_quiet():
            try:
                layout = layout_for(course, *self)
                return otherwise if layout is None else solve(layout)
            except (TooManyStepsError, np.linalg.LinAlgError):
                return otherwise


def by_stepping(run: Run, claim: Claim, spots: Floats, query: Query, lookup: Lookup) -> Estimate:
    """The estimate, with zero at the spots where the price has already stopped."""
    first = run.course.stages[0]
    values = np.zeros((len(query.outputs), len(spots), *claim.columns))
    if any(claim.pays_hit):
        values[PRICE, first.has_hit(spots)] = 1.0
    total = Estimate(values, 0.0, 0.0, may_default=False)
    for attempt, here in first_attempts(run, claim, spots, query.tolerance):
        part = _refined(run, claim, spots[here], query, attempt, lookup)
        values[:, here] = part.values
        total = total.bounding(part)
        if total.worst == math.inf:
            break
    return total


def first_attempts(
    run: Run, claim: Claim, spots: Floats, tolerance: float
) -> Iterator[tuple[Attempt, Indices]]:
    """One for each cell that holds spots which have not stopped, with their places."""
    course = run.course
    alive = np.flatnonzero(course.stages[0].is_alive(spots))
    if "density" in claim.kinds and len(alive):
        tolerance = mass_tolerance(course.stages[-1].curve, spots.min(), claim.strikes, tolerance)
    # How many attempts may follow makes no difference to this one.
    limits = run.limits._replace(attempts=0)
    for bucket, members in spot_cells(course, spots[alive], tolerance, run.is_backward):
        digits = bucket.digits + _head_start(run, bucket.high - bucket.low)
        attempt = Attempt((bucket.low, bucket.high), bucket.target, digits, limits, run.is_backward)
        yield attempt, alive if members is None else alive[members]


def _refined(
    run: Run, claim: Claim, spots: Floats, query: Query, attempt: Attempt, lookup: Lookup
) -> Estimate:
    best = Estimate(np.zeros((len(query.outputs), len(spots), *claim.columns)), math.inf, math.inf)
    # One payoff's error falls unevenly, so backward it may fail to do so once.
    stalls_left = 1 + run.is_backward
    for _ in range(run.limits.attempts):
        estimate = (_backward if run.is_backward else _forward)(
            run, claim, spots, query, attempt, lookup
        )
        if estimate is None:
            break
        # What no longer falls is rounding, which a finer mesh only adds to.
        stalls_left -= best.worst / 1.5 <= estimate.worst < _NOISE_CEILING
        best = estimate if estimate.worst < best.worst else best
        if not stalls_left or best.worst <= query.tolerance:
            break
        attempt = attempt.finer(estimate.worst / query.tolerance)
    return best


def _head_start(run: Run, width: float) -> float:
    """The digits that a mesh needs beyond the tolerance's, for its first attempt to be enough.

    They do not depend on the payoff, so that all payoffs share their runs or their steps.
    """
    if run.is_backward:
        return _BACKWARD_DIGITS + _DIGITS_FOR_WIDTH * min(width, 1.0)
    jump = math.sqrt(max([event.jump for event, _ in run.course.events], default=0.0))
    if "delta" in run.outputs:
        is_broad = width > _JOINED_WIDTH or len(run.course.readouts) > 1
        return 0.9 * jump + 0.2 * ("gamma" in run.outputs) + _DIGITS_FOR_BREADTH * is_broad
    # Vega's own run has the tolerance of a price, though its errors are some ten times as large.
    return (0.3 + 0.5 * jump) * ("vega" in run.outputs)


def _forward(
    run: Run, claim: Claim, spots: Floats, query: Query, attempt: Attempt, lookup: Lookup
) -> Estimate | None:
    course, outputs = run.course, run.outputs

    def solve(layout: Layout) -> Outcomes:
        kernels = kernels_of if course.threshold is None else threshold_kernels
        fine, coarse = (kernels(course, outputs, each, layout.home) for each in layout.both())
        return compared(course, layout, fine, coarse)

    outcomes = lookup.get(
        (course, outputs, attempt), lambda: attempt.solved(course, solve, Outcomes())
    )
    if not outcomes:
        return None
    kernel, bounds, floor, nearly_zero = outcomes[run.number]
    rows = [outputs.index(name) for name in query.outputs]
    if "density" in claim.kinds:
        owners, _ = kernel.grid.locate(kernel.grid.mesh.chart(claim.strikes))
        prices = np.maximum(claim.strikes, lowest_flat_density(query.tolerance) * spots.min())
        scale = claim.scale(spots, query.maturity).min()
        errors = (bounds.densities[rows][:, owners] / prices / scale)[:, None, None]
    else:
        errors = bounds.of(claim)[rows][:, None, None, None]
    values = kernel.value(claim, spots)[rows]
    floor += _chance_of_return(nearly_zero, claim)
    return _judged(values, errors, floor, claim, spots, query)._replace(terms=kernel.grid.points)


class _Stepped(tuple[Values, ...]):
    """The values, unless the mesh or the steps would be too many."""

    @property
    def nbytes(self) -> int:
        return sum(each.nbytes for each in self)


def _backward(
    run: Run, claim: Claim, spots: Floats, query: Query, attempt: Attempt, lookup: Lookup
) -> Estimate | None:
    course, outputs = run.course, run.outputs

    def solve() -> _Stepped:
        columns = math.prod((*course.states, *claim.columns))
        room = min(int(_PROGRAM_SHARE * lookup.room), _LARGEST_PROGRAM)
        build = partial(program_of, course, columns=columns, room=room)
        program = lookup.get(
            (course, columns, attempt), lambda: attempt.solved(course, build, Program(None, [], {}))
        )
        try:
            with quick_and_quiet():
                return _Stepped(
                    [values_of(course, outputs, program, claim)] if program.runs else []
                )
        except np.linalg.LinAlgError:
            return _Stepped()

    payoffs = claim.kinds, claim.strikes.tobytes(), claim.pays_stopped, claim.pays_hit
    for found in lookup.get((course, outputs, attempt, payoffs), solve):
        rows = [outputs.index(name) for name in query.outputs]
        values, errors = found.at(spots)[rows], found.errors[rows, None]
        floor = (
            found.floor + _BY_CHANCE * query.tolerance + _chance_of_return(found.nearly_zero, claim)
        )
        estimate = _judged(values, errors, floor, claim, spots, query)
        return estimate._replace(terms=found.start.points, may_default=found.may_default)
    return None


def _chance_of_return(nearly_zero: float, claim: Claim) -> float:
    """From so low a price to the lowest strike. Only a payoff that jumps there would notice."""
    jumps = not {"digital_call", "digital_put", "density"}.isdisjoint(claim.kinds)
    lowest = float(claim.strikes.min(where=claim.strikes > 0, initial=math.inf))
    return nearly_zero / lowest if jumps else 0.0


def _judged(
    values: Floats, errors: Floats, floor: float, claim: Claim, spots: Floats, query: Query
) -> Estimate:
    worst, output = query.worst_of(errors, values, claim, spots)
    if query.orders > 1:
        values[DELTA] /= spots[:, None, None]
    if query.orders > 2:
        values[GAMMA] /= spots[:, None, None] ** 2
    worst = floor + worst if np.isfinite(values).all() and worst >= 0 else math.inf
    return Estimate(values, floor + float(errors[PRICE].max()), worst, worst_output=output)
