"""A bounded queue in front of a few threads."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from app import metrics
from app.problems import Problem
from pricing_core import PricingError, Reason
from pricing_core.base.deadline import Deadline, checkpoint

Result = TypeVar("Result")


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

    async def run(self, work: Callable[[], Result], seconds: float) -> Result:
        """The work stops at its next checkpoint once time is up or nobody waits for it."""
        deadline = Deadline(seconds)

        def bounded() -> Result:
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
