"""Some payoffs stepped back from maturity, which serves every spot.

They are stepped twice, so that the error can be measured. The two runs differ in their degree, in
their rules, and in what a price that leaves the mesh is worth: nothing, or the whole scale.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.errors import PricingError, Reason
from pricing_core.engines.diffusion.legs import Claim
from pricing_core.engines.elements.jets import NOW, VALUE, Array
from pricing_core.engines.stepping.events.event import Move
from pricing_core.engines.stepping.mesh.grid import LOSSES, Grid
from pricing_core.engines.stepping.mesh.layout import SAFETY, Layout
from pricing_core.engines.stepping.plan.course import Course, Share
from pricing_core.engines.stepping.run.count_window import CountWindow
from pricing_core.engines.stepping.run.kernel import amounts_paid
from pricing_core.engines.stepping.run.links import Builder, Link, Passage
from pricing_core.engines.stepping.run.outputs import outputs_of
from pricing_core.engines.stepping.run.passages import passages_of

# What the store is charged for a link, and for each row of a grid.
_LINK_BYTES, _ROW_BYTES = 400, 600
# A step takes about eight times the memory of its state, and a request should stay under 500 MB.
_MOST_NUMBERS = 5_000_000
# A kink that moves through the elements converges unevenly, so two degrees gain less than usual.
_SAFETY_OF_A_CHOICE = 6.0


class Program(NamedTuple):
    """A layout's passages for the answer and for the check, and the moves that are `ready`.

    It does not depend on the payoffs, so a new strike finds it in the store.
    """

    layout: Layout | None
    runs: list[tuple[Grid, list[Passage]]]
    ready: dict[Link, Move]

    @property
    def nbytes(self) -> int:
        passages = [passage for _, run in self.runs for passage in run]
        held = sum(_LINK_BYTES * len(each.links) + _ROW_BYTES * each.grid.rows for each in passages)
        return held + sum(move.nbytes for move in self.ready.values())


def program_of(course: Course, layout: Layout, columns: int, room: int) -> Program:
    """Moves are made ready while they fit in about `room` bytes."""
    runs = [(each.grids[0], list(passages_of(course, each, columns))) for each in layout.both()]
    program = Program(layout, runs, {})
    room -= program.nbytes
    for passage in [passage for _, run in program.runs for passage in run]:
        builder = Builder()
        for link in dict.fromkeys(passage.links):
            if room <= 0:
                return program
            if link.event is None:
                program.ready[link] = move = builder(link)
                room -= move.nbytes
    return program


class Values(NamedTuple):
    """Outputs at the points of `home`, on the axes (output, point, kind, strike).

    `errors` are shares of the scale, and hold for all the spots. `floor` is the error that a
    comparison does not see. The last two fields are the layout's.
    """

    start: Grid
    home: slice
    values: Floats
    errors: Floats
    floor: float
    nearly_zero: float
    may_default: bool

    @property
    def nbytes(self) -> int:
        return self.values.nbytes + 4 * self.start.prices.nbytes

    def at(self, spots: Floats) -> Floats:
        return _interpolated(self.start, self.home, self.values, self.start.mesh.chart(spots))


def values_of(course: Course, outputs: Sequence[str], program: Program, claim: Claim) -> Values:
    layout = program.layout
    assert layout is not None
    (start, answer), (other, _) = program.runs
    home, probes = layout.home, layout.probes
    scale = claim.scale(np.array([start.mesh.chart.unit]), course.horizon)[0]
    fine, coarse = (
        _stepped_back(course, outputs, run, program.ready, home, claim, lost)
        for run, lost in zip(program.runs, (0 * scale, scale), strict=True)
    )
    gaps = _interpolated(start, home, fine, probes) - _interpolated(other, home, coarse, probes)
    floor = course.growth * (layout.floor + answer[-1].error)
    shares = np.abs(gaps) / claim.scale(start.mesh.chart.prices(probes), course.horizon)
    safety = _SAFETY_OF_A_CHOICE if any(event.choices for event, _ in course.events) else SAFETY
    return Values(
        start,
        home,
        fine,
        safety * shares.max(axis=1),
        floor,
        layout.nearly_zero,
        layout.may_default,
    )


def final_values(course: Course, amounts: Floats, weightings: Sequence[Sequence[float]]) -> Array:
    """The values at maturity: the amounts (payoff, row), under each weighting of the counts."""
    terms = course.terms.without(NOW)
    values = np.zeros((len(terms), *course.states, len(weightings), *amounts.shape))
    for number, weights in enumerate(weightings):
        values[VALUE, -1, :, number] = np.multiply.outer(weights, amounts)
    return values.reshape(*values.shape[:3], -1, amounts.shape[1])


def _stepped_back(
    course: Course,
    outputs: Sequence[str],
    run: tuple[Grid, list[Passage]],
    ready: dict[Link, Move],
    home: slice,
    claim: Claim,
    lost: Floats,
) -> Floats:
    (start, passages), (readout,) = run, course.readouts
    shares = (*readout.factor, *readout.to_alpha, *readout.to_decay)
    weightings = list(dict.fromkeys(_by_count(share)[0] for share in shares))
    rows = max(passage.grid.rows for passage in passages)
    if math.prod((len(course.terms), *course.states, lost.size, rows)) > _MOST_NUMBERS:
        detail = "has too many counts to hold in memory; ask for fewer Greeks or payoffs"
        raise PricingError(Reason.NOT_CONVERGED, detail, ("contract",))
    amounts = amounts_paid(passages[-1].grid, claim).reshape(lost.size, -1)
    values, terms = final_values(course, amounts, weightings), course.terms.without(NOW)
    for share in readout.factor:
        size = abs(_by_count(share)[1]) if share.term else 1.0
        values[terms.index(share.term)][..., : lost.size, LOSSES] += lost.reshape(-1, 1) / size

    window = CountWindow(course, weightings)
    values = values[:, :, window.lowest :]
    for passage in reversed(passages):
        builder = Builder(claim, ready)
        for link in reversed(passage.links):
            if link.opens:
                values, terms = course.terms.widened(values, terms), course.terms
            values = window.backward(link.event, builder(link), values, terms)

    now = values[:, 0, max(course.counted - window.lowest, 0), :, start.rows_of(home)].mT

    def read(share: Share) -> Array:
        weights, size = _by_count(share)
        first = weightings.index(weights) * lost.size
        columns = now[:, :, first : first + lost.size]
        is_held = share.term in terms
        return np.asarray(size * columns[terms.index(share.term)] if is_held else 0 * columns[0])

    found = outputs_of(read, readout, course.stages[0], start, home, outputs)
    return np.array([found[name] for name in outputs]).reshape(len(outputs), -1, *claim.columns)


def _by_count(share: Share) -> tuple[tuple[float, ...], float]:
    """The weights to apply at maturity, and the factor to apply now."""
    return (share.weights, 1.0) if len(share.weights) > 1 else ((1.0,), share.weights[0])


def _interpolated(start: Grid, home: slice, values: Floats, positions: Floats) -> Floats:
    sums = start.interpolation(positions, home) @ values.reshape(*values.shape[:2], -1)
    return sums.reshape(len(values), -1, *values.shape[2:])
