"""Occupation clauses as killing, events and weights on the final state."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, assert_never

from pricing_core.base.errors import unsupported
from pricing_core.contracts.clauses import (
    DelayedBarrier,
    DiscreteDelayedBarrier,
    DiscreteParisian,
    DiscreteRangeAccrual,
    DiscreteSimpleStep,
    DiscreteStep,
    RangeAccrual,
    SimpleStep,
    Step,
)
from pricing_core.contracts.regions import intervals
from pricing_core.engines.diffusion import decomposition
from pricing_core.engines.diffusion.legs import Leg, OccupationThreshold, free_diffusion
from pricing_core.engines.elements.jets import ALPHA, DECAY, VALUE
from pricing_core.engines.scheduling.schedule import Schedule, times_of
from pricing_core.engines.stepping.events.fixings import Count, Decay
from pricing_core.engines.stepping.plan.course import Killing, Recurring, Share

# decay·n is 1 if it is this near: there the simple step's slope is the one toward more decay.
_ROUNDING = 1e-12


class TimedKilling(NamedTuple):
    killing: Killing
    window: tuple[float, float]


class Factor(NamedTuple):
    """One term of an occupation factor: what happens on the way, and what is read at the end.

    `shares` give the factor, and the other two its derivatives. The term counts `weight` times in
    the price, and `to_alpha` times in its derivative in alpha. The price must stay in `confined`.
    """

    shares: tuple[Share, ...] = (Share(VALUE, (1.0,)),)
    alpha_shares: tuple[Share, ...] = ()
    decay_shares: tuple[Share, ...] = ()
    killing: tuple[TimedKilling, ...] = ()
    events: tuple[Recurring, ...] = ()
    counted: int = 0
    threshold: OccupationThreshold | None = None
    confined: tuple[float, float] = (0.0, math.inf)
    weight: float = 1.0
    to_alpha: float = 0.0


PLAIN = Factor()


def factors_of(schedule: Schedule, outputs: Sequence[str], as_states: bool) -> list[Factor]:
    """Only steps combine, so the first clause says what they all are."""
    if not schedule.clauses:
        return [PLAIN]
    match clause := schedule.clauses[0]:
        case Step() | DiscreteStep():
            return [_steps(schedule, "alpha_sensitivity" in outputs)]
        case RangeAccrual():
            return [_accrual(clause, schedule.maturity)]
        case DelayedBarrier() | SimpleStep():
            return _thresholds(clause, schedule, "alpha_sensitivity" in outputs)
        case DiscreteRangeAccrual():
            return [_counted_share(clause)]
        case DiscreteSimpleStep():
            return _simple_step(clause)
        case DiscreteDelayedBarrier() | DiscreteParisian():
            has_rebate = bool(schedule.exercise and schedule.barrier and schedule.barrier.rebate)
            return _allowance(clause, as_states and (clause.knock == "in" or has_rebate))
        case _:
            assert_never(clause)


def _steps(schedule: Schedule, slope: bool) -> Factor:
    """Continuous and discrete steps together. The past is a factor with derivatives too."""
    spent, to_alpha, to_decay = 1.0, 0.0, 0.0
    killing, events = [], []
    for step in schedule.clauses:
        if isinstance(step, Step):
            own = math.exp(-step.alpha * step.accrued)
            own_slopes = -step.accrued * own, 0.0
            window = schedule.window(step)
            ranges = intervals(step) if step.alpha or slope else ()
            killing += [TimedKilling(Killing(*ends, step.alpha), window) for ends in ranges]
        else:
            assert isinstance(step, DiscreteStep)
            left, counted = 1 - step.decay, step.counted
            own, own_slopes = left**counted, (0.0, -counted * left ** max(counted - 1, 0))
            events.append(Recurring(Decay(intervals(step), step.decay), times_of(step.fixings)))
        to_alpha = to_alpha * own + spent * own_slopes[0]
        to_decay = to_decay * own + spent * own_slopes[1]
        spent *= own
    return Factor(
        _linear(spent),
        _linear(to_alpha, ALPHA, spent) if killing else (),
        _linear(to_decay, DECAY, spent) if events else (),
        tuple(killing),
        tuple(events),
    )


def _linear(level: float, variable: int = VALUE, slope: float = 0.0) -> tuple[Share, ...]:
    """So much of the state, and so much of its derivative in the variable."""
    return (Share(VALUE, (level,)), *([Share(variable, (slope,))] if slope else []))


def _accrual(clause: RangeAccrual, maturity: float) -> Factor:
    """A is minus the derivative of exp(−alpha·A) at alpha = 0."""
    life = clause.elapsed + maturity
    if not life:
        raise unsupported("must be above 0 for a new range accrual", "contract", "maturity")
    killing = [TimedKilling(Killing(*ends, 0.0), (0.0, maturity)) for ends in intervals(clause)]
    return Factor(_linear(clause.accrued / life, ALPHA, -1 / life), killing=tuple(killing))


def _counted_share(clause: DiscreteRangeAccrual) -> Factor:
    """n is minus the derivative of (1 − decay)ⁿ at decay = 0."""
    times = times_of(clause.fixings)
    total = (clause.past or 0) + len(times)
    fixing = Recurring(Decay(intervals(clause), 0.0), times)
    return Factor(_linear(clause.counted / total, DECAY, -1 / total), events=(fixing,))


def _simple_step(clause: DiscreteSimpleStep) -> list[Factor]:
    decay, counted, times = clause.decay, clause.counted, times_of(clause.fixings)
    if decay * (counted + len(times)) < 1 - _ROUNDING:
        fixing = Recurring(Decay(intervals(clause), 0.0), times)
        shares, slopes = _linear(1 - decay * counted, DECAY, decay), _linear(-counted, DECAY, 1.0)
        return [Factor(shares, decay_shares=slopes, events=(fixing,))]
    alive = range(counted, math.ceil((1 - _ROUNDING) / decay))
    if not alive:
        return []
    return [
        Factor(
            (Share(VALUE, tuple([1 - decay * count for count in alive])),),
            decay_shares=(Share(VALUE, tuple([-1.0 * count for count in alive])),),
            events=(Recurring(Count(intervals(clause), len(alive) - 1), times),),
        )
    ]


def _allowance(clause: DiscreteDelayedBarrier | DiscreteParisian, stays: bool) -> list[Factor]:
    """A path that has knocked `stays` in a count of its own, or else is dropped."""
    times, left = times_of(clause.fixings), clause.allowed - clause.counted
    is_out = clause.knock == "out"
    if not 0 <= left < len(times):
        return [PLAIN] if is_out == (left >= 0) else []
    most = clause._counts(len(times)) - 1
    fixing = Recurring(Count(intervals(clause), most, clause._in_a_row, stays), times)
    out = Factor(events=(fixing,), counted=most - left)
    if stays:
        return [out._replace(shares=(Share(VALUE, (*[1.0 * is_out] * (most + 1), 1.0 - is_out)),))]
    return [out] if is_out else [PLAIN, out._replace(weight=-1.0)]


def _thresholds(
    clause: DelayedBarrier | SimpleStep, schedule: Schedule, slope: bool
) -> list[Factor]:
    """The same legs as in a flat market, where a barrier may still have fixings or a window."""
    if len(schedule.stretches) > 1 or schedule.payouts:
        name = "simple_step" if isinstance(clause, SimpleStep) else "delayed_barrier"
        raise unsupported(
            f"the continuous {name} is not priced with curves, dividends or a model that varies "
            f"with time; use discrete_{name}, with the contract's fixings",
            *("contract", "occupation", "type"),
        )
    terms = free_diffusion(schedule.stretches[0]), decomposition.CASH, schedule.maturity
    legs = decomposition.occupation_legs([clause], *terms)
    factors = [_from_leg(leg, schedule.maturity) for leg in legs]
    if slope and isinstance(clause, SimpleStep):
        for leg in decomposition.simple_step_slope_legs(clause, *terms):
            factor = _from_leg(leg, schedule.maturity)
            factors.append(factor._replace(weight=0.0, to_alpha=factor.weight))
    return factors


def _from_leg(leg: Leg, maturity: float) -> Factor:
    """Its weight is scaled to be at most 1, as the tolerance is shared out by the factors."""
    diffusion, weight = leg.diffusion, leg.weight
    upper = diffusion.upper if diffusion.upper < diffusion.curve.upper_level else math.inf
    size = 1.0 if weight is None else weight.size(maturity) or 1.0
    factor = Factor(confined=(diffusion.lower, upper), weight=size * leg.factor)
    if weight is None:
        return factor
    segments = zip(pairwise([0.0, *diffusion.levels, math.inf]), diffusion.rates, strict=True)
    region = [TimedKilling(Killing(*ends, 0.0), (0.0, maturity)) for ends, on in segments if on]
    if isinstance(weight, OccupationThreshold):
        return factor._replace(killing=tuple(region), threshold=weight)
    return factor._replace(killing=tuple(region), shares=_linear(0.0, ALPHA, -1 / size))
