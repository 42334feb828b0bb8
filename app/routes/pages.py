"""The explorer and Swagger UI. Their links are relative, so they work under any prefix.

The routes under /explorer are private to the page, and may change with it. They spare it a CSV
reader and a holiday calendar of its own.
"""

from dataclasses import replace
from io import BytesIO
from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.openapi.docs import get_swagger_ui_html
from pydantic import Base64Bytes
from starlette.responses import FileResponse
from starlette.routing import Route
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from app.jobs.job import Answer, Job, encode
from app.routes.v1 import Endpoint
from app.schemas.clauses import Fixings
from app.schemas.fields import Schema
from app.schemas.market import OneDate, Rates
from app.settings import Settings
from pricing_core import SpectrumStore, read_quotes
from pricing_core.calibration.quote_table import QuoteRow
from pricing_core.contracts.fixings import most_fixings
from pricing_core.engines.schedule import times_of
from pricing_core.engines.terms import Terms
from pricing_core.market.clock import Clock

_STATIC = Path(__file__).parent.parent / "static"
# The page's modules have no version in their names, so a browser must ask whether they changed.
_REVALIDATE = {"Cache-Control": "no-cache"}

_SECONDS_A_BYTE = 2e-6
_SECONDS_A_FIXING = 1e-5


class ChainRequest(Schema):
    file: Base64Bytes


class ChainJob(Job):
    """A CSV file's rows, each as a quote for /v1/calibrate or as the reason that it is none."""

    schema = ChainRequest

    def __init__(self, body: ChainRequest, settings: Settings) -> None:
        self._file = body.file

    @property
    def cost(self) -> float:
        return _SECONDS_A_BYTE * len(self._file)

    def run(self, store: SpectrumStore) -> Answer:
        chain = read_quotes(BytesIO(self._file))
        return Answer(encode({"rows": list(map(_on_the_wire, chain)), "warnings": chain.warnings}))


def _on_the_wire(row: QuoteRow) -> dict[str, object]:
    if row.fault:
        return {"place": row.place, "fault": str(row.fault)}
    # Requests take numbers in quotes, and so one that JSON cannot hold costs only its own row.
    return {"place": row.place, "quote": {name: str(value) for name, value in row.items()}}


class ScheduleRequest(OneDate):
    market: Rates
    fixings: Fixings


class ScheduleJob(Job):
    """A trade's years to maturity, and the number of its fixings that are still to come."""

    schema = ScheduleRequest

    def __init__(self, body: ScheduleRequest, settings: Settings) -> None:
        self._fixings = body.fixings.value("fixings")
        self._maturity, self._expiry = body.years(body.market), body.expiry
        today = body.market.valuation_date
        self._clock = Clock.of(today, body.expiry, body.day_count, body.calendar)

    @property
    def cost(self) -> float:
        return _SECONDS_A_FIXING * most_fixings(self._fixings, self._maturity)

    def run(self, store: SpectrumStore) -> Answer:
        times = Terms(self._clock, self._maturity, self._expiry).fixings(self._fixings, "fixings")
        return Answer(encode({"maturity": self._maturity, "count": len(times_of(times.ahead))}))


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_REVALIDATE)
        return response


def _add_private_post(router: APIRouter, path: str, job: type[Job]) -> None:
    """A copy of a pricing route, so that it has the same keys, limits, lanes and deadline."""
    endpoints = (route.endpoint for route in router.routes if isinstance(route, Route))
    public = next(endpoint for endpoint in endpoints if isinstance(endpoint, Endpoint))
    private = replace(public, operation=replace(public.operation, path=path, job=job))
    router.routes.append(Route(path, private, methods=["POST"], include_in_schema=False))


def add_routes(router: APIRouter) -> None:
    """The router must have the pricing routes already."""
    _add_private_post(router, "/explorer/chain", ChainJob)
    _add_private_post(router, "/explorer/schedule", ScheduleJob)

    @router.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def explorer() -> Response:
        return FileResponse(_STATIC / "index.html", headers=_REVALIDATE)

    @router.api_route("/docs", methods=["GET", "HEAD"], include_in_schema=False)
    async def docs() -> Response:
        return get_swagger_ui_html(
            title="step-pricer",
            openapi_url="openapi.json",
            swagger_js_url="docs/assets/swagger-ui-bundle.js",
            swagger_css_url="docs/assets/swagger-ui.css",
            swagger_favicon_url="docs/assets/favicon.png",
            # Swagger UI would otherwise ask a site on the internet for a badge.
            swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
        )

    router.mount("/static", _Files(directory=_STATIC))
    router.mount("/docs/assets", _Files(packages=[("fastapi_offline", "static")]))
