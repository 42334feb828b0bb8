"""A trade in which nothing varies with time, as a sum of legs."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.store import Lookup
from pricing_core.contracts.contract import Barrier, OnDefault
from pricing_core.engines.auto.valuer import value_legs
from pricing_core.engines.diffusion.decomposition import (
    CASH,
    barrier_legs,
    occupation_legs,
    rebate_legs,
)
from pricing_core.engines.diffusion.legs import (
    NEITHER,
    Claim,
    Ends,
    Estimate,
    KilledDiffusion,
    Kind,
    Leg,
    Query,
    free_diffusion,
)
from pricing_core.engines.diffusion.support import Support
from pricing_core.engines.scheduling.schedule import Schedule

# A function of occupation time: it turns a diffusion, a claim and a maturity into legs.
LegMaker: TypeAlias = Callable[[KilledDiffusion, Claim, float], list[Leg]]


class FlatTrade(NamedTuple):
    """It can be valued at any maturity, by the series or the contour."""

    free: KilledDiffusion
    rate: float
    factor: LegMaker
    barrier: Barrier | None
    pays_stopped: Ends
    lookup: Lookup

    @staticmethod
    def of(
        schedule: Schedule,
        on_default: OnDefault,
        lookup: Lookup,
        free: KilledDiffusion | None = None,
    ) -> "FlatTrade":
        """`free` is the schedule's own diffusion, if that is at hand."""
        (stretch,) = schedule.stretches
        free = free or free_diffusion(stretch)
        paid_at_zero = on_default == "payoff_at_zero" and free.curve.reaches_zero
        factor = partial(occupation_legs, schedule.clauses)
        return FlatTrade(
            free,
            stretch.rate,
            factor,
            schedule.barrier,
            Ends(lower=True) if paid_at_zero else NEITHER,
            lookup,
        )

    @property
    def rebate(self) -> float:
        return self.barrier.rebate if self.barrier else 0.0

    @property
    def pays_at_zero(self) -> bool:
        return self.pays_stopped.lower

    def forfeiting(self) -> "FlatTrade":
        return self._replace(pays_stopped=NEITHER)

    def value(
        self, kinds: tuple[Kind, ...], strikes: Floats, spots: Floats, query: Query
    ) -> Estimate:
        claim = Claim(kinds, strikes, self.pays_stopped)
        return value_legs(self._legs(claim, query.maturity), claim, spots, query, self.lookup)

    def unit_rebate(self, spots: Floats, query: Query) -> Estimate:
        assert self.barrier is not None
        legs = rebate_legs(self.free, self.barrier, self.pays_stopped)
        return value_legs(legs, CASH, spots, query._replace(steps=()), self.lookup)

    def panels(self, spot: float, query: Query) -> tuple[Floats, float]:
        support = Support.of(self.free, spot, query.maturity, query.tolerance / 1000)
        diffusions = [leg.diffusion for leg in self._legs(CASH, query.maturity)]
        marks = [mark for each in diffusions for mark in (each.lower, each.upper, *each.levels)]
        return support.panels([*marks, spot, *np.exp(self.free.curve.knots)]), support.tail_length

    def _legs(self, claim: Claim, maturity: float) -> list[Leg]:
        return barrier_legs(self.factor(self.free, claim, maturity), self.barrier)
