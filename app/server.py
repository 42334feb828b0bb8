"""uvicorn, as `step-pricer serve` runs it."""

import os
from contextlib import ExitStack, suppress
from tempfile import TemporaryDirectory

from uvicorn import Config, Server
from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors import Multiprocess

from app import logs
from app.environment import check_keys
from app.settings import OVERTIME_SECONDS, Settings

# Time for an answer that is finished at its deadline to reach the caller.
_SEND_SECONDS = 5


def serve(host: str, port: int, workers: int, settings: Settings) -> int:
    """Serve until a signal comes, and return the exit status."""
    check_keys(os.environ)
    logs.configure(settings)
    config = Config(
        "app.main:app",
        host=host,
        port=port,
        workers=workers,
        # app.main makes this our own protocol.
        http="httptools",
        log_config=None,
        proxy_headers=False,
        server_header=False,
        # Longer than a gateway keeps idle connections, so it never reuses one being closed.
        timeout_keep_alive=75,
        timeout_graceful_shutdown=int(settings.deadline_seconds) + OVERTIME_SECONDS + _SEND_SECONDS,
    )
    if workers > 1:
        _supervise(config)
        return 0
    # Imported before the event loop starts, as uvicorn's own command does.
    config.load()
    server = Server(config)
    with suppress(KeyboardInterrupt):
        server.run()
    return 0 if server.started else STARTUP_FAILURE


def _supervise(config: Config) -> None:
    with ExitStack() as stack:
        if not os.environ.get("PROMETHEUS_MULTIPROC_DIR"):
            folder = stack.enter_context(TemporaryDirectory(prefix="step-pricer-metrics-"))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        _Supervisor(config, sockets=[config.bind_socket()]).run()


class _Supervisor(Multiprocess):
    def terminate_all(self) -> None:
        """While this copy of the socket is open, the port accepts callers whom nobody answers."""
        for listener in self.sockets:
            listener.close()
        super().terminate_all()
