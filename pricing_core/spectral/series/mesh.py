"""Where the elements go: an edge on every level and knot, and even work in between."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.spectral.problem import Problem
from pricing_core.spectral.reach import Side
from pricing_core.spectral.tiers import Tier

T = dict(a=0.7, b=1.0, c=0.5, far=20.0, geo=1.5, vol=1.0, top=26)

# Edges inside a fast-killing region, in units of the depth to which the price gets in.
_LAYERS = (7.0, 24.0)


class Mesh(NamedTuple):
    """Elements of one `degree`, with `edges` at prices divided by `unit`."""

    edges: Floats
    degree: int
    unit: float

    @property
    def unknowns(self) -> int:
        return (len(self.edges) - 1) * self.degree - 1

    def split(self, rough: Floats) -> "Mesh":
        """Each `rough` element cut in two; one that starts at zero is cut close to it."""
        left, right = self.edges[:-1][rough > 0], self.edges[1:][rough > 0]
        cuts = np.where(left > 0, np.sqrt(left * right), 0.2 * right)
        return self._replace(edges=np.union1d(self.edges, cuts))


def mesh_for(problem: Problem, tier: Tier, below: Side, above: Side) -> Mesh:
    """The first guess: of the ways to share the work out evenly, that with the fewest unknowns."""
    log_spots, vols, remoteness = (
        np.concatenate((low[::-1], high)) for low, high in zip(below[:3], above[:3], strict=True)
    )
    work = _work(problem, tier, log_spots, vols, remoteness)
    low, high = log_spots[0], log_spots[-1]
    marks = [*map(math.log, problem.levels), *problem.curve.knots, *_layers(problem, tier)]
    marks = [low, *sorted({mark for mark in marks if low < mark < high}), high]
    spans = list(pairwise(np.interp(marks, log_spots, work).tolist()))

    def plan(size: float) -> tuple[int, int, list[int]]:
        counts = [max(1, math.ceil((end - start) / size)) for start, end in spans]
        largest = max([(end - start) / n for (start, end), n in zip(spans, counts, strict=True)])
        degree = _degree(largest, tier.digits)
        return sum(counts) * degree + 1000 * (degree > T["top"]), degree, counts

    _, degree, counts = min([plan(size) for size in (1.0, 2.0, 3.0, 4.0, 5.0, 6.5, 8.0)])
    shares = [
        start + (end - start) * index / count
        for (start, end), count in zip(spans, counts, strict=True)
        for index in range(1, count)
    ]
    log_edges = np.concatenate((marks, np.interp(shares, work, log_spots)))
    log_edges.sort()
    unit = math.exp(tier.centre)
    edges = np.exp(log_edges - tier.centre)
    # The logarithm moved the levels and barriers by a rounding error: put them back.
    for price in (problem.lower, *problem.levels, problem.upper):
        if price and low <= math.log(price) <= high:
            edges[log_edges.searchsorted(math.log(price))] = price / unit
    if below.stops and (not problem.lower or math.log(problem.lower) < low):
        edges[0] = 0.0
    return Mesh(edges, degree, unit)


def _degree(size: float, digits: int) -> int:
    return math.ceil(T["a"] * digits + 2 + T["b"] * size**0.75 * (digits / 8) ** T["c"] * 3)


def _work(
    problem: Problem, tier: Tier, log_spots: Floats, vols: Floats, remoteness: Floats
) -> Floats:
    """A running total of what has to be resolved, in standard deviations or their equivalent."""
    steps = log_spots[1:] - log_spots[:-1]
    middle = np.sqrt(vols[1:] * vols[:-1])
    deviations = steps / (middle * math.sqrt(tier.shortest))
    tilts = np.abs(np.log(vols[1:] / vols[:-1]))
    # Polynomials in S tire of wide ratios of price or vol, except on the last stretch to zero.
    ratios = T["geo"] * steps + T["vol"] * tilts
    if problem.curve.reaches_zero:
        ratios *= deviations**2 / (deviations**2 + 4 * tilts**2 + 1e-300)
    drift = abs(problem.drift) * steps / middle**2
    work = np.zeros(len(vols))
    work[1:] = ((deviations + ratios + drift) / (1 + remoteness[1:] / T["far"])).cumsum()
    return work


def _layers(problem: Problem, tier: Tier) -> list[float]:
    """Edges that follow the solution as it dies out beyond a level, if it does so steeply."""
    edges = []
    for level, (lower, upper) in zip(problem.levels, pairwise(problem.rates), strict=True):
        depth = 1 / math.sqrt(2 * abs(upper - lower))
        for layer in _LAYERS:
            if layer * depth < 2 * math.sqrt(tier.shortest):
                vol = float(problem.curve(np.array([math.log(level)]))[0])
                edges.append(math.log(level) + math.copysign(layer * depth * vol, upper - lower))
    return edges
