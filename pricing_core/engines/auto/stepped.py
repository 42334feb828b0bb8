"""A trade as a sum of courses through time."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import PricingError, Reason
from pricing_core.base.store import Lookup
from pricing_core.engines.auto.valuer import at_expiry
from pricing_core.engines.diffusion.density_grid import NEGLECTED_MASS
from pricing_core.engines.diffusion.legs import (
    PRICE,
    Claim,
    Ends,
    Estimate,
    KilledDiffusion,
    Kind,
    Leg,
    Query,
)
from pricing_core.engines.diffusion.support import Support, count_deviations
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.engines.stepping.course import Course, Share
from pricing_core.engines.stepping.factors import PLAIN
from pricing_core.engines.stepping.jets import VALUE
from pricing_core.engines.stepping.planning import (
    Part,
    course_of,
    parts_of,
    rebate_claim,
    rebate_course,
    shared,
)
from pricing_core.engines.stepping.route import Run, by_stepping
from pricing_core.engines.stepping.solution import HASTY, PATIENT, Budget, Layout, layout_for

_FINEST_HINGE = 2e-10


class Plan:
    """The courses of all of a request's maturities, which share their runs where they can."""

    def __init__(self, schedules: Sequence[Schedule], outputs: tuple[str, ...]) -> None:
        self._outputs = outputs
        self.parts = {each: parts_of(each, outputs) for each in schedules}
        rebated = [each for each in self.parts if each.barrier and each.barrier.rebate]
        self.rebates = {each: rebate_course(each, outputs) for each in rebated}

    @cached_property
    def _shared(self) -> dict[Course, tuple[Course, int]]:
        courses = [part.course for parts in self.parts.values() for part in parts]
        return shared([*courses, *self.rebates.values()])

    def run(self, course: Course, budget: Budget) -> Run:
        merged, number = self._shared[course] if len(self.parts) > 1 else (course, 0)
        return Run(merged, number, self._outputs, budget)


class SteppedTrade(NamedTuple):
    """One of a plan's maturities. Queries may ask for any of the plan's outputs."""

    plan: Plan
    schedule: Schedule
    pays_at_zero: bool
    lookup: Lookup

    @property
    def rebate(self) -> float:
        return self.schedule.barrier.rebate if self.schedule.barrier else 0.0

    def forfeiting(self) -> "SteppedTrade":
        return self._replace(pays_at_zero=False)

    def value(
        self, kinds: tuple[Kind, ...], strikes: Floats, spots: Floats, query: Query
    ) -> Estimate:
        claim = Claim(kinds, strikes, Ends(lower=self.pays_at_zero))
        return self._sum(self.plan.parts[self.schedule], claim, spots, query)

    def unit_rebate(self, spots: Floats, query: Query) -> Estimate:
        assert self.schedule.barrier is not None
        claim = rebate_claim(self.schedule.barrier, self.pays_at_zero)
        return self._sum([Part(1.0, 0.0, self.plan.rebates[self.schedule])], claim, spots, query)

    def panels(self, spot: float, query: Query) -> tuple[Floats, float]:
        courses = [part.course for part in self.plan.parts[self.schedule]]
        alive = [course for course in courses if course.stages[0].is_alive(spot)]
        meshes = [_last_mesh(course, spot, query.tolerance / 1000) for course in alive]
        edges = np.unique(np.concatenate([[], *meshes]))
        return edges, float(np.ptp(edges)) / 10 if len(edges) else 0.0

    def _sum(self, parts: Sequence[Part], claim: Claim, spots: Floats, query: Query) -> Estimate:
        if len(parts) == 1 and parts[0][:2] == (1.0, 0.0):
            return self._part(parts[0].course, claim, spots, query)
        total = sum(abs(part.weight) for part in parts)
        query = query._replace(tolerance=query.tolerance / max(total, 1))
        values = np.zeros((len(query.outputs), len(spots), *claim.columns))
        error = worst = slope_error = 0.0
        terms = 0
        for weight, to_alpha, course in parts:
            if not (weight or "alpha_sensitivity" in query.outputs):
                continue
            part = self._part(course, claim, spots, query)
            values += weight * part.values
            error, worst = error + abs(weight) * part.error, worst + abs(weight) * part.worst
            terms = max(terms, part.terms)
            if to_alpha:
                row = query.outputs.index("alpha_sensitivity")
                values[row] += to_alpha * part.values[PRICE]
                slope_error += abs(to_alpha) * part.error / query.allowances[row]
        return Estimate(values, error, worst + slope_error, terms)

    def _part(self, course: Course, claim: Claim, spots: Floats, query: Query) -> Estimate:
        if not query.maturity:
            return _expired(course, claim, spots, query)
        budget = HASTY if self.schedule.is_flat else PATIENT
        if self.schedule.is_flat and course.hinge is not None:
            # Its double sum is costly, and loses digits that the contour keeps.
            budget = budget._replace(attempts=2 * (query.tolerance >= _FINEST_HINGE))
        run = self.plan.run(course, budget)
        estimate = by_stepping(run, claim, spots, query, self.lookup)
        if not query.is_discounted:
            discount = self.schedule.discount(query.maturity)
            values, error, worst, terms, _ = estimate
            return Estimate(values / discount, error / discount, worst / discount, terms)
        return estimate


def _expired(course: Course, claim: Claim, spots: Floats, query: Query) -> Estimate:
    """The intrinsic value, times the factor that the trade's past has left."""
    (stage,), (readout,) = course.stages, course.readouts
    free = KilledDiffusion(stage.curve, stage.drift)
    alive = stage.is_alive(spots)[:, None, None]
    plain = alive * at_expiry(Leg(1.0, free, claim), spots, query).values

    def level(shares: Sequence[Share]) -> float:
        return sum(share.weights[0] for share in shares if share.term == VALUE)

    slopes = {"alpha_sensitivity": readout.to_alpha, "decay_sensitivity": readout.to_decay}
    more = [level(slopes.get(each.name, ())) * plain[0] for each in query.sensitivities]
    values = np.array([*(level(readout.factor) * plain), *more])
    if any(claim.pays_hit):
        values[0, (spots <= stage.lower) | (spots >= stage.upper)] = 1.0
    return Estimate(values, 0.0, 0.0)


def dated_support(schedule: Schedule, spot: float) -> Support:
    """Where the final price lies, within a knock-out that is watched until maturity."""
    barrier = schedule.barrier if schedule.barrier and schedule.barrier.knock == "out" else None
    course = course_of(schedule, PLAIN, barrier, ())
    if course is None or not course.stages[0].lower < spot < course.stages[0].upper:
        course = course_of(schedule, PLAIN, None, ())
    assert course is not None
    spot = min(spot, 0.999 * course.stages[0].top)
    terrain = _layout(course, spot, 100 * NEGLECTED_MASS).terrains[-1]
    inner = terrain.positions[
        (terrain.low < terrain.positions) & (terrain.positions < terrain.high)
    ]
    positions = np.concatenate(([terrain.low], inner, [terrain.high]))
    deviations = count_deviations(
        positions, np.interp(positions, terrain.positions, terrain.spread)
    )
    last = course.stages[-1]
    return Support(positions + math.log(spot), deviations, 0.0, last.lower, last.ceiling)


def _last_mesh(course: Course, spot: float, neglected: float) -> Floats:
    return _layout(course, spot, neglected).meshes[-1].edges + math.log(spot)


def _layout(course: Course, spot: float, neglected: float) -> Layout:
    with np.errstate(all="ignore"):
        layout = layout_for(course, (math.log(spot),) * 2, neglected, 6.0)
    if layout is None:
        detail = "the variance to maturity is too large to resolve; lower the vol"
        raise PricingError(Reason.NOT_CONVERGED, detail, ("model",))
    return layout
