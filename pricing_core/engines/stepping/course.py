"""One run through time, as plain data: it determines the result, and so is the store's key."""

import math
from bisect import bisect_left, bisect_right
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Flags, Floats
from pricing_core.engines.diffusion.legs import Hinge
from pricing_core.engines.scheduling.schedule import Payout
from pricing_core.engines.stepping.events import Event
from pricing_core.engines.stepping.jets import Calculus
from pricing_core.models.model import VolCurve


class Killing(NamedTuple):
    """Mass between the prices `low` and `high` decays at the rate `alpha`."""

    low: float
    high: float
    alpha: complex


class Stage(NamedTuple):
    """A time over which the pricing equation does not change. A `payout` comes at its start.

    `lower` and `upper` are the barriers being watched, or zero and infinity. The stage of a payout
    at maturity takes no time at all.
    """

    start: float
    end: float
    curve: VolCurve
    drift: float
    rate: float
    lower: float
    upper: float
    killing: tuple[Killing, ...]
    payout: Payout | None

    @property
    def growth(self) -> float:
        """The rate at which negative rates or yields make a discounted payoff grow."""
        return max(max(self.drift, 0.0) - self.rate, 0.0)

    @property
    def top(self) -> float:
        """The model's upper level, unless the lower barrier leaves no price under it."""
        return self.curve.upper_level if self.curve.upper_level > self.lower else math.inf

    @property
    def ceiling(self) -> float:
        """The price at which the upper barrier or the model stops a path."""
        return min(self.upper, self.top)

    def is_alive(self, spots: Floats | float) -> Flags:
        return np.logical_and(self.lower < spots, spots < self.ceiling)

    def has_hit(self, spots: Floats | float) -> Flags:
        """An upper barrier above the model's own level cannot be hit."""
        return np.logical_or(spots <= self.lower, (spots >= self.upper) & (self.upper <= self.top))


class Recurring(NamedTuple):
    """An event and the times at which it happens, in order."""

    event: Event
    times: tuple[float, ...]


class Share(NamedTuple):
    """One term of the final state's jet, with a weight for each count, or one for all."""

    term: int
    weights: tuple[float, ...]


class Readout(NamedTuple):
    """The occupation factor at one maturity, and its derivatives, as sums of shares."""

    maturity: float
    factor: tuple[Share, ...]
    to_alpha: tuple[Share, ...] = ()
    to_decay: tuple[Share, ...] = ()


class Course(NamedTuple):
    """The stages and events up to the last of the maturities in `readouts`.

    At one instant the payout comes first, then the events in their order here, then the readout.
    A count starts at `counted`. With a `hinge`, the masses are weighted by that function of the
    time spent in the stages' ranges of killing.
    """

    stages: tuple[Stage, ...]
    events: tuple[Recurring, ...]
    readouts: tuple[Readout, ...]
    calculus: Calculus
    counted: int = 0
    hinge: Hinge | None = None

    @property
    def maturities(self) -> tuple[float, ...]:
        return tuple([readout.maturity for readout in self.readouts])

    @property
    def horizon(self) -> float:
        return self.readouts[-1].maturity

    def by_stage(self, times: tuple[float, ...]) -> list[tuple[float, ...]]:
        """Ordered times, shared out. One between two stages goes after the payout, if any."""
        cuts = [
            (bisect_left if stage.payout else bisect_right)(times, stage.start)
            for stage in self.stages[1:]
        ]
        return [times[first:last] for first, last in pairwise([0, *cuts, len(times)])]
