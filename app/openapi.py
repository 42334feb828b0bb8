"""The part of the OpenAPI schema that FastAPI cannot infer: the pricing routes and problems."""

import re
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.problems import MEDIA_TYPE
from app.routes.v1 import OPERATIONS, Operation
from app.schemas.answers import Problem

_REFERENCE = "#/components/schemas/{model}"

_PROBLEMS = {
    "400": "The body is not well-formed JSON.",
    "401": "The server has API keys, and none of them was sent.",
    "413": "The body is too large.",
    "415": "The body is not JSON.",
    "422": "The request is invalid, over a limit, or cannot be priced to its tolerance.",
    "503": "The server cannot take work now. Try again after `Retry-After` seconds.",
    "504": "The compute deadline passed.",
}


def complete(schema: dict[str, Any], *, with_keys: bool) -> dict[str, Any]:
    models: list[type[BaseModel]] = [Problem]
    for each in OPERATIONS:
        models += each.job.schema, each.answer
    _, described = models_json_schema(
        [(model, "validation") for model in models], ref_template=_REFERENCE
    )
    schema["components"]["schemas"] |= described["$defs"]
    posts = {each.path: {"post": _describe(each)} for each in OPERATIONS}
    schema["paths"] = posts | schema["paths"]
    if with_keys:
        key = {"type": "apiKey", "in": "header", "name": "X-API-Key"}
        schema["components"]["securitySchemes"] = {"key": key}
        for methods in posts.values():
            methods["post"]["security"] = [{"key": []}]
    return schema


def problem_responses(*statuses: str) -> dict[int | str, dict[str, Any]]:
    content = _content(MEDIA_TYPE, Problem)
    return {status: {"description": _PROBLEMS[status], "content": content} for status in statuses}


def _describe(operation: Operation) -> dict[str, Any]:
    examples = {name: {"value": value} for name, value in operation.examples.items()}
    body = _content("application/json", operation.job.schema, examples=examples)
    answer = _content("application/json", operation.answer)
    return {
        "tags": ["pricing"],
        "summary": operation.summary,
        "operationId": re.sub(r"\W", "_", operation.path.removeprefix("/v1/")),
        "requestBody": {"required": True, "content": body},
        "responses": {
            "200": {"description": "The answer.", "content": answer},
            **problem_responses(*_PROBLEMS),
        },
    }


def _content(media_type: str, model: type[BaseModel], **more: object) -> dict[str, Any]:
    return {media_type: {"schema": {"$ref": _REFERENCE.format(model=model.__name__)}, **more}}
