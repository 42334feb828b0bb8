"""Eigenvalues of any model between two barriers, where no truncation is needed."""

import math

import numpy as np

from pricing_core.arrays import Floats
from pricing_core.clauses import Step
from pricing_core.deadline import checkpoint
from pricing_core.errors import PricingError, Reason
from pricing_core.models.model import VolCurve
from pricing_core.spectral.legs import CASH, confined, occupation_legs
from pricing_core.spectral.problem import Problem
from pricing_core.spectral.series.mesh import Chart, Mesh
from pricing_core.spectral.series.operator import diagonalise, discretise

_DEGREES = (16, 21)
_MOST_UNKNOWNS = 3000
_AGREEMENT = 1e-10


def confined_eigenvalues(
    curve: VolCurve, drift: float, steps: tuple[Step, ...], lower: float, upper: float, count: int
) -> Floats:
    """The first `count` eigenvalues, on meshes halved until two degrees agree on all of them."""
    killed = occupation_legs(steps, Problem(curve, drift), CASH, 0.0)
    problem = confined(killed, lower, upper)[0].problem
    unit = math.sqrt(lower * upper)
    knots = [price for price in np.exp(curve.knots) if lower < price < upper]
    marks = np.array([lower, *problem.levels, *knots, upper]) / unit
    edges = np.unique(marks)
    elements = 1 + count // 5
    while (len(edges) + elements) * max(_DEGREES) <= _MOST_UNKNOWNS:
        even = np.geomspace(marks[0], marks[-1], elements + 1)[1:-1]
        apart = (
            np.abs(np.log(even[:, None] / marks)).min(axis=1)
            > 1e-3 * math.log(upper / lower) / elements
        )
        mesh_edges = np.union1d(edges, even[apart])
        rough, fine = (
            _lowest(problem, Mesh(Chart(unit), np.log(mesh_edges), degree), count)
            for degree in _DEGREES
        )
        if len(rough) == len(fine) == count and np.allclose(rough, fine, _AGREEMENT, 0):
            return fine
        elements *= 2
    detail = "the eigenvalues did not converge; ask for fewer, or bring the barriers closer"
    raise PricingError(Reason.NOT_CONVERGED, detail, ("count",))


def _lowest(problem: Problem, mesh: Mesh, count: int) -> Floats:
    checkpoint()
    with np.errstate(all="ignore"):
        modes = diagonalise(discretise(problem, mesh), 0.0, 1e100)
    return np.empty(0) if modes is None else modes.eigenvalues[:count]
