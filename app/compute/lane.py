"""A bounded queue in front of a few threads."""

import asyncio
import math
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from time import monotonic, thread_time
from typing import NamedTuple, TypeVar

from app import metrics
from app.problems import Problem
from pricing_core import PricingError, Reason
from pricing_core.hosting import Deadline, checkpoint

Result = TypeVar("Result")

# Work that has had the processor for less than this share of its budget was only held up by others.
_LEAST_CPU_SHARE = 0.3


class OverBudgetError(Exception):
    """The work has run for longer than its lane allows, and there is time to run it elsewhere."""


class Budget(NamedTuple):
    """Work moves on after `seconds`, if it can have as long again elsewhere before the `end`."""

    seconds: float
    end: float


_UNLIMITED = Budget(math.inf, math.inf)


class Lane:
    """Runs `slots` pieces of work at once, and lets `queue` more requests wait."""

    def __init__(self, name: str, slots: int, queue: int) -> None:
        self._name = name
        self._threads = ThreadPoolExecutor(slots, thread_name_prefix=name)
        self._free_places = slots + queue
        self._in_flight = metrics.IN_FLIGHT.labels(name)

    @contextmanager
    def place(self) -> Iterator[None]:
        """Admit a request, which may then `run` one piece of work after another."""
        if not self._free_places:
            raise Problem("overloaded", f"the queue for {self._name} work is full; try again")
        self._free_places -= 1
        try:
            with self._in_flight.track_inprogress():
                yield
        finally:
            self._free_places += 1

    async def run(
        self, work: Callable[[], Result], seconds: float, budget: Budget = _UNLIMITED
    ) -> Result:
        """The work stops at its next checkpoint once time is up or nobody waits for it.

        `seconds` count from now, and the `budget` from when the work gets a slot.
        """
        deadline = _Budgeted(seconds)

        def bounded() -> Result:
            deadline.start_budget(budget)
            with deadline.applied():
                checkpoint()
                return work()

        try:
            async with asyncio.timeout(seconds):
                return await asyncio.wrap_future(self._threads.submit(bounded))
        except TimeoutError:
            raise PricingError(Reason.DEADLINE, "the compute deadline passed") from None
        finally:
            deadline.cancel()

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)


class _Budgeted(Deadline):
    """Over budget, a checkpoint raises an error that no engine can take for a refusal."""

    def start_budget(self, budget: Budget) -> None:
        """To be called by the thread that does the work."""
        self._budget_end = monotonic() + budget.seconds
        self._cpu_end = thread_time() + _LEAST_CPU_SHARE * budget.seconds
        self._half_way = (monotonic() + budget.end) / 2

    @property
    def seconds_left(self) -> float:
        left = super().seconds_left
        is_due = left > 0 and self._budget_end < monotonic() < self._half_way
        if is_due and thread_time() > self._cpu_end:
            raise OverBudgetError
        return left
