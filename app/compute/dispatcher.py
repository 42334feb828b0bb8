"""Sends each request to the cheapest place that can answer it, within one deadline."""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import nullcontext, suppress
from functools import partial
from time import monotonic
from typing import NamedTuple

from app import documents, metrics
from app.compute.cost import reading_cost
from app.compute.lane import Budget, Lane, OverBudgetError
from app.compute.processes import ProcessPool
from app.faults import refusal
from app.jobs.batch import Batch
from app.jobs.job import Answer, Job
from app.jobs.price import PriceJob
from app.logs import logger
from app.problems import Fault, Problem
from app.schemas.examples import LADDER
from app.settings import Settings
from pricing_core import PricingError, SpectrumStore
from pricing_core.hosting import out_of_memory

# A larger body takes over a millisecond to read, so it is read in a thread.
_SMALL_BODY_BYTES = 8_192

# The most that a job is expected to cost in each lane of threads.
FAST_SECONDS = 0.05
MEDIUM_SECONDS = 2.0

Pending = Callable[[], Awaitable[bytes]]


class _Threads(NamedTuple):
    """A lane of threads, for jobs expected to take up to `most` seconds.

    The estimate may be wrong, so a job that has run there for `budget` seconds moves on.
    """

    lane: Lane
    most: float
    budget: float


class Dispatcher:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._store = SpectrumStore(settings.cache_bytes)
        self._meter = metrics.StoreMeter()
        self._fast = Lane("fast", settings.fast_slots, settings.fast_queue)
        self._medium = Lane("medium", max(settings.fast_slots // 2, 1), settings.fast_queue)
        self._slow = Lane("slow", settings.slow_slots, settings.slow_queue)
        self._threads = (
            _Threads(self._fast, most=FAST_SECONDS, budget=0.1),
            _Threads(self._medium, most=MEDIUM_SECONDS, budget=10.0),
        )
        self._processes = ProcessPool(settings.slow_slots, settings.cache_bytes)
        self.ready = False

    def start(self) -> None:
        """Price something before taking traffic, in a store of its own to leave no trace."""
        PriceJob.of(LADDER, Settings.model_construct()).run(SpectrumStore())
        self._processes.start()
        self.ready = True

    def close(self) -> None:
        self.ready = False
        self._fast.close()
        self._medium.close()
        self._slow.close()
        self._processes.close()
        self._meter.reset()

    def answer(self, kind: type[Job | Batch], body: bytes) -> bytes | Pending:
        """The answer if it can be had at once, or else the work that gets it."""
        end = monotonic() + self._settings.deadline_seconds
        if issubclass(kind, Batch):
            return partial(self._answer_batch, body, end)
        if len(body) > _SMALL_BODY_BYTES:
            return partial(self._answer_large, kind, body, end)
        job, document = self._read(kind, body)
        quick = self._run_if_quick(job, document)
        return quick or partial(self._run, job, document, end)

    async def _answer_batch(self, body: bytes, end: float) -> bytes:
        """Items run one at a time, so a batch takes no more of the machine than one request."""
        lane = self._lane_for_reading(body)
        with lane.place():
            batch = await lane.run(
                lambda: Batch(documents.parse(body), self._settings), end - monotonic()
            )
            waiting = sorted(batch.jobs, key=lambda index: batch.jobs[index].cost)
            for index in waiting:
                # No item may use up the time of all those behind it.
                share = (end - monotonic()) / (1 if index == waiting[-1] else 2)
                try:
                    batch.outcomes[index] = await self._answer_item(batch, index, share, lane)
                except Problem as problem:
                    batch.outcomes[index] = problem
        for outcome in batch.outcomes.values():
            if isinstance(outcome, Problem):
                metrics.REFUSALS.labels(outcome.kind).inc()
        return batch.encode()

    async def _answer_item(self, batch: Batch, index: int, seconds: float, held: Lane) -> bytes:
        job, document = batch.jobs[index], batch.documents[index]
        await asyncio.sleep(0)
        quick = self._run_if_quick(job, document)
        return quick or await self._run(job, document, monotonic() + seconds, held)

    async def _answer_large(self, kind: type[Job], body: bytes, end: float) -> bytes:
        lane = self._lane_for_reading(body)
        with lane.place():
            read = partial(self._read, kind, body)
            job, document = await lane.run(read, end + kind.overtime - monotonic())
        return await self._run(job, document, end)

    def _lane_for_reading(self, body: bytes) -> Lane:
        return self._fast if reading_cost(body) <= FAST_SECONDS else self._medium

    def _read(self, kind: type[Job], body: bytes) -> tuple[Job, object]:
        document = documents.parse(body)
        return kind.of(document, self._settings), document

    def _run_if_quick(self, job: Job, document: object) -> bytes | None:
        try:
            answer = job.run_if_quick(self._store)
        except Exception as error:
            raise _as_problem(error, document) from None
        return None if answer is None else _counted(answer)

    async def _run(self, job: Job, document: object, end: float, held: Lane | None = None) -> bytes:
        """`held` is a lane in which the request already has a place."""
        try:
            return _counted(await self._run_in_lanes(job, end, held))
        except Exception as error:
            raise _as_problem(error, document) from None

    async def _run_in_lanes(self, job: Job, end: float, held: Lane | None) -> Answer:
        expected, stop = job.cost, end + job.overtime
        for lane, most, budget in self._threads:
            if expected <= most:
                with nullcontext() if lane is held else lane.place(), suppress(OverBudgetError):
                    work = partial(self._run_here, job)
                    return await lane.run(work, stop - monotonic(), Budget(budget, end))
        with self._slow.place():
            return await self._slow.run(partial(self._processes.run, job), stop - monotonic())

    def _run_here(self, job: Job) -> Answer:
        try:
            return job.run_to_deadline(self._store)
        finally:
            self._meter.read(self._store.stats)


def _counted(answer: Answer) -> bytes:
    if answer.diagnostics is not None:
        metrics.count_valuation(answer.diagnostics)
    return answer.body


def _as_problem(error: Exception, document: object) -> Problem:
    if isinstance(error, Problem):
        return error
    if isinstance(error, MemoryError):
        error = out_of_memory()
    if isinstance(error, PricingError):
        return refusal(error, document)
    # The library should have refused. The caller gets a refusal, and the operator the traceback.
    logger.error("the computation failed", exc_info=error)
    detail = f"the computation broke down at these inputs ({type(error).__name__})"
    return Problem.of("numerical_failure", Fault("", detail))
