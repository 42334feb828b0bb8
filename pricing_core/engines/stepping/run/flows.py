"""A note's expected flows: what each of its events takes out of the value, and out of the mass."""

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.engines.diffusion.legs import Claim
from pricing_core.engines.stepping.events.event import EVERYWHERE
from pricing_core.engines.stepping.events.payments import (
    AutocallDate,
    IssuerCallDate,
    Payment,
    Redemption,
)
from pricing_core.engines.stepping.mesh.layout import Discretisation
from pricing_core.engines.stepping.plan.course import Course
from pricing_core.engines.stepping.run.backward import final_values
from pricing_core.engines.stepping.run.both_ways import crossings, point_masses
from pricing_core.engines.stepping.run.links import Builder
from pricing_core.engines.stepping.run.passages import passages_of

CALLED, COUPON, REDEMPTION, KNOCKED_IN = range(4)


def flows_of(course: Course, meshes: Discretisation, claim: Claim, spots: Floats) -> Floats:
    """On the axes (flow, spot, observation). Amounts are undiscounted shares of the notional."""
    last = meshes.grids[-1]
    observations = 1 + max(e.paid.number for e, _ in course.events if isinstance(e, Payment))
    flows = np.zeros((KNOCKED_IN + 1, len(spots), observations))
    passages = list(passages_of(course, meshes, len(spots)))
    final = final_values(course, np.zeros((1, last.rows)), [(1.0,)])
    start = point_masses(meshes.grids[0], spots)
    for link, masses, values in crossings(course, passages, final, start, Builder(claim)):
        if not isinstance(event := link.event, Payment):
            continue
        before, after = (
            (each * worth).reshape(len(spots), -1).sum(axis=1)
            for each, worth in zip(masses, values, strict=True)
        )
        mine, ends = flows[..., event.paid.number], isinstance(event, AutocallDate | IssuerCallDate)
        is_coupon = not (ends or isinstance(event, Redemption))
        mine[COUPON if is_coupon else REDEMPTION] += (before - after) / event.paid.discount
        if ends:
            mine[CALLED] += (masses[0] - masses[1]).reshape(len(spots), -1).sum(axis=1)
        if isinstance(event, Redemption) and event.may_knock_in:
            mine[KNOCKED_IN] = masses[0][:, -1, -1].sum(axis=1) @ last.within(EVERYWHERE)
    return flows
