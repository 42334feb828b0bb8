"""How the service bears full slots, and the death of a replica."""

import json
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from http.client import HTTPConnection

import httpx
import numpy as np

from app.settings import Settings
from benchmarks.service import Figures, bodies
from benchmarks.service.servers import Server, gateway, service, wait_until


@contextmanager
def in_flight(
    server: Server, body: bodies.Body, lane: str, count: int = 1, path: str = "/v1/price"
) -> Iterator[None]:
    """Keep long requests in a lane, and hang up on them at the end."""
    with ExitStack() as stack:
        for _ in range(count):
            connection = stack.enter_context(closing(HTTPConnection("127.0.0.1", server.port)))
            connection.request("POST", path, json.dumps(body))
        wait_until(lambda: server.metric("in_flight", lane=lane) == count)
        yield


def latency_with_slow_slots_full(samples: int = 2_000) -> Figures:
    """/healthz and warm prices, while Monte Carlo fills every slow slot and its queue."""
    defaults = Settings.model_construct()
    places = defaults.slow_slots + defaults.slow_queue
    with service() as server, in_flight(server, bodies.endless(), "slow", places):
        server.client.post("/v1/price", json=bodies.step()).raise_for_status()
        strikes = np.linspace(80, 120, samples).tolist()
        responses = {
            "healthz": [server.client.get("/healthz") for _ in strikes],
            "price": [server.client.post("/v1/price", json=bodies.step(strike=k)) for k in strikes],
        }
        if server.client.post("/v1/price", json=bodies.endless()).status_code != 503:
            raise RuntimeError("the slow slots did not stay full")
    return {
        f"{name}_p{rank}_ms": float(np.percentile([milliseconds(r) for r in each], rank))
        for name, each in responses.items()
        for rank in (50, 99)
    }


def milliseconds(response: httpx.Response) -> float:
    return 1000 * response.raise_for_status().elapsed.total_seconds()


def replica_killed(seconds: float = 3, callers: int = 8) -> Figures:
    with service() as doomed, service() as survivor, gateway(doomed, survivor) as front:
        return kill_under_load(front, doomed, seconds, callers)


def kill_under_load(front: Server, doomed: Server, seconds: float, callers: int) -> Figures:
    """Price through the gateway for `seconds` before and after a replica gets SIGKILL."""
    end = time.monotonic() + 2 * seconds

    def call(seed: int) -> list[bool]:
        strikes, outcomes = np.random.default_rng(seed), []
        while time.monotonic() < end:
            try:
                body = bodies.step(strike=strikes.uniform(80, 120))
                outcomes.append(front.client.post("/v1/price", json=body).is_success)
            except httpx.TransportError:
                outcomes.append(False)
        return outcomes

    with ThreadPoolExecutor(callers) as threads:
        running = threads.map(call, range(callers))
        time.sleep(seconds)
        served = doomed.metric("requests_total", route="/v1/price")
        doomed.process.kill()
        outcomes = [outcome for caller in running for outcome in caller]
    return {"requests": len(outcomes), "served_by_killed": served, "failed": outcomes.count(False)}
