"""What a model and a market do as time passes, in years from now."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from pricing_core.base.checks import RATE
from pricing_core.base.errors import Path, PricingError, invalid
from pricing_core.engines.scheduling.schedule import Payout, Stretch
from pricing_core.market.clock import BusinessTime, Clock
from pricing_core.market.curve import Forward, forwards
from pricing_core.market.market import Market
from pricing_core.models.model import Model
from pricing_core.models.piecewise import UNORDERED, Piecewise

# Times closer than this many years are one instant.
SAME_INSTANT = 1e-12


class Instants:
    """The times from now to `horizon` that have been met, so that rounding splits none in two."""

    def __init__(self, horizon: float) -> None:
        self.horizon = horizon
        self._margin = SAME_INSTANT * min(horizon, 1.0)
        self._known = [0.0, horizon]

    def snap(self, time: float) -> float:
        """The nearest time already met that is the same instant, or else this one."""
        place = bisect_left(self._known, time)
        nearest = min(self._known[max(place - 1, 0) : place + 1], key=lambda t: abs(t - time))
        if abs(nearest - time) <= self.margin(time):
            return nearest
        if 0 < time < self.horizon:
            self._known.insert(place, float(time))
        return float(time)

    def margin(self, time: float) -> float:
        """How far from this time another may be, and still be the same instant."""
        return 2 * math.ulp(time) if type(time) is BusinessTime else self._margin

    def snap_all(self, times: list[float]) -> list[float]:
        """As `snap`, for times that are in order, and more than an instant apart."""
        if len(self._known) > 2 or BusinessTime in map(type, times):
            return list(map(self.snap, times))
        first = bisect_right(times, self._margin)
        last = max(bisect_left(times, self.horizon - self._margin), first)
        self._known[1:1] = inner = times[first:last]
        late = max(bisect_right(times, self.horizon + 2 * self._margin), last)
        early, ending = (map(self.snap, some) for some in (times[:first], times[last:late]))
        return [*early, *inner, *ending, *times[late:]]


class _PeriodInYears(NamedTuple):
    end: float
    model: Model


class Timeline(NamedTuple):
    """All stretches and payouts after now. The last stretch never ends."""

    stretches: tuple[Stretch, ...]
    payouts: tuple[Payout, ...]

    @staticmethod
    def of(model: Model, market: Market, clock: Clock) -> "Timeline":
        rates = forwards(market.rate, clock, "market", "rate")
        yields = forwards(market.dividend_yield, clock, "market", "dividend_yield")
        payouts = [
            Payout(
                clock.event_years(each.at, "market", "dividends", i, "at"),
                each.fraction,
                each.amount,
            )
            for i, each in enumerate(market.dividends)
        ]
        return Timeline(
            tuple(_overlaid(_periods(model, clock), rates, yields)),
            tuple(sorted(p for p in payouts if p.time > 0 and (p.fraction or p.amount))),
        )

    def stretch_at(self, time: float) -> Stretch:
        """The stretch that runs on from `time`."""
        return next(stretch for stretch in self.stretches if stretch.end > time)

    def interest(self, start: float, end: float) -> float:
        """The integral of the rate from `start` to `end`."""
        total = 0.0
        for stretch in self.stretches[bisect_right(self.stretches, start, key=lambda s: s.end) :]:
            total += stretch.rate * (min(stretch.end, end) - start)
            if end <= stretch.end:
                break
            start = stretch.end
        return total

    def until(
        self, horizon: float, instants: Instants | None = None
    ) -> tuple[tuple[Stretch, ...], tuple[Payout, ...]]:
        """The stretches and payouts up to `horizon`, as a schedule holds them."""
        instants = instants or Instants(horizon)
        payouts = self._payouts(instants)
        return self._stretches(instants), payouts

    def _stretches(self, instants: Instants) -> tuple[Stretch, ...]:
        kept: list[Stretch] = []
        for stretch in self.stretches:
            end = min(instants.snap(stretch.end), instants.horizon)
            if end > (kept[-1].end if kept else 0.0) or end == instants.horizon:
                if kept and kept[-1]._replace(end=stretch.end) == stretch:
                    kept.pop()
                kept.append(stretch._replace(end=end))
            if end == instants.horizon:
                break
        _check_growth(kept)
        return tuple(kept)

    def _payouts(self, instants: Instants) -> tuple[Payout, ...]:
        kept: list[Payout] = []
        for time, fraction, amount in self.payouts:
            instant = instants.snap(time)
            if instant > instants.horizon:
                break
            if kept and kept[-1].time == instant:
                earlier = kept.pop()
                total = min(earlier.fraction + fraction, 1.0)
                kept.append(Payout(instant, total, earlier.amount + amount))
            elif instant > 0:
                kept.append(Payout(instant, fraction, amount))
        return tuple(kept)


def _periods(model: Model, clock: Clock) -> list[_PeriodInYears]:
    if not isinstance(model, Piecewise):
        return [_PeriodInYears(math.inf, model)]
    periods, previous = [], -math.inf
    for index, period in enumerate(model.periods):
        field = ("model", "periods", index, "until")
        until = clock.event_years(period.until, *field)
        if until <= previous:
            raise invalid(f"{UNORDERED}, in years under {clock.day_count}", *field)
        previous = until
        periods.append(_PeriodInYears(clock.years(period.until, *field), period.model))
    *earlier, last = periods
    return [*(period for period in earlier if period.end > 0), last._replace(end=math.inf)]


def _overlaid(
    periods: list[_PeriodInYears], rates: tuple[Forward, ...], yields: tuple[Forward, ...]
) -> Iterator[Stretch]:
    ends = [[piece.end for piece in pieces] for pieces in (periods, rates, yields)]
    for end in sorted(set().union(*ends)):
        in_periods, in_rates, in_yields = (bisect_left(each, end) for each in ends)
        rate = rates[in_rates].rate
        yield Stretch(end, periods[in_periods].model, rate, rate - yields[in_yields].rate)


def _check_growth(stretches: list[Stretch]) -> None:
    """A curve's last forward rate runs on for ever, and two close pillars can make it absurd."""
    last, start = stretches[-1], stretches[-2].end if len(stretches) > 1 else 0.0
    for name, forward in (("rate", last.rate), ("dividend_yield", last.rate - last.drift)):
        if abs(forward) * (last.end - start) > 2 * RATE.high * last.end * (1 + 1e-9):
            detail = f"has a forward rate of {forward:.0%} beyond its last pillar; add a later one"
            raise invalid(detail, "market", name)


def in_its_period(error: PricingError, model: Model, stretches: Iterable[Stretch]) -> PricingError:
    """A refusal of a model's parameters, pointed at the period that it is about, if any."""
    if not isinstance(model, Piecewise) or error.field[:1] != ("model",):
        return error
    for stretch in stretches:
        try:
            stretch.model._curve(stretch.drift)
        except PricingError as own:
            return own.within(*period_of(stretch.model, model)) if own.field else own
    return error


@contextmanager
def pointing_at_periods(model: Model, stretches: Iterable[Stretch]) -> Iterator[None]:
    """Apply `in_its_period` to any refusal that is raised inside the block."""
    try:
        yield
    except PricingError as error:
        raise in_its_period(error, model, stretches) from None


def period_of(part: Model, model: Model) -> Path:
    """The path to the first period that has the model `part`. It is empty if there are none."""
    if not isinstance(model, Piecewise):
        return ()
    return "model", "periods", [period.model for period in model.periods].index(part)
