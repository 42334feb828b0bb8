"""What one demanding caller costs all the others."""

import json
import os
import socket
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import count

import numpy as np

from benchmarks.service import Figures, bodies
from benchmarks.service.resilience import milliseconds
from benchmarks.service.servers import Server, raw_post, service
from benchmarks.service.sizes import peak_mb


def _post(body: bodies.Body) -> bytes:
    return raw_post(json.dumps(body, separators=(",", ":")).encode())


def _demands() -> dict[str, list[bytes]]:
    """The requests that each caller sends at once, and whose answers it never reads."""
    return {
        "nothing": [],
        "unknown_keys": [_post({f"{index:x}": 0 for index in range(700_000)})],
        "tiny_numbers": [raw_post(b"[%b0]" % (b"1.5," * 2_000_000))] * 4,
        "long_auto": [_post(bodies.term_structure(900, index)) for index in range(4)],
        "middling_auto": [_post(bodies.term_structure(10, index)) for index in range(40)],
        "underestimated": [_post(bodies.scattered_spots(index)) for index in range(4)],
        "unread_answers": [_post(bodies.grid(500, 500))] * 10,
        "huge_header": [b"GET /healthz HTTP/1.1\r\nX-Padding: %b\r\n\r\n" % (b"a" * 30_000_000)],
    }


def one_against_the_rest(seconds: float = 6) -> Figures:
    """The slowest /healthz and cold price under each demand, and the rise in peak memory."""
    figures = {"load_average": os.getloadavg()[0]}
    for name, requests in _demands().items():
        with service() as server:
            _wait_for_compute_processes(server)
            at_rest = peak_mb(server)
            with _sending(server, requests):
                health, price = np.max(list(_latencies_ms(server, seconds)), axis=0)
            figures[f"{name}_healthz_ms"], figures[f"{name}_price_ms"] = health, price
            figures[f"{name}_mb"] = peak_mb(server) - at_rest
    return figures


def _wait_for_compute_processes(server: Server) -> None:
    body = bodies.step(greeks=[], method={"type": "monte_carlo", "paths": 1_000})
    server.client.post("/v1/price", json=body).raise_for_status()


@contextmanager
def _sending(server: Server, requests: list[bytes]) -> Iterator[None]:
    def send(request: bytes) -> socket.socket:
        connection = server.connect()
        with suppress(ConnectionError):
            connection.sendall(request)
        return connection

    with ThreadPoolExecutor(len(requests) or 1) as threads:
        connections = threads.map(send, requests)
        yield
        for connection in connections:
            connection.close()


def _latencies_ms(server: Server, seconds: float) -> Iterator[tuple[float, float]]:
    end, models = time.monotonic() + seconds, count(1_000)
    while time.monotonic() < end:
        health = server.client.get("/healthz")
        price = server.client.post("/v1/price", json=bodies.distinct_model(next(models)))
        yield milliseconds(health), milliseconds(price)
        time.sleep(0.02)
