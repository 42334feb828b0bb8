"""Eigenvalues of any model between two barriers, where no truncation is needed."""

import math

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import PricingError, Reason
from pricing_core.contracts.clauses import Step
from pricing_core.engines.diffusion.decomposition import CASH, confined, occupation_legs
from pricing_core.engines.diffusion.legs import KilledDiffusion
from pricing_core.engines.elements.mesh import Chart, Mesh
from pricing_core.engines.series.operator import diagonalise, discretise
from pricing_core.models.model import VolCurve

_DEGREES = (16, 21)
_MOST_UNKNOWNS = 2500
_THINNEST = 1e-12
_AGREEMENT = 1e-10


def confined_eigenvalues(
    curve: VolCurve, drift: float, steps: tuple[Step, ...], lower: float, upper: float, count: int
) -> Floats:
    """The first `count` eigenvalues, on meshes halved until two degrees agree on all of them."""
    killed = occupation_legs(steps, KilledDiffusion(curve, drift), CASH, 0.0)
    diffusion = confined(killed, lower, upper)[0].diffusion
    chart = Chart(math.sqrt(lower * upper))
    knots = [price for price in np.exp(curve.knots) if lower < price < upper]
    marks = chart(np.array([lower, *diffusion.levels, *knots, upper]))
    even = np.linspace(marks[0], marks[-1], 2 + count // 5)
    # An edge next to another would make an element too thin for rounding.
    edges = np.union1d(marks, even)
    edges = edges[np.append(True, np.diff(edges) > _THINNEST * (marks[-1] - marks[0]))]
    while len(edges) * max(_DEGREES) <= _MOST_UNKNOWNS:
        rough, fine = (_lowest(diffusion, Mesh(chart, edges, degree), count) for degree in _DEGREES)
        if len(rough) == len(fine) == count and np.allclose(rough, fine, _AGREEMENT, 0):
            return fine
        edges = np.union1d(edges, (edges[1:] + edges[:-1]) / 2)
    detail = "the eigenvalues did not converge; ask for fewer, or use a smoother curve"
    raise PricingError(Reason.NOT_CONVERGED, detail, ("count",))


def _lowest(diffusion: KilledDiffusion, mesh: Mesh, count: int) -> Floats:
    checkpoint()
    with np.errstate(all="ignore"):
        system = diagonalise(discretise(diffusion, mesh), 0.0)
    return np.empty(0) if system is None else system.lowest(1e100).eigenvalues[:count]
