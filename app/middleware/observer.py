"""Gives each request an id, a line in the log and a count in the metrics."""

import re
from functools import cache
from time import perf_counter

from prometheus_client import Counter, Histogram
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app import logs, metrics
from app.problems import Problem
from app.responses import problem_response

_SAFE_ID = re.compile(rb"[\w.:+/=-]{1,128}")


class Observer:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, status = perf_counter(), 0
        request_id = _request_id(scope)
        token = logs.request_id.set(request_id.decode())
        # The routes add what they learn to this.
        scope["log_fields"] = fields = {"method": scope["method"], "path": scope["path"][:200]}

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-request-id", request_id)]
            await send(message)

        try:
            await self._app(scope, receive, send_with_id)
        except Exception:
            logs.logger.exception("the request failed")
            if not status:
                problem = Problem("internal_error", "the cause is logged under this request's id")
                await problem_response(scope, problem)(scope, receive, send_with_id)
        finally:
            seconds = perf_counter() - started
            requests, latency = _series(getattr(scope.get("route"), "path", "other"), status)
            requests.inc()
            latency.observe(seconds)
            fields["status"] = status
            fields["duration_ms"] = round(1000 * seconds, 3)
            fields["client"] = scope["client"][0] if scope.get("client") else None
            logs.log_request(fields)
            logs.request_id.reset(token)


def _request_id(scope: Scope) -> bytes:
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _SAFE_ID.fullmatch(value):
            return bytes(value)
    return logs.new_request_id()


@cache
def _series(route: str, status: int) -> tuple[Counter, Histogram]:
    return metrics.REQUESTS.labels(route, status), metrics.LATENCY.labels(route)
