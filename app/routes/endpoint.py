"""One POST route, from the body to the answer.

It is plain ASGI. FastAPI's own handler cannot see duplicate keys, and its steps would cost as much
as a warm price does.
"""

import asyncio
from dataclasses import dataclass

from starlette.types import Receive, Scope, Send

from app.buffers import PIECE_BYTES, Buffers, Transfer
from app.compute.dispatcher import Dispatcher, Pending
from app.faults import pointing_into
from app.jobs.batch import Batch
from app.jobs.job import Job
from app.problems import Problem
from app.responses import problem_response
from app.routes.intake import admitted_body
from app.settings import Settings

_LOGGED_BYTES = 4_096


@dataclass(frozen=True)
class Endpoint:
    path: str
    job: type[Job | Batch]
    dispatcher: Dispatcher
    bodies: Buffers
    unsent: Buffers
    settings: Settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        # The metrics are labelled with the route's path.
        scope["route"] = self
        try:
            answer = await self._answer(scope, receive)
            with Transfer(self.unsent, scope) as download:
                download.grow(len(answer))
                return await _send_in_pieces(send, answer, download)
        except Problem as problem:
            # Sent after this block, which keeps alive all that the problem's traceback refers to.
            answer, refusal = b"", problem_response(scope, problem)
        await refusal(scope, receive, send)

    async def _answer(self, scope: Scope, receive: Receive) -> bytes:
        with Transfer(self.bodies, scope) as upload, pointing_into(None):
            body = await admitted_body(scope, receive, upload, self.settings)
            if self.settings.log_trade_details:
                scope["log_fields"]["body"] = body[:_LOGGED_BYTES].decode(errors="replace")
            answer = self.dispatcher.answer(self.job, body)
            return answer if isinstance(answer, bytes) else await _while_connected(receive, answer)


async def _send_in_pieces(send: Send, answer: bytes, download: Transfer) -> None:
    """The server takes a piece only when the caller has taken the one before."""
    headers = [(b"content-type", b"application/json"), (b"content-length", b"%d" % len(answer))]
    await send({"type": "http.response.start", "status": 200, "headers": headers})
    for start in range(0, len(answer), PIECE_BYTES):
        end = start + PIECE_BYTES
        piece = {"body": answer[start:end], "more_body": end < len(answer)}
        await send({"type": "http.response.body", **piece})
        download.note_progress()


async def _while_connected(receive: Receive, pending: Pending) -> bytes:
    """Once the body is read, the only message left to receive is that the caller has gone."""
    work = asyncio.ensure_future(pending())
    gone = asyncio.ensure_future(receive())
    try:
        await asyncio.wait([work, gone], return_when=asyncio.FIRST_COMPLETED)
        if work.done():
            return work.result()
        raise Problem("abandoned", "the caller went away before the answer")
    finally:
        work.cancel()
        gone.cancel()
