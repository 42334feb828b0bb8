"""A stage's pricing equation in weak form, transposed so that it carries masses forward.

With x = ln S, the equation is divided by σ²/2 and tested against exp(−x) times the basis. The
diffusion's matrix is then symmetric and free of the vol, which enters through one weight.
"""

import math
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.elements.assembly import inner_products
from pricing_core.engines.stepping.course import Stage
from pricing_core.engines.stepping.grid import Grid, Sink
from pricing_core.engines.stepping.jets import ALPHA, RATE, VALUE, VOL, Calculus, Jet


class Generator(NamedTuple):
    """mass·q′ + stiffness·q = 0, in blocks on the axes (element, row, column).

    `weights` turn q at the Gauss points into masses. The sinks decay at `sink_rates`. No
    eigenvalue lies below −`growth`, and `peclet` is the Péclet number of a step of one year.
    """

    grid: Grid
    mass: Floats
    stiffness: Jet
    weights: Floats
    sink_rates: Jet
    growth: float
    peclet: float


def generator_of(stage: Stage, grid: Grid, calculus: Calculus) -> Generator:
    reference, mesh = grid.reference, grid.mesh
    values, slopes = reference.values_at_points, reference.slopes_at_points
    variances = stage.curve(grid.positions + math.log(mesh.chart.unit)) ** 2
    tilt = np.exp(-grid.positions) * reference.weights
    weights = 2 * tilt * grid.halves / variances
    mass = inner_products(values, weights, values)
    diffusion = inner_products(slopes, tilt / grid.halves, slopes)
    advection = inner_products(slopes, weights / grid.halves, values)

    discounted = np.zeros(len(Sink))
    discounted[[Sink.ZERO, Sink.TOP]] = 1.0
    rates, sink_rates = np.full(len(mass), stage.rate), stage.rate * discounted
    for low, high, alpha in stage.killing:
        elements, sinks = grid.within([(low, high)])
        rates, sink_rates = rates + alpha * elements, sink_rates + alpha * sinks
    stiffness = {VALUE: diffusion - stage.drift * advection + rates[:, None, None] * mass}
    sink_jet = {VALUE: sink_rates}
    if VOL in calculus:
        stiffness[VOL] = 2 * diffusion
    if RATE in calculus:
        stiffness[RATE], sink_jet[RATE] = mass - advection, discounted
    if ALPHA in calculus and stage.killing:
        elements, sink_jet[ALPHA] = grid.within([killing[:2] for killing in stage.killing])
        stiffness[ALPHA] = elements[:, None, None] * mass

    # Where the vol all but vanishes, it is the mesh that bounds the speed of the drift's waves.
    speed = abs(stage.drift)
    by_element = np.minimum(
        speed / variances.min(axis=1), (mesh.degree + 1) ** 2 / grid.halves[:, 0]
    )
    peclet = speed * max(float(by_element.max()), 4.0)
    return Generator(grid, mass, stiffness, weights, sink_jet, stage.growth, peclet)
