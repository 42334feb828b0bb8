"""Problems as HTTP responses."""

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import Scope

from app import metrics
from app.problems import MEDIA_TYPE, Problem


def problem_response(scope: Scope, problem: Problem) -> Response:
    metrics.REFUSALS.labels(problem.kind).inc()
    scope["log_fields"]["problem"] = problem.kind
    return Response(problem.encode(), problem.status, problem.headers, MEDIA_TYPE)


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
