"""Routes for probes and for Prometheus."""

from functools import partial

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.responses import PlainTextResponse

from app.compute.dispatcher import Dispatcher
from app.metrics import exposition
from app.openapi import problem_responses
from app.problems import Problem
from app.schemas.answers import Health


def add_routes(router: APIRouter, dispatcher: Dispatcher) -> None:
    # Probes may send HEAD. Only the GET of each route is described in the schema.
    get_or_head = partial(router.api_route, methods=["GET", "HEAD"], include_in_schema=False)

    @router.get("/healthz", tags=["operations"])
    @get_or_head("/healthz")
    async def healthz() -> Health:
        """Liveness: the process answers."""
        return Health(status="ok")

    @router.get("/readyz", tags=["operations"], responses=problem_responses("503"))
    @get_or_head("/readyz")
    async def readyz() -> Health:
        """Readiness: the process has priced the paper's CEV ladder."""
        if not dispatcher.ready:
            raise Problem("not_ready", "this process has not priced anything yet")
        return Health(status="ok")

    @router.get("/metrics", tags=["operations"], response_class=PlainTextResponse)
    @get_or_head("/metrics")
    def metrics() -> Response:
        """Prometheus metrics, summed over this server's workers."""
        return Response(exposition(), media_type=CONTENT_TYPE_LATEST)
