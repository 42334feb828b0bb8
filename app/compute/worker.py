"""The inside of a compute process: jobs in, answers out, with a store of its own."""

import os
import signal
import sys
import threading
import time
import traceback
import warnings
from contextlib import suppress
from multiprocessing.connection import Connection

# Loaded before the first job comes, so that the job does not wait for it.
import app.jobs.price  # noqa: F401
from app.jobs.job import Answer
from pricing_core import SpectrumStore
from pricing_core.hosting import Deadline


def serve(connection: Connection, store: SpectrumStore) -> None:
    while True:
        job, end = connection.recv()
        outcome: Answer | Exception
        try:
            with Deadline(end - time.monotonic()).applied():
                outcome = job.run_to_deadline(store)
        except Exception as error:
            # A traceback does not survive pickling.
            error.add_note("".join(traceback.format_tb(error.__traceback__)))
            outcome = error
        connection.send((outcome, store.stats()))


def _exit_with_parent() -> None:
    """Standard input is a pipe that ends when the parent does, however it does."""
    os.read(sys.stdin.fileno(), 1)
    os._exit(0)


def main(descriptor: int, cache_bytes: int) -> None:
    # A supervisor may signal the whole service, and the parent still has answers to finish.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    # Standard error is the parent's JSON log.
    warnings.simplefilter("ignore")
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        serve(Connection(descriptor), SpectrumStore(cache_bytes))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
