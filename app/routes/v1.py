"""The pricing routes.

They are plain ASGI, and app/openapi.py describes them. FastAPI's own handler cannot see duplicate
keys, and its steps would cost as much as a warm price does.
"""

import asyncio
from dataclasses import dataclass

from pydantic import BaseModel
from starlette.types import Receive, Scope, Send

from app.buffers import PIECE_BYTES, Buffers, Transfer
from app.compute.dispatcher import Dispatcher, Pending
from app.jobs.batch import Batch
from app.jobs.book import BookJob
from app.jobs.calibrate import CalibrateJob, ImpliedVolJob
from app.jobs.job import Job
from app.jobs.local_vol import LocalVolJob
from app.jobs.occupation import OccupationJob
from app.jobs.price import PriceJob
from app.jobs.solve import SolveJob
from app.jobs.spectrum import SpectrumJob
from app.problems import Problem
from app.responses import problem_response
from app.routes.intake import admitted_body
from app.schemas import answers, book, calibration, examples, solve
from app.settings import Settings

_LOGGED_BYTES = 4_096


@dataclass(frozen=True)
class Operation:
    path: str
    summary: str
    job: type[Job | Batch]
    answer: type[BaseModel]
    examples: examples.Examples


OPERATIONS = (
    Operation(
        "/v1/price",
        "Prices, Greeks and densities, within the tolerance or not at all",
        PriceJob,
        answers.PriceResponse,
        examples.PRICE,
    ),
    Operation(
        "/v1/price/batch",
        "Many price requests, each with its own status",
        Batch,
        answers.BatchResponse,
        examples.BATCH,
    ),
    Operation(
        "/v1/local-vol",
        "A model's local vol, and the model with its scale resolved",
        LocalVolJob,
        answers.LocalVolResponse,
        examples.LOCAL_VOL,
    ),
    Operation(
        "/v1/spectrum",
        "The lowest eigenvalues of the process, if its spectrum is discrete",
        SpectrumJob,
        answers.SpectrumResponse,
        examples.SPECTRUM,
    ),
    Operation(
        "/v1/occupation",
        "The law of the time spent in a region",
        OccupationJob,
        answers.OccupationResponse,
        examples.OCCUPATION,
    ),
    Operation(
        "/v1/calibrate",
        "A local-vol surface, or a model, fitted to an option chain",
        CalibrateJob,
        calibration.CalibrateResponse,
        examples.CALIBRATE,
    ),
    Operation(
        "/v1/implied-vol",
        "Black's implied vols of option prices",
        ImpliedVolJob,
        calibration.ImpliedVolResponse,
        examples.IMPLIED_VOL,
    ),
    Operation(
        "/v1/solve",
        "The level, strike, decay, vol or other number that gives a price",
        SolveJob,
        solve.SolveResponse,
        examples.SOLVE,
    ),
    Operation(
        "/v1/book",
        "A book's values, Greeks, scenarios and hedges, with totals for each underlying",
        BookJob,
        book.BookResponse,
        examples.BOOK,
    ),
)


@dataclass(frozen=True)
class Endpoint:
    operation: Operation
    dispatcher: Dispatcher
    bodies: Buffers
    unsent: Buffers
    settings: Settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["route"] = self.operation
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
        with Transfer(self.bodies, scope) as upload:
            body = await admitted_body(scope, receive, upload, self.settings)
            if self.settings.log_trade_details:
                scope["log_fields"]["body"] = body[:_LOGGED_BYTES].decode(errors="replace")
            answer = self.dispatcher.answer(self.operation.job, body)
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
