"""A leg's value by the eigenfunction expansion, where that meets the tolerance."""

import math
import sys
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.base.store import Lookup
from pricing_core.contracts.regions import intervals
from pricing_core.engines.diffusion.buckets import RequestBucket
from pricing_core.engines.diffusion.decomposition import CASH
from pricing_core.engines.diffusion.legs import (
    DELTA,
    PRICE,
    THETA,
    Claim,
    Estimate,
    KilledDiffusion,
    Leg,
    Query,
)
from pricing_core.engines.diffusion.payoffs import payoff_at
from pricing_core.engines.diffusion.reach import reach
from pricing_core.engines.elements.mesh import Mesh
from pricing_core.engines.series.error_bounds import GROUP_OF, PayoffGroup, bounds, cancellation
from pricing_core.engines.series.meshing import DEGREE_STEP, mesh_for, refined
from pricing_core.engines.series.operator import Eigensystem, Operator, diagonalise, discretise
from pricing_core.engines.series.slopes import SLOPES, AlphaRanges, Slopes, slopes_of
from pricing_core.engines.series.spectrum import Spectrum

# Beyond these, the contour is the faster way.
_MOST_UNKNOWNS = 260
_ATTEMPTS = 3

_EXTRA_DIGITS = 2
_ROUNDING = 20 * sys.float_info.epsilon


class Expansion(NamedTuple):
    """A spectrum, or None where the series is of no use, with its errors by group of payoffs.

    A group's entry k is the worst error among the orders up to k. The spectrum was solved on the
    first of `meshes` and checked on the second, with the eigenvalues up to `largest`.
    """

    spectrum: Spectrum | None
    errors: dict[PayoffGroup, list[float]]
    meshes: tuple[Mesh, ...] = ()
    largest: float = 0.0

    @property
    def nbytes(self) -> int:
        return self.spectrum.nbytes if self.spectrum else 0


def by_series(
    leg: Leg, spots: Floats, query: Query, bucket: RequestBucket, lookup: Lookup
) -> Estimate | None:
    """The estimate for spots in one bucket, or None if the series cannot meet the tolerance."""
    diffusion, claim = leg.diffusion, leg.claim
    growth = math.exp((max(diffusion.drift, 0.0) - query.rate) * query.maturity)
    for finer in (False, True):
        if finer:
            # Digitals, densities and gamma can need more than the calls that set the bucket's mesh.
            bucket = bucket._replace(digits=bucket.digits + _EXTRA_DIGITS)
        solved: list[Eigensystem] = []
        expansion = lookup.get((diffusion, bucket), partial(expand, diffusion, bucket, solved))
        if (spectrum := expansion.spectrum) is None:
            break
        group = max([GROUP_OF[kind] for kind in claim.kinds])
        if paid_at_zero := claim.pays_stopped.lower and spectrum.defaults:
            if any(diffusion.rates) or diffusion.upper < math.inf:
                break
            group = max(group, GROUP_OF["cash"])
        errors = expansion.errors[group]
        worst = growth * errors[query.orders - 1]
        if not worst <= query.tolerance:
            continue
        values = spectrum.value(claim, spots, query)
        if paid_at_zero:
            values = _with_default(spectrum, claim, spots, query, values)
        if query.sensitivities:
            ranges = tuple([each for step in query.steps for each in intervals(step)])
            if "alpha_sensitivity" in query.outputs and not _has_edges(diffusion, ranges):
                break
            build = partial(_perturbed, diffusion, bucket, expansion, ranges, solved)
            slopes = lookup.get((diffusion, bucket, ranges), build)
            rows = slopes.perturbation.value(claim, spots, query)
            if paid_at_zero:
                rows -= slopes.perturbation.value(CASH, spots, query) * _at_zero(claim)
            bounded = slopes.errors[group] + slopes.magnification * errors[PRICE]
            asked, excess = _sensitivities(rows, bounded, values[PRICE], errors[PRICE], query)
            values, worst = np.concatenate((values, asked)), max(growth * excess, worst)
        if worst <= query.tolerance:
            return Estimate(values, growth * errors[PRICE], worst, len(spectrum.eigenvalues))
    return None


def _with_default(
    spectrum: Spectrum, claim: Claim, spots: Floats, query: Query, values: Floats
) -> Floats:
    """Add the payoff at zero times the chance of default, where nothing else ends the process."""
    defaulted = -spectrum.value(CASH, spots, query)
    discount = math.exp(-query.rate * query.maturity)
    defaulted[PRICE] += discount
    defaulted[THETA:] += query.rate * discount
    return values + defaulted * _at_zero(claim)


def _has_edges(diffusion: KilledDiffusion, ranges: AlphaRanges) -> bool:
    """Whether the mesh ends an element on each level. It need not where the rate does not jump."""
    inner = {end for ends in ranges for end in ends if diffusion.lower < end < diffusion.upper}
    return inner.issubset(diffusion.levels)


def _at_zero(claim: Claim) -> Floats:
    return payoff_at(claim, np.zeros(1))[0]


def _sensitivities(
    slopes: Floats, errors: Floats, prices: Floats, price_error: float, query: Query
) -> tuple[list[Floats], float]:
    """Those that the query asks for, from all of `SLOPES`, and the worst of their errors."""
    # The rate also discounts, and alpha also acts on the time that has accrued.
    times = np.array([0.0, query.maturity, sum([step.accrued for step in query.steps])])
    slopes, errors = slopes - times[:, None, None, None] * prices, errors + times * price_error
    rows, shares = [], [0.0]
    for name, allowance in query.sensitivities:
        if name in SLOPES:
            shares.append(errors[SLOPES.index(name)] / allowance)
        rows.append(slopes[SLOPES.index(name)] if name in SLOPES else np.zeros_like(prices))
    return rows, float(np.max(shares))


def expand(
    diffusion: KilledDiffusion, bucket: RequestBucket, solved: list[Eigensystem]
) -> Expansion:
    """Refine the mesh until the prices and deltas of calls and puts meet the bucket's target.

    The last two eigensystems are too large to store. They are left in `solved`, for the slopes.
    """
    neglected = bucket.target / 50
    with np.errstate(all="ignore"):
        sides = reach(diffusion, bucket, -math.log(neglected / 4), open_top=True)
        mesh = mesh_for(diffusion, bucket, *sides)
        coarse = None
        for _ in range(_ATTEMPTS):
            if mesh.unknowns > _MOST_UNKNOWNS:
                break
            operator = discretise(diffusion, mesh)
            size = cancellation(operator, bucket)
            floor = _ROUNDING * size + 2 * neglected
            if not floor < bucket.target / 2:
                break
            largest = math.log(size / neglected) / bucket.shortest
            fine = _solve(diffusion, bucket, operator)
            if coarse is None:
                rough = mesh._replace(degree=mesh.degree - DEGREE_STEP)
                coarse = _solve(diffusion, bucket, discretise(diffusion, rough))
            if fine is None or coarse is None:
                break
            spectrum, yardstick = (
                Spectrum(diffusion, bucket, each.operator, each.lowest(largest))
                for each in (fine, coarse)
            )
            found = bounds(bucket, mesh, spectrum, yardstick, floor)
            excess = float(found.vanillas[PRICE : DELTA + 1].max()) / bucket.target
            if excess <= 1:
                solved += fine, coarse
                return Expansion(spectrum, found.by_group(), (mesh, coarse.operator.mesh), largest)
            if not math.isfinite(excess):
                break
            finer = refined(mesh, 2 * excess * found.error_shares)
            # With only the degree raised, this solve is the next one's yardstick.
            mesh, coarse = finer, fine if finer.degree > mesh.degree else None
    return Expansion(None, {})


def _perturbed(
    diffusion: KilledDiffusion,
    bucket: RequestBucket,
    expansion: Expansion,
    ranges: AlphaRanges,
    solved: list[Eigensystem],
) -> Slopes:
    """If `solved` is empty, the expansion came from the store, and its meshes are solved again."""
    with np.errstate(all="ignore"):
        for mesh in expansion.meshes[len(solved) :]:
            system = _solve(diffusion, bucket, discretise(diffusion, mesh))
            assert system is not None
            solved.append(system)
        return slopes_of(diffusion, bucket, solved[0], solved[1], expansion.largest, ranges)


def _solve(
    diffusion: KilledDiffusion, bucket: RequestBucket, operator: Operator
) -> Eigensystem | None:
    checkpoint()
    return diagonalise(operator, 3 / bucket.shortest + abs(diffusion.drift))
