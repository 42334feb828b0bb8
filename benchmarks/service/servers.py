"""Real servers on loopback, for the measurements and the tests."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import httpx
import psutil
from prometheus_client.parser import text_string_to_metric_families

ROOT = Path(__file__).parents[2]
NGINX = shutil.which("nginx", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin"]))
GATEWAY = (ROOT / "deploy" / "nginx.conf").read_text()


@dataclass(frozen=True)
class Server:
    port: int
    process: subprocess.Popen[bytes]
    log_file: Path
    client: httpx.Client

    @property
    def url(self) -> str:
        return f"http://127.0.0.1:{self.port}"

    def connect(self) -> socket.socket:
        return socket.create_connection(("127.0.0.1", self.port), timeout=30)

    def children(self) -> list[psutil.Process]:
        return psutil.Process(self.process.pid).children(recursive=True)

    def logs(self) -> list[dict[str, Any]]:
        return [json.loads(line) for line in self.log_file.read_text().split("\n")[:-1]]

    def metric(self, name: str, **labels: str) -> float:
        """The sum of the samples of step_pricer_`name` that have these labels."""
        return sum(
            sample.value
            for family in text_string_to_metric_families(self.client.get("/metrics").text)
            for sample in family.samples
            if sample.name == f"step_pricer_{name}" and labels.items() <= sample.labels.items()
        )


def raw_post(body: bytes, *headers: bytes) -> bytes:
    """A price request as it goes on the wire."""
    lines = [b"POST /v1/price HTTP/1.1", b"Host: a", b"Content-Length: %d" % len(body), *headers]
    return b"\r\n".join([*lines, b"", body])


def wait_until(condition: Callable[[], object], seconds: float = 60) -> None:
    end = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > end:
            raise TimeoutError(f"still waiting after {seconds} s")
        time.sleep(0.02)


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextmanager
def running(
    command: Sequence[str | Path], port: int, variables: Mapping[str, str] = {}, cwd: Path = ROOT
) -> Iterator[Server]:
    """Run a command for as long as the block does, which starts once /healthz answers."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("STEP_PRICER_")}
    with (
        TemporaryDirectory() as folder,
        open(Path(folder, "log"), "ab") as log,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=90, trust_env=False) as client,
        subprocess.Popen(
            command, stdout=log, stderr=log, cwd=cwd, env={**inherited, **variables}
        ) as process,
    ):
        server = Server(port, process, Path(log.name), client)
        try:
            wait_until(lambda: _answers(server))
            yield server
        finally:
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
            process.kill()


def _answers(server: Server) -> bool:
    if server.process.poll() is not None:
        raise RuntimeError(f"the server did not start:\n{server.log_file.read_text()}")
    with suppress(httpx.TransportError):
        return server.client.get("/healthz").is_success
    return False


@contextmanager
def service(workers: int = 1, **settings: object) -> Iterator[Server]:
    """`step-pricer serve`, with settings by their short names."""
    with _started(["app", "serve"], workers, settings) as server:
        yield server


@contextmanager
def under_uvicorn(workers: int = 1, **settings: object) -> Iterator[Server]:
    """`uvicorn app.main:app`, with settings by their short names."""
    with _started(["uvicorn", "app.main:app"], workers, settings) as server:
        yield server


def _started(
    module: Sequence[str], workers: int, settings: Mapping[str, object]
) -> AbstractContextManager[Server]:
    port = free_port()
    command = [sys.executable, "-m", *module, f"--port={port}", f"--workers={workers}"]
    variables = {f"STEP_PRICER_{name.upper()}": str(value) for name, value in settings.items()}
    return running(command, port, variables)


@contextmanager
def gateway(*replicas: Server) -> Iterator[Server]:
    """The machine's nginx, given the replicas' addresses in place of a name to look up."""
    if NGINX is None:
        raise RuntimeError("nginx is not installed")
    upstream = next(line for line in GATEWAY.splitlines() if "server pricer:8000" in line)
    addresses = [upstream.replace("pricer:8000 resolve", f"127.0.0.1:{r.port}") for r in replicas]
    with nginx(NGINX, GATEWAY.replace(upstream, "\n".join(addresses))) as server:
        yield server


@contextmanager
def nginx(program: str | Path, configuration: str) -> Iterator[Server]:
    """nginx with a configuration like the shipped one, moved to a free port and a new folder."""
    port = free_port()
    with TemporaryDirectory() as folder:
        # Started by root, nginx does its work as another user.
        Path(folder).chmod(0o755)
        file = Path(folder, "nginx.conf")
        moved = configuration.replace("listen 8080", f"listen 127.0.0.1:{port}")
        file.write_text(moved.replace("/tmp/", f"{folder}/"))
        with running([program, "-e", "stderr", "-c", file, "-g", "daemon off;"], port) as server:
            yield server
