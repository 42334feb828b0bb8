"""Where a command's work runs: in this process, in several, or on a Dask cluster."""

import math
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sized
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, wait

from app.cli.console import FileError, tell
from pricing_core.hosting import Deadline

_CONNECT_SECONDS = 10
_WATCH_SECONDS = 1.0
# Holds a worker's deadline in force from one task to the next.
_FOR_LIFE = ExitStack()


@contextmanager
def executor_for(workers: int, scheduler: str | None) -> Iterator[Executor | None]:
    if scheduler is not None:
        with _cluster(scheduler) as executor:
            yield executor
    elif workers == 1:
        yield None
    else:
        # Forked workers need not load the library again. They all start with the first task,
        # which is sent now, while this process has no other thread.
        context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        stop, stopper = context.Pipe(duplex=False)
        pool = ProcessPoolExecutor(workers, context, _start_worker, (stop,))
        try:
            pool.submit(os.getpid)
            yield pool
        finally:
            # No worker takes this from the pipe, so every one of them sees it.
            stopper.send_bytes(b"stop")
            pool.shutdown(cancel_futures=True)


def _start_worker(stop: Connection) -> None:
    """A worker leaves Ctrl-C to the command, drops its work when told, and never outlives it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    deadline = Deadline(math.inf)
    _FOR_LIFE.enter_context(deadline.applied())
    threading.Thread(target=_follow_parent, args=(stop, deadline), daemon=True).start()


def _follow_parent(stop: Connection, deadline: Deadline) -> None:
    if parent := multiprocessing.parent_process():
        wait([stop, parent.sentinel])
        deadline.cancel()
        parent.join()
        os._exit(1)


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client
    except ImportError:
        raise FileError(address, ["--scheduler needs Dask: install step-pricer[dask]"]) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise FileError(address, [f"no Dask scheduler answers there: {error}"]) from None
    done = threading.Event()
    watch = threading.Thread(target=_watch, args=(address, client.nthreads, done), daemon=True)
    with client:
        watch.start()
        try:
            yield client.get_executor(pure=False)
        finally:
            done.set()
            watch.join(_WATCH_SECONDS)


def _watch(address: str, workers: Callable[[], Sized], done: threading.Event) -> None:
    """Say so whenever the cluster is left with no workers. It may yet be given more."""
    had_some = True
    # If the scheduler goes, its tasks fail, and the book says that itself.
    with suppress(Exception):
        while not done.is_set():
            has_some = len(workers()) > 0
            if had_some and not has_some:
                tell(address, "the cluster has no workers, so the book waits for one")
            had_some = has_some
            done.wait(_WATCH_SECONDS)
