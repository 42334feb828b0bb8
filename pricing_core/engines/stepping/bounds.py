"""Bounds on a kernel's error that hold for every strike, and every spot of its tier.

The kernel is compared with one of lower degree, on a grid of contracts that spans the tier. The
difference is nearly all the coarser one's error, which is many times the finer one's.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.legs import Claim
from pricing_core.engines.elements.element import collocation
from pricing_core.engines.elements.polynomials import chebyshev_at
from pricing_core.engines.stepping.grid import SINKS, Sink
from pricing_core.engines.stepping.kernel import Kernel

_SAFETY = 2.0
# Uneven, so as not to fall in step with an error that oscillates.
_STRIKES_IN_ELEMENT = np.array([-1.0, -0.8, -0.45, -0.1, 0.2, 0.52, 0.86, 1.0])
_SPOTS_IN_ELEMENT = np.array([1e-9, 0.11, 0.42, 0.69, 1.0])


class Bounds(NamedTuple):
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
        return np.asarray(errors + self.defaults if claim.stays[0] else errors)


def probe_spots(edges: Floats, low: float, high: float) -> Floats:
    """Positions that span each element's part of a tier."""
    cuts = np.unique(np.minimum(np.maximum(edges, low), high))
    return (cuts[:-1, None] + np.diff(cuts)[:, None] * _SPOTS_IN_ELEMENT).ravel()


def bounds(fine: Kernel, coarse: Kernel, spots: Floats) -> Bounds:
    """`spots` are positions. Mass that has left the mesh counts in full."""
    grid, (ours, theirs) = fine.grid, (_Probed.of(each, spots) for each in (fine, coarse))
    masses, assets, densities, sinks = (a - b for a, b in zip(ours, theirs, strict=True))
    strikes = grid.mesh.chart.prices(grid.mesh.positions(_STRIKES_IN_ELEMENT)).ravel()
    scales = np.maximum(strikes, grid.mesh.chart.prices(spots.min()))

    def worst(below: Floats, above: Floats) -> Floats:
        return np.asarray(np.maximum(np.abs(below).max(axis=1), np.abs(above).max(axis=1)))

    masses_above, assets_above = masses[..., -1:] - masses, assets[..., -1:] - assets
    vanillas = worst(strikes * masses - assets, assets_above - strikes * masses_above) / scales
    stopped = _SAFETY * np.abs(sinks).max(axis=1)
    shared = _SAFETY * np.abs(ours.sinks[..., Sink.LOST]).max(axis=1)
    by_element = np.abs(densities).max(axis=1).reshape(len(masses), grid.shape[0], -1).max(axis=2)
    return Bounds(
        # A strike beyond the mesh multiplies the error in the whole mass.
        vanillas=shared
        + _SAFETY * np.maximum(vanillas.max(axis=1), np.abs(masses[..., -1]).max(1)),
        digitals=shared + _SAFETY * worst(masses, masses_above).max(axis=1),
        assets=shared + _SAFETY * (worst(assets, assets_above) / scales).max(axis=1),
        densities=_SAFETY * by_element / grid.halves[:, 0],
        defaults=stopped[:, Sink.ZERO],
        hits=shared + stopped[:, Sink.HIT],
    )


class _Probed(NamedTuple):
    """Below each probing strike, the mass and its value in the asset, and the density there.

    All have the axes (output, spot, strike), but for the sinks' masses.
    """

    masses: Floats
    assets: Floats
    densities: Floats
    sinks: Floats

    @staticmethod
    def of(kernel: Kernel, spots: Floats) -> "_Probed":
        grid, masses = kernel.grid, kernel.masses_at(spots)
        shape = (*masses.shape[:2], -1)
        live = masses[..., :-SINKS].reshape(-1, *grid.shape)
        partial, densities = _probes(grid.mesh.degree)

        def running(amounts: Floats) -> Floats:
            sums = (amounts.reshape(-1, grid.shape[1]) @ partial).reshape(*amounts.shape[:2], -1)
            sums[:, 1:] += sums[:, :-1, -1:].cumsum(axis=1)
            return sums.reshape(shape)

        at_strikes = (live.reshape(-1, grid.shape[1]) @ densities).reshape(shape)
        return _Probed(running(live), running(live * grid.prices), at_strikes, masses[..., -SINKS:])


@cache
def _probes(degree: int) -> tuple[Floats, Floats]:
    reference = collocation(degree)
    partial = chebyshev_at(_STRIKES_IN_ELEMENT, degree + 2) @ reference.integral_series
    densities = chebyshev_at(_STRIKES_IN_ELEMENT, degree + 1) @ reference.density_series
    return partial.T.copy(), densities.T.copy()
