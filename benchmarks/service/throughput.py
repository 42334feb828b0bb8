"""Warm single prices under wrk, with a new spot and strike in every request."""

import json
import subprocess
import sys
from pathlib import Path
from statistics import median

import psutil

from benchmarks.service import Figures, bodies
from benchmarks.service.servers import Server, free_port, running, service


def wrk(server: Server, seconds: int, connections: int) -> Figures:
    template = json.dumps(bodies.step("?", "?")).replace('"?"', "%.6f")
    script = Path(__file__).with_name("prices.lua")
    options = ["-t1", f"-c{connections}", f"-d{seconds}s", "--timeout", "10s", "-s", str(script)]
    command = ["wrk", *options, f"{server.url}/v1/price", "--", template]
    output = subprocess.run(command, capture_output=True, check=True, timeout=seconds + 30).stdout
    figures: Figures = json.loads(output.splitlines()[-1])
    if figures.pop("failed"):
        raise RuntimeError(f"some requests failed:\n{output.decode()}")
    return {"per_second": figures["requests"] / figures.pop("seconds"), **figures}


def against_constant(seconds: int = 1, rounds: int = 15) -> Figures:
    """Medians of alternating rounds. The service logs each request; the yardstick does not."""
    port = free_port()
    uvicorn = [sys.executable, "-m", "uvicorn", "benchmarks.service.constant:app"]
    with (
        service() as ours,
        running([*uvicorn, f"--port={port}", "--no-access-log"], port) as constant,
    ):
        for server in (ours, constant):
            wrk(server, 2, 16)
        pairs = [(_round(ours, seconds), _round(constant, seconds)) for _ in range(rounds)]
    figures = {
        f"{side}_{name}": median(pair[index][name] for pair in pairs)
        for name in ("per_second", "cpu_us")
        for index, side in enumerate(("price", "constant"))
    }
    return figures | {
        "share": median(a["per_second"] / b["per_second"] for a, b in pairs),
        # The steadier of the two on a machine that is doing other things.
        "share_by_cpu": median(b["cpu_us"] / a["cpu_us"] for a, b in pairs),
    }


def _round(server: Server, seconds: int) -> Figures:
    process = psutil.Process(server.process.pid)
    before = sum(process.cpu_times()[:2])
    figures = wrk(server, seconds, 16)
    return figures | {"cpu_us": 1e6 * (sum(process.cpu_times()[:2]) - before) / figures["requests"]}


def latency_by_workers(seconds: int = 5) -> Figures:
    """Throughput and latency for one worker and two, with one connection and with 32."""
    figures = {}
    for workers in (1, 2):
        with service(workers) as server:
            # Long enough for every worker to start and to fill its cache.
            wrk(server, 4, 32)
            wrk(server, 1, 32)
            for connections in (1, 32):
                run = wrk(server, seconds, connections)
                del run["requests"]
                case = f"workers_{workers}_connections_{connections}"
                figures |= {f"{case}_{name}": value for name, value in run.items()}
    return figures
