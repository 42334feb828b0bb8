"""The logarithmic derivatives of ψ_λ and φ_λ on a mesh, computed from the local vol alone.

In x = ln S the two are exp(∫w), where w' + w² + a·w = c, a = 2·drift/vol² − 1 and c = 2λ/vol². On
the Bromwich line w is as smooth as the vol itself, however large λ, alpha or the drift, so a few
elements hold it. With w₀ a root of the quadratic and w = w₀ + g'/g, the equation becomes linear:
g'' + (2w₀ + a)·g' + w₀'·g = 0. Each solution is followed the way it grows, by Lobatto IIIC
collocation, which damps the other one.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Complexes, Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.engines.contour.axes import PHI
from pricing_core.engines.elements import polynomials
from pricing_core.models.model import VolCurve

_NODES = 14
_WKB_TERMS = 6
_SYSTEMS_AT_ONCE = 128
_TAIL = np.array([0.1, 0.3])


class _RiccatiMatrices(NamedTuple):
    points: Floats
    derivative: Floats
    integral: Floats
    to_series: Floats
    inflow: float


@cache
def _collocation() -> _RiccatiMatrices:
    points, weights = polynomials.lobatto(_NODES)
    to_series = polynomials.to_series(points)
    derivative = polynomials.at_points(points, _NODES) @ polynomials.derivative(_NODES)
    integral = polynomials.at_points(points, _NODES + 1) @ polynomials.antiderivative(_NODES)
    return _RiccatiMatrices(
        points, derivative @ to_series, integral @ to_series, to_series, 1 / weights[0]
    )


def log_derivatives(
    curve: VolCurve, drift: float, centre: float, edges: Floats, nodes: Complexes
) -> tuple[Complexes, Floats]:
    """The series of w, on the axes (solution, element, node, degree), and each element's error."""
    rule = _collocation()
    halves = (edges[1:] - edges[:-1])[:, None, None] / 2
    points = edges[:-1, None, None] + halves * (rule.points + 1)
    inverse_variance = 2 / curve(centre + points) ** 2
    a, c = drift * inverse_variance - 1, nodes[:, None] * inverse_variance
    gap = np.sqrt(a * a + 4 * c)
    large = (gap + np.abs(a)) / 2
    small = c / large
    rising, falling = np.where(a > 0, small, large), np.where(a > 0, large, small)

    # Mirrored, φ is a rising solution too, so both are followed from left to right.
    roots = np.array([rising, falling[::-1, :, ::-1]])
    gaps = np.array([gap, gap[::-1, :, ::-1]])
    corrections, jumps = _corrections(roots, gaps, np.array([halves, halves[::-1]]))
    slopes = roots + corrections
    slopes[PHI], jumps[PHI] = -slopes[PHI, ::-1, :, ::-1], jumps[PHI, ::-1]

    # The polynomial errs by about its last terms, and collocation by the jump where it starts.
    series = slopes @ rule.to_series.T
    errors = np.abs(series[..., -2:]) @ _TAIL + jumps
    return series, (errors / (np.abs(slopes).min(axis=-1) + 1)).max(axis=(0, 2))


def _corrections(roots: Complexes, gaps: Complexes, halves: Floats) -> tuple[Complexes, Floats]:
    """g'/g on the axes (solution, element, node, point), and its jumps into the elements."""
    rule = _collocation()
    # Differences from the first point keep a constant root from gaining a noisy derivative.
    bends = (roots - roots[..., :1]) @ rule.derivative.T
    if not bends.any():
        return bends, np.zeros(bends.shape[:-1])
    # Two solutions in each element, from (g, g') = (1, 0) and (0, 1).
    slopes = _element_slopes(
        (halves * gaps).reshape(-1, _NODES),
        (halves * bends).reshape(-1, _NODES),
        bends.reshape(-1, _NODES),
    ).reshape(2, *roots.shape)
    values = halves * (slopes @ rule.integral.T)
    values[0] += 1

    entering = np.empty(roots.shape[:-1], complex)
    firsts = zip(roots[:, 0], bends[:, 0], gaps[:, 0], halves[:, 0], strict=True)
    ratio = np.array([_smooth_start(*first) for first in firsts])
    for element in range(roots.shape[1]):
        entering[:, element] = ratio
        slope, value = slopes[:, :, element, :, -1], values[:, :, element, :, -1]
        ratio = (slope[0] + ratio * slope[1]) / (value[0] + ratio * value[1])
    start = entering[..., None]
    corrections: Complexes = (slopes[0] + start * slopes[1]) / (values[0] + start * values[1])
    return corrections, np.abs(corrections[..., 0] - entering)


def _smooth_start(roots: Complexes, bends: Complexes, gaps: Complexes, half: Floats) -> Complexes:
    """g'/g where a solution begins, by the WKB series, summed for as long as its terms shrink.

    Any start gives a solution, but a rough one costs elements, one far from w₀ can give a solution
    with a zero, and one that is not analytic in λ makes errors that the inversion magnifies.
    """
    derivative = _collocation().derivative.T
    ratios, last_change = np.zeros_like(roots), 0.35
    for _ in range(_WKB_TERMS):
        better = -((bends + ratios @ derivative) / half + ratios * ratios) / gaps
        change = np.abs((better[:, 0] - ratios[:, 0]) / roots[:, 0]).max()
        if not change < 0.7 * last_change:
            break
        ratios, last_change = better, change
    start: Complexes = ratios[:, 0]
    return start


def _element_slopes(damping: Complexes, stiffness: Complexes, forcing: Complexes) -> Complexes:
    """g' at the points of every element and node, on the axes (start, system, point)."""
    rule = _collocation()
    operator = rule.derivative.astype(complex)
    operator[0, 0] += rule.inflow
    integral = rule.integral.astype(complex)
    sources = np.zeros((len(damping), _NODES, 2), complex)
    sources[:, :, 0] = -forcing
    sources[:, 0, 1] = rule.inflow
    for first in range(0, len(damping), _SYSTEMS_AT_ONCE):
        checkpoint()
        some = slice(first, first + _SYSTEMS_AT_ONCE)
        matrices = stiffness[some, :, None] * integral
        matrices += operator
        matrices.reshape(-1, _NODES**2)[:, :: _NODES + 1] += damping[some]
        sources[some] = np.linalg.solve(matrices, sources[some])
    return np.ascontiguousarray(sources.transpose(2, 0, 1))
