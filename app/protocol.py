"""uvicorn's HTTP protocol, with a response's head and body sent in one write.

A gateway can retry a request only until it has read the response's head, so a replica killed
between two writes would fail that request.
"""

import asyncio
from typing import Any, cast

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol


class OneWriteProtocol(HttpToolsProtocol):
    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._holding = _HoldingHead(transport)
        super().connection_made(cast(asyncio.Transport, self._holding))

    def on_response_complete(self) -> None:
        self._holding.flush()
        super().on_response_complete()


class _HoldingHead:
    """A transport that holds a final response's head back until the next write."""

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._head = b""
        self.is_closing = transport.is_closing

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def write(self, data: bytes) -> None:
        if self._head:
            self._transport.writelines((self._head, data))
            self._head = b""
        elif data[:9] == b"HTTP/1.1 " and data[9:12] != b"100":
            self._head = data
        else:
            self._transport.write(data)

    def flush(self) -> None:
        """For a response with no body."""
        if self._head and not self.is_closing():
            self.write(b"")

    def close(self) -> None:
        self.flush()
        self._transport.close()
