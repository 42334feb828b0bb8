"""Routes for probes and for Prometheus."""

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.responses import PlainTextResponse

from app.compute.dispatcher import Dispatcher
from app.metrics import exposition
from app.openapi import problem_responses
from app.problems import Problem
from app.schemas.answers import Health


def add_routes(router: APIRouter, dispatcher: Dispatcher) -> None:
    @router.get("/healthz", tags=["operations"])
    async def healthz() -> Health:
        """Liveness: the process answers."""
        return Health(status="ok")

    @router.get("/readyz", tags=["operations"], responses=problem_responses("503"))
    async def readyz() -> Health:
        """Readiness: the process has priced the paper's CEV ladder."""
        if not dispatcher.ready:
            raise Problem("not_ready", "this process has not priced anything yet")
        return Health(status="ok")

    @router.get("/metrics", tags=["operations"], response_class=PlainTextResponse)
    def metrics() -> Response:
        """Prometheus metrics, summed over this server's workers."""
        return Response(exposition(), media_type=CONTENT_TYPE_LATEST)
