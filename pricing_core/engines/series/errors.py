"""Bounds on a spectrum's error that hold for every strike, spot and maturity of its tier.

The spectrum is compared with one of lower degree, on a grid of contracts that spans the tier. The
difference is nearly all the coarser one's error, which is several times the finer one's.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.legs import Kind, allowances, relative_width
from pricing_core.engines.diffusion.tiers import Tier
from pricing_core.engines.elements.element import element
from pricing_core.engines.elements.mesh import Mesh
from pricing_core.engines.series.operator import Operator
from pricing_core.engines.series.spectrum import Spectrum

FAMILIES: dict[Kind, int] = {
    "call": 0,
    "put": 0,
    "digital_call": 1,
    "digital_put": 1,
    "cash": 1,
    "none": 0,
    "asset_call": 2,
    "asset_put": 2,
    "density": 3,
}

_SAFETY = 2.0
_ACROSS_TIER = np.linspace(0, 1, 8)
# Uneven, so as not to fall in step with an error that oscillates.
_ACROSS_ELEMENT = (-0.96, -0.82, -0.66, -0.42, -0.24, 0.0, 0.18, 0.44, 0.62, 0.84, 0.998)


class Bounds(NamedTuple):
    """Errors as shares of the allowed scale, by family of payoffs and then by order.

    `error_shares` says how the error is shared among the elements, with 1 for the worst.
    """

    table: Floats
    error_shares: Floats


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
    halves = (mesh.edges[1:] - mesh.edges[:-1])[:, None] / 2
    strikes = mesh.chart.prices(mesh.edges[:-1, None] + halves * (1 + np.array(_ACROSS_ELEMENT)))
    low, high = max(math.exp(tier.low), fine.low), min(math.exp(tier.high), fine.high)
    # Elements thinner than the tier get probes of their own.
    thin = strikes[fine.home, ::5].ravel()
    spots = np.concatenate((low + (high - low) * _ACROSS_TIER, thin[(low < thin) & (thin < high)]))
    times = np.array([-tier.shortest, -tier.horizon])[:, None, None]

    def sources(spectrum: Spectrum) -> Floats:
        decays: Floats = np.exp(times * spectrum.eigenvalues)
        decayed = spectrum.at_spots(spots, 4, 0.0)[:, None] * decays
        return decayed.reshape(8 * len(spots), len(spectrum.eigenvalues))

    # On the axes (order, time and spot, load).
    fine_sources = sources(fine)
    gaps = fine_sources.dot(fine.loads(_ACROSS_ELEMENT).T)
    gaps -= sources(coarse).dot(coarse.loads(_ACROSS_ELEMENT).T)
    gaps = gaps.reshape(4, 2 * len(spots), -1).transpose(1, 0, 2)
    count, cash, asset = strikes.size, gaps[..., -2:-1], gaps[..., -1:]
    put, digital, density = (gaps[..., k * count : (k + 1) * count] for k in range(3))
    call = put + asset - strikes.ravel() * cash
    by_strike = np.abs([call, put, cash - digital, digital, density]).max(axis=1)
    error_shares = by_strike[4, 0].reshape(strikes.shape).max(axis=1)
    by_strike[:2] /= np.maximum(strikes, low).ravel()
    by_strike[4] /= (halves * mesh.chart.stretch(strikes)).ravel()
    by_kind = by_strike.max(axis=2) * [1, high, high * high, 1]
    table = _SAFETY * np.maximum(by_kind[::2], by_kind[[1, 3, 4]])

    if mesh.defaults:
        # Where the density is singular at zero, degrees gain too slowly for the comparison to tell.
        missed = float(np.abs(fine.tail_at_zero().dot(fine_sources[: 2 * len(spots)].T)).max())
        error_shares[0] += missed * mesh.degree
        floor += missed

    # Each derivative costs the shared error a factor of a few over the deviation.
    steepness = 3 / min(fine.least_vol(spots) * math.sqrt(tier.shortest), 1.0)
    shared = floor * np.array([1, steepness, steepness**2, 10 / tier.shortest])
    table[0] += shared
    # Spots and levels are themselves only known to rounding, and a digital is steep in them.
    shared *= 1 + 2 * sys.float_info.epsilon * steepness / floor
    table[1] += shared
    table[2] = (high * table[2] + steepness * shared) * relative_width(tier.horizon) / 10
    table /= allowances(tier.horizon)
    return Bounds(table, error_shares / (error_shares.max() + 1e-300))
