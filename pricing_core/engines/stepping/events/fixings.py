"""What a fixing does: it shrinks a value, counts, or tests a barrier."""

from dataclasses import dataclass

import numpy as np

from pricing_core.base.arrays import Flags
from pricing_core.engines.diffusion.legs import Claim
from pricing_core.engines.elements.jets import DECAY, VALUE, Array, Derivatives
from pricing_core.engines.stepping.events.event import Event, Move, Ranges
from pricing_core.engines.stepping.mesh.grid import Grid, Sink


@dataclass(frozen=True)
class Decay(Event):
    """In the ranges, the value shrinks by the share `decay`."""

    decay: float

    is_matrix = True

    @property
    def jump(self) -> float:
        return max(self.decay, 0.01)

    def on(self, grid: Grid, claim: Claim) -> Move:
        inside = grid.within(self.ranges)
        factor = {VALUE: 1 - self.decay * inside, DECAY: -inside}

        def shrunk(state: Array, terms: Derivatives, _: object = None) -> Array:
            return terms.applied(factor, state, np.multiply)

        return Move(shrunk, shrunk)


@dataclass(frozen=True)
class KnockOutFixing(Event):
    """A price in the ranges has hit the barrier."""

    is_matrix = True

    def on(self, grid: Grid, claim: Claim) -> Move:
        hit = beyond(grid, self.ranges)

        def backward(values: Array, _: Derivatives) -> Array:
            return np.where(hit, values[..., Sink.HIT, None], values)

        def forward(masses: Array, *_: object) -> Array:
            after: Array = masses * ~hit
            after[..., Sink.HIT] += masses @ hit
            return after

        return Move(backward, forward)


@dataclass(frozen=True)
class KnockInFixing(Event):
    """A price in the ranges has knocked in."""

    def on(self, grid: Grid, claim: Claim) -> Move:
        hit = beyond(grid, self.ranges)

        def backward(values: Array, _: Derivatives) -> Array:
            return np.where(hit, values[:, 1:], values)

        def forward(masses: Array, *_: object) -> Array:
            moved = masses[:, 0] * hit
            return np.stack((masses[:, 0] - moved, masses[:, 1] + moved), axis=1)

        return Move(backward, forward)


@dataclass(frozen=True)
class Count(Event):
    """In the ranges the count goes up by one. One of fixings `in_a_row` is reset elsewhere.

    Past `most`, a path is dropped, or else it `stays` for good in one more count.
    """

    most: int
    in_a_row: bool = False
    stays: bool = False

    @property
    def counts(self) -> int:
        return self.most + 1 + self.stays

    @property
    def jump(self) -> float:
        return 1 / (self.most + 1)

    def on(self, grid: Grid, claim: Claim) -> Move:
        inside, running = grid.within(self.ranges) > 0, self.most + 1
        moves, rests = 1.0 * inside, 1.0 - inside

        def backward(values: Array, _: Derivatives) -> Array:
            """The values may leave out low counts, and the first then stands for those."""
            before = values.copy()
            if self.in_a_row:
                before[:, :, 1 : -1 if self.stays else None] = values[:, :, :1]
            np.copyto(before[:, :, :-1], values[:, :, 1:], where=inside)
            if not self.stays:
                before[:, :, -1] *= rests
            return before

        def forward(masses: Array, *_: object) -> Array:
            """The masses may leave out the counts that cannot have been reached."""
            terms, knock_ins, held, columns, rows = masses.shape
            counts = min(held + 1, self.counts)
            after = np.empty((terms, knock_ins, counts, columns, rows))
            np.multiply(masses[:, :, : counts - 1], moves, out=after[:, :, 1:])
            live = masses[:, :, :running]
            after[:, :, 0] = (live.sum(axis=2) if self.in_a_row else live[:, :, 0]) * rests
            if not self.in_a_row:
                after[:, :, 1 : live.shape[2]] += live[:, :, 1:] * rests
            after[:, :, running:held] += masses[:, :, running:]
            return after

        return Move(backward, forward)


def beyond(grid: Grid, ranges: Ranges) -> Flags:
    """The rows that are beyond a barrier. A price that the model has stopped hits none."""
    hit = grid.within(ranges) > 0
    hit[Sink.TOP] = False
    return hit
