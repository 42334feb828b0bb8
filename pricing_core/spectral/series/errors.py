"""Bounds on a spectrum's error that hold for every strike, spot and maturity of its tier.

An element's last two Chebyshev coefficients exceed what its polynomial leaves out. They are taken
of the density, which limits the integrals up to a strike, and of the prices around the spots.
"""

import math
import sys
from typing import NamedTuple

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.spectral.problem import Kind, Problem, allowances, relative_width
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

_ROUNDING = 100 * sys.float_info.epsilon
_TAIL = np.array([0.3, 1.0])
_PROBE_SPOTS = np.linspace(0, 1, 5)
_PROBE_STRIKES = np.linspace(-1, 2, 13)


class Bounds(NamedTuple):
    """Errors as shares of the allowed scale, by family of payoffs and then by order.

    `by_element` says how much of the calls' and puts' error each element is to blame for.
    """

    table: list[list[float]]
    by_element: Floats


def cancellation(operator: Operator, tier: Tier) -> float:
    """How many times larger than the price the series' terms can be.

    By Cauchy–Schwarz they sum to at most ‖payoff‖ times the root of p̃(2t; x, x)/𝔪(x).
    """
    prices, speed = operator.prices, operator.speed_density
    norm = (np.maximum(prices, 1.0) ** 2 * speed).mean(axis=1) @ operator.halves[:, 0] * 2
    ends = np.exp([tier.low - tier.centre, tier.high - tier.centre])
    # 𝔪·σ is the speed density in the coordinate of unit diffusion.
    per_deviation = np.sqrt(2 * speed * operator.conductance).ravel()
    least = np.interp(ends, prices.ravel(), per_deviation).min()
    return math.sqrt(norm / (least * math.sqrt(tier.shortest))) / ends[0]


def rounding(operator: Operator, tier: Tier) -> float:
    return _ROUNDING * max(cancellation(operator, tier), 1.0)


def bounds(
    problem: Problem, tier: Tier, operator: Operator, spectrum: Spectrum, floor: float
) -> Bounds:
    """`floor` is the error from all but the polynomials: rounding, the domain's ends, the cut."""
    mesh, count = operator.mesh, len(spectrum.eigenvalues)
    edges = spectrum.shapes.edges
    low, high = max(math.exp(tier.low), edges[0]), min(math.exp(tier.high), edges[-1])
    spots = low + (high - low) * _PROBE_SPOTS
    vols = problem.curve(np.log(spots))
    least_vol = float(vols.min())
    deviation = least_vol * math.sqrt(tier.shortest)
    decays = np.exp(np.multiply.outer([-tier.shortest, -tier.horizon], spectrum.eigenvalues))

    # From the strike's side: the density's tails, by (element, tail, time and spot).
    sources = decays[:, None] * spectrum.shapes(spots)[:, :count]
    tails = spectrum.densities.series[:, -5:-1] @ sources.reshape(2 * len(spots), count).T
    density = np.abs(tails).max(axis=2) @ [0.3, 1.0, 1.0, 1.0]
    grain = operator.halves[:, 0] * (mesh.unit / mesh.degree)
    digital = density * grain
    linear = digital * np.minimum(grain / low, 1.0)
    if mesh.edges[0] == 0:
        # Mass that the quadrature misses at a singular end is missing from every put.
        digital[0] = linear[0] = digital[0] * mesh.degree

    # From the spot's side: the prices' tails, by (element, tail, time, kind and strike).
    strikes = edges[0] + (edges[-1] - edges[0]) * _PROBE_STRIKES
    loads = spectrum.coefficients(("put", "call", "digital_put", "digital_call"), strikes)
    loads = loads.reshape(2, 2, len(strikes), count)
    loads[0] /= np.maximum(strikes, low)[:, None]
    ends = spectrum.shapes.series[:, -2:, None, :count] * decays
    near = np.abs(ends @ loads.reshape(4 * len(strikes), count).T)
    near = _TAIL @ near.reshape(len(near), 2, 2, 2, 2 * len(strikes)).max(axis=(2, 4))
    first = int((mesh.edges * mesh.unit).searchsorted(edges[0]))
    home = slice(first, first + len(near))
    steepness = mesh.degree / grain[home] * high

    # Each derivative in the spot costs a smooth error a few over the deviation.
    per_spot = 3 * max(1 / deviation, high / (edges[-1] - edges[0]))
    killing = float(operator.killing[home].max())
    table = []
    for family, (far, unit) in enumerate(
        ((linear.sum(), 1.0), (digital.sum(), 1.0), (density.max() * high, per_spot))
    ):
        local = near[:, min(family, 1)] * unit
        spread = float(far) + floor * unit
        price = spread + float(local.max())
        delta = spread * per_spot + float((local * steepness).max())
        theta = 10 * price / tier.shortest
        gamma = 2 * (theta + killing * price + abs(problem.drift) * delta) / least_vol**2
        scale = 10 / relative_width(tier.horizon) if family == 2 else 1.0
        errors = (price, delta, gamma, theta)
        table.append(
            [e / (scale * a) for e, a in zip(errors, allowances(tier.horizon), strict=True)]
        )
    linear[home] += near[:, 0] * np.maximum(1, steepness / allowances(tier.horizon)[1])
    return Bounds(table, linear)
