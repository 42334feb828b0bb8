"""Rules on single inputs. Each returns the clean value or names the field at fault."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, TypeVar

import numpy as np

from pricing_core.base.errors import PricingError, Reason, invalid

Name = TypeVar("Name", bound=str)
Item = TypeVar("Item")


class DefaultInt(int):
    """A default that reads as its number, but shows that the caller left the argument out."""


class DefaultStr(str):
    """A default that reads as its text, but shows that the caller left the argument out."""

    __slots__ = ()


def was_given(value: object) -> bool:
    return not isinstance(value, DefaultInt | DefaultStr)


@dataclass(frozen=True, slots=True)
class Range:
    """The numbers from `low` to `high`, ends included unless `above_low`."""

    low: float
    high: float
    above_low: bool = False
    too_high_hint: str = ""

    def one(self, value: object, *field: str | int) -> float:
        if type(value) is not float:
            if isinstance(value, bool | np.timedelta64) or not isinstance(value, int | Real):
                raise invalid(f"must be a number, not {type(value).__name__}", *field)
            try:
                value = float(value)
            except OverflowError:
                value = math.inf
        if self.low < value <= self.high or (value == self.low and not self.above_low):
            return value
        raise invalid(self._complaint(value), *field)

    def optional(self, value: object, *field: str | int) -> float | None:
        return None if value is None else self.one(value, *field)

    def many(self, values: object, *field: str | int) -> tuple[float, ...]:
        """One number or several, as a tuple."""
        items = items_of(values)
        if items is None:
            return (self.one(values[()] if isinstance(values, np.ndarray) else values, *field),)
        low, high = self.low, self.high
        clean = [
            value if type(value) is float and low < value <= high else self.one(value, *field, i)
            for i, value in enumerate(items)
        ]
        if not clean:
            raise invalid("must not be empty", *field)
        return tuple(clean)

    def _complaint(self, value: float) -> str:
        if not math.isfinite(value):
            return f"must be a finite number, not {value}"
        if value > self.high:
            return f"must be at most {self.high:g}, not {value:g}{self.too_high_hint}"
        if value <= 0 < self.low:
            return f"must be greater than 0, not {value:g}"
        bound = "greater than" if self.above_low else "at least"
        return f"must be {bound} {self.low:g}, not {value:g}"


# Products of two inputs must stay far from overflow.
_HUGE = 1e100

POSITIVE = Range(1 / _HUGE, _HUGE)
NON_NEGATIVE = Range(0, _HUGE)
YEARS = Range(0, 1000, too_high_hint=": times are in years")
RATE = Range(-1, 1, too_high_hint=": rates are decimals, so 5% is 0.05")
VOL = Range(1e-12, 5, too_high_hint=": volatilities are decimals, so 25% is 0.25")
TOLERANCE = Range(1e-11, 1e-3)
SHARE = Range(0, 1, too_high_hint=": shares are decimals, so 5% is 0.05")


def items_of(values: Any) -> list[Any] | None:
    """The items of a list, an array, a Series or the like, and None for a lone value."""
    if type(values) is list:
        return values
    if isinstance(values, float | int | str | bytes | Mapping) or not isinstance(values, Iterable):
        return None
    if not isinstance(values, np.ndarray):
        return list(values)
    if values.ndim == 0:
        return None
    # `tolist` would turn nanosecond dates into integers.
    return list(values) if values.dtype.kind in "mM" else list(values.tolist())


def instance(value: object, kind: type[Item], *field: str | int) -> Item:
    if not isinstance(value, kind):
        raise invalid(f"must be a {kind.__name__}, not {type(value).__name__}", *field)
    return value


def instances(values: object, kind: type[Item], *field: str | int) -> tuple[Item, ...]:
    """One value of a class or several, as a tuple."""
    items = items_of(values)
    if items is None:
        return (instance(values, kind, *field),)
    return tuple([instance(item, kind, *field, index) for index, item in enumerate(items)])


def at_most(amount: int, limit: int, what: str, *field: str | int) -> None:
    if amount > limit:
        asked = f"{amount:,}" if amount < 10**15 else "too many"
        detail = f"asks for {asked} {what}, and the limit is {limit:,}"
        raise PricingError(Reason.OVER_LIMIT, detail, field)


def whole(value: object, least: int, *field: str | int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise invalid(f"must be a whole number, not {type(value).__name__}", *field)
    if int(value) < least:
        raise invalid(f"must be at least {least}, not {value}", *field)
    return value if isinstance(value, DefaultInt) else int(value)


def flag(value: object, *field: str | int) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise invalid(f"must be true or false, not {type(value).__name__}", *field)
    return bool(value)


def choice(value: Name, names: Collection[str], *field: str | int) -> Name:
    if not isinstance(value, str) or value not in names:
        raise invalid(f"must be one of {', '.join(names)}", *field)
    return value


def set_fields(value: object, /, **fields: object) -> None:
    """Put clean values on a frozen dataclass while it is being built."""
    value.__dict__.update(fields)
