"""The LRU store that makes further strikes and spots nearly free."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Protocol, TypeVar, cast

from pricing_core.base.checks import whole
from pricing_core.base.deadline import checkpoint

# What an entry costs beyond its arrays: the key, the objects and the dictionary's slot.
_ENTRY_OVERHEAD = 4096


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Entry = TypeVar("Entry", bound=Sized)


@dataclass(frozen=True, kw_only=True)
class StoreStats:
    """Counts since the store was made, and its size now. A miss is one build."""

    hits: int
    misses: int
    evictions: int
    entries: int
    bytes: int


class SpectrumStore:
    """Spectra and resolvents, least recently used out first, within `max_bytes`. Thread-safe."""

    def __init__(self, max_bytes: int = 256 * 2**20) -> None:
        self._max_bytes = whole(max_bytes, 0, "max_bytes")
        self._lock = threading.Lock()
        self._entries: OrderedDict[Hashable, tuple[Sized, int]] = OrderedDict()
        self._building: dict[Hashable, _Build] = {}
        self._bytes = self._hits = self._misses = self._evictions = 0

    def stats(self) -> StoreStats:
        with self._lock:
            return StoreStats(
                hits=self._hits,
                misses=self._misses,
                evictions=self._evictions,
                entries=len(self._entries),
                bytes=self._bytes,
            )

    def _find(self, key: Hashable) -> Sized | None:
        with self._lock:
            found = self._entries.get(key)
            if found is None:
                return None
            self._entries.move_to_end(key)
            self._hits += 1
            return found[0]

    def _build_once(self, key: Hashable, build: Callable[[], Sized]) -> Sized:
        """Build the entry, or wait for the caller who already is."""
        while True:
            with self._lock:
                if key in self._entries:
                    self._hits += 1
                    return self._entries[key][0]
                pending = self._building.get(key)
                if pending is None:
                    mine = self._building[key] = _Build()
                    self._misses += 1
                    break
            # A builder's failure may be its own (its deadline), so the waiters then try again.
            if (entry := pending.wait()) is not None:
                with self._lock:
                    self._hits += 1
                return entry
        try:
            mine.entry = build()
            self._keep(key, mine.entry)
            return mine.entry
        finally:
            with self._lock:
                del self._building[key]
            mine.running.release()

    def _keep(self, key: Hashable, entry: Sized) -> None:
        size = entry.nbytes + _ENTRY_OVERHEAD
        if size > self._max_bytes:
            return
        with self._lock:
            self._entries[key] = entry, size
            self._bytes += size
            while self._bytes > self._max_bytes:
                _, (_, freed) = self._entries.popitem(last=False)
                self._bytes -= freed
                self._evictions += 1


class _Build:
    """A build under way, which holds `running` until it ends."""

    def __init__(self) -> None:
        self.entry: Sized | None = None
        self.running = threading.Lock()
        self.running.acquire()

    def wait(self) -> Sized | None:
        while not self.running.acquire(timeout=0.05):
            checkpoint()
        self.running.release()
        return self.entry


class NotWarmError(Exception):
    """The work needs more than look-ups, and the caller asked for look-ups only."""


class Lookup:
    """One request's use of a store. It remembers whether anything had to be solved."""

    __slots__ = ("_store", "missed", "warm_only")

    def __init__(self, store: SpectrumStore, *, warm_only: bool = False) -> None:
        self._store = store
        self.warm_only = warm_only
        self.missed = False

    def get(self, key: Hashable, build: Callable[[], Entry]) -> Entry:
        """The entry under `key`, which must determine all that `build` does."""
        entry = self._store._find(key)
        if entry is None:
            if self.warm_only:
                raise NotWarmError
            checkpoint()
            self.missed = True
            entry = self._store._build_once(key, build)
        return cast(Entry, entry)


SHARED_STORE = SpectrumStore()
