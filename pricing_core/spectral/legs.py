"""Contracts as sums of legs."""

import math
import sys
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from pricing_core.clauses import (
    Clause,
    DelayedBarrier,
    RangeAccrual,
    Region,
    SimpleStep,
    Step,
    intervals,
)
from pricing_core.contracts import Barrier
from pricing_core.spectral.problem import Claim, Hinge, Leg, Mean, Problem

CASH = Claim(("cash",), np.ones(1))


def barrier_legs(legs: list[Leg], barrier: Barrier | None) -> list[Leg]:
    """The legs under a barrier. A knock-in is the plain contract less the knock-out."""
    if barrier is None:
        return legs
    lower, upper = barrier.lower or 0.0, barrier.upper or math.inf
    out = [narrow for leg in legs if (narrow := _confined(leg, lower, upper))]
    if barrier.knock == "out":
        return out
    return legs + _times(-1.0, out)


def rebate_legs(free: Problem, barrier: Barrier, stays: tuple[bool, bool]) -> list[Leg]:
    """A rebate of 1, which no occupation clause touches."""
    lower, upper = barrier.lower or 0.0, barrier.upper or math.inf
    if barrier.knock == "in":
        return staying_legs(Leg(1.0, free, CASH._replace(stays=stays)), [(lower, upper)])
    hits = lower > 0, upper <= free.upper and upper < math.inf
    problem = free._replace(lower=lower, upper=min(upper, free.upper))
    return [Leg(1.0, problem, CASH._replace(kinds=(), hits=hits))] if any(hits) else []


def occupation_legs(
    free: Problem, claim: Claim, clauses: Sequence[Clause], maturity: float, shift: float = 0.0
) -> list[Leg]:
    """The claim times the clauses' factor, with no barrier. `shift` moves each step's alpha."""
    clause = clauses[0] if clauses else None
    if clause is None:
        return [Leg(1.0, free, claim)]
    if isinstance(clause, Step):
        rates = [(step, step.alpha + shift) for step in clauses if isinstance(step, Step)]
        spent = sum([step.accrued * rate for step, rate in rates])
        return [Leg(math.exp(-spent), with_killing(free, tuple(rates)), claim)]
    if isinstance(clause, RangeAccrual):
        return _accrual_legs(free, claim, clause, maturity)
    if isinstance(clause, DelayedBarrier):
        left = time_left(clause.window, clause.accrued, maturity)
        return within_legs(free, claim, clause, left, maturity)
    return _simple_step_legs(free, claim, clause, maturity)


def simple_step_slope_legs(
    free: Problem, claim: Claim, clause: SimpleStep, maturity: float
) -> list[Leg]:
    """A simple step's derivative in alpha: the claim times −A, accrued included, while it lives."""
    alpha = clause.alpha
    time = time_left(1 / alpha, clause.accrued, maturity) if alpha else math.inf
    if time <= 0:
        return []
    if time >= maturity:
        return [Leg(-clause.accrued, free, claim), mean_leg(-1.0, free, claim, clause)]
    paid = _simple_step_legs(free, claim, clause, maturity)
    alive = within_legs(free, claim, clause, time, maturity)
    return _times(1 / alpha, paid) + _times(-1 / alpha, alive)


def within_legs(
    free: Problem, claim: Claim, region: Region, time: float, maturity: float
) -> list[Leg]:
    """The claim where A ≤ `time`."""
    plain = Leg(1.0, free, claim)
    if time < 0:
        return []
    if time >= maturity:
        return [plain]
    if time == 0:
        return staying_legs(plain, complement(region))
    marked = with_killing(free, ((region, 1.0),))
    # The inversion is cheapest from the nearer end of [0, maturity].
    if time <= maturity / 2:
        return [Leg(1.0, marked, claim, Hinge(1, time, False))]
    return [plain, Leg(-1.0, marked, claim, Hinge(1, time, True))]


def mean_leg(factor: float, free: Problem, claim: Claim, region: Region) -> Leg:
    """The claim times A."""
    return Leg(factor, with_killing(free, ((region, 1.0),)), claim, Mean())


def staying_legs(leg: Leg, ranges: Sequence[tuple[float, float]]) -> list[Leg]:
    """The leg where the price never leaves the range that it starts in."""
    return [narrow for low, high in ranges if (narrow := _confined(leg, low, high))]


def complement(region: Region) -> list[tuple[float, float]]:
    ends = [0.0, *(end for interval in intervals(region) for end in interval), math.inf]
    return [(low, high) for low, high in zip(ends[::2], ends[1::2], strict=True) if low < high]


def time_left(allowance: float, accrued: float, maturity: float) -> float:
    """The allowance less what is spent. The payoff jumps at 0 and maturity: rounding must not."""
    left, rounding = allowance - accrued, 4 * sys.float_info.epsilon * accrued
    if abs(left - maturity) <= rounding + 4 * sys.float_info.epsilon * maturity:
        return maturity
    return 0.0 if abs(left) <= rounding else left


@lru_cache(maxsize=64)
def with_killing(free: Problem, regions: tuple[tuple[Region, float], ...]) -> Problem:
    """The problem killed in each region at its rate."""
    spans = [(low, high, rate) for region, rate in regions for low, high in intervals(region)]
    cuts = sorted({end for span in spans for end in span[:2] if 0 < end < free.upper})
    levels: list[float] = []
    rates: list[float] = []
    for start, end in pairwise([0.0, *cuts, free.upper]):
        total = sum([rate for low, high, rate in spans if low <= start and end <= high], 0.0)
        if not rates or total != rates[-1]:
            levels.append(start)
            rates.append(total)
    return Problem(free.curve, free.drift, 0.0, free.upper, tuple(levels[1:]), tuple(rates))


def _simple_step_legs(
    free: Problem, claim: Claim, clause: SimpleStep, maturity: float
) -> list[Leg]:
    alpha, remaining = clause.alpha, 1 - clause.alpha * clause.accrued
    if remaining <= 0:
        return []
    if alpha == 0:
        return [Leg(1.0, free, claim)]
    time = time_left(1 / alpha, clause.accrued, maturity)
    marked = with_killing(free, ((clause, 1.0),))
    if time <= maturity / 2:
        return [Leg(alpha, marked, claim, Hinge(2, time, False))] if time > 0 else []
    linear = [Leg(remaining, free, claim), mean_leg(-alpha, free, claim, clause)]
    if time >= maturity:
        return linear
    return [*linear, Leg(alpha, marked, claim, Hinge(2, time, True))]


def _accrual_legs(free: Problem, claim: Claim, clause: RangeAccrual, maturity: float) -> list[Leg]:
    life = clause.elapsed + maturity
    if life == 0:
        # The limit of a very short trade: all or nothing, by where the spot is.
        return staying_legs(Leg(1.0, free, claim), intervals(clause))
    past = [Leg(clause.accrued / life, free, claim)] if clause.accrued else []
    return [*past, mean_leg(1 / life, free, claim, clause)]


def _times(factor: float, legs: Sequence[Leg]) -> list[Leg]:
    return [leg._replace(factor=factor * leg.factor) for leg in legs]


def _confined(leg: Leg, lower: float, upper: float) -> Leg | None:
    """The leg knocked out at `lower` and `upper`, or None if nothing is left of it."""
    problem = leg.problem
    stays = leg.claim.stays
    stays = stays[0] and lower == 0, stays[1] and upper > problem.upper
    lower, upper = max(lower, problem.lower), min(upper, problem.upper)
    if lower >= upper:
        return None
    first = sum(level <= lower for level in problem.levels)
    last = sum(level < upper for level in problem.levels)
    levels, rates = problem.levels[first:last], problem.rates[first : last + 1]
    narrow = Problem(problem.curve, problem.drift, lower, upper, levels, rates)
    return Leg(leg.factor, narrow, leg.claim._replace(stays=stays), leg.weight)
