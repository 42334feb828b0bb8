"""A market's forwards and discount factors."""

import math
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pricing_core.base.arrays import Floats
from pricing_core.base.deadline import checkpoint
from pricing_core.base.errors import invalid
from pricing_core.engines.scheduling.timeline import Timeline
from pricing_core.market.clock import Clock
from pricing_core.market.market import Market
from pricing_core.models.black_scholes import BlackScholes


class Delivery(NamedTuple):
    """At some time: the forward, the value now of 1 paid then, and d(forward)/d(spot)."""

    forward: float
    discount: float
    growth: float


class Carry:
    """A market with one spot. Its dates become years by ACT/365F.

    As in a price request, plain dates take their time of day from an expiry that has one.
    """

    def __init__(self, market: Market, timed_expiry: date | None = None) -> None:
        if len(market.spot) != 1:
            detail = "must be one spot, the one at which the options are quoted"
            raise invalid(detail, "market", "spot")
        self.market, self.spot, self.timed_expiry = market, market.spot[0], timed_expiry
        self.clock = Clock.of(market.valuation_date, timed_expiry)
        # Any model that does not vary with time leaves just the market's own stretches.
        self.timeline = Timeline.of(BlackScholes(vol=1), market, self.clock)
        self._deliveries: dict[float, Delivery] = {}

    def at(self, years: float) -> Delivery:
        """A dividend on that very date has been paid."""
        if years not in self._deliveries:
            self._deliveries[years] = self._delivery(years)
        return self._deliveries[years]

    def drifts(self, start: float, end: float) -> list[float]:
        """The forward drifts between two times."""
        stretches = self.timeline.stretches
        starts = (-math.inf, *(stretch.end for stretch in stretches))
        return [
            s.drift for t, s in zip(starts, stretches, strict=False) if t < end and s.end > start
        ]

    def factors(self, times: Floats) -> tuple[Floats, Floats]:
        """The discount factors at these times, and the forward's growth but for `dividends`."""
        starts, rates, totals = self._integrals
        own = starts.searchsorted(times, "right") - 1
        discounts, growths = np.exp(totals[:, own] + rates[:, own] * (times - starts[own]))
        return discounts, growths

    @cached_property
    def _integrals(self) -> tuple[Floats, Floats, Floats]:
        """Each stretch's start, its −rate and drift, and their integrals up to that start."""
        stretches = [stretch for stretch in self.timeline.stretches if stretch.end > 0]
        starts = np.array([0.0, *(stretch.end for stretch in stretches[:-1])])
        rates = np.array([(-stretch.rate, stretch.drift) for stretch in stretches]).T
        totals = np.pad((rates[:, :-1] * np.diff(starts)).cumsum(axis=1), ((0, 0), (1, 0)))
        return starts, rates, totals

    def _delivery(self, years: float) -> Delivery:
        checkpoint()
        payouts = self.timeline.until(years)[1]
        discounts, growths = self.factors(np.array([*(payout.time for payout in payouts), years]))
        # The prepaid forward, and the share of the spot that is left in it.
        prepaid, kept = self.spot, 1.0
        for payout, growth in zip(payouts, growths.tolist(), strict=False):
            prepaid = prepaid * (1 - payout.fraction) - payout.amount / growth
            kept *= 1 - payout.fraction
        return Delivery(prepaid * growths.item(-1), discounts.item(-1), kept * growths.item(-1))
