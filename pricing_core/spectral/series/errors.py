"""Bounds on a spectrum's error that hold for every strike, spot and maturity of its tier.

The spectrum is compared with one of lower degree, on a grid of contracts that spans the tier. The
difference is nearly all the coarser one's error, which is several times the finer one's.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.spectral.problem import Kind, allowances, relative_width
from pricing_core.spectral.series.element import element
from pricing_core.spectral.series.mesh import Mesh
from pricing_core.spectral.series.operator import Operator
from pricing_core.spectral.series.spectrum import Spectrum
from pricing_core.spectral.tiers import Tier

FAMILIES: dict[Kind, int] = {
    "call": 0,
    "put": 0,
    "digital_call": 1,
    "digital_put": 1,
    "cash": 1,
    "density": 2,
}

_PROBED: tuple[Kind, ...] = ("call", "put", "digital_call", "digital_put", "density")
_SAFETY = 2.0
_ACROSS_TIER = np.linspace(0, 1, 8)
# Uneven, so as not to fall in step with an error that oscillates.
_ACROSS_ELEMENT = np.array([0.02, 0.09, 0.17, 0.29, 0.38, 0.5, 0.59, 0.72, 0.81, 0.92, 0.999])


class Bounds(NamedTuple):
    """Errors as shares of the allowed scale, by family of payoffs and then by order.

    `blame` says how the error is shared among the elements, with 1 for the worst.
    """

    table: Floats
    blame: Floats


def cancellation(operator: Operator, tier: Tier) -> float:
    """How many times larger than the price the series' terms can be.

    By Cauchy–Schwarz they sum to at most ‖payoff‖ times the root of p̃(2t; x, x)/𝔪(x).
    """
    prices, speed = operator.prices, operator.speed_density
    ends = [math.exp(tier.low), math.exp(tier.high)]
    weights = operator.halves * element(operator.mesh.degree).weights
    norm = float(np.vdot(np.maximum(prices / ends[0], 1.0) ** 2 * speed, weights))
    # This is the speed density in the coordinate of unit diffusion.
    per_deviation = np.sqrt(2 * speed * operator.conductance).ravel()
    least = np.interp(ends, prices.ravel(), per_deviation).min()
    return max(float(np.sqrt(norm / (least * math.sqrt(tier.shortest)))), 1.0)


def bounds(tier: Tier, mesh: Mesh, fine: Spectrum, coarse: Spectrum, floor: float) -> Bounds:
    """`floor` is the error that the two share: rounding, the domain's ends, the modes left out."""
    widths = mesh.edges[1:] - mesh.edges[:-1]
    strikes = mesh.chart.prices(mesh.edges[:-1, None] + widths[:, None] * _ACROSS_ELEMENT)
    low, high = max(math.exp(tier.low), fine.low), min(math.exp(tier.high), fine.high)
    # Elements thinner than the tier get probes of their own.
    thin = strikes[fine.home, ::5].ravel()
    spots = np.concatenate((low + (high - low) * _ACROSS_TIER, thin[(low < thin) & (thin < high)]))
    strikes = strikes.ravel()
    times = np.array([-tier.shortest, -tier.horizon])[:, None, None]

    def sources(spectrum: Spectrum) -> Floats:
        decays: Floats = np.exp(times * spectrum.eigenvalues)
        decayed = spectrum.at_spots(spots, 4, 0.0)[:, None] * decays
        return decayed.reshape(8 * len(spots), len(spectrum.eigenvalues))

    fine_sources = sources(fine)
    gaps = fine_sources.dot(fine.coefficients(_PROBED, strikes).T)
    gaps -= sources(coarse).dot(coarse.coefficients(_PROBED, strikes).T)
    gaps = np.abs(gaps).reshape(4, 2 * len(spots), -1).max(axis=1).reshape(4, len(_PROBED), -1)
    gaps[:, :2] /= np.maximum(strikes, low)
    by_kind = _SAFETY * gaps.max(axis=2).T * [1, high, high * high, 1]
    table = np.maximum(by_kind[::2], by_kind[[1, 3, 4]])

    densities = (gaps[0, -1] * mesh.chart.stretch(strikes)).reshape(len(widths), -1)
    blame = densities.max(axis=1) * widths
    if mesh.defaults:
        # Where the density is singular at zero, degrees gain too slowly for the comparison to tell.
        tails = fine.densities.series[0, -3:-1].dot(fine_sources[: 2 * len(spots)].T)
        missed = float(np.abs(tails).max()) * widths[0]
        blame[0] += missed * mesh.degree
        floor += missed

    # Each derivative costs the shared error a factor of a few over the deviation.
    steepness = 3 / min(fine.least_vol(spots) * math.sqrt(tier.shortest), 1.0)
    shared = floor * np.array([1, steepness, steepness**2, 10 / tier.shortest])
    table[:2] += shared
    table[2] = (high * table[2] + steepness * shared) * relative_width(tier.horizon) / 10
    table /= allowances(tier.horizon)
    return Bounds(table, blame / (blame.max() + 1e-300))
