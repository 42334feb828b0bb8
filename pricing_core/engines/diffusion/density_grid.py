"""The final prices at which a density is sampled, and the accuracy that they take."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import TOLERANCE
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import invalid
from pricing_core.engines.diffusion.decomposition import ends_of
from pricing_core.engines.diffusion.legs import free_diffusion
from pricing_core.engines.diffusion.support import Support
from pricing_core.engines.request import DensityGrid, Request
from pricing_core.engines.schedule import Schedule
from pricing_core.models.model import VolCurve

NEGLECTED_MASS = 1e-7
# A density's allowance has room for σ(S) to fall by this factor from its value at the spot.
_SLACK = 10.0

SupportFinder: TypeAlias = Callable[[Schedule, float], Support]


def flat_support(schedule: Schedule, spot: float) -> Support:
    free = confined = free_diffusion(schedule.stretches[0])
    if (barrier := schedule.barrier) and barrier.knock == "out":
        lower, upper = ends_of(barrier)
        confined = free._replace(lower=lower, upper=min(upper, free.upper))
    diffusion = confined if confined.lower < spot < confined.upper else free
    return Support.of(diffusion, spot, schedule.maturity, NEGLECTED_MASS)


def density_points(request: Request, support_of: SupportFinder = flat_support) -> Floats:
    """The request's grid, on the axes (spot, maturity, point)."""
    grid = request.density
    assert grid is not None
    if 0 in request.maturities:
        raise invalid("there is none at maturity 0, where the final price is the spot", "density")
    return np.array(
        [
            [covering(grid, schedule, spot, support_of) for schedule in request.schedules]
            for spot in request.market.spot
        ]
    )


def covering(
    grid: DensityGrid, schedule: Schedule, spot: float, support_of: SupportFinder = flat_support
) -> Floats:
    """The prices asked for, or else a grid that covers the mass.

    It is even where that resolves the density, and otherwise even in standard deviations.
    """
    if grid.points is None:
        return np.array(grid.at)
    checkpoint()
    support = support_of(schedule, spot)
    low, high = np.exp(support.log_spots[[0, -1]])
    if high < 6 * spot or not support.deviations[-1] > 0:
        points = np.linspace(max(low, 1e-9 * high), high, grid.points)
    else:
        marks = np.linspace(0, support.deviations[-1], grid.points)
        marks[0] += 0 if support.lower else 0.01 * marks[1]
        points = np.exp(np.interp(marks, support.deviations, support.log_spots))
    return np.clip(points, support.lower, support.upper)


def mass_tolerance(curve: VolCurve, spot: float, prices: Floats, tolerance: float) -> float:
    """An error in mass is a larger one in density where σ(S) is small, as far below the spot."""
    prices = np.append(prices, spot)
    spreads = prices * curve(np.log(prices))
    share = min(_SLACK * float(spreads.min() / spreads[-1]), 1.0)
    return max(share * tolerance, min(tolerance, TOLERANCE.low))


def lowest_flat_density(tolerance: float) -> float:
    """The share of the spot below which a density's allowance grows as the price shrinks."""
    return TOLERANCE.low / tolerance / _SLACK
