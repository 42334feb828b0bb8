"""What a fixing does to the state. A new kind of event is one more class here.

A state is a jet of masses, on the axes (row, count, source). Each source is one starting price.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar, TypeAlias

import numpy as np

from pricing_core.engines.stepping.grid import Grid, Sink
from pricing_core.engines.stepping.jets import DECAY, VALUE, Array, Calculus, Jet, each

Move: TypeAlias = Callable[[Jet], Jet]


@dataclass(frozen=True)
class Event(ABC):
    """Something that happens to the prices in `ranges`, whose ends every mesh has as edges."""

    ranges: tuple[tuple[float, float], ...]

    # An event that treats all counts alike is a matrix, and can be multiplied out with the steps.
    mixes_counts: ClassVar[bool] = False

    @property
    def jump(self) -> float:
        """The share of a price by which it can jump at the ranges' ends."""
        return 1.0

    @abstractmethod
    def on(self, grid: Grid, calculus: Calculus) -> Move:
        """The function from the state just before to the state just after."""


@dataclass(frozen=True)
class Decay(Event):
    """The mass in the ranges shrinks by the share `decay`."""

    decay: float

    @property
    def jump(self) -> float:
        return max(self.decay, 0.01)

    def on(self, grid: Grid, calculus: Calculus) -> Move:
        inside = grid.rows_within(self.ranges)[:, None, None]
        factor = calculus.wanted({VALUE: 1 - self.decay * inside, DECAY: -1.0 * inside})
        return lambda state: calculus.product(factor, state, np.multiply)


@dataclass(frozen=True)
class KnockOut(Event):
    """The mass in the ranges has hit the barrier."""

    def on(self, grid: Grid, calculus: Calculus) -> Move:
        beyond = grid.rows_within(self.ranges)
        beyond[Sink.TOP] = False
        kept, hit = 1.0 - beyond[:, None, None], 1.0 * beyond

        def knocked(masses: Array) -> Array:
            after: Array = kept * masses
            after[Sink.HIT] += (hit @ masses.reshape(len(hit), -1)).reshape(masses.shape[1:])
            return after

        return lambda state: each(knocked, state)


@dataclass(frozen=True)
class Count(Event):
    """The count of the mass in the ranges goes up by one, and past `most` that mass is dropped.

    If the count is of fixings `in_a_row`, that of all other mass goes back to zero.
    """

    most: int
    in_a_row: bool = False

    mixes_counts = True

    def on(self, grid: Grid, calculus: Calculus) -> Move:
        inside = grid.rows_within(self.ranges)
        cuts = [0, *(np.flatnonzero(inside[1:] != inside[:-1]) + 1).tolist(), grid.rows]
        runs = [(slice(a, b), inside[a]) for a, b in pairwise(cuts)]

        def counted(masses: Array) -> Array:
            rows, before, sources = masses.shape
            counts = min(before, self.most) + 1
            after = np.zeros((rows, counts, sources))
            for run, is_inside in runs:
                if is_inside:
                    after[run, 1:] = masses[run, : counts - 1]
                elif self.in_a_row:
                    after[run, 0] = masses[run].sum(axis=1)
                else:
                    after[run, :before] = masses[run]
            return after

        return lambda state: each(counted, state)
