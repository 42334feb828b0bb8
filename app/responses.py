"""Problems as HTTP responses."""

from http import HTTPStatus

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Scope

from app import logs, metrics
from app.problems import MEDIA_TYPE, Problem


def problem_response(scope: Scope, problem: Problem) -> Response:
    metrics.REFUSALS.labels(problem.kind).inc()
    scope["log_fields"]["problem"] = problem.kind
    return Response(problem.encode(), problem.status, problem.headers, MEDIA_TYPE)


def closing_response(problem: Problem) -> bytes:
    """All the bytes of a refusal for a request that never reaches the application."""
    request_id, body = logs.new_request_id().decode(), problem.encode()
    metrics.REFUSALS.labels(problem.kind).inc()
    logs.log_request({"request_id": request_id, "status": problem.status, "problem": problem.kind})
    head = (
        f"HTTP/1.1 {problem.status} {HTTPStatus(problem.status).phrase}\r\n"
        f"content-type: {MEDIA_TYPE}\r\ncontent-length: {len(body)}\r\n"
        f"x-request-id: {request_id}\r\nconnection: close\r\n\r\n"
    )
    return head.encode() + body


async def on_problem(request: Request, problem: Problem) -> Response:
    return problem_response(request.scope, problem)


async def on_unknown_path(request: Request, error: HTTPException) -> Response:
    return problem_response(request.scope, Problem("not_found", "the routes are listed at /docs"))


async def on_wrong_method(request: Request, error: HTTPException) -> Response:
    allowed = (error.headers or {}).get("Allow", "GET, HEAD")
    problem = Problem("method_not_allowed", f"this route takes {allowed}")
    response = problem_response(request.scope, problem)
    response.headers["Allow"] = allowed
    return response
