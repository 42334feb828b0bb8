"""The pricing routes.

They read their own bodies: FastAPI's reader cannot see duplicate keys or bound the size, and a
Pydantic object for each row of an answer would cost more than the pricing.
"""

import asyncio
from functools import partial

from fastapi import APIRouter, Request, Response

from app.compute.dispatcher import Dispatcher, Pending
from app.jobs.calibrate import CalibrateJob
from app.jobs.job import Job
from app.jobs.local_vol import LocalVolJob
from app.jobs.price import PriceJob
from app.jobs.spectrum import SpectrumJob
from app.openapi import operation
from app.problems import Problem
from app.routes.intake import admitted_body
from app.schemas import answers, examples, requests
from app.settings import Settings

_LOGGED_BYTES = 4_096


def add_routes(router: APIRouter, dispatcher: Dispatcher, settings: Settings) -> None:
    async def read(request: Request) -> bytes:
        body = await admitted_body(request, settings)
        if settings.log_trade_details:
            request.scope["log_fields"]["body"] = body[:_LOGGED_BYTES].decode(errors="replace")
        return body

    async def answer(request: Request, kind: type[Job]) -> Response:
        return await _respond(request, dispatcher.answer(kind, await read(request)))

    @router.post(
        "/v1/price", **operation(requests.PriceRequest, answers.PriceResponse, examples.PRICE)
    )
    async def price(request: Request) -> Response:
        """Prices, Greeks and densities, within `tolerance` or not at all."""
        return await answer(request, PriceJob)

    @router.post(
        "/v1/price/batch", **operation(requests.BatchRequest, answers.BatchResponse, examples.BATCH)
    )
    async def price_batch(request: Request) -> Response:
        """A book of price requests. Items share spectra, and each has its own status."""
        return await _respond(request, partial(dispatcher.answer_batch, await read(request)))

    @router.post(
        "/v1/local-vol",
        **operation(requests.LocalVolRequest, answers.LocalVolResponse, examples.LOCAL_VOL),
    )
    async def local_vol(request: Request) -> Response:
        """A model's local vol at given prices, and the model with its scale resolved."""
        return await answer(request, LocalVolJob)

    @router.post(
        "/v1/spectrum",
        **operation(requests.SpectrumRequest, answers.SpectrumResponse, examples.SPECTRUM),
    )
    async def spectrum(request: Request) -> Response:
        """The lowest eigenvalues of the process itself. A continuous spectrum is refused."""
        return await answer(request, SpectrumJob)

    @router.post(
        "/v1/calibrate",
        **operation(requests.CalibrateRequest, answers.CalibrateResponse, examples.CALIBRATE),
    )
    async def calibrate(request: Request) -> Response:
        """A model fitted to vanilla implied vols, ready for /v1/price."""
        return await answer(request, CalibrateJob)


async def _respond(request: Request, answer: bytes | Pending) -> Response:
    body = answer if isinstance(answer, bytes) else await _while_connected(request, answer)
    return Response(body, media_type="application/json")


async def _while_connected(request: Request, pending: Pending) -> bytes:
    """Once the body is read, the only message left to receive is that the caller has gone."""
    work = asyncio.ensure_future(pending())
    gone = asyncio.ensure_future(request.receive())
    try:
        await asyncio.wait([work, gone], return_when=asyncio.FIRST_COMPLETED)
        if work.done():
            return work.result()
        raise Problem("abandoned", "the caller went away before the answer")
    finally:
        work.cancel()
        gone.cancel()
