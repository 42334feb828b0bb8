"""Where the elements go: an edge on every level and knot, and even work in between."""

import math
from itertools import pairwise

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.buckets import RequestBucket
from pricing_core.engines.diffusion.legs import KilledDiffusion
from pricing_core.engines.diffusion.reach import Excursion
from pricing_core.engines.elements.mesh import Chart, Mesh

# A solve is checked against one this many degrees lower.
DEGREE_STEP = 3

# These were fitted to make the first guess cheap. The error bound has the last word.
_WORK_PER_LOG_PRICE = 0.63
_WORK_PER_LOG_VOL = 3.2
_WORK_PER_DRIFT = 0.4
_REMOTENESS_THAT_HALVES_WORK = 32.0
_DEVIATIONS_NEAR_ZERO = 7.0
_OFFSET_SHARE = 0.72
_HIGHEST_DEGREE = 30

# Edges inside a fast-killing region, in units of the depth to which the price gets in.
_LAYERS = (7.0, 24.0)


def mesh_for(
    diffusion: KilledDiffusion, bucket: RequestBucket, below: Excursion, above: Excursion
) -> Mesh:
    """The first guess: of the ways to share the work out evenly, that with the fewest unknowns."""
    chart, positions, work = _survey(diffusion, bucket, below, above)
    low, high = math.exp(below.log_spots[-1]), math.exp(above.log_spots[-1])
    defaults = below.stops and diffusion.lower < low * (1 - 1e-9)
    low = 0.0 if defaults else diffusion.lower if below.stops else low
    high = diffusion.upper if above.stops else high
    inner = {*diffusion.levels, *map(math.exp, diffusion.curve.knots), *_layers(diffusion, bucket)}
    marks = chart(np.array([low, *sorted(mark for mark in inner if low < mark < high), high]))
    degree, shares = _plan(np.interp(marks, positions, work).tolist(), bucket.digits)
    edges = np.concatenate((marks, np.interp(shares, work, positions)))
    edges.sort()
    return Mesh(chart, edges, degree, defaults, not above.stops)


def refined(mesh: Mesh, excess: Floats) -> Mesh:
    """A finer mesh, given how many times too large each element's error is.

    A near miss takes a higher degree. Otherwise the worst elements are halved, but one at zero,
    where the solution may be singular, is cut close to that end.
    """
    worst = float(excess.max())
    at_zero = mesh.defaults and excess[0] == worst
    if worst < (4 if at_zero else 60):
        return mesh._replace(degree=mesh.degree + DEGREE_STEP)
    cuts = (mesh.edges[1:] + mesh.edges[:-1]) / 2
    if mesh.defaults:
        cuts[0] = 0.85 * mesh.edges[0] + 0.15 * mesh.edges[1]
    return mesh._replace(edges=np.union1d(mesh.edges, cuts[excess > 1]))


def _survey(
    diffusion: KilledDiffusion, bucket: RequestBucket, below: Excursion, above: Excursion
) -> tuple[Chart, Floats, Floats]:
    """The chart, and along it a running total of the work: standard deviations, or their like."""
    log_spots, vols, remoteness = (
        np.concatenate((low[::-1], high)) for low, high in zip(below[:3], above[:3], strict=True)
    )
    steps = log_spots[1:] - log_spots[:-1]
    middle = np.sqrt(vols[1:] * vols[:-1])
    deviations = steps / (middle * math.sqrt(bucket.shortest))
    tilts = np.abs(np.log(vols[1:] / vols[:-1]))

    chart = Chart(math.exp(bucket.centre))
    if diffusion.curve.reaches_zero:
        # The vol changes by a factor of e in about as many deviations as are left to zero.
        near_zero = (deviations < _DEVIATIONS_NEAR_ZERO * tilts)[: len(below.vols)].nonzero()[0]
        if len(near_zero) or (below.stops and not diffusion.lower):
            top = log_spots[near_zero[-1] + 1 if len(near_zero) else 0]
            chart = Chart(chart.unit, _OFFSET_SHARE * math.exp(max(top - bucket.centre, -200)))
    positions = chart(np.exp(np.maximum(log_spots, -700)))
    rates = _WORK_PER_LOG_PRICE + _WORK_PER_LOG_VOL * tilts / (steps + 1e-300)
    pieces = deviations + rates * (positions[1:] - positions[:-1])
    pieces += _WORK_PER_DRIFT * abs(diffusion.drift) * steps / middle**2
    work = np.zeros(len(vols))
    work[1:] = (pieces / (1 + remoteness[1:] / _REMOTENESS_THAT_HALVES_WORK)).cumsum()
    return chart, positions, work


def _plan(marks: list[float], digits: int) -> tuple[int, list[float]]:
    """The degree, and the further edges, for the stretches of work between the marks."""
    sizes = [end - start for start, end in pairwise(marks)]
    counts = [1] * len(sizes)
    plans: list[tuple[int, int, list[int]]] = []
    while len(plans) < 3 and sum(counts) < len(sizes) + 24:
        shares = [size / count for size, count in zip(sizes, counts, strict=True)]
        largest = max(shares)
        degree = 0.67 * digits + 5.36 + 3.14 * largest**0.75 * (digits / 8) ** 0.23
        if degree <= _HIGHEST_DEGREE:
            plans.append((sum(counts) * math.ceil(degree), math.ceil(degree), counts.copy()))
        counts[shares.index(largest)] += 1
    _, best_degree, counts = min(plans, default=(0, _HIGHEST_DEGREE, counts))
    return best_degree, [
        start + size * index / count
        for start, size, count in zip(marks, sizes, counts, strict=False)
        for index in range(1, count)
    ]


def _layers(diffusion: KilledDiffusion, bucket: RequestBucket) -> list[float]:
    """Prices that follow the solution as it dies out beyond a level, if it does so steeply."""
    prices = []
    for level, (lower, upper) in zip(diffusion.levels, pairwise(diffusion.rates), strict=True):
        depth = 1 / math.sqrt(2 * abs(upper - lower))
        for layer in _LAYERS:
            if layer * depth < 2 * math.sqrt(bucket.shortest):
                vol = float(diffusion.curve(np.array([math.log(level)]))[0])
                distance = min(layer * depth * vol, 50.0)
                prices.append(level * math.exp(math.copysign(distance, upper - lower)))
    return prices
