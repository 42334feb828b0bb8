"""What large requests, and a great many different ones, cost in time and memory."""

import json
import timeit
from collections.abc import Callable
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from statistics import median

import numpy as np
import psutil

from benchmarks.service import Figures, bodies
from benchmarks.service.servers import Server, service


def _median_ms(work: Callable[[], object], repeats: int) -> float:
    return 1000 * median(timeit.repeat(work, number=1, repeat=repeats))


def _round_trip_ms(server: Server, path: str, body: bodies.Body, repeats: int) -> float:
    """From sending a warm request to holding the last byte of its answer."""
    encoded = json.dumps(body).encode()
    with closing(HTTPConnection("127.0.0.1", server.port, timeout=90)) as connection:

        def post() -> None:
            connection.request("POST", path, encoded, {"Content-Type": "application/json"})
            response = connection.getresponse()
            answer = response.read()
            if response.status != 200:
                raise RuntimeError(answer)

        post()
        return _median_ms(post, repeats)


def large_answer(repeats: int = 25) -> Figures:
    """10,000 prices and deltas over HTTP, beside `json.dumps` of the same rows."""
    body = bodies.grid(100, 100)
    with service() as server:
        rows = server.client.post("/v1/price", json=body).json()["results"]
        http_ms = _round_trip_ms(server, "/v1/price", body, repeats)
    dumps_ms = _median_ms(lambda: json.dumps(rows), repeats)
    return {
        "rows": len(rows),
        "http_ms": http_ms,
        "dumps_ms": dumps_ms,
        "ratio": http_ms / dumps_ms,
    }


def _book(items: int) -> bodies.Body:
    return {"requests": [bodies.step(strike=k) for k in np.linspace(80, 120, items).tolist()]}


_GROWING: dict[str, tuple[str, int, Callable[[int], bodies.Body]]] = {
    "rows": ("/v1/price", 25_000, lambda size: bodies.grid(size // 100, 100)),
    "strikes": ("/v1/price", 10_000, lambda size: bodies.grid(1, size)),
    "density_points": ("/v1/price", 25_000, lambda size: bodies.step(density={"points": size})),
    "batch_items": ("/v1/price/batch", 100, _book),
}


def scaling(repeats: int = 5) -> Figures:
    """Time, and the rise in peak memory, at a tenth of each limit and at the limit. Linux only."""
    figures = {}
    for name, (path, tenth, body_of) in _GROWING.items():
        with service() as server:
            at_rest = peak_mb(server)
            for size in (tenth, 10 * tenth):
                figures[f"{name}_{size}_ms"] = _round_trip_ms(server, path, body_of(size), repeats)
                figures[f"{name}_{size}_mb"] = peak_mb(server) - at_rest
    return figures


def peak_mb(server: Server) -> float:
    status = Path(f"/proc/{server.process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def many_models(models: int = 100_000, cache_bytes: int = 4 * 2**20) -> Figures:
    """Resident memory as distinct models pass through a small cache, at each tenth of the way."""
    resident = []
    with service(cache_bytes=cache_bytes) as server:
        for tenth in np.array_split(range(models), 10):
            for indices in np.array_split(tenth, -(-len(tenth) // 500)):
                book = {"requests": [bodies.distinct_model(i) for i in indices.tolist()]}
                items = server.client.post("/v1/price/batch", json=book).json()["responses"]
                if failed := [item for item in items if item["status"] != 200]:
                    raise RuntimeError(failed[0])
            resident.append(psutil.Process(server.process.pid).memory_info().rss / 1e6)
        return {
            "models": models,
            "first_tenth_mb": resident[0],
            "half_way_mb": resident[4],
            "end_mb": resident[-1],
            "evictions": server.metric("cache_evictions_total"),
            "cache_mb": server.metric("cache_bytes") / 1e6,
        }
