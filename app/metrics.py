"""Prometheus metrics. With several workers they are summed through files in a shared folder."""

import os
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path

from prometheus_client import (
    REGISTRY,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    disable_created_metrics,
    generate_latest,
    multiprocess,
)

from pricing_core import Diagnostics, StoreStats

_SECONDS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60)

disable_created_metrics()  # type: ignore[no-untyped-call]

REQUESTS = Counter("step_pricer_requests", "HTTP requests.", ["route", "status"])
LATENCY = Histogram("step_pricer_request_seconds", "Time to answer.", ["route"], buckets=_SECONDS)
REFUSALS = Counter("step_pricer_refusals", "Problems, batch items included.", ["kind"])
VALUATIONS = Counter("step_pricer_valuations", "Price requests answered.", ["method", "cache"])
FALLBACKS = Counter("step_pricer_fallbacks", "Valuations by auto whose method is laplace.")
BUILDS = Counter("step_pricer_cache_builds", "Problems solved for the caches.")
EVICTIONS = Counter("step_pricer_cache_evictions", "Entries dropped from the caches for room.")
CACHE_BYTES = Gauge("step_pricer_cache_bytes", "Size of the caches.", multiprocess_mode="livesum")
IN_FLIGHT = Gauge(
    "step_pricer_in_flight", "Requests running or queued.", ["lane"], multiprocess_mode="livesum"
)
RESTARTS = Counter("step_pricer_process_restarts", "Compute processes replaced.")

_EMPTY = StoreStats(hits=0, misses=0, evictions=0, entries=0, bytes=0)


_valuations = cache(VALUATIONS.labels)


def count_valuation(diagnostics: Diagnostics) -> None:
    _valuations(diagnostics.method, diagnostics.cache).inc()
    if diagnostics.method == "laplace":
        FALLBACKS.inc()


class StoreMeter:
    """Adds the changes in one store to the totals of all."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._last = _EMPTY

    def read(self, stats: Callable[[], StoreStats]) -> None:
        with self._lock:
            last, self._last = self._last, stats()
            BUILDS.inc(self._last.misses - last.misses)
            EVICTIONS.inc(self._last.evictions - last.evictions)
            CACHE_BYTES.inc(self._last.bytes - last.bytes)

    def reset(self) -> None:
        """The store is gone."""
        with self._lock:
            CACHE_BYTES.dec(self._last.bytes)
            self._last = _EMPTY


def exposition() -> bytes:
    folder = os.environ.get("PROMETHEUS_MULTIPROC_DIR")
    if not folder:
        return generate_latest(REGISTRY)
    _forget_dead_workers(Path(folder))
    registry = CollectorRegistry()
    multiprocess.MultiProcessCollector(registry, folder)  # type: ignore[no-untyped-call]
    return generate_latest(registry)


def _forget_dead_workers(folder: Path) -> None:
    """A killed worker cannot take its gauges out of the sums, so the next scrape does."""
    for file in folder.glob("gauge_livesum_*.db"):
        try:
            os.kill(int(file.stem.rpartition("_")[2]), 0)
        except ProcessLookupError:
            file.unlink(missing_ok=True)
