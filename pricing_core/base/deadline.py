"""A deadline that long computations look at between their steps."""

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

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Bind the library calls that this thread makes inside the block."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)


_current: ContextVar[Deadline | None] = ContextVar("deadline", default=None)


def checkpoint() -> None:
    """Stop here if the caller's deadline has passed."""
    deadline = _current.get()
    if deadline is not None and deadline.passed:
        raise PricingError(Reason.DEADLINE, "the compute deadline passed")
