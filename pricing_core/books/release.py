"""Which code a process runs, so that a worker on another release prices nothing."""

import pickle
import sys
from functools import partial
from hashlib import sha256
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pricing_core.books.tasks import Task, Valued


def _fingerprint() -> str:
    """Two builds can share a version number, so this is a digest of the source."""
    package, digest = Path(__file__).parents[1], sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update((package / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{digest.hexdigest()[:8]} with holidays {version('holidays')}"


# Taken as the code is loaded, because the files may be replaced under a running worker.
RELEASE = _fingerprint()


class Parcel:
    """A task to be called by an executor, which is unpacked only by a worker on the same release.

    A Dask worker dies if it is sent a name that it cannot import. So a parcel travels as a call of
    `pickle.loads`, and an import that fails does so inside that call, and fails only the task.
    """

    def __init__(self, task: Task) -> None:
        self._task = task

    def __call__(self) -> list[Valued]:
        return self._task.run()

    def __reduce__(self) -> tuple[Any, ...]:
        # Dask has cloudpickle, which can also send a caller's own functions and classes.
        packed = sys.modules.get("cloudpickle", pickle).dumps(self._task)
        return partial, (pickle.loads, pickle.dumps(_RunWhenLoaded(packed)))


class _RunWhenLoaded:
    def __init__(self, packed: bytes) -> None:
        self._packed = packed

    def __reduce__(self) -> tuple[Any, ...]:
        return run_on_release, (RELEASE, self._packed)


def run_on_release(release: str, packed: bytes) -> list[Valued]:
    """A release from before this check has no such function, so it fails the task too."""
    if release != RELEASE:
        raise RuntimeError(f"a worker has the release {RELEASE}, and not {release}")
    task: Task = pickle.loads(packed)
    return task.run()
