"""The final prices at which a density is sampled."""

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import invalid
from pricing_core.engines.diffusion.decomposition import ends_of
from pricing_core.engines.diffusion.legs import KilledDiffusion, free_diffusion
from pricing_core.engines.diffusion.support import Support
from pricing_core.engines.request import DensityGrid, Request

_NEGLECTED_MASS = 1e-7


def density_points(request: Request) -> Floats:
    """The request's grid, on the axes (spot, maturity, point)."""
    grid, contract = request.density, request.contract
    assert grid is not None
    if 0 in contract.maturity:
        raise invalid("there is none at maturity 0, where the final price is the spot", "density")
    free = confined = free_diffusion(request.model, request.market)
    if (barrier := contract.barrier) and barrier.knock == "out":
        lower, upper = ends_of(barrier)
        confined = free._replace(lower=lower, upper=min(upper, free.upper))

    def sample(spot: float, maturity: float) -> Floats:
        diffusion = confined if confined.lower < spot < confined.upper else free
        return covering(grid, diffusion, spot, maturity)

    return np.array([[sample(s, t) for t in contract.maturity] for s in request.market.spot])


def covering(grid: DensityGrid, diffusion: KilledDiffusion, spot: float, maturity: float) -> Floats:
    """The prices asked for, or else a grid that covers the mass.

    It is even where that resolves the density, and otherwise even in standard deviations.
    """
    if grid.points is None:
        return np.array(grid.at)
    checkpoint()
    support = Support(diffusion, spot, maturity, _NEGLECTED_MASS)
    low, high = np.exp(support.log_spots[[0, -1]])
    if high < 6 * spot or not support.deviations[-1] > 0:
        points = np.linspace(max(low, 1e-9 * high), high, grid.points)
    else:
        marks = np.linspace(0, support.deviations[-1], grid.points)
        marks[0] += 0 if diffusion.lower else 0.01 * marks[1]
        points = np.exp(np.interp(marks, support.deviations, support.log_spots))
    return np.clip(points, diffusion.lower, diffusion.upper)
