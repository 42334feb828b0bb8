"""A deadline that long computations look at between their steps."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from pricing_core.base.errors import PricingError, Reason


class Deadline:
    """A moment after which work stops. Any thread may bring it forward with `cancel`."""

    def __init__(self, seconds: float) -> None:
        self._end = time.monotonic() + seconds

    def cancel(self) -> None:
        self._end = -1.0

    @property
    def passed(self) -> bool:
        return time.monotonic() > self._end

    @property
    def seconds_left(self) -> float:
        return self._end - time.monotonic()

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Bind the library calls that this thread makes inside the block."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_current: ContextVar[Deadline | None] = ContextVar("deadline", default=None)
_reserve: ContextVar[float] = ContextVar("reserve", default=0.0)


def seconds_left() -> float:
    """Until the caller's deadline, less any reserve. Infinite if there is no deadline."""
    deadline = _current.get()
    return math.inf if deadline is None else deadline.seconds_left - _reserve.get()


@contextmanager
def reserving(seconds: float) -> Iterator[None]:
    """Inside the block the deadline comes this much sooner, which leaves time to use its work."""
    token = _reserve.set(_reserve.get() + seconds)
    try:
        yield
    finally:
        _reserve.reset(token)


@contextmanager
def if_time_allows(reserve: float) -> Iterator[None]:
    """Work that can be done without: it is dropped once only `reserve` seconds are left."""
    try:
        with reserving(reserve):
            yield
    except PricingError as refusal:
        if refusal.reason is not Reason.DEADLINE:
            raise


def checkpoint() -> None:
    """Stop here if the caller's deadline has passed."""
    deadline = _current.get()
    if deadline is not None and deadline.seconds_left < _reserve.get():
        raise PricingError(Reason.DEADLINE, "the compute deadline passed")
