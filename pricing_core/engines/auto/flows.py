"""A note's cash flows, on ever finer meshes until two of them agree."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.store import Lookup
from pricing_core.engines.auto.refusals import ShortfallError
from pricing_core.engines.diffusion.legs import Claim
from pricing_core.engines.interface.cash_flows import CashFlows, cash_flows_of
from pricing_core.engines.scheduling.schedule import Schedule
from pricing_core.engines.stepping.mesh.layout import PATIENT, SAFETY, Layout
from pricing_core.engines.stepping.plan.course import Course
from pricing_core.engines.stepping.plan.notes import note_course
from pricing_core.engines.stepping.route import Run, first_attempts
from pricing_core.engines.stepping.run.flows import CALLED, COUPON, KNOCKED_IN, REDEMPTION, flows_of

# A chance or a flow may be off by so many tolerances. An error in where the issuer calls moves
# them at first order, and the price only at second.
_ALLOWANCE = 100.0
_SPOTS_AT_ONCE = 32


class _Flows(NamedTuple):
    flows: Floats
    error: float

    @property
    def nbytes(self) -> int:
        return self.flows.nbytes


def cash_flows(
    schedule: Schedule, claim: Claim, spots: Floats, tolerance: float, lookup: Lookup
) -> CashFlows:
    note = schedule.note
    assert note is not None
    course = note_course(schedule, ())
    flows = np.zeros((KNOCKED_IN + 1, len(spots), len(note.observations)))
    run = Run(course, 0, ("price",), PATIENT, is_backward=True)
    for attempt, here in first_attempts(run, claim, spots, tolerance):
        least, solve = math.inf, partial(_solve, course, claim, spots[here])
        for _ in range(PATIENT.attempts):
            key = "flows", course, attempt, claim.strikes.tobytes(), spots[here].tobytes()
            found = lookup.get(key, partial(attempt.solved, course, solve, _Flows(flows, math.inf)))
            if (least := min(least, found.error / _ALLOWANCE)) <= tolerance:
                break
            attempt = attempt.finer(found.error / _ALLOWANCE / tolerance)
        else:
            raise ShortfallError(least, "the cash flows", is_flat=False)
        flows[:, here] = found.flows
    return cash_flows_of(
        schedule,
        tuple(spots.tolist()),
        call_probability=flows[CALLED],
        coupon=note.notional * flows[COUPON],
        redemption=note.notional * flows[REDEMPTION],
        knock_in_probability=flows[KNOCKED_IN, :, -1],
    )


def _solve(course: Course, claim: Claim, spots: Floats, layout: Layout) -> _Flows:
    groups = np.array_split(spots, math.ceil(len(spots) / _SPOTS_AT_ONCE))
    fine, coarse = (
        np.concatenate([flows_of(course, meshes, claim, some) for some in groups], axis=1)
        for meshes in layout.both()
    )
    error = SAFETY * float(np.abs(fine - coarse).max())
    return _Flows(fine, error if error >= 0 else math.inf)
