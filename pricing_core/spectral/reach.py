"""How far the price can get: the domain outside which nothing matters.

The chance of reaching z from x by time T is at most e^(λT)·ψ_λ(x)/ψ_λ(z) for every λ > 0, and
likewise downward with φ_λ. The ratios are taken from their WKB forms. Upward the bound is for the
chance weighted by z/x, so that it holds for calls too.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.errors import PricingError, Reason
from pricing_core.spectral.problem import Problem
from pricing_core.spectral.tiers import Tier

# In ln S. No positive double lies below the first, and no input above the second.
_FLOOR, _CEILING = -750.0, 240.0
_DEEPEST = -1e6
_TRIAL_RATES = np.array([0.25, 1.0, 4.0, 16.0])[:, None]
_STRIDES = np.cumsum(0.2 * 1.09 ** np.arange(48))


class Side(NamedTuple):
    """The way out from a tier on one side, sampled at `log_spots`, up to where it ends.

    The chance of getting to each is at most exp(−`remoteness`). At the end the process `stops`,
    by a barrier or by default, or else it is as good as never seen.
    """

    log_spots: Floats
    vols: Floats
    remoteness: Floats
    stops: bool


def reach(problem: Problem, tier: Tier, depth: float, open_top: bool = False) -> tuple[Side, Side]:
    """The sides below and above, out to where the chance of getting there is exp(−depth).

    An `open_top` will be given a condition that is exact for the asset. Beyond the last level the
    chance then needs no weight, and the side can be shorter.
    """
    lower = math.log(problem.lower) if problem.lower else -math.inf
    upper = math.log(problem.upper)
    starts = max(tier.low, lower), min(tier.high, upper)
    vols = problem.curve(np.array(starts)).tolist()
    last = max([starts[1], *map(math.log, problem.levels[-1:])])
    unweighted = last if open_top and upper == math.inf else math.inf
    return (
        _side(problem, tier.horizon, depth, starts[0], vols[0], lower, -1, math.inf),
        _side(problem, tier.horizon, depth, starts[1], vols[1], upper, 1, unweighted),
    )


def _side(
    problem: Problem,
    horizon: float,
    depth: float,
    start: float,
    vol: float,
    wall: float,
    way: int,
    unweighted: float,
) -> Side:
    if start == wall:
        return Side(np.array([start]), np.array([vol]), np.zeros(1), True)
    may_default = way < 0 and problem.curve.reaches_zero
    limit = _CEILING if way > 0 else _DEEPEST if may_default else _FLOOR
    end = min(wall, limit) if way > 0 else max(wall, limit)
    stride = min(vol * math.sqrt(horizon), 0.5)
    if way * problem.drift < 0:
        stride = min(stride, 4 * vol * vol / abs(problem.drift))
    # Narrow features of the curve, and of the killing rate, lie between these marks.
    marks = [math.log(level) for level in problem.levels] + list(problem.curve.knots)
    marks = [way * (mark - start) for mark in marks]
    distances = np.zeros(1)
    while True:
        further = distances[-1] + stride * _STRIDES
        passed = [mark for mark in marks if distances[-1] < mark < further[-1]]
        distances = np.concatenate((distances, further, passed))
        distances.sort()
        distances = distances[: distances.searchsorted(way * (end - start)) + 1]
        log_spots = start + way * distances
        if at_end := distances[-1] >= way * (end - start):
            log_spots[-1] = end
        vols = problem.curve(log_spots)
        remoteness = _remoteness(problem, horizon, depth, log_spots, vols, way)
        if unweighted < log_spots[-1]:
            remoteness += np.maximum(log_spots - unweighted, 0.0)
        cut = int(remoteness.searchsorted(depth))
        if cut < len(distances):
            share = (depth - remoteness[cut - 1]) / (remoteness[cut] - remoteness[cut - 1])
            log_spots[cut] += (1 - share) * (log_spots[cut - 1] - log_spots[cut])
            remoteness[cut] = depth
            return Side(log_spots[: cut + 1], vols[: cut + 1], remoteness[: cut + 1], False)
        if may_default:
            # From here the price all but surely goes to zero, and in no time.
            doomed = (distances > depth) & (vols > math.sqrt(math.exp(depth) / horizon))
            if doomed.any():
                cut = int(doomed.argmax()) + 1
                return Side(log_spots[:cut], vols[:cut], remoteness[:cut], True)
        if at_end:
            if end == _DEEPEST:
                detail = "the variance to maturity is too large to resolve; lower the vol"
                raise PricingError(Reason.NOT_CONVERGED, detail, ("model",))
            return Side(log_spots, vols, remoteness, end == wall)
        stride *= 1.09 ** len(_STRIDES)


def _remoteness(
    problem: Problem, horizon: float, depth: float, log_spots: Floats, vols: Floats, way: int
) -> Floats:
    # w = d ln ψ/d ln S, less 1 upward, solves w² + slope·w = source where the vol is constant.
    inverse_variance = 2 / (vols * vols)
    trials = _TRIAL_RATES * (depth / horizon)
    slope = (way * problem.drift) * inverse_variance + 1
    killing = np.array(problem.rates)[np.log(problem.levels).searchsorted(log_spots)]
    # Of two neighbours the lesser rate holds between them, since levels are among the samples.
    killing[1:] = np.minimum(killing[1:], killing[:-1])
    killing[:-1] = np.minimum(killing[1:], killing[:-1])
    source = (trials + np.maximum(killing, 0)) * inverse_variance
    root = np.sqrt(slope * slope + 4 * source)
    total = root + np.abs(slope)
    decay = np.where(slope > 0, 2 * source / total, total / 2)
    # The geometric mean never overstates the integral of an exponential.
    gains = np.sqrt(decay[:, 1:] * decay[:, :-1]) * np.abs(log_spots[1:] - log_spots[:-1])
    remoteness = np.zeros(len(log_spots))
    remoteness[1:] = (gains.cumsum(axis=1) - trials * horizon).max(axis=0)
    return np.maximum(remoteness, 0)
