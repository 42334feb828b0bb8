"""Compute processes, for work that would hold the interpreter's lock or ignore a deadline."""

import os
import subprocess
import sys
import threading
import time
from collections import deque
from contextlib import suppress
from multiprocessing import Pipe

from app import metrics
from app.jobs.job import Answer, Job
from app.problems import Problem
from pricing_core import PricingError
from pricing_core.hosting import checkpoint, seconds_left

_POLL_SECONDS = 0.02
_REMEMBERED_JOBS = 256
_NICENESS = 5


class _Process:
    """One child, used by one thread at a time."""

    def __init__(self, cache_bytes: int) -> None:
        self._cache_bytes = cache_bytes
        self._meter = metrics.StoreMeter()
        self.affinities: deque[int] = deque(maxlen=_REMEMBERED_JOBS)
        self._start()

    def _start(self) -> None:
        self._connection, theirs = Pipe()
        arguments = str(theirs.fileno()), str(self._cache_bytes)
        with theirs:
            self._child = subprocess.Popen(
                [sys.executable, "-P", "-m", "app.compute.worker", *arguments],
                stdin=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                # Out of reach of the terminal's Ctrl-C, which the parent handles.
                process_group=0,
            )
        with suppress(OSError):
            niceness = os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS
            os.setpriority(os.PRIO_PROCESS, self._child.pid, niceness)

    def stop(self) -> None:
        with self._child, self._connection:
            self._child.kill()
        self._meter.reset()
        self.affinities.clear()

    def run(self, job: Job) -> Answer:
        try:
            # The monotonic clock is the same in every process, however long this one took to start.
            self._connection.send((job, time.monotonic() + seconds_left()))
            while not self._connection.poll(_POLL_SECONDS):
                checkpoint()
            outcome, stats = self._connection.recv()
        except (PricingError, EOFError, OSError):
            self.stop()
            self._start()
            metrics.RESTARTS.inc()
            raise
        self._meter.read(lambda: stats)
        if job.affinity is not None and hash(job.affinity) not in self.affinities:
            self.affinities.append(hash(job.affinity))
        if isinstance(outcome, Answer):
            return outcome
        raise outcome


class ProcessPool:
    """As many processes as there are threads that call `run`."""

    def __init__(self, size: int, cache_bytes: int) -> None:
        self._size = size
        self._cache_bytes = cache_bytes
        self._lock = threading.Lock()
        self._idle: list[_Process] = []

    def start(self) -> None:
        """Start all the processes now, and not when they are first needed."""
        self._idle = [_Process(self._cache_bytes) for _ in range(self._size)]

    def run(self, job: Job) -> Answer:
        """Block until the answer comes. Past the thread's deadline, the process is killed."""
        process = self._take(job)
        try:
            # A process may have died while idle, or be killed mid-way, so a job gets two tries.
            for _ in range(2):
                with suppress(EOFError, OSError):
                    return process.run(job)
            raise Problem(
                "overloaded", "the compute process died twice, perhaps for lack of memory"
            )
        finally:
            with self._lock:
                self._idle.append(process)

    def _take(self, job: Job) -> _Process:
        """The idle process that may hold the job's spectrum, else the one with least to lose."""
        key = hash(job.affinity)
        with self._lock:
            if not self._idle:
                return _Process(self._cache_bytes)
            best = min(self._idle, key=lambda p: (key not in p.affinities, len(p.affinities)))
            self._idle.remove(best)
            return best

    def close(self) -> None:
        while self._idle:
            self._idle.pop().stop()
