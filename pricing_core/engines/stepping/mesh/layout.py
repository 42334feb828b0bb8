"""A course's meshes for a range of spots, and the two discretisations that are compared."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.elements.mesh import Mesh
from pricing_core.engines.stepping.mesh.features import Features
from pricing_core.engines.stepping.mesh.grid import Grid, Sink
from pricing_core.engines.stepping.mesh.placing import BACKWARD, FORWARD, mesh_for
from pricing_core.engines.stepping.mesh.survey import Survey, surveys_of
from pricing_core.engines.stepping.plan.course import Course, cum_dividend

# The answer's mesh has this many degrees more than the one that it is checked against. With one,
# the first term that the check lacks could vanish by chance.
_DEGREE_STEP = 2
# The error is taken to be so many times the difference between the two.
SAFETY = 2.0
# The mass that leaves a mesh moves some forty times as fast with the vol as a price does. Backward,
# what the check charges for leaving also leaks inward, by a share for each element that it passes.
_FORWARD_MARGIN, _BACKWARD_MARGIN = 150, 1000
# At this remoteness, a default is too rare to move a price by a millionth of the scale.
_UNLIKELY = 16.0
_LOOSEST_FORWARD_RULE = 2e-9
# Theta is allowed 100 times a price's error, and its rule errs most in modes that soon die out.
_THETA_SLACK = 1000
# Uneven, so as not to fall in step with an error that oscillates.
_SPOTS_IN_ELEMENT = np.array([1e-9, 0.27, 0.58, 1.0])


class Limits(NamedTuple):
    """The most elements in a mesh, the most steps that drift may add, and the most meshes."""

    elements: int
    steps: int
    attempts: int


# The second is for a trade that the contour can take over.
PATIENT, HASTY = Limits(200, 200_000, 5), Limits(75, 16, 3)


class Accuracy(NamedTuple):
    """The errors that the check's rules may add, to a price and to theta.

    The answer's rules have `extra_poles`. Drift may add `spare_steps` to those that events take.
    """

    error: float
    theta_error: float
    spare_steps: int
    extra_poles: int


class Discretisation(NamedTuple):
    """A grid for each stage, which neighbours may share, and the accuracy of the steps."""

    grids: list[Grid]
    accuracy: Accuracy


class Layout(NamedTuple):
    """A course's meshes for spots at positions from `low` to `high`, to an error of `target`."""

    surveys: list[Survey]
    meshes: list[Mesh]
    low: float
    high: float
    target: float
    limits: Limits
    is_backward: bool

    @property
    def home(self) -> slice:
        """The elements of the first mesh that hold the spots."""
        start, stop = self.meshes[0].edges[1:-1].searchsorted([self.low, self.high]).tolist()
        return slice(start, stop + 1)

    @property
    def probes(self) -> Floats:
        """Positions that span each element's part of the spots."""
        cuts = np.unique(np.minimum(np.maximum(self.meshes[0].edges, self.low), self.high))
        return np.ravel(cuts[:-1, None] + np.diff(cuts)[:, None] * _SPOTS_IN_ELEMENT)

    @property
    def floor(self) -> float:
        """An error that both share: a price that defaults at the mesh's end might come back."""
        return self.target / 20 * any(each.defaults for each in self.surveys)

    @property
    def nearly_zero(self) -> float:
        """The price from which a path is taken never to come back, or zero if there is none."""
        is_cut = any(each.ends[0] is Sink.NEAR_ZERO for each in self.surveys)
        return is_cut * self.meshes[0].chart.unit * math.exp(self.surveys[0].extremes[0])

    @property
    def may_default(self) -> bool:
        """Whether the chance of reaching zero, by diffusion or by a dividend, is worth a look."""
        unit = self.meshes[0].chart.unit
        zeros = [(each, each.low) for each in self.surveys if each.ends[0] is Sink.ZERO]
        for before, after in pairwise(self.surveys):
            if ruin := cum_dividend(0.0, after.stages[0].payout):
                zeros.append((before, math.log(ruin / unit)))
        return any(np.interp(at, s.positions, s.remoteness) < _UNLIKELY for s, at in zeros)

    def discretised(self, is_answer: bool) -> Discretisation:
        grids: list[Grid] = []
        for found, mesh in zip(self.surveys, self.meshes, strict=True):
            raised = mesh._replace(degree=mesh.degree + _DEGREE_STEP * is_answer)
            grids += [Grid(raised, found.ends, found.stages[0].top, found.extremes)] * len(
                found.stages
            )
        theta_error = _THETA_SLACK * self.target / min(self.surveys[0].life, 1.0)
        # Forward, vega and rho have runs of their own, and a rule's error weighs more in them.
        error = self.target if self.is_backward else min(self.target / 10, _LOOSEST_FORWARD_RULE)
        return Discretisation(grids, Accuracy(error, theta_error, self.limits.steps, is_answer))

    def both(self) -> list[Discretisation]:
        """The one that gives the answer, and the one that checks it."""
        return [self.discretised(True), self.discretised(False)]


def layout_for(
    course: Course,
    cell: tuple[float, float],
    target: float,
    digits: float,
    limits: Limits = PATIENT,
    is_backward: bool = False,
) -> Layout | None:
    """`cell` is a range of ln S. The domain is for an error of `target`, the mesh for `digits`."""
    centre, first = (cell[0] + cell[1]) / 2, course.stages[0]
    unit, slack = math.exp(centre), 1e-13 * max(abs(centre), 1.0)
    low = max(cell[0] - centre - slack, math.log(max(first.lower / unit, 1e-300)))
    high = min(cell[1] - centre + slack, math.log(first.ceiling / unit))
    depth = math.log((_BACKWARD_MARGIN if is_backward else _FORWARD_MARGIN) / target)
    # Forward, a density may be wanted anywhere, so the mesh is cut short only if it must be.
    surveys = None if is_backward else surveys_of(course, unit, (low, high), depth, cut_short=False)
    surveys = surveys or surveys_of(course, unit, (low, high), depth, cut_short=True)
    if surveys is None:
        return None
    features, meshes = Features(course, unit), []
    economy = BACKWARD if is_backward else FORWARD
    for each in surveys:
        mesh = mesh_for(each, features, unit, digits, economy, limits.elements)
        if mesh is None:
            return None
        meshes.append(mesh)
    return Layout(surveys, meshes, low, high, target, limits, is_backward)
