"""Rules on single inputs. Each returns the clean value or names the field at fault."""

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import TypeVar

import numpy as np

from pricing_core.base.errors import invalid

Name = TypeVar("Name", bound=str)


@dataclass(frozen=True, slots=True)
class Range:
    """The numbers from `low` to `high`, ends included unless `above_low`."""

    low: float
    high: float
    above_low: bool = False
    too_high_hint: str = ""

    def one(self, value: object, *field: str | int) -> float:
        if type(value) is not float:
            if isinstance(value, bool) or not isinstance(value, int | Real):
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
        if isinstance(values, np.ndarray):
            values = values.tolist()
        if isinstance(values, float | int | str) or not isinstance(values, Iterable):
            return (self.one(values, *field),)
        low, high = self.low, self.high
        clean = [
            value if type(value) is float and low < value <= high else self.one(value, *field, i)
            for i, value in enumerate(values)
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


def whole(value: object, least: int, *field: str | int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise invalid(f"must be a whole number, not {type(value).__name__}", *field)
    if int(value) < least:
        raise invalid(f"must be at least {least}, not {value}", *field)
    return int(value)


def choice(value: Name, names: Collection[str], *field: str | int) -> Name:
    if not isinstance(value, str) or value not in names:
        raise invalid(f"must be one of {', '.join(names)}", *field)
    return value


def set_fields(instance: object, **fields: object) -> None:
    """Put clean values on a frozen dataclass while it is being built."""
    instance.__dict__.update(fields)
