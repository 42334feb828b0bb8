"""Small grids, and the meshes that the planner makes for a trade."""

import numpy as np
import pytest

import pricing_core as core
from pricing_core.engines.diffusion.legs import Claim
from pricing_core.engines.elements.mesh import Chart, Mesh
from pricing_core.engines.interface.request import Request
from pricing_core.engines.stepping.mesh.grid import Grid, Sink
from pricing_core.engines.stepping.mesh.layout import PATIENT, layout_for
from pricing_core.engines.stepping.plan.course import Stage
from pricing_core.engines.stepping.plan.parts import parts_of
from pricing_core.engines.stepping.route import Run, first_attempts
from tests.dated.common import arguments

OUTPUTS = ("price", "delta")
PUT = Claim(("put",), np.array([100.0]))


def grid_on(prices, degree=5):
    """With an edge at each price."""
    chart = Chart(100.0)
    mesh = Mesh(chart, chart(np.array(prices, float)), degree)
    return Grid(mesh, (Sink.LOST, Sink.LOST_ABOVE), np.inf, (-20.0, 20.0))


def stage_with(payout=None, killing=(), lower=0.0):
    curve = core.CEV(beta=-1, vol=0.3, reference_spot=100)._curve(0.03)
    return Stage(0.0, 1.0, curve, 0.03, 0.05, lower, np.inf, killing, payout)


def assert_transposed(backward, forward, values, masses):
    """Each is a function of one term's state."""
    stepped, carried = backward(values), forward(masses)
    assert stepped.shape == masses.shape
    assert carried.shape == values.shape
    assert np.sum(masses * stepped) == pytest.approx(np.sum(carried * values), rel=1e-10)


def course_for(model, **terms):
    """For a trade that is one course. `arguments` sorts out the terms."""
    (schedule,) = Request(*arguments(model, **terms)).schedules
    (part,) = parts_of(schedule, OUTPUTS, as_states=True)
    return part.course


def layout_of(model, backward=True, tolerance=1e-8, digits=None, **terms):
    """That of the first attempt, at a spot of 100."""
    run = Run(course_for(model, **terms), 0, OUTPUTS, PATIENT, backward)
    ((attempt, _),) = first_attempts(run, PUT, np.array([100.0]), tolerance)
    with np.errstate(all="ignore"):
        return layout_for(run.course, *attempt._replace(digits=digits or attempt.digits))
