"""A claim's value on a course, on ever finer meshes until the tolerance is met."""

import math
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.store import Lookup
from pricing_core.engines.diffusion.density_grid import lowest_flat_density, mass_tolerance
from pricing_core.engines.diffusion.legs import DELTA, GAMMA, PRICE, Claim, Estimate, Query
from pricing_core.engines.diffusion.tiers import Cells, Tier, cells
from pricing_core.engines.stepping.course import Course
from pricing_core.engines.stepping.events import Count
from pricing_core.engines.stepping.solution import Budget, Outcome, solve
from pricing_core.models.model import VolCurve

# How many standard deviations of spots share one stored entry, at most. The work grows with that
# width, so a trade with more fixings × counts than this takes a narrower one.
_CELL, _NARROWEST_CELL, _LITTLE_WORK = 2.6, 0.35, 1000

# Nor is a cell wider than that of this deviation, across which the vol might change much.
_WIDEST_DEVIATION = 0.2

_LARGEST_MISS = 200.0
_NOISE_CEILING = 1e-9


class Run(NamedTuple):
    """One of a course's maturities, by its number, and the outputs that its kernels hold."""

    course: Course
    number: int
    outputs: tuple[str, ...]
    budget: Budget


def by_stepping(run: Run, claim: Claim, spots: Floats, query: Query, lookup: Lookup) -> Estimate:
    """The estimate, with zero at the spots where the price has already stopped."""
    first = run.course.stages[0]
    values = np.zeros((len(query.outputs), len(spots), *claim.columns))
    if any(claim.pays_hit):
        values[PRICE, first.has_hit(spots)] = 1.0
    alive = np.flatnonzero(first.is_alive(spots))
    error = worst = 0.0
    terms = 0
    tolerance = query.tolerance
    if "density" in claim.kinds and len(alive):
        tolerance = mass_tolerance(
            run.course.stages[-1].curve, spots.min(), claim.strikes, tolerance
        )
    for tier, members in tiers_of(run.course, spots[alive], tolerance):
        here = alive if members is None else alive[members]
        part = _refined(run, claim, spots[here], query, tier, lookup)
        values[:, here] = part.values
        error, worst, terms = max(error, part.error), max(worst, part.worst), max(terms, part.terms)
        if worst == math.inf:
            break
    return Estimate(values, error, worst, terms)


def tiers_of(course: Course, spots: Floats, tolerance: float) -> Cells:
    soonest = course.maturities[0]
    parts = [(s.curve, min(s.end, soonest) - s.start) for s in course.stages if s.start < soonest]
    curve = _MeanCurve(tuple(parts), soonest)
    work = sum(len(times) * (e.most + 1) for e, times in course.events if isinstance(e, Count))
    width = max(_CELL / math.sqrt(max(work / _LITTLE_WORK, 1.0)), _NARROWEST_CELL)
    return cells(curve, course.stages[0].drift, spots, soonest, tolerance, width)


@dataclass(frozen=True)
class _MeanCurve(VolCurve):
    """The root mean square of some curves, each over its share of a time."""

    parts: tuple[tuple[VolCurve, float], ...]
    time: float

    def __call__(self, log_spot: Floats) -> Floats:
        times: dict[VolCurve, float] = {}
        for curve, time in self.parts:
            times[curve] = times.get(curve, 0.0) + time
        variance = sum(curve(log_spot) ** 2 * time for curve, time in times.items())
        return np.asarray(np.sqrt(np.minimum(variance, _WIDEST_DEVIATION**2) / self.time))


def finer(target: float, digits: float, miss: float) -> tuple[float, float]:
    """The next error for the domain and the steps, and digits for the mesh, after such a miss."""
    more = math.ceil(math.log10(min(miss, _LARGEST_MISS)) + 0.6)
    return target / 10, digits + more


def _refined(
    run: Run, claim: Claim, spots: Floats, query: Query, tier: Tier, lookup: Lookup
) -> Estimate:
    best = Estimate(np.zeros((len(query.outputs), len(spots), *claim.columns)), math.inf, math.inf)
    target, digits = tier.target, tier.digits + _head_start(claim, run)
    for _ in range(run.budget.attempts):
        terms = (run.course, run.outputs, (tier.low, tier.high), target, digits, run.budget)
        outcomes = lookup.get(terms, partial(solve, *terms)).outcomes
        if not outcomes:
            break
        estimate = _judged(outcomes[run.number], claim, spots, query)
        # What no longer falls is rounding, which a finer mesh only adds to.
        stalled = best.worst / 1.5 <= estimate.worst < _NOISE_CEILING
        best = estimate if estimate.worst < best.worst else best
        if stalled or best.worst <= query.tolerance:
            break
        target, digits = finer(target, digits, estimate.worst / query.tolerance)
    return best


def _head_start(claim: Claim, run: Run) -> float:
    """The digits that a mesh needs beyond the tolerance's, for its first attempt to be enough."""
    jump = max([event.jump for event, _ in run.course.events], default=0.0)
    digits = 0.2 + 0.3 * (not set(claim.kinds) <= {"call", "put"}) + 0.2 * ("gamma" in run.outputs)
    return digits + (0.25 + 1.2 * math.sqrt(jump) if jump and "delta" in run.outputs else 0.0)


def _judged(outcome: Outcome, claim: Claim, spots: Floats, query: Query) -> Estimate:
    kernel, bounds, floor = outcome
    rows = [kernel.outputs.index(name) for name in query.outputs]
    values = kernel.value(claim, spots)[rows]
    if "density" in claim.kinds:
        owners, _ = kernel.grid.locate(kernel.grid.mesh.chart(claim.strikes))
        prices = np.maximum(claim.strikes, lowest_flat_density(query.tolerance) * spots.min())
        scale = claim.scale(spots, query.maturity).min()
        errors = (bounds.densities[rows][:, owners] / prices / scale)[:, None, None]
    else:
        errors = bounds.of(claim)[rows][:, None, None, None]
    error = floor + float(errors[PRICE].max())
    worst = floor + query.worst(errors, values, claim, spots)
    if query.orders > 1:
        values[DELTA] /= spots[:, None, None]
    if query.orders > 2:
        values[GAMMA] /= spots[:, None, None] ** 2
    is_finite = np.isfinite(values).all()
    return Estimate(
        values, error, worst if is_finite and worst >= 0 else math.inf, kernel.grid.points
    )
