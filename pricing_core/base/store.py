"""The LRU store that makes further strikes and spots nearly free."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Protocol, TypeVar, cast

from pricing_core.base.checks import whole
from pricing_core.base.deadline import checkpoint
from pricing_core.base.memory import keep_working_memory

# What an entry costs beyond its arrays: the key, the objects and the dictionary's slot.
_ENTRY_OVERHEAD = 4096
# One request's entries may fill this share of a store, or else enough bytes for a few spectra.
_REQUEST_SHARE, _LEAST_ROOM = 0.25, 2**18
# Of its entries that found no room, it holds on to so many, which its next maturities may need.
_HELD_ENTRIES = 8


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Entry = TypeVar("Entry", bound=Sized)


@dataclass(frozen=True, kw_only=True)
class StoreStats:
    """Counts since the store was made, and its `entries` and `bytes` now. A miss is one solve."""

    hits: int
    misses: int
    evictions: int
    entries: int
    bytes: int


class SpectrumStore:
    """A cache of solved problems, of at most `max_bytes`. The least recently used go first.

    It is thread-safe, and one request may fill at most a quarter of it.

    >>> from pricing_core import BlackScholes, Contract, Market, price
    >>> model, market, store = BlackScholes(vol=0.2), Market(spot=100, rate=0), SpectrumStore()
    >>> calls = [Contract(payoff="call", strike=strike, maturity=1) for strike in (95, 105)]
    >>> [price(model, market, call, store=store).diagnostics.cache for call in calls]
    ['miss', 'hit']
    """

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

    def _find(self, key: Hashable) -> tuple[Sized, int] | None:
        with self._lock:
            found = self._entries.get(key)
            if found is None:
                return None
            self._entries.move_to_end(key)
            self._hits += 1
            return found

    def _build_once(self, key: Hashable, build: Callable[[], Sized], room: int) -> Sized:
        """Build the entry, or wait for whoever already is. It is kept if it fits in `room`."""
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
            self._keep(key, mine.entry, room)
            return mine.entry
        finally:
            with self._lock:
                del self._building[key]
            mine.running.release()

    def _keep(self, key: Hashable, entry: Sized, room: int) -> None:
        size = entry.nbytes + _ENTRY_OVERHEAD
        if size > min(room, self._max_bytes):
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
    """One request's use of a store. It remembers whether anything had to be solved.

    What it finds and what it adds both count toward its share, so that a large request cannot push
    out everyone else's entries, however often it is repeated.
    """

    __slots__ = ("_counted", "_held", "_room", "_store", "missed", "warm_only")

    def __init__(self, store: SpectrumStore, *, warm_only: bool = False) -> None:
        keep_working_memory()
        self._store = store
        self._room = max(int(_REQUEST_SHARE * store._max_bytes), _LEAST_ROOM)
        self._counted: set[int] = set()
        self._held: dict[Hashable, Sized] = {}
        self.warm_only = warm_only
        self.missed = False

    @property
    def room(self) -> int:
        """The bytes that this request may still add to the store."""
        return self._room

    def get(self, key: Hashable, build: Callable[[], Entry]) -> Entry:
        """The entry under `key`, which must determine all that `build` does."""
        if found := self._store._find(key):
            self._count(*found)
            return cast(Entry, found[0])
        held = self._held.get(key)
        return cast(Entry, self._built(key, build) if held is None else held)

    def _count(self, entry: Sized, size: int) -> None:
        if id(entry) not in self._counted:
            self._counted.add(id(entry))
            self._room -= size

    def _built(self, key: Hashable, build: Callable[[], Sized]) -> Sized:
        if self.warm_only:
            raise NotWarmError
        checkpoint()
        self.missed = True
        entry = self._store._build_once(key, build, self._room)
        if (size := entry.nbytes + _ENTRY_OVERHEAD) <= self._room:
            self._count(entry, size)
        else:
            self._held[key] = entry
            if len(self._held) > _HELD_ENTRIES:
                del self._held[next(iter(self._held))]
        return entry


SHARED_STORE = SpectrumStore()
