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
from pricing_core.engines.interface.request import DensityGrid, Request
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.models.model import VolCurve

NEGLECTED_MASS = 1e-7
# A density's allowance has room for σ(S) to fall by this factor from its value at the spot.
_SLACK = 10.0
_THINNEST = 1e-3
_NOTABLE_SHARE = 0.01

TOO_COARSE = (
    "density.points is too few to integrate this density to 1%, though each value is right; ask "
    "for more points, or price the payoff cash for the total mass"
)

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

    It is even where that resolves the density, and otherwise follows the mass in ln S.
    """
    if grid.points is None:
        return np.array(grid.at)
    checkpoint()
    support = support_of(schedule, spot)
    low, high = np.exp(support.log_spots[[0, -1]])
    if high < 6 * spot or not support.deviations[-1] > 0:
        points = np.linspace(max(low, 1e-9 * high), high, grid.points)
    else:
        points = np.exp(_spread_out(support, grid.points))
    return np.clip(points, support.lower, support.upper)


def _spread_out(support: Support, count: int) -> Floats:
    """Values of ln S, close in standard deviations, and also in ratio where there is mass."""
    steps, deviations = np.diff(support.log_spots), np.diff(support.deviations)
    # Toward zero, the mass in an e-fold of price falls with the square of this.
    narrowness = np.minimum(deviations / steps, 1.0)
    work = np.cumsum((deviations + steps * narrowness ** (2 / 3)) * (narrowness > _THINNEST))
    first = 0 if support.lower else int(work.searchsorted(0.0, "right"))
    marks = np.linspace(0, work[-1], count)
    return np.interp(marks, np.append(0.0, work)[first:], support.log_spots[first:])


def is_too_coarse(prices: Floats, densities: Floats) -> bool:
    """Whether any density's trapezoid sum, along the last axis, changes much on half the points."""
    halved = np.unique(np.append(np.arange(0, prices.shape[-1], 2), prices.shape[-1] - 1))
    whole = np.trapezoid(densities, prices)
    change = np.abs(np.trapezoid(densities[..., halved], prices[..., halved]) - whole)
    return len(halved) < 3 or bool((change > 3 * _NOTABLE_SHARE * whole + NEGLECTED_MASS).any())


def mass_tolerance(curve: VolCurve, spot: float, prices: Floats, tolerance: float) -> float:
    """An error in mass is a larger one in density where σ(S) is small, as far below the spot."""
    prices = np.append(prices, spot)
    spreads = prices * curve(np.log(prices))
    share = min(_SLACK * float(spreads.min() / spreads[-1]), 1.0)
    return max(share * tolerance, min(tolerance, TOLERANCE.low))


def lowest_flat_density(tolerance: float) -> float:
    """The share of the spot below which a density's allowance grows as the price shrinks."""
    return TOLERANCE.low / tolerance / _SLACK
