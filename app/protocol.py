"""uvicorn's HTTP protocol, with what it needs to face callers directly.

It ignores offers to upgrade, bounds a request's head, hangs up on a caller who stalls, and answers
one who has stopped sending or has not yet finished.
"""

import asyncio
from collections.abc import Sized
from typing import ClassVar, cast

import httptools
from uvicorn.protocols.http.flow_control import FlowControl
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from app.buffers import HANG_UP, PIECE_BYTES
from app.logs import logger
from app.problems import Problem
from app.responses import closing_response
from app.transport import Outlet

MAX_HEAD_BYTES = 65_536


def install(stall_seconds: float) -> None:
    """Have uvicorn make a `Connection` wherever it would make its own protocol.

    `uvicorn app.main:app` may choose its protocol class before it imports the application, so
    it is the class itself that has to hand over.
    """

    def hand_over(cls: type, *_: object, **__: object) -> object:
        return object.__new__(Connection if cls is HttpToolsProtocol else cls)

    Connection.stall_seconds = stall_seconds
    HttpToolsProtocol.__new__ = hand_over  # type: ignore[assignment]


class Connection(HttpToolsProtocol):
    stall_seconds: ClassVar[float]

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        self._outlet = Outlet(transport)
        super().connection_made(cast(asyncio.Transport, self._outlet))
        self.flow = _PipelinedFlow(self.transport, self.pipeline)
        # Any unsent byte then pauses writing, which is how a caller who does not read is noticed.
        transport.set_write_buffer_limits(high=1, low=0)
        self._head_bytes = self._piece_bytes = 0
        self._head_to_replay = b""
        self._has_sent_all = False
        self._note_progress()
        self._watchdog = self.loop.call_later(self.stall_seconds, self._check_progress)

    def connection_lost(self, exc: Exception | None) -> None:
        self._watchdog.cancel()
        self._outlet.expects_more = False
        super().connection_lost(exc)

    def eof_received(self) -> bool:  # type: ignore[override]
        """The caller will send no more, but may still read. Returns whether to stay open."""
        self._outlet.expects_more = False
        # TLS cannot be closed in one direction only.
        if self._outlet.lingering or not (self._is_answering() and self._outlet.can_write_eof()):
            return False
        if not self._has_sent_all:
            self._has_sent_all = True
            self.cycle.keep_alive = self.cycle.waiting_for_100_continue = False
            if not (self.cycle.response_started or self.pipeline):
                self._outlet.probe()
        return True

    def shutdown(self) -> None:
        """A server that is stopping does not wait for the rest of a request that it has refused."""
        if self._outlet.lingering or self.cycle is None or self.cycle.response_complete:
            self._outlet.expects_more = False
            self.transport.close()
        super().shutdown()

    def data_received(self, data: bytes) -> None:
        self._unset_keepalive_if_required()
        if self._outlet.lingering:
            return self._count(data)
        # The parser's callbacks clear this, so it counts reads that hold nothing but header lines.
        self._head_bytes += len(data)
        while data and not self._outlet.is_closing():
            data = self._parse(data)
        if self._head_bytes > MAX_HEAD_BYTES:
            self._refuse_head()

    def _parse(self, data: bytes) -> bytes:
        """Returns what is still to be parsed.

        The parser takes all that follows an offer to upgrade for another protocol, the body
        included. So a new parser reads the same request without the offer.
        """
        try:
            self.parser.feed_data(data)
        except httptools.HttpParserError:
            self._refuse(Problem("malformed_http", "the request is not well-formed HTTP"))
        except httptools.HttpParserUpgrade as stop:
            if head := self._head_to_replay:
                self._head_to_replay = b""
                self.parser = httptools.HttpRequestParser(self)
                self.parser.set_dangerous_leniencies(lenient_data_after_close=True)
                return head + data[stop.args[0] :]
        return b""

    def _should_upgrade(self) -> bool:
        return False

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._outlet.expects_more = True
        self._note_progress()

    def on_headers_complete(self) -> None:
        # Each line has four bytes besides its name and value.
        if self._head_bytes > MAX_HEAD_BYTES and (
            len(self.url) + sum(len(name) + len(value) + 4 for name, value in self.headers)
            > MAX_HEAD_BYTES
        ):
            self._refuse_head()
            raise httptools.HttpParserError("the head is too large")
        if self.parser.should_upgrade() and b"upgrade" in dict(self.headers):
            self._head_to_replay = self._head_without_offer()
        else:
            if self.parser.get_http_version() == "1.0":
                # It has no interim responses, and would take one for the answer.
                self.expect_100_continue = False
            self.scope[HANG_UP] = self._hang_up  # type: ignore[literal-required]
            super().on_headers_complete()
        self._head_bytes = 0

    def on_body(self, body: bytes) -> None:
        self._head_bytes = 0
        self._count(body)
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._head_bytes = 0
        if not self._head_to_replay:
            self._outlet.expects_more = False
            # uvicorn leaves this set if the answer came before the end of the body.
            self.cycle.more_body = False
            super().on_message_complete()

    def on_response_complete(self) -> None:
        self._outlet.flush()
        self._note_progress()
        super().on_response_complete()

    def pause_writing(self) -> None:
        self._note_progress()
        super().pause_writing()

    def _head_without_offer(self) -> bytes:
        method, version = self.parser.get_method(), self.parser.get_http_version().encode()
        lines = [b"%b: %b" % (name, value) for name, value in self.headers if name != b"upgrade"]
        return b"\r\n".join([b"%b %b HTTP/%b" % (method, self.url, version), *lines, b"\r\n"])

    def _refuse_head(self) -> None:
        if self.cycle is not None and self.cycle.more_body:
            # These are trailers, which nothing reads.
            return self._hang_up()
        detail = f"the URL and headers are over the limit of {MAX_HEAD_BYTES:,} bytes"
        self._refuse(Problem("head_too_large", detail))

    def _refuse(self, problem: Problem) -> None:
        """Answer a request that cannot be read any further, and end the connection."""
        if self._outlet.is_closing():
            return
        if self._is_answering():
            # The refusal would be taken for the answer to an earlier request.
            return self._hang_up()
        # A request that is refused part-way through its body may have had its answer already.
        if not (self.cycle and self.cycle.more_body and self.cycle.response_started):
            self._outlet.write(closing_response(problem))
        self._outlet.expects_more = True
        self._outlet.close()

    def _count(self, received: bytes) -> None:
        self._piece_bytes += len(received)
        if self._piece_bytes >= PIECE_BYTES:
            self._note_progress()

    def _note_progress(self) -> None:
        self._piece_bytes = 0
        self._stalls_at = self.loop.time() + self.stall_seconds

    def _check_progress(self) -> None:
        left = self._stalls_at - self.loop.time()
        if left > 0 or not self._waits_for_caller():
            delay = left if left > 0 else self.stall_seconds
            self._watchdog = self.loop.call_later(delay, self._check_progress)
        else:
            self._hang_up()

    def _waits_for_caller(self) -> bool:
        """Between requests it is uvicorn's keep-alive timer that waits."""
        if self.flow.write_paused or self._outlet.lingering:
            return True
        return not (self._is_answering() or self.timeout_keep_alive_task)

    def _is_answering(self) -> bool:
        """Whether a request has come whole, and has not had all of its answer."""
        cycle = self.cycle
        is_due = cycle is not None and not (cycle.more_body or cycle.response_complete)
        return is_due or bool(self.pipeline)

    def _hang_up(self) -> None:
        logger.info("hung up on %s", self.client[0] if self.client else "a caller")
        self.transport.abort()


class _PipelinedFlow(FlowControl):
    """Reads no further requests while some wait their turn, or they could pile up without end."""

    def __init__(self, transport: asyncio.Transport, waiting: Sized) -> None:
        super().__init__(transport)
        self._waiting = waiting

    def resume_reading(self) -> None:
        if not self._waiting:
            super().resume_reading()
