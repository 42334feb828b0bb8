"""A course solved for one tier of spots: twice, so that the error can be measured."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.base.memory import keep_working_memory
from pricing_core.engines.elements.mesh import Mesh
from pricing_core.engines.stepping.bounds import KernelBounds, bounds, probe_spots
from pricing_core.engines.stepping.course import Course
from pricing_core.engines.stepping.features import Features
from pricing_core.engines.stepping.grid import Grid, Sink
from pricing_core.engines.stepping.hinges import hinge_masses
from pricing_core.engines.stepping.jets import VALUE
from pricing_core.engines.stepping.kernel import Kernel
from pricing_core.engines.stepping.march import Aim, Epoch, TooManyStepsError, march, unit_masses
from pricing_core.engines.stepping.meshing import mesh_for
from pricing_core.engines.stepping.outputs import masses_of
from pricing_core.engines.stepping.survey import Terrain, survey

# The answer's mesh has this many degrees more than the one that it is checked against.
_DEGREE_STEP = 2
# The coarser run's rules are shifted, so that their errors are about twice the finer one's.
_CHECK_SHIFT = 0.7
# The mass that leaves a mesh moves some forty times as fast with the vol as a price does.
_DOMAIN_MARGIN = 150


class Budget(NamedTuple):
    """The most elements in a mesh, the most steps that drift may add, and the most meshes."""

    elements: int
    steps: int
    attempts: int


# The second is for a trade that the contour can take over.
PATIENT, HASTY = Budget(200, 200_000, 5), Budget(75, 16, 3)


class Outcome(NamedTuple):
    """The result at one maturity. `floor` is the error that a comparison does not see."""

    kernel: Kernel
    bounds: KernelBounds
    floor: float


class Solution(NamedTuple):
    """An outcome for each maturity, or none where the mesh or the steps would be too many."""

    outcomes: tuple[Outcome, ...] = ()

    @property
    def nbytes(self) -> int:
        return sum(each.kernel.nbytes + each.bounds.densities.nbytes for each in self.outcomes)


class Layout(NamedTuple):
    """A course's meshes for spots between the positions `low` and `high`, held by `home`."""

    terrains: list[Terrain]
    meshes: list[Mesh]
    low: float
    high: float
    home: slice
    budget: Budget

    def epochs(self, extra_degrees: int) -> list[Epoch]:
        found = []
        for terrain, mesh in zip(self.terrains, self.meshes, strict=True):
            raised = mesh._replace(degree=mesh.degree + extra_degrees)
            found.append(Epoch(terrain.stages, Grid(raised, terrain.ends, terrain.stages[0].top)))
        return found

    def runs(self, target: float, horizon: float) -> list[tuple[list[Epoch], Aim]]:
        """The run that gives the answer, and the one that checks it."""
        aim = Aim(target / 10, 10 * target / min(horizon, 1.0), self.budget.steps)
        return [
            (self.epochs(_DEGREE_STEP), aim),
            (self.epochs(0), aim._replace(shift=_CHECK_SHIFT)),
        ]


def layout_for(
    course: Course,
    cell: tuple[float, float],
    target: float,
    digits: float,
    budget: Budget = PATIENT,
) -> Layout | None:
    """`cell` is a range of ln S. The domain is for an error of `target`, the mesh for `digits`."""
    centre, first = (cell[0] + cell[1]) / 2, course.stages[0]
    unit, slack = math.exp(centre), 1e-13 * max(abs(centre), 1.0)
    low = max(cell[0] - centre - slack, math.log(max(first.lower / unit, 1e-300)))
    high = min(cell[1] - centre + slack, math.log(first.ceiling / unit))
    terrains = survey(course, unit, (low, high), math.log(_DOMAIN_MARGIN / target))
    if terrains is None:
        return None
    features, meshes = Features(course, unit), []
    for terrain in terrains:
        mesh = mesh_for(terrain, features.during(terrain), unit, digits, budget.elements)
        if mesh is None:
            return None
        meshes.append(mesh)
    start, stop = meshes[0].edges[1:-1].searchsorted([low, high]).tolist()
    return Layout(terrains, meshes, low, high, slice(start, stop + 1), budget)


def solve(
    course: Course,
    outputs: Sequence[str],
    cell: tuple[float, float],
    target: float,
    digits: float,
    budget: Budget,
) -> Solution:
    keep_working_memory()
    with np.errstate(all="ignore"):
        layout = layout_for(course, cell, target, digits, budget)
        if layout is None:
            return Solution()
        spots = probe_spots(layout.meshes[0].edges, layout.low, layout.high)
        fine, coarse = (
            _kernels(course, outputs, epochs, layout.home, aim)
            for epochs, aim in layout.runs(target, course.horizon)
        )
        # A price that is taken to have defaulted at the mesh's end could have come back.
        floor = target / 20 * any(each.defaults for each in layout.terrains)
        growth = math.exp(min(sum(s.growth * (s.end - s.start) for s in course.stages), 700))
        try:
            return Solution(
                tuple(
                    Outcome(kernel, bounds(kernel, check, spots), growth * (floor + error))
                    for (kernel, error), (check, _) in zip(fine, coarse, strict=True)
                )
            )
        except (TooManyStepsError, np.linalg.LinAlgError):
            return Solution()


def _kernels(
    course: Course, outputs: Sequence[str], epochs: list[Epoch], home: slice, aim: Aim
) -> Iterator[tuple[Kernel, float]]:
    """The kernel at each maturity, with the error of the steps' rules."""
    start = epochs[0].grid
    if course.hinge is not None:
        masses, error = hinge_masses(course, outputs, epochs, home, aim)
        yield Kernel(epochs[-1].grid, start, home, masses), error
        return
    arrivals = march(course, epochs, unit_masses(start, home, course.counted), aim)
    for readout, arrival in zip(course.readouts, arrivals, strict=True):
        masses = masses_of(arrival.state, readout, course.stages[0], start, home, outputs)
        # Whatever the clause, mass that has been lost could have been paid in full.
        masses["price"][:, Sink.LOST] = arrival.state[VALUE][Sink.LOST].sum(axis=0)
        yield Kernel(arrival.grid, start, home, masses), arrival.error
