"""The law of the number of fixings in a region, from one run that keeps every count apart."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import at_most
from pricing_core.base.errors import unsupported
from pricing_core.base.store import Lookup
from pricing_core.contracts.clauses import DiscreteClause, intervals
from pricing_core.engines.auto.refusals import out_of_reach
from pricing_core.engines.diffusion.density_grid import lowest_flat_density
from pricing_core.engines.diffusion.legs import relative_width
from pricing_core.engines.elements.polynomials import chebyshev_at
from pricing_core.engines.scheduling.resolution import MAX_WORK
from pricing_core.engines.scheduling.schedule import Schedule, times_of
from pricing_core.engines.stepping.course import Course, Recurring
from pricing_core.engines.stepping.events import Count
from pricing_core.engines.stepping.factors import Factor
from pricing_core.engines.stepping.grid import SINKS, Sink
from pricing_core.engines.stepping.jets import VALUE
from pricing_core.engines.stepping.march import Aim, Epoch, TooManyStepsError, march
from pricing_core.engines.stepping.planning import course_of
from pricing_core.engines.stepping.route import finer
from pricing_core.engines.stepping.solution import PATIENT, layout_for

# Beside the spot, the error is probed at these places in its element.
_PROBES = (-0.55, 0.35)


class CountLaw(NamedTuple):
    """The chance of each count from 0, and the final price's densities on the axes (count, price).

    `error` bounds that of any chance or running sum, and `worst` also covers the densities.
    """

    chances: Floats
    densities: Floats
    error: float
    worst: float

    @property
    def nbytes(self) -> int:
        return self.chances.nbytes + self.densities.nbytes


def count_law(
    schedule: Schedule, spot: float, prices: Floats, tolerance: float, lookup: Lookup
) -> CountLaw:
    """The schedule's one clause gives the region and the fixings."""
    (clause,) = schedule.clauses
    assert isinstance(clause, DiscreteClause)
    times = times_of(clause.fixings)
    at_most(len(times) * (len(times) + 1), MAX_WORK, "fixings × counts", "fixings")
    counting = Factor(events=(Recurring(Count(intervals(clause), len(times)), times),))
    undiscounted = tuple([stretch._replace(rate=0.0) for stretch in schedule.stretches])
    course = course_of(schedule._replace(stretches=undiscounted), counting, None, ())
    assert course is not None
    if len({stage.top for stage in course.stages}) > 1:
        detail = "has periods with different upper levels, so a stopped price has no one place"
        raise unsupported(detail, "model")
    least = math.inf
    target, digits = tolerance, 1.0 - math.log10(tolerance)
    for _ in range(PATIENT.attempts):
        terms = (course, spot, tuple(prices.tolist()), tolerance, target, digits)
        law = lookup.get(terms, partial(_solve, *terms))
        if law.worst <= tolerance:
            return law
        least = min(least, law.worst)
        target, digits = finer(target, digits, law.worst / tolerance)
    raise out_of_reach(least, tolerance, "the law of the count", is_flat=False)


def _solve(
    course: Course,
    spot: float,
    prices: tuple[float, ...],
    tolerance: float,
    target: float,
    digits: float,
) -> CountLaw:
    failure, at = CountLaw(np.empty(0), np.empty(0), math.inf, math.inf), np.array(prices)
    with np.errstate(all="ignore"):
        layout = layout_for(course, (math.log(spot),) * 2, target, digits)
        if layout is None:
            return failure
        try:
            runs = [_run(course, *run, at) for run in layout.runs(target, course.horizon)]
        except TooManyStepsError:
            return failure
    (chances, densities, floor), (other_chances, other_densities, _) = runs
    gaps = chances - other_chances
    error = floor + target / 20 + 2 * float(np.abs([gaps, gaps.cumsum(axis=0)]).max())
    allowed = 10 / relative_width(course.horizon) / spot
    allowed *= np.maximum(lowest_flat_density(tolerance) * spot / at, 1.0)[:, None, None]
    worst = error + 2 * float((np.abs(densities - other_densities) / allowed).max(initial=0.0))
    law = np.clip(chances[:, 0], 0.0, 1.0), np.maximum(densities[..., 0].T, 0.0)
    return CountLaw(*law, error, worst if worst >= 0 else math.inf)


def _run(
    course: Course, epochs: list[Epoch], aim: Aim, prices: Floats
) -> tuple[Floats, Floats, float]:
    """The chances and densities, from the spot and from the probes, and the error that is known."""
    start = epochs[0].grid
    (element,), (local,) = start.locate(np.zeros(1))
    sources = chebyshev_at(np.array([local, *_PROBES]), start.shape[1])
    masses = np.zeros((start.rows, 1, len(sources)))
    first = element * start.shape[1]
    masses[first : first + start.shape[1], 0] = (sources @ start.reference.points_to_series).T
    (arrival,) = march(course, epochs, {VALUE: masses}, aim)
    final = arrival.state[VALUE]
    densities = np.tensordot(arrival.grid.densities_at(prices), final[:-SINKS], 1)
    lost = abs(float(final[Sink.LOST, :, 0].sum()))
    return final[: Sink.LOST].sum(axis=0), densities, arrival.error + 2 * lost
