"""A request's model and market, as functions of time."""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

import pricing_core as core


def listed(value):
    return value if isinstance(value, list) else [] if value is None else [value]


class Curve:
    """Forward rates that are constant between pillars, and beyond the last."""

    def __init__(self, curve):
        curve = curve if isinstance(curve, dict) else {"at": [1.0], "zero_rates": [curve]}
        times = np.array(curve["at"], float)
        rates = curve.get("zero_rates")
        totals = times * rates if rates else -np.log(curve["discount_factors"])
        self._starts = np.append(0.0, times[:-1])
        self._ends = np.append(times[:-1], math.inf)
        self._forwards = np.diff(totals, prepend=0.0) / (times - self._starts)
        self.changes = times[:-1].tolist()

    def forward(self, time):
        return float(self._forwards[bisect_left(self.changes, time)])

    def integral(self, start, end):
        overlaps = np.minimum(self._ends, end) - np.maximum(self._starts, start)
        return float(self._forwards @ np.maximum(overlaps, 0))


class Regime(NamedTuple):
    """What holds between two changes of the model or of a forward rate."""

    model: core.Model
    rate: float
    drift: float

    def vols(self, prices):
        return core.local_vol(self.model, core.Market(spot=1, rate=self.drift), prices)

    @property
    def can_default(self):
        is_cev = isinstance(self.model, core.CEV) and self.model.beta < 0
        return is_cev or isinstance(self.model, core.BesselK | core.ConfluentU)

    @property
    def ceiling(self):
        """The price at which the asset is killed."""
        return getattr(self.model, "upper_level", None) or math.inf

    @property
    def knots(self):
        return getattr(self.model, "spots", ())


class Market:
    """`dividends` maps a time to its fraction and its amount."""

    def __init__(self, request):
        market, model = request["market"], request["model"]
        periods = model.get("periods") or [{"until": math.inf, "model": model}]
        self.spots = np.array(listed(market["spot"]), float)
        self.rates, self._yields = Curve(market["rate"]), Curve(market.get("dividend_yield", 0))
        self._models = [core.from_wire(period["model"]) for period in periods]
        self.period_ends = [period["until"] for period in periods[:-1]]
        self.changes = sorted({*self.period_ends, *self.rates.changes, *self._yields.changes})
        self.dividends = {}
        for each in market.get("dividends", ()):
            paid = np.array([each.get("fraction", 0.0), each.get("amount", 0.0)])
            self.dividends[each["at"]] = self.dividends.get(each["at"], 0) + paid

    def regime(self, time):
        rate = self.rates.forward(time)
        model = self._models[bisect_left(self.period_ends, time)]
        return Regime(model, rate, rate - self._yields.forward(time))


def ex_dividend(prices, dividend):
    return np.maximum(prices * (1 - dividend[0]) - dividend[1], 0)


def cum_dividend(prices, dividend):
    return (prices + dividend[1]) / (1 - dividend[0])
