"""The fundamental solutions ψ_λ and φ_λ along a line, on a mesh refined until it holds them."""

from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Complexes, Floats, Indices
from pricing_core.engines.contour.bromwich import Line, TooMuchWorkError
from pricing_core.engines.contour.domain import Domain
from pricing_core.engines.contour.riccati import log_derivatives
from pricing_core.engines.contour.samples import sampling
from pricing_core.engines.elements.polynomials import PiecewiseSeries
from pricing_core.models.model import VolCurve

# The most linear systems for one line, so that what cannot converge is refused quickly.
_MOST_SYSTEMS = 25_000
_FEWEST_SAMPLES = 40
# How much the inversion can magnify an error of interpolation along the line.
_MAGNIFICATION = 30.0


class PointValues(NamedTuple):
    """ψ and φ at some points: their logarithms and w, on the axes (solution, point, node)."""

    logs: Complexes
    slopes: Complexes


class Solutions:
    """ψ_λ and φ_λ at every node of a line. `error` is the relative error in w, where it matters."""

    def __init__(
        self, slopes: PiecewiseSeries[np.complex128], line: Line, every_node: bool, error: float
    ) -> None:
        self._slopes = slopes
        self._logs = slopes.integrated(int(np.abs(slopes.edges).argmin()))
        self.line, self._every_node = line, every_node
        self.error = error
        self.nbytes = slopes.series.nbytes + self._logs.series.nbytes

    def at(self, points: Floats, steps: Indices) -> PointValues:
        return PointValues(
            self._pick(self._logs(points), steps), self._pick(self._slopes(points), steps)
        )

    def bends(self, points: Floats, steps: Indices) -> Complexes:
        """w', on the axes (solution, point, node)."""
        return self._pick(self._slopes.differentiated()(points), steps)

    def _pick(self, values: Complexes, steps: Indices) -> Complexes:
        by_solution = values.reshape(len(values), 2, values.shape[1] // 2).transpose(1, 0, 2)
        by_node = sampling(self.line.length, self._every_node).spread(by_solution)
        picked = by_node[..., np.abs(steps)]
        return np.where(steps < 0, picked.conj(), picked) if steps[0] < 0 else picked


def solve(curve: VolCurve, drift: float, domain: Domain, edges: Floats, line: Line) -> Solutions:
    """Resolve w at three nodes of the line, then at its samples, and if need be at every node."""
    # The longer the line, the sharper the front that it is meant for, and the more errors shift it.
    target = max(domain.bucket.target / (3 + line.length / 5), 1e-13)

    def refined(nodes: Complexes, slack: float, attempts: int) -> tuple[Complexes, float]:
        nonlocal edges
        for attempts_left in reversed(range(attempts)):
            if max(len(nodes), _FEWEST_SAMPLES) * (len(edges) - 1) > _MOST_SYSTEMS:
                raise TooMuchWorkError
            series, errors = log_derivatives(curve, drift, domain.centre, edges, nodes)
            importance = domain.importance(edges)
            # Even where nothing depends on it, w must keep its sign.
            excess = errors / np.minimum(target / importance, 1e-5)
            if (excess <= slack).all() or not attempts_left:
                break
            edges = np.union1d(edges, ((edges[1:] + edges[:-1]) / 2)[~(excess <= 1)])
        return series, float(np.nan_to_num(errors * importance, nan=np.inf).max())

    refined(line.nodes(np.array([0, line.length**0.5, line.length - 1])), 1, 14)
    # The sum along the line continues w's errors to the left, where they may be larger.
    _, slow_error = refined(np.array([line.slowest + 0j]), 2, 10)
    samples = sampling(line.length, False)
    series, error = refined(line.nodes(samples.steps), 3, 3)
    misfit = _MAGNIFICATION * float((samples.misfits(series) * domain.importance(edges)).max())
    if every_node := misfit > 3 * target and line.length * len(edges) <= _MOST_SYSTEMS:
        (series, error), misfit = refined(line.nodes(np.arange(line.length)), 3, 1), 0.0
    series = series.transpose(1, 3, 0, 2)
    slopes = PiecewiseSeries(edges, series.reshape(*series.shape[:2], -1))
    return Solutions(slopes, line, every_node, max(error, slow_error) + misfit)
