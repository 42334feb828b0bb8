"""A trade as a sum of courses through time."""

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import PricingError, Reason
from pricing_core.base.store import Lookup
from pricing_core.contracts.clauses import DelayedBarrier, DiscreteClause, SimpleStep
from pricing_core.engines.auto.valuer import at_expiry
from pricing_core.engines.diffusion.density_grid import NEGLECTED_MASS
from pricing_core.engines.diffusion.legs import (
    ORDERS,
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
from pricing_core.engines.elements.jets import VALUE
from pricing_core.engines.interface.request import Request
from pricing_core.engines.scheduling.schedule import Schedule, times_of
from pricing_core.engines.stepping.mesh.grid import EXTREMES
from pricing_core.engines.stepping.mesh.layout import Layout, Limits, layout_for
from pricing_core.engines.stepping.plan.course import Course, Share
from pricing_core.engines.stepping.plan.exercise import rebate_given_up, with_exercise
from pricing_core.engines.stepping.plan.factors import PLAIN
from pricing_core.engines.stepping.plan.notes import note_course
from pricing_core.engines.stepping.plan.parts import (
    Part,
    Watch,
    course_of,
    parts_of,
    rebate_claim,
    rebate_course,
    shared,
)
from pricing_core.engines.stepping.route import Run, by_stepping

_FINEST_THRESHOLD = 2e-10
# The most payoffs that are stepped backward together, and the ratio of spots that makes it worth it
# in a flat market.
_MOST_COLUMNS, _WIDE_LADDER = 48, 1.5
# To bound the memory: the most payoffs × counts in one backward run, and counts in a forward one.
_MOST_STATES, _MOST_FORWARD_COUNTS = 1000, 150
_FEW_MATURITIES, _LIGHT_COUNTS = 4, 2
# So many fixings × counts take over half of the service's default deadline forward. Vega and the
# like multiply that work. Backward is then the quicker for a few payoffs.
_MOST_FORWARD_WORK, _WORK_OF_SLOPES, _FEW_PAYOFFS = 400_000, 8, 4


class Plan:
    """The courses of all of a request's maturities, which share forward runs where they can."""

    def __init__(
        self, schedules: Sequence[Schedule], outputs: tuple[str, ...], is_backward: bool
    ) -> None:
        self._outputs, self.is_backward = outputs, is_backward
        self.parts = {
            each: [Part(1.0, 0.0, note_course(each, outputs))]
            if each.note
            else parts_of(each, outputs, is_backward)
            for each in schedules
        }
        rebated = [each for each in self.parts if each.barrier and each.barrier.rebate]
        self.rebates = {each: rebate_course(each, outputs) for each in rebated}

    @cached_property
    def _shared(self) -> dict[Course, tuple[Course, int]]:
        courses = [part.course for parts in self.parts.values() for part in parts]
        return shared([*courses, *self.rebates.values()])

    def run(self, course: Course, limits: Limits) -> Run:
        is_shared = len(self.parts) > 1 and not self.is_backward
        merged, number = self._shared[course] if is_shared else (course, 0)
        return Run(merged, number, self._outputs, limits, self.is_backward)


def directions_of(request: Request) -> tuple[bool, ...]:
    """Whether to step backward, for each try.

    Backward takes a column for each payoff and serves every spot, and forward is the other way
    round. Forward is much the dearer unless the market is flat, where its steps multiply out.
    """
    schedules, contract = request.schedules, request.contract
    if any(each.exercise or each.note for each in schedules):
        return (True,)
    is_inverted = any(isinstance(each, DelayedBarrier | SimpleStep) for each in contract.occupation)
    spots, _, payoffs, strikes = request.shape
    if is_inverted or any(map(callable, contract.payoff)):
        return (False,)
    counted = [each for each in schedules[-1].clauses if isinstance(each, DiscreteClause)]
    lengths = [(each, len(times_of(each.fixings))) for each in counted]
    counts, fixings = max([(each._counts(n), n) for each, n in lengths], default=(1, 0))
    if counts > _MOST_FORWARD_COUNTS:
        return (True,)
    if payoffs * strikes > _MOST_COLUMNS:
        return (False,)
    has_slopes = not set(request.greeks) <= set(ORDERS)
    work = counts * fixings * (_WORK_OF_SLOPES if has_slopes else 1)
    if work > _MOST_FORWARD_WORK and payoffs * strikes <= _FEW_PAYOFFS:
        backward = True
    elif any(len(each.stretches) > 1 or each.payouts for each in schedules):
        # Forward, maturities share a run, which pays unless counts or Greeks multiply its cost.
        is_light = counts <= _LIGHT_COUNTS and not has_slopes
        backward = not (is_light and len(schedules) > _FEW_MATURITIES >= spots)
    else:
        ratio = max(request.market.spot) / min(request.market.spot)
        backward = payoffs * strikes < spots and ratio > _WIDE_LADDER
    return backward, not backward


class SteppedTrade(NamedTuple):
    """One of a plan's maturities. Queries may ask for any of the plan's outputs."""

    plan: Plan
    schedule: Schedule
    pays_at_zero: bool
    lookup: Lookup
    limits: Limits

    @property
    def rebate(self) -> float:
        """The rebate that is priced apart."""
        barrier = self.schedule.barrier
        is_in_course = rebate_given_up(self.schedule) and self.plan.parts[self.schedule]
        return barrier.rebate if barrier and not is_in_course else 0.0

    def forfeiting(self) -> "SteppedTrade":
        return self._replace(pays_at_zero=False)

    def value(
        self, kinds: tuple[Kind, ...], strikes: Floats, spots: Floats, query: Query
    ) -> Estimate:
        claim = Claim(kinds, strikes, Ends(lower=self.pays_at_zero))
        parts = self.plan.parts[self.schedule]
        if not (self.plan.is_backward and parts):
            return self._sum(parts, claim, spots, query)
        most = max(math.prod(part.course.states) for part in parts)
        many = max(min(_MOST_COLUMNS, _MOST_STATES // most) // len(kinds), 1)
        found = [
            self._backward(
                parts, claim._replace(strikes=strikes[first : first + many]), spots, query
            )
            for first in range(0, len(strikes), many)
        ]
        values = np.concatenate([each.values for each in found], axis=3)
        return reduce(Estimate.bounding, found)._replace(values=values)

    def _backward(
        self, parts: Sequence[Part], claim: Claim, spots: Floats, query: Query
    ) -> Estimate:
        if not self.schedule.exercise:
            return self._sum(parts, claim, spots, query)
        ((_, _, course),) = parts
        found = self._part(with_exercise(course, self.schedule, claim), claim, spots, query)
        found.values[PRICE, course.stages[0].has_hit(spots)] = rebate_given_up(self.schedule)
        return found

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
        most = Estimate(values, 0.0, 0.0, may_default=False)
        for weight, to_alpha, course in parts:
            if not (weight or "alpha_sensitivity" in query.outputs):
                continue
            part = self._part(course, claim, spots, query)
            values += weight * part.values
            error, worst = error + abs(weight) * part.error, worst + abs(weight) * part.worst
            most = most.bounding(part)
            if to_alpha:
                row = query.outputs.index("alpha_sensitivity")
                values[row] += to_alpha * part.values[PRICE]
                slope_error += abs(to_alpha) * part.error / query.allowances[row]
        return most._replace(error=error, worst=worst + slope_error)

    def _part(self, course: Course, claim: Claim, spots: Floats, query: Query) -> Estimate:
        if not query.maturity:
            return _expired(course, claim, spots, query)
        limits = self.limits
        if self.schedule.is_flat and course.threshold is not None:
            # Its double sum is costly, and loses digits that the contour keeps.
            limits = limits._replace(attempts=2 * (query.tolerance >= _FINEST_THRESHOLD))
        run = self.plan.run(course, limits)
        estimate = by_stepping(run, claim, spots, query, self.lookup)
        if not query.is_discounted:
            discount = self.schedule.discount(query.maturity)
            values, error, worst = estimate.values, estimate.error, estimate.worst
            return estimate._replace(
                values=values / discount, error=error / discount, worst=worst / discount
            )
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
    knocks_out = schedule.barrier and schedule.barrier.knock == "out"
    course = course_of(schedule, PLAIN, Watch.of(schedule) if knocks_out else None, ())
    if course is None or not course.stages[0].lower < spot < course.stages[0].upper:
        course = course_of(schedule, PLAIN, None, ())
    assert course is not None
    spot = min(spot, 0.999 * course.stages[0].top)
    survey = _layout(course, spot, 100 * NEGLECTED_MASS).surveys[-1]
    inner = survey.positions[(survey.low < survey.positions) & (survey.positions < survey.high)]
    positions = np.concatenate(([survey.low], inner, [survey.high]))
    deviations = count_deviations(positions, np.interp(positions, survey.positions, survey.spread))
    last = course.stages[-1]
    return Support(positions + math.log(spot), deviations, 0.0, last.lower, last.ceiling)


def _last_mesh(course: Course, spot: float, neglected: float) -> Floats:
    layout = _layout(course, spot, neglected)
    if any(end in EXTREMES for each in layout.surveys for end in each.ends):
        raise _too_wide()
    return layout.meshes[-1].edges + math.log(spot)


def _layout(course: Course, spot: float, neglected: float) -> Layout:
    with np.errstate(all="ignore"):
        layout = layout_for(course, (math.log(spot),) * 2, neglected, 6.0)
    if layout is None:
        raise _too_wide()
    return layout


def _too_wide() -> PricingError:
    detail = "the variance to maturity is too large to resolve; lower the vol"
    return PricingError(Reason.NOT_CONVERGED, detail, ("model",))
