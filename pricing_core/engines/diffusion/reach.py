"""How far the price can get: the domain outside which nothing matters.

The chance of reaching z from x by time T is at most e^(λT)·ψ_λ(x)/ψ_λ(z) for every λ > 0, and
likewise downward with φ_λ. The ratios are computed with the vol held constant between samples.
Upward the bound is for the chance weighted by z/x, so that it holds for calls too.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import PricingError, Reason
from pricing_core.engines.diffusion.buckets import RequestBucket
from pricing_core.engines.diffusion.legs import KilledDiffusion

# In ln S. No positive double lies below the first, and no input above the second.
_FLOOR, _CEILING = -750.0, 240.0
_DEEPEST = -1e6
_SHORTEST_TIME = 1e-100

_TRIAL_RATES = np.array([0.25, 1.0, 4.0, 16.0])[:, None]
_GROWTH = 1.13
_STRIDES = np.concatenate(([0.0], np.cumsum(0.2 * _GROWTH ** np.arange(44))))
_QUARTERS = np.array([0.25, 0.5, 0.75])
_RESAMPLINGS = 12
_DOOM_MARGIN = 4.0


class Excursion(NamedTuple):
    """The way out from a bucket on one side, sampled at `log_spots`, up to where it ends.

    The chance of getting to each is at most exp(−`remoteness`). At the end the process `stops`,
    by a barrier or by default, or else it is as good as never seen.
    """

    log_spots: Floats
    vols: Floats
    remoteness: Floats
    stops: bool


class _WayOut(NamedTuple):
    """A way out from `start` toward a `wall`: up if `way` is 1, down if it is −1."""

    diffusion: KilledDiffusion
    horizon: float
    depth: float
    start: float
    way: int
    wall: float
    unweighted_from: float = math.inf


def reach(
    diffusion: KilledDiffusion, bucket: RequestBucket, depth: float, open_top: bool = False
) -> tuple[Excursion, Excursion]:
    """The sides below and above, out to where the chance of getting there is exp(−depth).

    An `open_top` will be given a condition that is exact for the asset. Beyond the last level the
    chance then needs no weight, and the side can be shorter.
    """
    if bucket.horizon < _SHORTEST_TIME:
        detail = "a maturity or window this short cannot be resolved; use maturity 0 or window 0"
        raise PricingError(Reason.NOT_CONVERGED, detail, ("contract",))
    lower = math.log(diffusion.lower) if diffusion.lower else -math.inf
    upper = math.log(diffusion.upper)
    low, high = max(bucket.low, lower), min(bucket.high, upper)
    low_vol, high_vol = diffusion.curve(np.array([low, high])).tolist()
    last = max([high, *map(math.log, diffusion.levels[-1:])])
    unweighted_from = last if open_top and upper == math.inf else math.inf
    return (
        _excursion(_WayOut(diffusion, bucket.horizon, depth, low, -1, lower), low_vol),
        _excursion(
            _WayOut(diffusion, bucket.horizon, depth, high, 1, upper, unweighted_from), high_vol
        ),
    )


def _excursion(walk: _WayOut, vol: float) -> Excursion:
    diffusion, horizon, depth, start, way, wall, _ = walk
    if way * (wall - start) <= 0:
        return Excursion(np.array([start]), np.array([vol]), np.zeros(1), True)
    may_default = way < 0 and diffusion.curve.reaches_zero
    end = min(wall, _CEILING) if way > 0 else max(wall, _DEEPEST if may_default else _FLOOR)
    length = way * (end - start)
    stride = min(vol * math.sqrt(horizon), 0.5)
    if way * diffusion.drift < 0:
        stride = min(stride, 4 * vol * vol / abs(diffusion.drift))
    # Narrow features of the curve, and of the killing rate, lie between these marks.
    marks = [
        way * (mark - start) for mark in (*map(math.log, diffusion.levels), *diffusion.curve.knots)
    ]
    marks = [mark for mark in marks if mark > 0]

    distances = stride * _STRIDES
    while True:
        passed = [mark for mark in marks if mark < distances[-1]]
        samples = np.sort(np.concatenate((distances, passed))) if passed else distances
        samples = np.minimum(samples[: samples.searchsorted(length) + 1], length)
        log_spots, vols, remoteness, doomed = _sampled(walk, samples, may_default)
        if remoteness[-1] >= depth:
            share = (remoteness[-1] - depth) / (remoteness[-1] - remoteness[-2])
            log_spots[-1] += share * (log_spots[-2] - log_spots[-1])
            remoteness[-1] = depth
            return Excursion(log_spots, vols, remoteness, False)
        if doomed:
            return Excursion(log_spots, vols, remoteness, True)
        if samples[-1] == length:
            if end == _DEEPEST:
                detail = "the variance to maturity is too large to resolve; lower the vol"
                raise PricingError(Reason.NOT_CONVERGED, detail, ("model",))
            log_spots[-1] = end
            return Excursion(log_spots, vols, remoteness, end == wall)
        stride *= _GROWTH ** len(_STRIDES)
        distances = np.concatenate((distances, distances[-1] + stride * _STRIDES[1:]))


def _sampled(walk: _WayOut, distances: Floats, may_default: bool) -> Excursion:
    """The way up to the first point that is deep enough or doomed, closer where things change."""
    for resamplings_left in reversed(range(_RESAMPLINGS)):
        log_spots = walk.start + walk.way * distances
        vols = walk.diffusion.curve(log_spots)
        end = _count_to_doom(walk, log_spots, vols) if may_default else None
        log_spots, vols = log_spots[:end], vols[:end]
        steps = (distances[1:] - distances[:-1])[: len(vols) - 1]
        remoteness, rough = _remoteness(walk, log_spots, vols, steps)
        if not rough or not resamplings_left:
            break
        closer = distances[rough, None] + steps[rough, None] * _QUARTERS
        distances = np.sort(np.concatenate((distances, closer.ravel())))
    count = len(remoteness)
    return Excursion(log_spots[:count], vols[:count], np.array(remoteness), end is not None)


def _count_to_doom(walk: _WayOut, log_spots: Floats, vols: Floats) -> int | None:
    """How many points lead to one from which the price goes to zero at once, all but surely.

    From x it gets back to z with a chance of exp(x − z) at most, and then lasts about 1/vol² there.
    Each vol counts down to the next point, as a valley may lie just above that.
    """
    below = log_spots[1:]
    lingering = np.minimum(-np.log(vols[:-1] ** 2 * walk.horizon), 0.0) - below
    life_left = np.maximum.accumulate(lingering) + below
    doomed = (life_left < -walk.depth - _DOOM_MARGIN) & (below < walk.start - walk.depth)
    first = int(doomed.argmax())
    return first + 2 if doomed[first] else None


def _remoteness(
    walk: _WayOut, log_spots: Floats, vols: Floats, steps: Floats
) -> tuple[list[float], list[int]]:
    """The remoteness up to the first point deep enough, and the steps too long to be trusted."""
    diffusion, trials = walk.diffusion, _TRIAL_RATES * (walk.depth / walk.horizon)
    rates = trials
    if any(diffusion.rates):
        segments = np.log(diffusion.levels).searchsorted((log_spots[1:] + log_spots[:-1]) / 2)
        rates = trials + np.maximum(diffusion.rates, 0)[segments]
    # In each step the solution is a mix of exp(growth·distance) and exp(−decay·distance).
    inverse_variance = 2 / (vols[1:] * vols[:-1])
    slope = (walk.way * diffusion.drift) * inverse_variance + 1
    source = rates * inverse_variance
    large = (np.sqrt(slope * slope + 4 * source) + np.abs(slope)) / 2
    growth = np.where(slope > 0, source / large, large)
    gains = growth * steps
    bonus = np.maximum(log_spots[1:] - walk.unweighted_from, 0.0)
    by_trial = gains.cumsum(axis=1) - trials * walk.horizon
    best = by_trial.max(axis=0) + bonus
    trial = int(by_trial[:, min(int(best.searchsorted(walk.depth)), len(best) - 1)].argmax())

    # What the mixing costs, at the trial rate that gets deep enough first.
    remoteness, rough, loss, entering = [0.0], [], 0.0, 0.0
    columns = np.array([growth[trial], source[trial], steps, vols[1:] / vols[:-1], best])
    for index, (up, product, step, ratio, plain) in enumerate(columns.T.tolist()):
        down = product / up
        rising, falling = entering + down, (up - entering) * math.exp(-(up + down) * step)
        loss += math.log((rising + falling) / (up + down) + 1e-300)
        entering = max((up * rising - down * falling) / (rising + falling + 1e-300), 0.0)
        if not 0.7 < ratio < 1.4 and up * step * max(ratio, 1 / ratio) > 1:
            rough.append(index)
        remoteness.append(max(plain + loss, remoteness[-1]))
        if remoteness[-1] >= walk.depth:
            break
    return remoteness, rough
