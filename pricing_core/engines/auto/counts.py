"""The law of the number of fixings in a region, from one run that keeps every count apart."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import at_most
from pricing_core.base.errors import unsupported
from pricing_core.base.store import Lookup
from pricing_core.contracts.clauses import DiscreteClause
from pricing_core.contracts.regions import intervals
from pricing_core.engines.auto.refusals import out_of_reach
from pricing_core.engines.diffusion.density_grid import lowest_flat_density
from pricing_core.engines.diffusion.legs import relative_width
from pricing_core.engines.elements.jets import VALUE
from pricing_core.engines.elements.polynomials import chebyshev_at
from pricing_core.engines.scheduling.resolution import MAX_WORK
from pricing_core.engines.scheduling.schedule import Schedule, times_of
from pricing_core.engines.stepping.events.fixings import Count
from pricing_core.engines.stepping.mesh.grid import LOSSES
from pricing_core.engines.stepping.mesh.layout import PATIENT, SAFETY, Discretisation, Layout
from pricing_core.engines.stepping.plan.course import Course, Recurring
from pricing_core.engines.stepping.plan.factors import Factor
from pricing_core.engines.stepping.plan.parts import course_of
from pricing_core.engines.stepping.route import Attempt
from pricing_core.engines.stepping.run.forward import march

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
    least, failure = math.inf, CountLaw(np.empty(0), np.empty(0), math.inf, math.inf)
    attempt = Attempt((math.log(spot),) * 2, tolerance, 1.0 - math.log10(tolerance), PATIENT)
    solve = partial(_solve, course, spot, prices, tolerance)
    for _ in range(PATIENT.attempts):
        key = course, spot, prices.tobytes(), tolerance, attempt
        law = lookup.get(key, partial(attempt.solved, course, solve, failure))
        if law.worst <= tolerance:
            return law
        least = min(least, law.worst)
        attempt = attempt.finer(law.worst / tolerance)
    raise out_of_reach(least, tolerance, "the law of the count", is_flat=False)


def _solve(course: Course, spot: float, at: Floats, tolerance: float, layout: Layout) -> CountLaw:
    runs = (_run(course, meshes, at) for meshes in layout.both())
    (chances, densities, floor), (other_chances, other_densities, _) = runs
    gaps = chances - other_chances
    error = floor + layout.target / 20 + SAFETY * float(np.abs([gaps, gaps.cumsum(axis=0)]).max())
    flat = 10 / relative_width(course.horizon) / spot
    allowed = flat * np.maximum(lowest_flat_density(tolerance) * spot / at, 1.0)[:, None, None]
    worst = error + SAFETY * float((np.abs(densities - other_densities) / allowed).max(initial=0.0))
    law = np.clip(chances[:, 0], 0.0, 1.0), np.maximum(densities[..., 0].T, 0.0)
    return CountLaw(*law, error, worst if worst >= 0 else math.inf)


def _run(course: Course, meshes: Discretisation, prices: Floats) -> tuple[Floats, Floats, float]:
    """The chances and densities, from the spot and from the probes, and the error that is known."""
    start = meshes.grids[0]
    (element,), (local,) = start.locate(np.zeros(1))
    sources = chebyshev_at(np.array([local, *_PROBES]), start.shape[1])
    masses = np.zeros((len(sources), start.rows))
    masses[:, start.rows_of(slice(element, element + 1))] = (
        sources @ start.reference.points_to_series
    )
    ((arrival, state),) = march(course, meshes, masses)
    final, grid = state[VALUE, 0], arrival.grid
    densities = np.tensordot(grid.densities_at(prices), final[..., grid.live], (1, 2))
    lost = final[..., LOSSES].sum(axis=2)
    error = arrival.error + SAFETY * abs(float(lost[:, 0].sum()))
    return final.sum(axis=2) - lost, densities, error
