"""Term structures of the interest rate and of the dividend yield."""

import math
import sys
from dataclasses import dataclass
from typing import NamedTuple

from pricing_core.base.arrays import OneOrMany
from pricing_core.base.checks import POSITIVE, RATE, at_most, set_fields
from pricing_core.base.errors import invalid
from pricing_core.market.clock import Clock
from pricing_core.market.dates import Time, Times, as_time, each, first_unordered

MAX_PILLARS = 1_000

_UNORDERED = "must be after the pillar before it"
_ROUNDING = 4 * sys.float_info.epsilon


@dataclass(frozen=True, init=False)
class Curve:
    """Continuously compounded `zero_rates` per year, or `discount_factors`, at the pillars `at`.

    Pillars are in years from now or dates, in order. The forward rate is constant between them and
    from now to the first, and stays at its last value beyond them. Pillars at or before now are
    ignored.

    >>> Curve(at=[0.25, 1], zero_rates=[0.041, 0.038]).at
    (0.25, 1.0)
    """

    at: tuple[Time, ...]
    zero_rates: tuple[float, ...] | None
    discount_factors: tuple[float, ...] | None

    def __init__(
        self,
        *,
        at: Times,
        zero_rates: OneOrMany | None = None,
        discount_factors: OneOrMany | None = None,
    ) -> None:
        pillars = each(as_time, at, "at")
        at_most(len(pillars), MAX_PILLARS, "pillars", "at")
        if not pillars:
            raise invalid("must not be empty", "at")
        if (index := first_unordered(pillars)) is not None:
            raise invalid(_UNORDERED, "at", index)
        if (zero_rates is None) == (discount_factors is None):
            raise invalid("needs either zero_rates or discount_factors")
        if zero_rates is None:
            name, values = "discount_factors", POSITIVE.many(discount_factors, "discount_factors")
        else:
            name, values = "zero_rates", RATE.many(zero_rates, "zero_rates")
        if len(values) != len(pillars):
            raise invalid(f"must have one number for each of the {len(pillars)} pillars", name)
        set_fields(self, at=pillars, **{"zero_rates": None, "discount_factors": None, name: values})


class Forward(NamedTuple):
    """The forward rate from the end of the one before until `end`."""

    end: float
    rate: float


class _Pillar(NamedTuple):
    time: float
    zero_rate: float


def forwards(curve: float | Curve, clock: Clock, *field: str) -> tuple[Forward, ...]:
    """The forward rates in order, the last for ever. Neighbours differ by more than rounding."""
    if not isinstance(curve, Curve):
        return (Forward(math.inf, curve),)
    kinks = [_Pillar(0.0, 0.0)]
    for pillar in _pillars(curve, clock, field):
        if len(kinks) > 1 and _in_line(kinks[-2], kinks[-1], pillar):
            kinks.pop()
        kinks.append(pillar)
    ends = [*(kink.time for kink in kinks[1:-1]), math.inf]
    return tuple(map(Forward, ends, map(_forward, kinks, kinks[1:])))


def _pillars(curve: Curve, clock: Clock, field: tuple[str, ...]) -> list[_Pillar]:
    """Those that lie ahead."""
    pillars, previous = [], -math.inf
    for index, when in enumerate(curve.at):
        time = clock.years(when, *field, "at", index)
        if time <= previous:
            raise invalid(f"{_UNORDERED}, in years under {clock.day_count}", *field, "at", index)
        previous = time
        if curve.zero_rates is not None and time > 0:
            pillars.append(_Pillar(time, curve.zero_rates[index]))
        elif curve.discount_factors is not None and time >= 0:
            factor = curve.discount_factors[index]
            if abs(math.log(factor)) > RATE.high * time + _ROUNDING:
                detail = "implies a zero rate beyond ±100%" if time else "must be 1, as it is now"
                raise invalid(detail, *field, "discount_factors", index)
            if time > 0:
                pillars.append(_Pillar(time, -math.log(factor) / time))
    if not pillars:
        raise invalid("needs a pillar after now", *field, "at")
    return pillars


def _forward(start: _Pillar, end: _Pillar) -> float:
    # In this form, equal zero rates give that very rate.
    return end.zero_rate + (end.zero_rate - start.zero_rate) * start.time / (end.time - start.time)


def _in_line(first: _Pillar, middle: _Pillar, last: _Pillar) -> bool:
    """Whether dropping the middle pillar would move its discount factor by rounding alone."""
    before, after = middle.time - first.time, last.time - middle.time
    bend = (_forward(middle, last) - _forward(first, middle)) * before * after / (before + after)
    return abs(bend) <= _ROUNDING * (1 + abs(middle.zero_rate * middle.time))
