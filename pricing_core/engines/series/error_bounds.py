"""Bounds on a spectrum's error that hold for every strike, spot and maturity of its bucket.

The spectrum is compared with one of lower degree, on a grid of contracts that spans the bucket. The
difference is nearly all the coarser one's error, which is several times the finer one's.
"""

import math
import sys
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.buckets import RequestBucket
from pricing_core.engines.diffusion.legs import Kind, allowances, relative_width
from pricing_core.engines.elements.element import element
from pricing_core.engines.elements.mesh import Mesh
from pricing_core.engines.series.operator import Operator
from pricing_core.engines.series.spectrum import Spectrum


class PayoffGroup(IntEnum):
    """Payoffs that share an error bound. A claim with several takes the bound of the last."""

    VANILLAS = 0
    DIGITALS = 1
    ASSETS = 2
    DENSITIES = 3


GROUP_OF: dict[Kind, PayoffGroup] = {
    "call": PayoffGroup.VANILLAS,
    "put": PayoffGroup.VANILLAS,
    "none": PayoffGroup.VANILLAS,
    "digital_call": PayoffGroup.DIGITALS,
    "digital_put": PayoffGroup.DIGITALS,
    "cash": PayoffGroup.DIGITALS,
    "asset_call": PayoffGroup.ASSETS,
    "asset_put": PayoffGroup.ASSETS,
    "density": PayoffGroup.DENSITIES,
}

_SAFETY = 2.0
_ACROSS_BUCKET = np.linspace(0, 1, 8)
# Uneven, so as not to fall in step with an error that oscillates.
ACROSS_ELEMENT = (-0.96, -0.82, -0.66, -0.42, -0.24, 0.0, 0.18, 0.44, 0.62, 0.84, 0.998)


class Bounds(NamedTuple):
    """Errors as shares of the allowed scale, for price, delta, gamma and theta.

    `error_shares` says how the error is shared among the elements, with 1 for the worst.
    """

    vanillas: Floats
    digitals: Floats
    densities: Floats
    error_shares: Floats

    def by_group(self) -> dict[PayoffGroup, list[float]]:
        """Entry k of each is the worst error among the orders up to k."""
        rows = self.vanillas, self.digitals, self.densities
        vanillas, digitals, densities = np.maximum.accumulate(rows, axis=1)
        return by_group(vanillas, digitals) | {PayoffGroup.DENSITIES: densities.tolist()}


def by_group(vanillas: Floats, digitals: Floats) -> dict[PayoffGroup, list[float]]:
    # A request for calls and digitals takes the digitals' errors, so those cover both.
    digitals = np.maximum(vanillas, digitals)
    return {
        PayoffGroup.VANILLAS: vanillas.tolist(),
        PayoffGroup.DIGITALS: digitals.tolist(),
        # An asset-or-nothing is a vanilla and a strike's worth of digitals.
        PayoffGroup.ASSETS: (vanillas + digitals).tolist(),
    }


def cancellation(operator: Operator, bucket: RequestBucket) -> float:
    """How many times larger than the price the series' terms can be.

    By Cauchy–Schwarz they sum to at most ‖payoff‖ times the root of p̃(2t; x, x)/𝔪(x).
    """
    prices, speed = operator.prices, operator.speed_density
    ends = [math.exp(bucket.low), math.exp(bucket.high)]
    weights = operator.halves * element(operator.mesh.degree).weights
    norm = float(np.vdot(np.maximum(prices / ends[0], 1.0) ** 2 * speed, weights))
    # This is the speed density in the coordinate of unit diffusion.
    per_deviation = np.sqrt(2 * speed * operator.conductance).ravel()
    least = np.interp(ends, prices.ravel(), per_deviation).min()
    return max(float(np.sqrt(norm / (least * math.sqrt(bucket.shortest)))), 1.0)


class Probes(NamedTuple):
    """The contracts on which two solutions are compared. `strikes` has the axes (element, point).

    `widths` are half of each strike's element, in price, and the spots lie from `low` to `high`.
    """

    strikes: Floats
    widths: Floats
    spots: Floats
    times: Floats
    low: float
    high: float

    @staticmethod
    def of(bucket: RequestBucket, mesh: Mesh, fine: Spectrum) -> "Probes":
        halves = mesh.halves
        strikes = mesh.chart.prices(mesh.edges[:-1, None] + halves * (1 + np.array(ACROSS_ELEMENT)))
        low, high = max(math.exp(bucket.low), fine.low), min(math.exp(bucket.high), fine.high)
        # Elements thinner than the bucket get probes of their own.
        thin = strikes[fine.home, ::5].ravel()
        spots = np.concatenate(
            (low + (high - low) * _ACROSS_BUCKET, thin[(low < thin) & (thin < high)])
        )
        times = np.array([bucket.shortest, bucket.horizon])
        return Probes(strikes, halves * mesh.chart.stretch(strikes), spots, times, low, high)

    def errors(self, gaps: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Of vanillas, digitals and densities by output, and of the first's masses by element.

        `gaps` are between the two solutions, on the axes (output, time and spot, load).
        """
        gaps, strikes = gaps.transpose(1, 0, 2), self.strikes.ravel()
        count, cash, asset = len(strikes), gaps[..., -2:-1], gaps[..., -1:]
        put, digital, density = (gaps[..., k * count : (k + 1) * count] for k in range(3))
        call = put + asset - strikes * cash
        # The largest gap of each kind of payoff, on the axes (output, strike).
        by_strike = np.abs([call, put, cash - digital, digital, density]).max(axis=1)
        by_element = by_strike[-1, 0].reshape(self.strikes.shape).max(axis=1)
        by_strike[:2] /= np.maximum(strikes, self.low)
        by_strike[-1] /= self.widths.ravel()
        calls, puts, digital_calls, digital_puts, densities = _SAFETY * by_strike.max(axis=2)
        return (
            np.maximum(calls, puts),
            np.maximum(digital_calls, digital_puts),
            densities,
            by_element,
        )


def bounds(
    bucket: RequestBucket, mesh: Mesh, fine: Spectrum, coarse: Spectrum, floor: float
) -> Bounds:
    """`floor` is the error that the two share: rounding, the domain's ends, the modes left out."""
    probes = Probes.of(bucket, mesh, fine)
    spots, high = probes.spots, probes.high

    def sources(spectrum: Spectrum) -> Floats:
        decays: Floats = np.exp(-probes.times[:, None, None] * spectrum.eigenvalues)
        decayed = spectrum.at_spots(spots, 4, 0.0)[:, None] * decays
        return decayed.reshape(8 * len(spots), len(spectrum.eigenvalues))

    fine_sources = sources(fine)
    gaps = fine_sources.dot(fine.loads(ACROSS_ELEMENT).T)
    gaps -= sources(coarse).dot(coarse.loads(ACROSS_ELEMENT).T)
    *by_order, error_shares = probes.errors(gaps.reshape(4, 2 * len(spots), -1))
    vanillas, digitals, densities = np.array(by_order) * [1, high, high * high, 1]

    if mesh.defaults:
        # Where the density is singular at zero, degrees gain too slowly for the comparison to tell.
        missed = float(np.abs(fine.tail_at_zero().dot(fine_sources[: 2 * len(spots)].T)).max())
        error_shares[0] += missed * mesh.degree
        floor += missed

    # Each derivative costs the shared error a factor of a few over the deviation.
    steepness = 3 / min(fine.least_vol(spots) * math.sqrt(bucket.shortest), 1.0)
    shared = floor * np.array([1, steepness, steepness**2, 10 / bucket.shortest])
    vanillas += shared
    # Spots and levels are themselves only known to rounding, and a digital is steep in them.
    shared *= 1 + 2 * sys.float_info.epsilon * steepness / floor
    digitals += shared
    densities = (high * densities + steepness * shared) * relative_width(bucket.horizon) / 10
    allowed = np.array(allowances(bucket.horizon))
    error_shares /= error_shares.max() + 1e-300
    return Bounds(vanillas / allowed, digitals / allowed, densities / allowed, error_shares)
