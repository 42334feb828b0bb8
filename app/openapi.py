"""The OpenAPI schema, for routes that read their own bodies."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.problems import MEDIA_TYPE
from app.schemas import requests
from app.schemas.answers import Problem
from app.schemas.examples import Examples

_REFERENCE = "#/components/schemas/{model}"

_PROBLEMS = {
    400: "The body is not well-formed JSON.",
    401: "The server has API keys, and none was sent.",
    413: "The body is too large.",
    415: "The body is not JSON.",
    422: "The request is invalid, over a limit, or cannot be priced to its tolerance.",
    503: "The server cannot take the work now. Try again after `Retry-After` seconds.",
    504: "The compute deadline passed.",
}

_BODIES = (
    requests.PriceRequest,
    requests.BatchRequest,
    requests.LocalVolRequest,
    requests.SpectrumRequest,
    requests.OccupationRequest,
    requests.CalibrateRequest,
)


def operation(body: type[BaseModel], answer: type[BaseModel], examples: Examples) -> dict[str, Any]:
    """The arguments that describe a POST route to FastAPI."""
    content = {
        "schema": _reference(body),
        "examples": {name: {"value": value} for name, value in examples.items()},
    }
    return {
        "tags": ["pricing"],
        "response_model": answer,
        "responses": problem_responses(*_PROBLEMS),
        "openapi_extra": {
            "requestBody": {"required": True, "content": {"application/json": content}}
        },
    }


def problem_responses(*statuses: int) -> dict[int | str, dict[str, Any]]:
    content = {MEDIA_TYPE: {"schema": _reference(Problem)}}
    return {status: {"description": _PROBLEMS[status], "content": content} for status in statuses}


def _reference(model: type[BaseModel]) -> dict[str, str]:
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def complete(schema: dict[str, Any], *, with_keys: bool) -> dict[str, Any]:
    """Add what FastAPI cannot infer from the routes."""
    _, described = models_json_schema(
        [(model, "validation") for model in (*_BODIES, Problem)], ref_template=_REFERENCE
    )
    components = schema["components"]
    components["schemas"] = dict(sorted((components["schemas"] | described["$defs"]).items()))
    if with_keys:
        key = {"type": "apiKey", "in": "header", "name": "X-API-Key"}
        components["securitySchemes"] = {"key": key}
        for methods in schema["paths"].values():
            if "post" in methods:
                methods["post"]["security"] = [{"key": []}]
    return schema
