"""The application, put together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from starlette.middleware import Middleware
from starlette.middleware.cors import CORSMiddleware
from starlette.routing import Route
from uvicorn.middleware.proxy_headers import ProxyHeadersMiddleware

from app import openapi, responses
from app.buffers import Buffers
from app.compute.dispatcher import Dispatcher
from app.middleware.observer import Observer
from app.middleware.prefix import Prefix
from app.middleware.shortcut import Shortcut
from app.problems import Problem
from app.routes import operations, pages, v1
from app.routes.endpoint import Endpoint
from app.settings import Settings

_DESCRIPTION = """\
Occupation-time options under local volatility. An answer of the default method is within its
tolerance, or the request is refused.

Rates and volatilities are decimals per year, rates are continuously compounded, times are in
years or are dates, and levels are asset prices. Monitoring is continuous unless there are fixings.
"""


class Service(FastAPI):
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._dispatcher = Dispatcher(settings)
        bodies = Buffers("bodies", settings.buffer_bytes)
        unsent = Buffers("answers", settings.buffer_bytes)
        jobs = {each.path: each.job for each in v1.OPERATIONS} | pages.PRIVATE_POSTS
        posts = {
            path: Endpoint(path, job, self._dispatcher, bodies, unsent, settings)
            for path, job in jobs.items()
        }
        super().__init__(
            title="step-pricer",
            version=version("step-pricer"),
            description=_DESCRIPTION,
            docs_url=None,
            redoc_url=None,
            lifespan=self._lifespan,
            middleware=[*_middleware(settings), Middleware(Shortcut, posts=posts)],
            exception_handlers={
                Problem: responses.on_problem,
                404: responses.on_unknown_path,
                405: responses.on_wrong_method,
            },
            generate_unique_id_function=lambda route: route.name,
            # Metrics and logs are our own, and asking for a tracer costs every request.
            telemetry={"tracing": False, "metrics": False, "logs": False},
        )
        self.router.routes += [Route(path, post, methods=["POST"]) for path, post in posts.items()]
        operations.add_routes(self.router, self._dispatcher)
        pages.add_routes(self.router)

    def openapi(self) -> dict[str, Any]:
        if self.openapi_schema is None:
            with_keys = bool(self._settings.api_keys)
            self.openapi_schema = openapi.complete(super().openapi(), with_keys=with_keys)
        return self.openapi_schema

    @asynccontextmanager
    async def _lifespan(self, _: FastAPI) -> AsyncIterator[None]:
        self._dispatcher.start()
        try:
            yield
        finally:
            self._dispatcher.close()


def _middleware(settings: Settings) -> list[Middleware]:
    """Outermost first. What is not configured is left out, and so costs nothing."""
    stack = [Middleware(Observer)]
    if settings.trusted_proxies:
        proxies = [str(network) for network in settings.trusted_proxies]
        stack.append(Middleware(ProxyHeadersMiddleware, trusted_hosts=proxies))
    if settings.cors_origins:
        cors = Middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origins,
            allow_methods=["GET", "POST"],
            allow_headers=["Authorization", "X-API-Key", "X-Request-ID"],
            expose_headers=["Retry-After", "X-Request-ID"],
        )
        stack.append(cors)
    if settings.root_path:
        stack.append(Middleware(Prefix, root_path=settings.root_path))
    return stack
