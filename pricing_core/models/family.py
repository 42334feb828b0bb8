"""What a calibration may vary in a model."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from pricing_core.base.arrays import Floats
from pricing_core.base.checks import VOL

Member = TypeVar("Member", covariant=True)


@dataclass(frozen=True)
class Parameter:
    """A free variable, on a scale where a change of 1 is large. `name` is the field it moves."""

    name: str
    start: float
    low: float
    high: float


@dataclass(frozen=True)
class Family(Generic[Member]):
    """The models that a fit may choose from: `member` builds one from its parameters' values.

    Where the parameters are points on a curve, the squared norm of `roughness` @ values is the
    integral over ln S of the squared second derivative of ln(local vol).
    """

    parameters: tuple[Parameter, ...]
    member: Callable[[Floats], Member]
    roughness: Floats | None = None


def logarithmic(name: str, start: float, low: float, high: float) -> Parameter:
    """The logarithm of a positive quantity."""
    return Parameter(name, math.log(start), math.log(low), math.log(high))


def log_vol(name: str, start: float) -> Parameter:
    return logarithmic(name, start, 1e-3, VOL.high)
