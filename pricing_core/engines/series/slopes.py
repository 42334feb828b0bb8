"""Vega, rho and the sensitivity to alpha, by first-order perturbation of the modes.

Where the operator changes by G, λₙ changes by Gₙₙ and φₙ by Σ φₘ·Gₘₙ/(λₙ − λₘ). The mode that the
payoff is integrated against changes likewise, with Gₙₘ. These sums converge slowly, so they run
over all the modes of the mesh, and are then exact for it.
"""

import math
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.buckets import RequestBucket
from pricing_core.engines.diffusion.legs import Claim, KilledDiffusion, Query
from pricing_core.engines.elements.element import element
from pricing_core.engines.series.error_bounds import ACROSS_ELEMENT, PayoffGroup, Probes, by_group
from pricing_core.engines.series.operator import Eigensystem, Modes
from pricing_core.engines.series.spectrum import Spectrum

# Vega is in the logarithm of the vol. Rho is that of the drift alone, without the discount.
SLOPES = ("vega", "rho", "alpha_sensitivity")

AlphaRanges: TypeAlias = tuple[tuple[float, float], ...]


class Perturbation(NamedTuple):
    """A `spectrum` that holds the modes, and after them their change in a few directions.

    For each of `SLOPES`, `blend` has the amount of each direction, `shifts` the eigenvalues'
    changes, and `mixing` the most that a mode takes of another.
    """

    spectrum: Spectrum
    blend: Floats
    shifts: Floats
    mixing: Floats

    def value(self, claim: Claim, spots: Floats, query: Query) -> Floats:
        """The discounted slopes, on the axes (slope, spot, kind, strike)."""
        loads = self.spectrum.coefficients(claim.kinds, claim.strikes)
        sums = self.sums(spots, np.array([query.maturity]), loads)
        return math.exp(-query.rate * query.maturity) * sums.reshape(
            len(SLOPES), len(spots), *claim.columns
        )

    def sums(self, spots: Floats, times: Floats, loads: Floats) -> Floats:
        """On the axes (slope, time and spot, load)."""
        parts, count = 1 + self.blend.shape[1], self.shifts.shape[1]
        times = times[:, None, None]
        shapes = self.spectrum.at_spots(spots, 1, 0.0).reshape(1, len(spots), parts, count)
        sources = shapes.transpose(2, 0, 1, 3) * np.exp(-times * self.spectrum.eigenvalues[:count])
        rows = len(times) * len(spots)
        decayed = (times * self.shifts[:, None, None] * sources[0]).reshape(
            len(SLOPES), rows, count
        )
        sources = sources.reshape(parts, rows, count)
        loads = loads.reshape(len(loads), parts, count).transpose(1, 2, 0)
        moved = sources[1:] @ loads[0] + sources[0] @ loads[1:]
        blended = self.blend @ moved.reshape(parts - 1, -1)
        sums: Floats = blended.reshape(len(SLOPES), rows, -1) - decayed @ loads[0]
        return sums


class Slopes(NamedTuple):
    """A perturbation, and the errors of `SLOPES` by group of payoffs.

    To those add `magnification` times the price's error, for what both solutions leave out.
    """

    perturbation: Perturbation
    errors: dict[PayoffGroup, list[float]]
    magnification: Floats

    @property
    def nbytes(self) -> int:
        return self.perturbation.spectrum.nbytes


def slopes_of(
    diffusion: KilledDiffusion,
    bucket: RequestBucket,
    system: Eigensystem,
    yardstick: Eigensystem,
    largest: float,
    ranges: AlphaRanges,
) -> Slopes:
    """For the modes with eigenvalues up to `largest`. Alpha moves in each of `ranges`."""
    fine, coarse = (
        _perturb(diffusion, bucket, each, largest, ranges) for each in (system, yardstick)
    )
    probes = Probes.of(bucket, system.operator.mesh, fine.spectrum)
    gaps = fine.sums(probes.spots, probes.times, fine.spectrum.loads(ACROSS_ELEMENT))
    gaps -= coarse.sums(probes.spots, probes.times, coarse.spectrum.loads(ACROSS_ELEMENT))
    vanillas, digitals, _, _ = probes.errors(gaps)

    # What is left out is a tail, exp(−depth), whose depth goes as (distance − drift·t)²/(σ²·t).
    # In alpha, a tail that loses αA of its depth changes by no more than the whole depth over α.
    depth, years = -math.log(bucket.target), bucket.horizon
    least_vol = fine.spectrum.least_vol(system.operator.prices)
    segments = zip(pairwise([0.0, *diffusion.levels, math.inf]), diffusion.rates, strict=True)
    moving = [rate for (a, b), rate in segments if any(a < hi and lo < b for lo, hi in ranges)]
    occupied = len(ranges) * years / max(min(moving, default=0.0) * years / depth, 1.0)
    tails = [2 * depth, years + math.sqrt(2 * depth * years) / least_vol, occupied]
    return Slopes(fine, by_group(vanillas, digitals), tails + fine.mixing)


def _perturb(
    diffusion: KilledDiffusion,
    bucket: RequestBucket,
    system: Eigensystem,
    largest: float,
    ranges: AlphaRanges,
) -> Perturbation:
    operator, shift, inverses, vectors = system
    mesh, nodes, count = operator.mesh, operator.nodes, system.count_up_to(largest)
    low, own = inverses[:count], np.arange(count)
    eigenvalues = 1 / low - shift

    # G, on the axes (m, n), comes from the modes' values at the quadrature points.
    reference, shapes = element(mesh.degree), vectors[nodes]
    values, slopes = reference.values_at_points @ shapes, reference.slopes_at_points @ shapes
    masses = operator.masses[..., None] * values[..., :count]
    speeds = (operator.prices / (operator.stretch * operator.halves))[..., None]
    advection = _products(values, operator.masses[..., None] * speeds * slopes[..., :count])
    overlaps = values.transpose(0, 2, 1) @ masses
    middles = mesh.chart.prices(mesh.positions(np.zeros(1)))
    inside = sum([(start < middles) & (middles < end) for start, end in ranges], 0 * middles)
    # The vol scales the whole operator, which moves no mode, less its drift and its killing. With
    # a single alpha, that killing is a multiple of alpha's own direction.
    alpha = float(operator.killing.max())
    rest = operator.killing - alpha * inside
    rates: Floats = np.hstack([inside, rest] if rest.any() else [inside], dtype=float).T
    killings = (rates @ overlaps.reshape(len(middles), -1)).reshape(len(rates), *advection.shape)
    blend = np.array([[-2 * diffusion.drift, -2 * alpha, -2], [1, 0, 0], [0, 1, 0]])
    blend = blend[:, : 1 + len(rates)]

    # On the axes (G or its transpose, direction, m, n).
    changes = np.array([[-advection, *killings], [-_products(slopes, speeds * masses), *killings]])
    shifts = blend @ changes[0][:, own, own] / low
    shifts[0] += 2 * eigenvalues
    distances = inverses[:, None] / low - 1
    distances[own, own] = math.inf
    changes /= distances
    mixing = np.abs(blend) @ np.abs(changes).max(axis=(0, 2, 3), initial=0.0)
    norms = np.sqrt(low)
    changes /= norms
    kept = shapes[..., :count] / norms
    moved = [np.concatenate((kept, *(vectors @ each)[:, nodes]), axis=2) for each in changes]
    modes = Modes(np.tile(eigenvalues, 2 + len(rates)), *moved)
    return Perturbation(Spectrum(diffusion, bucket, operator, modes), blend, shifts, mixing)


def _products(tests: Floats, trials: Floats) -> Floats:
    """Sums over elements and points, on the axes (test, trial)."""
    points = tests.shape[0] * tests.shape[1]
    return tests.reshape(points, tests.shape[2]).T @ trials.reshape(points, trials.shape[2])
