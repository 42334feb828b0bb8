"""A leg's value by the eigenfunction expansion, where that meets the tolerance."""

import math
import sys
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.base.store import Lookup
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
from pricing_core.engines.diffusion.tiers import Tier
from pricing_core.engines.series.error_bounds import GROUP_OF, PayoffGroup, bounds, cancellation
from pricing_core.engines.series.meshing import DEGREE_STEP, mesh_for, refined
from pricing_core.engines.series.operator import Operator, diagonalise, discretise
from pricing_core.engines.series.spectrum import Spectrum

# Beyond these, the contour is the faster way.
_MOST_UNKNOWNS = 260
_ATTEMPTS = 3

_EXTRA_DIGITS = 2
_ROUNDING = 20 * sys.float_info.epsilon


class Expansion(NamedTuple):
    """A spectrum, or None where the series is of no use, with its errors by group of payoffs.

    A group's entry k is the worst error among the orders up to k.
    """

    spectrum: Spectrum | None
    errors: dict[PayoffGroup, list[float]]

    @property
    def nbytes(self) -> int:
        return self.spectrum.nbytes if self.spectrum else 0


def by_series(leg: Leg, spots: Floats, query: Query, tier: Tier, lookup: Lookup) -> Estimate | None:
    """The estimate for spots in one tier, or None if the series cannot meet the tolerance."""
    diffusion, claim = leg.diffusion, leg.claim
    growth = math.exp((max(diffusion.drift, 0.0) - query.rate) * query.maturity)
    for finer in (False, True):
        if finer:
            # Digitals, densities and gamma can need more than the calls that set the tier's mesh.
            tier = tier._replace(digits=tier.digits + _EXTRA_DIGITS)
        spectrum, errors_by_group = lookup.get((diffusion, tier), partial(expand, diffusion, tier))
        if spectrum is None:
            break
        group = max([GROUP_OF[kind] for kind in claim.kinds])
        if paid_at_zero := claim.pays_stopped.lower and spectrum.defaults:
            if any(diffusion.rates) or diffusion.upper < math.inf:
                break
            group = max(group, GROUP_OF["cash"])
        errors = errors_by_group[group]
        worst = growth * errors[query.orders - 1]
        if worst <= query.tolerance:
            values = spectrum.value(claim, spots, query)
            if paid_at_zero:
                values = _with_default(spectrum, claim, spots, query, values)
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
    return values + defaulted * payoff_at(claim, np.zeros(1))[0]


def expand(diffusion: KilledDiffusion, tier: Tier) -> Expansion:
    """Refine the mesh until the prices and deltas of calls and puts meet the tier's target."""
    neglected = tier.target / 50
    with np.errstate(all="ignore"):
        sides = reach(diffusion, tier, -math.log(neglected / 4), open_top=True)
        mesh = mesh_for(diffusion, tier, *sides)
        coarse = None
        for _ in range(_ATTEMPTS):
            if mesh.unknowns > _MOST_UNKNOWNS:
                break
            operator = discretise(diffusion, mesh)
            size = cancellation(operator, tier)
            floor = _ROUNDING * size + 2 * neglected
            if not floor < tier.target / 2:
                break
            largest = math.log(size / neglected) / tier.shortest
            fine = _spectrum(diffusion, tier, operator, largest)
            if coarse is None:
                lower = discretise(diffusion, mesh._replace(degree=mesh.degree - DEGREE_STEP))
                coarse = _spectrum(diffusion, tier, lower, largest)
            if fine is None or coarse is None:
                break
            found = bounds(tier, mesh, fine, coarse, floor)
            excess = float(found.vanillas[PRICE : DELTA + 1].max()) / tier.target
            if excess <= 1:
                return Expansion(fine, found.by_group())
            if not math.isfinite(excess):
                break
            finer = refined(mesh, 2 * excess * found.error_shares)
            # With only the degree raised, this solve is the next one's yardstick.
            mesh, coarse = finer, fine if finer.degree > mesh.degree else None
    return Expansion(None, {})


def _spectrum(
    diffusion: KilledDiffusion, tier: Tier, operator: Operator, largest: float
) -> Spectrum | None:
    checkpoint()
    modes = diagonalise(operator, 3 / tier.shortest + abs(diffusion.drift), largest)
    return None if modes is None else Spectrum(diffusion, tier, operator, modes)
