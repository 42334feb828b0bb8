"""One run through time, as plain data: it determines the result, and so is the store's key."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple, TypeVar

import numpy as np

from pricing_core.base.arrays import Flags, Floats
from pricing_core.engines.diffusion.legs import OccupationThreshold
from pricing_core.engines.elements.jets import Derivatives
from pricing_core.engines.scheduling.schedule import Payout
from pricing_core.engines.stepping.events.event import Event, Ranges
from pricing_core.models.model import VolCurve

Prices = TypeVar("Prices", float, Floats)

# Events no further apart than so many years keep their order, but no time passes between them.
# A day count that skips a weekend leaves such gaps.
INSTANT = 3e-12
# Times that were rounded to ten decimals miss each other by less than so many years.
SLIVER = 1e-10


class Killing(NamedTuple):
    """Mass between the prices `low` and `high` decays at the rate `alpha`."""

    low: float
    high: float
    alpha: complex


class Stage(NamedTuple):
    """A time over which the pricing equation does not change. A `payout` comes at its start.

    `lower` and `upper` are the barriers being watched, or zero and infinity. The stage of a payout
    at maturity takes no time at all. `walls` are those of a knock-in that is being watched, beyond
    which the price lives on. Unless it `discounts`, values are held in today's money. A stage that
    `remeshes` starts a new mesh.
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
    walls: tuple[float, float] = (0.0, math.inf)
    discounts: bool = True
    remeshes: bool = False

    @property
    def discount_rate(self) -> float:
        return self.rate * self.discounts

    @property
    def growth(self) -> float:
        """The rate at which negative rates or yields make a discounted payoff grow."""
        return max(max(self.drift, 0.0) - self.rate, 0.0) * self.discounts

    @property
    def top(self) -> float:
        """The model's upper level, unless the lower barrier leaves no price under it."""
        return self.curve.upper_level if self.curve.upper_level > self.lower else math.inf

    @property
    def ceiling(self) -> float:
        """The price at which the upper barrier or the model stops a path."""
        return min(self.upper, self.top)

    @property
    def levels(self) -> set[float]:
        """The prices that are watched throughout."""
        ends = (end for killing in self.killing for end in (killing.low, killing.high))
        return finite((self.lower, self.upper, self.curve.upper_level, *self.walls, *ends))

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
    A count starts at `counted`. A course that `knocks_in` has two states, and pays in the second.
    With a `threshold`, the masses are weighted by that function of the time spent in the stages'
    ranges of killing.
    """

    stages: tuple[Stage, ...]
    events: tuple[Recurring, ...]
    readouts: tuple[Readout, ...]
    terms: Derivatives
    counted: int = 0
    threshold: OccupationThreshold | None = None
    knocks_in: bool = False

    @property
    def states(self) -> tuple[int, int]:
        """The length of a state's axes (knock-in, count)."""
        return 1 + self.knocks_in, max([event.counts for event, _ in self.events], default=1)

    @property
    def maturities(self) -> tuple[float, ...]:
        return tuple([readout.maturity for readout in self.readouts])

    @property
    def horizon(self) -> float:
        return self.readouts[-1].maturity

    @property
    def levels(self) -> set[float]:
        """Every price at which something happens, the amounts of cash dividends among them."""
        at_events = (end for event, _ in self.events for ends in event.ranges for end in ends)
        paid = (stage.payout.amount for stage in self.stages if stage.payout)
        return finite((*at_events, *paid)).union(*(stage.levels for stage in self.stages))

    @property
    def growth(self) -> float:
        """The factor by which negative rates or yields make a discounted payoff grow."""
        return math.exp(min(sum(s.growth * (s.end - s.start) for s in self.stages), 700))

    def stage_numbers(self, times: Iterable[float]) -> list[int]:
        """The stage of each time. One between two stages goes after the payout, if any."""
        cuts = [s.start if s.payout else math.nextafter(s.start, math.inf) for s in self.stages[1:]]
        return [bisect_right(cuts, time) for time in times]


def finite(prices: Iterable[float]) -> set[float]:
    return {price for price in prices if 0 < price < math.inf}


def outside(ends: tuple[float, float]) -> Ranges:
    """The prices that are not between a lower and an upper barrier."""
    return tuple([(low, high) for low, high in ((0.0, ends[0]), (ends[1], math.inf)) if low < high])


def ex_dividend(prices: Prices, payout: Payout | None) -> Prices:
    """The prices after a payout, which may be negative."""
    return prices if payout is None else prices * (1 - payout.fraction) - payout.amount


def cum_dividend(prices: Prices, payout: Payout | None) -> Prices:
    """The prices that a payout takes to these."""
    if payout is None:
        return prices
    return (
        (prices + payout.amount) / (1 - payout.fraction) if payout.fraction < 1 else prices + 1e200
    )
