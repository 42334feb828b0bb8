"""What the routes, the compute lanes and the command line know of a request."""

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import orjson

from app.faults import refusal, validate
from app.schemas.fields import Schema
from app.settings import Settings
from pricing_core import Diagnostics, Market, PricingError, Reason, SpectrumStore
from pricing_core.hosting import reserving


class Answer(NamedTuple):
    body: bytes
    diagnostics: Diagnostics | None = None


class Job(ABC):
    """A request as the library's values, within the limits. It can be sent to another process."""

    schema: ClassVar[type[Schema]]

    slow: bool = True
    """Whether the work may run for long in pure Python, and so belongs in a compute process."""

    overtime: ClassVar[float] = 0.0
    """For how long past its deadline it is waited for, if it then answers with what it has."""

    @abstractmethod
    def __init__(self, body: Any, settings: Settings) -> None: ...

    @classmethod
    def of(cls, document: object, settings: Settings) -> Self:
        try:
            return cls(validate(cls.schema, document), settings)
        except PricingError as error:
            raise refusal(error, document) from None

    @abstractmethod
    def run(self, store: SpectrumStore) -> Answer: ...

    def run_to_deadline(self, store: SpectrumStore) -> Answer:
        """A lane's clock includes the overtime, which is not for computing."""
        with reserving(self.overtime):
            return self.run(store)

    def run_if_quick(self, store: SpectrumStore) -> Answer | None:
        """The answer, if it takes so little that the event loop can give it."""
        return None

    @property
    def cost(self) -> float:
        """The seconds that it is likely to take, which choose its lane."""
        return math.inf if self.slow else 0.0

    @property
    def affinity(self) -> Hashable:
        """Equal for jobs that may reuse what each other left in a store."""
        return None


def carry(market: Market) -> Hashable:
    """What a stored solve takes from the market. In a flat one, that is only the drift."""
    rates = market.rate, market.dividend_yield
    return market.drift if all(type(rate) is float for rate in rates) else rates


def finite(numbers: Any) -> Any:
    """An array or a number as plain floats. JSON would turn NaN into null, so it is refused."""
    array = np.asarray(numbers)
    if not np.isfinite(array).all():
        raise not_finite()
    return array.tolist()


def not_finite() -> PricingError:
    return PricingError(Reason.NOT_CONVERGED, "the result is not a finite number at these inputs")


def encode(answer: object) -> bytes:
    return orjson.dumps(answer, option=orjson.OPT_SERIALIZE_NUMPY)
