"""Which code a process runs, so that a worker on another release prices nothing."""

from hashlib import sha256
from importlib.metadata import version
from pathlib import Path

from pricing_core.books.tasks import Task, Valued


class OtherReleaseError(Exception):
    """A worker has not the same code, or the same holidays, as the process that sent its task."""


def _fingerprint() -> str:
    """Two builds can share a version number, so this is a digest of the source."""
    package, digest = Path(__file__).parents[1], sha256()
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("*.py")):
        digest.update((package / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{digest.hexdigest()[:8]} with holidays {version('holidays')}"


# Taken as the code is loaded, because the files may be replaced under a running worker.
RELEASE = _fingerprint()


def run_on_release(release: str, task: Task) -> list[Valued]:
    """A release from before this check has no such function, so it fails the task too."""
    if release != RELEASE:
        raise OtherReleaseError(f"a worker has the release {RELEASE}, and not {release}")
    return task.run()
