"""The resolvent of a claim, matched across levels as in the paper's Lemma 1.

On each segment a straight payoff has the solution intercept/λ + slope·S/(λ − drift). Its jumps at
the strike are cancelled by ψ below and φ above, which gives the segment's free solution. What then
jumps at a level is cancelled by the paper's ψ̃ below and φ̃ above. Slopes are in x = ln S.

Each segment's λ varies along one axis of the grid of pairs (p, q), so the special work is the sum
of the two node counts. Only the matching is done for every pair.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Complexes, Floats
from pricing_core.engines.contour.axes import INSIDE, LOWER, PHI, PSI, UPPER, VALUE
from pricing_core.engines.contour.rules import Weights
from pricing_core.engines.contour.segment import LinearClaim, Segment


class _SegmentSolution(NamedTuple):
    """ψ̃ or φ̃ on one segment, scaled to 1 at the end toward which it rises.

    It is `direct`·u + `reflected`·u·(v/u − 1), with u the rising solution, 1 at that end, and v the
    other, equal to u at the far end. In this form nothing cancels on a thin segment. `far_value` is
    its value at the far end, and `slope` its logarithmic derivative at the near one.
    """

    direct: Complexes
    reflected: Complexes
    far_value: Complexes
    slope: Complexes


class Resolvent:
    """The segments from the lower end to the upper, matched for every pair (p, q)."""

    def __init__(self, segments: Sequence[Segment]) -> None:
        self._segments = segments
        self._rising = _sweep(segments, UPPER)
        self._falling = _sweep(segments[::-1], LOWER)[::-1]

    def invert(self, weights: Weights, index: int, spots: Floats, claim: LinearClaim) -> Floats:
        """Weighted sums of the resolvent and its derivatives, at spots in one segment.

        The result has the axes (variant, derivative, spot, column). The derivatives are those of
        orders 0 to 2 in S, each times that power of S.
        """
        home = self._segments[index]
        at_spots = home.at_spots(spots)
        strike_terms = [segment.strike_terms(claim) for segment in self._segments]
        total = home.free_sums(at_spots, claim, strike_terms[index], weights.marginal(home.axis))
        ends = [
            segment.free_ends(claim, own)
            for segment, own in zip(self._segments, strike_terms, strict=True)
        ]
        for toward, crossings in ((UPPER, self._rising), (LOWER, self._falling)):
            crossing, sources = crossings[index], list(self._sources(index, toward, ends, claim))
            parts = (crossing.direct, crossing.reflected)
            for part, shape in zip(parts, home.shapes(at_spots, toward), strict=True):
                core = weights.core * part
                for owner, factor, source in sources:
                    axes = home.axis, self._segments[owner].axis
                    kernel = weights._replace(core=core * factor)
                    sums = _contract(shape.reshape(-1, shape.shape[2]), kernel, source, *axes)
                    total += sums.real.reshape(total.shape)
        return total

    def _sources(
        self, index: int, toward: int, ends: Sequence[Complexes], claim: LinearClaim
    ) -> Iterator[tuple[int, Complexes, Complexes]]:
        """What arrives at a segment from one side: whose it is, a factor per pair, and the data."""
        segments = self._segments
        way = 1 if toward == UPPER else -1
        ours, theirs = (self._rising, self._falling)[::way]
        carried = np.ones((1, 1), complex)
        near = index
        while 0 <= (far := near + way) < len(segments):
            beyond = theirs[far].slope
            common = carried / (ours[near].slope - beyond)
            for owner, end, sign in ((near, toward, -1), (far, 1 - toward, 1)):
                value, slope = ends[owner][end]
                yield owner, sign * common, slope
                yield owner, -sign * common * beyond, value
            carried = carried * ours[far].far_value
            near = far
        yield near, carried, segments[near].shortfall(claim, toward, ends[near][toward][VALUE])


def _sweep(segments: Sequence[Segment], toward: int) -> list[_SegmentSolution]:
    """The solution that vanishes at the start of the first segment and rises through them all."""
    crossings: list[_SegmentSolution] = []
    own, other = (PSI, PHI) if toward == UPPER else (PHI, PSI)
    for segment in segments:
        logs, slopes = (segment.on_grid(values) for values in segment.ends)
        start = slopes[:, 1 - toward]
        if crossings:
            direct, reflected = start[other] - start[own], crossings[-1].slope - start[own]
        else:
            direct, reflected = np.zeros_like(start[own]), np.ones_like(start[own])
        rises = logs[:, toward] - logs[:, 1 - toward]
        lag = rises[other] - rises[own]
        norm = 1 / (direct + reflected * np.expm1(lag))
        direct, reflected = direct * norm, reflected * norm
        end = slopes[:, toward]
        slope = direct * end[own] + reflected * (end[other] * np.exp(lag) - end[own])
        crossings.append(_SegmentSolution(direct, reflected, direct * np.exp(-rises[own]), slope))
    return crossings


def _contract(
    shapes: Complexes, kernel: Weights, source: Complexes, home_axis: int, source_axis: int
) -> Complexes:
    """Σ shape × kernel × source over all pairs, on the axes (variant, shape, column)."""
    if source_axis == home_axis:
        return (shapes * kernel.marginal(home_axis)[:, None]) @ source
    near, far = kernel.by_axis[home_axis][:, None], kernel.by_axis[source_axis]
    core = kernel.core if home_axis == INSIDE else kernel.core.T
    # The core is the large factor, so it meets the shapes or the columns, whichever are fewer.
    if len(shapes) <= source.shape[1]:
        reached = (shapes * near).reshape(-1, len(core)) @ core
        return (reached.reshape(len(far), len(shapes), -1) * far[:, None]) @ source
    return shapes @ (near.transpose(0, 2, 1) * (core @ (far[..., None] * source)))
