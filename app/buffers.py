"""A limit on the memory that large bodies, or large answers, hold while callers take their time."""

import math
from collections.abc import Callable
from operator import attrgetter
from time import monotonic
from typing import Self

from starlette.types import Scope

from app.problems import Problem

# Progress is measured in pieces of this size, and a transfer of one piece is not counted.
PIECE_BYTES = 262_144
# The key under which the protocol leaves, in a request's scope, a way to drop its connection.
HANG_UP = "step_pricer.hang_up"

# A transfer that has not moved for this long gives way to one that needs its room.
_IDLE_SECONDS = 2.0


class Buffers:
    """The transfers in one direction. One that is alone may be of any size."""

    def __init__(self, what: str, max_bytes: int) -> None:
        self._what = what
        self._max_bytes = max_bytes
        self._held: set[Transfer] = set()

    def admit(self, transfer: "Transfer") -> None:
        """Make room for the transfer at its present size, or refuse it."""
        others = sorted(self._held - {transfer}, key=attrgetter("moved_at"))
        excess = transfer.size + sum(other.size for other in others) - self._max_bytes
        for other in others:
            if excess <= 0:
                break
            if other.hang_up is None or monotonic() - other.moved_at < _IDLE_SECONDS:
                raise Problem("overloaded", f"too many large {self._what} are under way; try again")
            other.hang_up()
            self.release(other)
            excess -= other.size
        self._held.add(transfer)

    def release(self, transfer: "Transfer") -> None:
        self._held.discard(transfer)


class Transfer:
    """One body or one answer, which counts against its buffers until the `with` block ends."""

    def __init__(self, buffers: Buffers, scope: Scope) -> None:
        self._buffers = buffers
        self.hang_up: Callable[[], None] | None = scope.get(HANG_UP)
        self.size = 0
        self.moved_at = math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._buffers.release(self)

    def grow(self, size: int) -> None:
        self.size += size
        if self.size > PIECE_BYTES:
            self.note_progress()
            self._buffers.admit(self)

    def note_progress(self) -> None:
        self.moved_at = monotonic()

    def note_complete(self) -> None:
        """The caller has done its part, so from now on it is never taken for idle."""
        self.moved_at = math.inf
