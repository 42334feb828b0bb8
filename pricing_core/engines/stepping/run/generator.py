"""A stage's pricing equation in weak form.

With x = ln S, the equation is divided by σ²/2 and tested against exp(−x) times the basis. The
diffusion's matrix is then symmetric and free of the vol, which enters through one weight.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Flags, Floats
from pricing_core.engines.elements.assembly import inner_products
from pricing_core.engines.elements.jets import ALPHA, RATE, VALUE, VOL, Array, Derivatives
from pricing_core.engines.elements.resolvents import Equation
from pricing_core.engines.stepping.events.event import EVERYWHERE
from pricing_core.engines.stepping.mesh.grid import Grid, Sink
from pricing_core.engines.stepping.plan.course import Stage


class Generator(NamedTuple):
    """An equation whose first and last elements hold the sinks.

    `weights` are those of the Gauss points. `rates` discount and kill each row, and `peclet` is the
    Péclet number of a step of one year.
    """

    stage: Stage
    grid: Grid
    equation: Equation
    weights: Floats
    rates: Array
    peclet: float


def generator_of(
    stage: Stage, grid: Grid, terms: Derivatives, dead: Flags | None = None
) -> Generator:
    """The value is held at zero in any rows that are `dead`."""
    reference, mesh = grid.reference, grid.mesh
    basis, slopes = reference.values_at_points, reference.slopes_at_points
    variances = stage.curve(grid.positions + math.log(mesh.chart.unit)) ** 2
    tilt = np.exp(-grid.positions) * reference.weights
    weights = 2 * tilt * grid.halves / variances
    elements, size = grid.shape

    # At an end of the mesh, the edge's own equation gives way to that of the sink.
    is_dead = np.ones(elements + 2, bool)
    is_dead[1:-1] = False if dead is None else dead[grid.live][::size]
    kept = np.repeat(~is_dead[1:-1, None], size, axis=1)
    kept[:, 0] &= ~is_dead[:-2]
    kept[:, 1] &= ~is_dead[2:]

    def framed(blocks: Floats, in_sinks: Array | float = 0.0) -> Floats:
        whole = np.empty((elements + 2, size, size))
        np.multiply(blocks, kept[..., None], out=whole[1:-1])
        whole[:: elements + 1] = in_sinks
        return whole

    inner = np.diag(1.0 * (np.arange(size) >= 2))
    mass = framed(inner_products(basis, weights, basis), inner)
    diffusion = framed(inner_products(slopes, tilt / grid.halves, slopes))
    advection = framed(inner_products(basis, weights / grid.halves, slopes))
    tests, values = framed(basis.T * weights[:, None], inner), np.empty_like(mass)
    values[1:-1], values[:: elements + 1] = basis, inner

    def decaying(rates: Array) -> Array:
        return np.asarray(rates.reshape(-1, size, 1) * mass)

    discounted = grid.within(EVERYWHERE) * stage.discounts
    rates: Array = stage.rate * discounted
    rates[Sink.ESCAPED] -= stage.drift * stage.discounts
    discounted[Sink.ESCAPED] = 0.0
    for low, high, alpha in stage.killing:
        rates = rates + alpha * grid.within([(low, high)])
    stiffness = {VALUE: diffusion - stage.drift * advection + decaying(rates)}
    _tie_ends(stiffness[VALUE], grid, is_dead)
    if VOL in terms:
        stiffness[VOL] = 2 * diffusion
    if RATE in terms:
        stiffness[RATE] = decaying(discounted) - advection
    if ALPHA in terms and stage.killing:
        stiffness[ALPHA] = decaying(grid.within([killing[:2] for killing in stage.killing]))

    # Where the vol all but vanishes, it is the mesh that bounds the speed of the drift's waves.
    speed = abs(stage.drift)
    by_element = np.minimum(speed / variances.min(axis=1), size**2 / grid.halves[:, 0])
    peclet = speed * max(float(by_element.max()), 4.0)
    return Generator(stage, grid, Equation(mass, stiffness, tests, values), weights, rates, peclet)


def _tie_ends(stiffness: Array, grid: Grid, is_dead: Flags) -> None:
    """A dead element's unknowns are zero, but for an end's edge, which equals its sink."""
    lower, upper = grid.ends
    stiffness[1:-1][is_dead[1:-1]] = np.eye(grid.shape[1])
    stiffness[0, 1, 1] = stiffness[-1, 0, 0] = 1.0
    stiffness[0, 1, lower] = -1.0 * (not is_dead[1])
    stiffness[-1, 0, upper] = -grid.upper_weight * (not is_dead[-2])
