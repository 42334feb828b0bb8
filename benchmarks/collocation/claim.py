"""What the solver needs to know of a contract. Values have the axes (piece, point, *states)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

import numpy as np


class Order(IntEnum):
    """The order of what happens at one instant, after any dividend."""

    BARRIER, FIXING, COUPON, AUTOCALL, CHOICE, PAYOFF = range(6)


class Event(NamedTuple):
    """`apply` takes the mesh and the values just after, and gives those just before.

    `levels` are the prices at which it leaves a jump or a kink.
    """

    time: float
    order: Order
    apply: Callable
    levels: tuple = ()


class Region(NamedTuple):
    below: float | None = None
    above: float | None = None
    between: tuple = ()

    @staticmethod
    def of(terms):
        return Region(terms.get("below"), terms.get("above"), tuple(terms.get("between", ())))

    @property
    def levels(self):
        ends = self.below, self.above, *self.between
        return tuple(level for level in ends if level and level < math.inf)

    def holds(self, prices):
        low, high = self.between or (0, 0)
        outside = (prices < (self.below or 0)) | (prices > (self.above or math.inf))
        return outside | ((low < prices) & (prices < high))


class Step(NamedTuple):
    """From `start` to `end`, value decays at the rate `alpha` in the region."""

    region: Region
    start: float
    end: float
    alpha: float


class Watch(NamedTuple):
    """A barrier that is watched from `start` to `end`.

    A hit pays the `rebate`, or if that is None, moves the first state's axis to its last place.
    """

    region: Region
    start: float
    end: float
    rebate: float | None

    def tested(self, mesh, values):
        hit = values[:, :, -1:] if self.rebate is None else self.rebate
        return np.where(on_states(self.region.holds(mesh.prices)), hit, values)


@dataclass
class Claim:
    """Of the three axes of states, `today` indexes the first two, and the last is for payoffs."""

    maturity: float
    events: list
    today: tuple
    steps: list = field(default_factory=list)
    watch: Watch | None = None
    spread: float = 0.0


def on_states(array):
    return array[..., None, None, None]


def times_of(fixings, maturity):
    """The fixings that are to come."""
    if "count" in fixings:
        return [maturity * (n / fixings["count"]) for n in range(1, fixings["count"] + 1)]
    return sorted(time for time in fixings["at"] if 0 < time <= maturity + 1e-12)


def counting(region, axis, inside, outside):
    """A fixing that takes each state on an axis to the one listed for where the price is."""

    def apply(mesh, values):
        moved = (values.take(targets, axis) for targets in (inside, outside))
        return np.where(on_states(region.holds(mesh.prices)), *moved)

    return apply


def next_counts(size, in_a_row=False):
    """Where a fixing in the region, and one outside it, take each count. The last count is kept."""
    counts = np.arange(size)
    return np.minimum(counts + 1, size - 1), counts * (counts == size - 1) if in_a_row else counts
