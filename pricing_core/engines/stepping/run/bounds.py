"""Bounds on a kernel's error that hold for every strike, and every spot of its bucket.

The kernel is compared with one of lower degree, on a grid of contracts that spans the bucket. The
difference is nearly all the coarser one's error, which is many times the finer one's.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.legs import Claim
from pricing_core.engines.elements.element import collocation
from pricing_core.engines.elements.polynomials import chebyshev_at
from pricing_core.engines.stepping.mesh.grid import EXTREMES, HITS, LOSSES, Sink
from pricing_core.engines.stepping.mesh.layout import SAFETY, Layout
from pricing_core.engines.stepping.plan.course import Course
from pricing_core.engines.stepping.run.kernel import Kernel, Kernels

# Uneven, so as not to fall in step with an error that oscillates.
_STRIKES_IN_ELEMENT = np.array([-0.99, -0.72, -0.3, 0.07, 0.4, 0.83, 1.0])


class KernelBounds(NamedTuple):
    """Each output's error, as a share of the payoff's scale.

    `densities` has the axes (output, element), and is per unit of ln S.
    """

    vanillas: Floats
    digitals: Floats
    assets: Floats
    densities: Floats
    defaults: Floats
    hits: Floats

    def of(self, claim: Claim) -> Floats:
        """The largest errors among these payoffs."""
        families = {"call": self.vanillas, "put": self.vanillas}
        families |= {"asset_call": self.assets, "asset_put": self.assets}
        if not claim.kinds:
            return self.hits
        errors = np.maximum.reduce([families.get(kind, self.digitals) for kind in claim.kinds])
        return np.asarray(errors + self.defaults if claim.pays_stopped.lower else errors)


class Outcome(NamedTuple):
    """The result at one maturity. `floor` is the error that a comparison does not see."""

    kernel: Kernel
    bounds: KernelBounds
    floor: float
    nearly_zero: float


class Outcomes(tuple[Outcome, ...]):
    """One for each maturity, or none where the mesh or the steps would be too many."""

    @property
    def nbytes(self) -> int:
        return sum(each.kernel.nbytes + each.bounds.densities.nbytes for each in self)


def compared(course: Course, layout: Layout, fine: Kernels, coarse: Kernels) -> Outcomes:
    probes, floor, growth = layout.probes, layout.floor, course.growth
    return Outcomes(
        Outcome(
            kernel, _bounds(kernel, check, probes), growth * (floor + error), layout.nearly_zero
        )
        for (kernel, error), (check, _) in zip(fine, coarse, strict=True)
    )


def _bounds(fine: Kernel, coarse: Kernel, spots: Floats) -> KernelBounds:
    """`spots` are positions. Mass that has left the mesh counts in full."""
    grid, ours, theirs = fine.grid, fine.masses_at(spots), coarse.masses_at(spots)
    outputs, (elements, points) = len(ours), grid.shape
    raising, running, at_strikes = _probes(grid.mesh.degree, coarse.grid.mesh.degree)
    # On the axes (element, point, output and spot), so that each reduction is over whole rows.
    gaps = ours[..., grid.live].reshape(-1, grid.points).T
    lower = theirs[..., coarse.grid.live].reshape(-1, coarse.grid.points).T
    gaps = gaps.reshape(elements, points, -1) - raising @ lower.reshape(elements, -1, gaps.shape[1])

    def worst(errors: Floats) -> Floats:
        largest = np.maximum(errors.max(axis=0), -errors.min(axis=0))
        return np.asarray(largest.reshape(outputs, -1).max(axis=1))

    def below_strikes(amounts: Floats) -> Floats:
        sums = running @ amounts
        sums[1:] += sums[:-1, -1:].cumsum(axis=0)
        return sums.reshape(-1, sums.shape[2])

    strikes = grid.mesh.chart.prices(grid.mesh.positions(_STRIKES_IN_ELEMENT)).reshape(-1, 1)
    per_scale = 1 / np.maximum(strikes, grid.mesh.chart.prices(spots.min()))
    masses, assets = below_strikes(gaps), below_strikes(gaps * grid.prices[..., None])
    # A call is a put and a forward, and likewise for the others, so the totals' errors are added.
    cash, asset = worst(masses[-1:]), worst(assets[-1:]) * per_scale.max()
    assets *= per_scale
    shared = np.abs(ours[..., LOSSES]).sum(axis=2).max(axis=1)
    extremes = (ours[..., EXTREMES] - theirs[..., EXTREMES]) * grid.importance[EXTREMES]
    shared += np.abs(extremes).sum(axis=2).max(axis=1)
    defaults = np.abs(ours[..., Sink.ZERO] - theirs[..., Sink.ZERO]).max(axis=1)
    hits = np.abs((ours[..., HITS] - theirs[..., HITS]).sum(axis=2)).max(axis=1)
    densities = np.abs(at_strikes @ gaps).max(axis=1).reshape(elements, outputs, -1).max(axis=2)
    return KernelBounds(
        vanillas=SAFETY * (shared + worst(strikes * per_scale * masses - assets) + cash + asset),
        digitals=SAFETY * (shared + worst(masses) + cash),
        assets=SAFETY * (shared + worst(assets) + asset),
        densities=SAFETY * (densities / grid.halves).T,
        defaults=SAFETY * defaults,
        hits=SAFETY * (shared + hits),
    )


@cache
def _probes(degree: int, lower_degree: int) -> tuple[Floats, Floats, Floats]:
    """From masses of a lower degree to these, and from these to the mass below and the density."""
    own, lower = collocation(degree), collocation(lower_degree)
    return (
        own.weights[:, None] * chebyshev_at(own.points, lower_degree + 1) @ lower.density_series,
        chebyshev_at(_STRIKES_IN_ELEMENT, degree + 2) @ own.integral_series,
        chebyshev_at(_STRIKES_IN_ELEMENT, degree + 1) @ own.density_series,
    )
