"""A connection's way out: when the bytes of a response go, and how the connection ends."""

import asyncio
from contextlib import suppress
from typing import Any

# Every response starts with these bytes, so they can be sent before the rest is known.
_START = b"HTTP/1.1 "
# The pause after the first probe. Each later one is three times as long, so nine span 33 seconds.
_FIRST_PAUSE_SECONDS = 0.01


class Outlet:
    """A transport that gives each response its best chance of being read.

    It holds a final response's head back until the next write. A gateway can retry a request only
    until it has read the head, so a replica killed between two writes would fail that request.
    """

    def __init__(self, transport: asyncio.Transport) -> None:
        self._transport = transport
        self._head = b""
        self._sent_ahead = 0
        self._next_probe: asyncio.TimerHandle | None = None
        self.expects_more = False
        """Whether the caller is part-way through sending a request."""
        self.lingering = False
        """Whether all is said, and the connection only waits for the caller to close it."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._transport, name)

    def is_closing(self) -> bool:
        return self.lingering or self._transport.is_closing()

    def write(self, data: bytes) -> None:
        if self.is_closing():
            return
        if self._head:
            self._transport.writelines((self._head, data))
            self._head = b""
        elif data.startswith(_START) and data[9:12] != b"100":
            self._head, self._sent_ahead = data[self._sent_ahead :], 0
            if self._next_probe is not None:
                self._next_probe.cancel()
        else:
            self._transport.write(data)

    def flush(self) -> None:
        """For a response with no body."""
        if self._head:
            self.write(b"")

    def probe(self) -> None:
        """Send the coming response's first bytes one at a time, to learn if the caller has gone.

        A caller who has only stopped sending looks the same as one who has hung up, until it is
        sent something. The second kind answers with a reset, and then the next write fails.
        """
        if self._sent_ahead < len(_START) and not self.is_closing():
            self._transport.write(_START[self._sent_ahead : self._sent_ahead + 1])
            pause = _FIRST_PAUSE_SECONDS * 3**self._sent_ahead
            self._next_probe = asyncio.get_running_loop().call_later(pause, self.probe)
            self._sent_ahead += 1

    def close(self) -> None:
        """A socket closed on unread bytes is reset, and the caller would never see the refusal."""
        self.flush()
        if not self.expects_more:
            self._transport.close()
        elif not self.is_closing():
            self.lingering = True
            self._transport.resume_reading()
            if self._transport.can_write_eof():
                # The caller may have reset the connection already.
                with suppress(OSError):
                    self._transport.write_eof()
