"""Contracts as sums of legs.

Most functions here take a factor's own terms, and then the diffusion, the claim and the maturity.
"""

import math
import sys
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from pricing_core.contracts.clauses import Clause, DelayedBarrier, RangeAccrual, SimpleStep, Step
from pricing_core.contracts.contract import Barrier
from pricing_core.contracts.regions import Region, intervals
from pricing_core.engines.diffusion.legs import (
    Claim,
    Ends,
    KilledDiffusion,
    Leg,
    Mean,
    OccupationThreshold,
)

CASH = Claim(("cash",), np.ones(1))

_ROUNDING = 4 * sys.float_info.epsilon


def occupation_legs(
    clauses: Sequence[Clause],
    free: KilledDiffusion,
    claim: Claim,
    maturity: float,
    shift: float = 0.0,
) -> list[Leg]:
    """The claim times the clauses' factor. `shift` moves each step's alpha."""
    clause = clauses[0] if clauses else None
    if clause is None:
        return [Leg(1.0, free, claim)]
    if isinstance(clause, Step):
        rates = [(step, step.alpha + shift) for step in clauses if isinstance(step, Step)]
        spent = sum([step.accrued * rate for step, rate in rates])
        return [Leg(math.exp(-spent), _killed(free, tuple(rates)), claim)]
    if isinstance(clause, RangeAccrual):
        return _accrual_legs(clause, free, claim, maturity)
    if isinstance(clause, DelayedBarrier):
        time = _time_left(clause.window, clause.accrued, maturity)
        out = within_legs(clause, time, free, claim, maturity)
        return out if clause.knock == "out" else [Leg(1.0, free, claim), *_times(-1.0, out)]
    assert isinstance(clause, SimpleStep)
    return _simple_step_legs(clause, free, claim, maturity)


def within_legs(
    region: Region, time: float, free: KilledDiffusion, claim: Claim, maturity: float
) -> list[Leg]:
    """The claim where A ≤ `time`."""
    if time < 0:
        return []
    if time >= maturity:
        return [Leg(1.0, free, claim)]
    if time == 0:
        return staying_legs(_complement(region), free, claim, maturity)
    # The inversion is cheapest from the nearer end of [0, maturity].
    threshold = OccupationThreshold(1, time, beyond=time > maturity / 2)
    legs = weighted_legs(region, threshold, free, claim, maturity)
    return [Leg(1.0, free, claim), *_times(-1.0, legs)] if threshold.beyond else legs


def weighted_legs(
    region: Region,
    weight: OccupationThreshold | Mean,
    free: KilledDiffusion,
    claim: Claim,
    maturity: float,
) -> list[Leg]:
    """The claim times one function of A."""
    return [Leg(1.0, _killed(free, ((region, 1.0),)), claim, weight)]


def share_legs(region: Region, free: KilledDiffusion, claim: Claim, maturity: float) -> list[Leg]:
    """The claim times A/maturity."""
    return _times(1 / maturity, weighted_legs(region, Mean(), free, claim, maturity))


def staying_legs(
    ranges: Sequence[tuple[float, float]], free: KilledDiffusion, claim: Claim, maturity: float
) -> list[Leg]:
    """The claim where the price never leaves the range that it starts in."""
    return [leg for ends in ranges for leg in confined([Leg(1.0, free, claim)], *ends)]


def simple_step_slope_legs(
    clause: SimpleStep, free: KilledDiffusion, claim: Claim, maturity: float
) -> list[Leg]:
    """A simple step's derivative in alpha: the claim times −A, accrued included, while it lives."""
    alpha = clause.alpha
    time = _time_left(1 / alpha, clause.accrued, maturity) if alpha else math.inf
    if time <= 0:
        return []
    if time >= maturity:
        spent = weighted_legs(clause, Mean(), free, claim, maturity)
        return [Leg(-clause.accrued, free, claim), *_times(-1.0, spent)]
    paid = _simple_step_legs(clause, free, claim, maturity)
    alive = within_legs(clause, time, free, claim, maturity)
    return _times(1 / alpha, paid) + _times(-1 / alpha, alive)


def barrier_legs(legs: list[Leg], barrier: Barrier | None) -> list[Leg]:
    """The legs under a barrier. A knock-in is the plain contract less the knock-out."""
    if barrier is None:
        return legs
    out = confined(legs, *ends_of(barrier))
    return out if barrier.knock == "out" else legs + _times(-1.0, out)


def rebate_legs(free: KilledDiffusion, barrier: Barrier, pays_stopped: Ends) -> list[Leg]:
    """A rebate of 1, which no occupation clause touches."""
    lower, upper = ends_of(barrier)
    if barrier.knock == "in":
        return confined([Leg(1.0, free, CASH._replace(pays_stopped=pays_stopped))], lower, upper)
    pays_hit = Ends(lower > 0, upper <= free.upper and upper < math.inf)
    diffusion = free._replace(lower=lower, upper=min(upper, free.upper))
    return (
        [Leg(1.0, diffusion, CASH._replace(kinds=(), pays_hit=pays_hit))] if any(pays_hit) else []
    )


def ends_of(barrier: Barrier) -> tuple[float, float]:
    """The prices between which the barrier has not been hit."""
    return barrier.lower or 0.0, barrier.upper or math.inf


def confined(legs: Sequence[Leg], lower: float, upper: float) -> list[Leg]:
    """The legs knocked out at `lower` and `upper`, less those of which nothing is left."""
    kept = []
    for factor, diffusion, claim, weight in legs:
        low, high = max(lower, diffusion.lower), min(upper, diffusion.upper)
        if low < high:
            first = sum(level <= low for level in diffusion.levels)
            last = sum(level < high for level in diffusion.levels)
            levels, rates = diffusion.levels[first:last], diffusion.rates[first : last + 1]
            narrow = KilledDiffusion(diffusion.curve, diffusion.drift, low, high, levels, rates)
            pays_stopped = Ends(
                claim.pays_stopped.lower and lower == 0,
                claim.pays_stopped.upper and upper > diffusion.upper,
            )
            kept.append(Leg(factor, narrow, claim._replace(pays_stopped=pays_stopped), weight))
    return kept


def _simple_step_legs(
    clause: SimpleStep, free: KilledDiffusion, claim: Claim, maturity: float
) -> list[Leg]:
    alpha, remaining = clause.alpha, 1 - clause.alpha * clause.accrued
    if alpha == 0:
        return [Leg(1.0, free, claim)]
    time = _time_left(1 / alpha, clause.accrued, maturity)
    if remaining <= 0 or time == 0 < maturity:
        return []
    threshold = OccupationThreshold(2, time, beyond=time > maturity / 2 or maturity == 0)
    bent = _times(alpha, weighted_legs(clause, threshold, free, claim, maturity))
    if not threshold.beyond:
        return bent
    # (time − A)⁺ = time − A + (A − time)⁺
    spent = _times(-alpha, weighted_legs(clause, Mean(), free, claim, maturity))
    return [Leg(remaining, free, claim), *spent, *(bent if time < maturity else [])]


def _accrual_legs(
    clause: RangeAccrual, free: KilledDiffusion, claim: Claim, maturity: float
) -> list[Leg]:
    life = clause.elapsed + maturity
    if life == 0:
        # The limit of a very short trade: all or nothing, by where the spot is.
        return staying_legs(intervals(clause), free, claim, maturity)
    past = [Leg(clause.accrued / life, free, claim)] if clause.accrued else []
    return past + _times(1 / life, weighted_legs(clause, Mean(), free, claim, maturity))


def _time_left(allowance: float, accrued: float, maturity: float) -> float:
    """The allowance less what is spent. The payoff jumps at 0 and maturity: rounding must not."""
    left = allowance - accrued
    if abs(left - maturity) <= _ROUNDING * (accrued + maturity):
        return maturity
    return 0.0 if abs(left) <= _ROUNDING * accrued else left


def _complement(region: Region) -> list[tuple[float, float]]:
    ends = [0.0, *(end for interval in intervals(region) for end in interval), math.inf]
    return list(zip(ends[::2], ends[1::2], strict=True))


@lru_cache(maxsize=64)
def _killed(free: KilledDiffusion, regions: tuple[tuple[Region, float], ...]) -> KilledDiffusion:
    """The diffusion killed in each region at its rate."""
    spans = [(low, high, rate) for region, rate in regions for low, high in intervals(region)]
    cuts = sorted({end for span in spans for end in span[:2] if 0 < end < free.upper})
    levels: list[float] = []
    rates: list[float] = []
    for start, end in pairwise([0.0, *cuts, free.upper]):
        total = sum([rate for low, high, rate in spans if low <= start and end <= high], 0.0)
        if not rates or total != rates[-1]:
            levels.append(start)
            rates.append(total)
    return KilledDiffusion(free.curve, free.drift, 0.0, free.upper, tuple(levels[1:]), tuple(rates))


def _times(factor: float, legs: Sequence[Leg]) -> list[Leg]:
    return [leg._replace(factor=factor * leg.factor) for leg in legs]
