"""The explorer and Swagger UI. Their links are relative, so they work under any prefix."""

from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.openapi.docs import get_swagger_ui_html
from starlette.responses import FileResponse
from starlette.staticfiles import StaticFiles
from starlette.types import Scope

from app.jobs.explorer import ChainJob, ScheduleJob
from app.jobs.job import Job

# These have the keys, limits, lanes and deadline of the /v1 routes, but are not in the schema.
PRIVATE_POSTS: dict[str, type[Job]] = {
    "/explorer/chain": ChainJob,
    "/explorer/schedule": ScheduleJob,
}

_STATIC = Path(__file__).parent.parent / "static"
# The page's modules have no version in their names, so a browser must ask whether they changed.
_REVALIDATE = {"Cache-Control": "no-cache"}


class _Files(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_REVALIDATE)
        return response


def add_routes(router: APIRouter) -> None:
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
