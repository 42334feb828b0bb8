"""Runs inside the image: start the service on loopback, get one price, and stop it."""

import json
import os
import socket
import subprocess
import time
from contextlib import suppress
from http.client import HTTPConnection

from app.schemas.examples import LADDER


def ask(port: int) -> float:
    for _ in range(120):
        with suppress(ConnectionRefusedError):
            connection = HTTPConnection("127.0.0.1", port, timeout=30)
            connection.request("POST", "/v1/price", json.dumps(LADDER))
            return float(json.load(connection.getresponse())["results"][0]["price"])
        time.sleep(0.5)
    raise SystemExit("The service did not start.")


if os.getuid() == 0:
    raise SystemExit("The image runs as root.")
with socket.create_server(("127.0.0.1", 0)) as listener:
    free_port = listener.getsockname()[1]
with subprocess.Popen(["step-pricer", "serve", f"--port={free_port}"]) as server:
    try:
        print(f"User {os.getuid()} served the price {ask(free_port)}.")
    finally:
        server.terminate()
