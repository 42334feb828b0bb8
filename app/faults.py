"""Errors of the schemas and of the library, pointed at the JSON that the caller sent."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from app.documents import Repeated
from app.problems import Fault, LimitError, Problem
from app.schemas.advice import misplaced
from app.schemas.fields import MAX_FAULTS, Schema, quote, schemas_in
from pricing_core import PricingError, Reason
from pricing_core.hosting import BadQuotesError, out_of_memory, unknown_field

Body = TypeVar("Body", bound=Schema)

# The other names under which the wire takes a field of the library.
_ALIASES: dict[str | int, tuple[str, ...]] = {
    "maturity": ("expiry",),
    "region": ("occupation", "below", "above", "between"),
}

_MESSAGES = {
    "missing": "is required",
    "union_tag_not_found": "is required",
    "union_tag_invalid": "must be one of {expected_tags}",
    "literal_error": "must be {expected}",
    "model_type": "must be an object",
    "model_attributes_type": "must be an object",
    "dict_type": "must be an object",
    "string_type": "must be a name in quotes",
    "list_type": "must be a list",
    "float_type": "must be a finite number",
    "too_short": "must have at least {min_length} items, not {actual_length}",
    "too_long": "has {actual_length:,} items, and the limit is {max_length:,}",
    "less_than_equal": "is over the limit of {le:,}",
    "value_error": "{error}",
}
_LIMITS = ("too_long", "less_than_equal")


def validate(schema: type[Body], document: object) -> Body:
    try:
        return schema.model_validate(document)
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    # A key in the wrong place is the likely reason that one beside it is missing, so it is first.
    errors = sorted(errors, key=lambda error: error["type"] == "missing")[:MAX_FAULTS]
    kind = "over_limit" if errors[0]["type"] in _LIMITS else Reason.INVALID_INPUT
    raise Problem.of(kind, *(_fault(schema, document, error) for error in errors))


def refusal(error: PricingError, document: object) -> Problem:
    if error.reason is Reason.DEADLINE:
        return Problem(error.reason, f"{error.detail}; ask for less in one request")
    if error.reason is Reason.OUT_OF_MEMORY:
        return Problem(error.reason, error.detail)
    kind = "over_limit" if isinstance(error, LimitError) else error.reason
    faults = error.faults if isinstance(error, BadQuotesError) else [error]
    return Problem.of(kind, *(Fault(pointer(document, each.field), each.detail) for each in faults))


@contextmanager
def pointing_into(document: object) -> Iterator[None]:
    """Turn the library's refusals, and a lack of memory, into problems."""
    try:
        yield
    except PricingError as error:
        raise refusal(error, document) from None
    except MemoryError:
        raise refusal(out_of_memory(), document) from None


def pointer(document: object, path: Sequence[str | int]) -> str:
    """Follow a path through the document, past the steps that the caller's form leaves out."""
    node: Any = document
    steps: list[str | int] = []
    for position, step in enumerate(path, 1):
        if isinstance(node, list) and isinstance(step, str) and len(node) == 1:
            steps.append(0)
            node = node[0]
        if isinstance(node, list) and isinstance(step, int) and step < len(node):
            key: str | int = step
        elif isinstance(node, dict) and isinstance(step, str):
            if position < len(path) and step not in node and path[position] in node:
                continue
            key = next((name for name in (step, *_ALIASES.get(step, ())) if name in node), step)
            if key not in node:
                steps.append(key)
                break
        else:
            continue
        steps.append(key)
        node = node[key]
    return "".join(f"/{str(step)[:100].replace('~', '~0').replace('/', '~1')}" for step in steps)


def _fault(schema: type[Schema], document: object, error: ErrorDetails) -> Fault:
    kind, value, context = error["type"], error["input"], error.get("ctx", {})
    path, owner = _trace(schema, error["loc"])
    if kind.startswith("union_tag"):
        path, value = [*path, "type"], value.get("type") if isinstance(value, dict) else value
    if isinstance(value, Repeated):
        detail = "is a duplicate key: it is given more than once"
    elif kind == "extra_forbidden":
        name, clause = str(path[-1]), _at(document, pointer(document, path[:-1]))
        advice = misplaced(name, owner, clause, document)
        detail = advice or unknown_field(name, _keys(owner))
    elif kind == "too_short" and not value:
        detail = "must not be empty"
    else:
        detail = _MESSAGES[kind].format(**context) if kind in _MESSAGES else error["msg"]
        if kind in ("literal_error", "union_tag_invalid"):
            detail += f", not {quote(value)}"
    return Fault(pointer(document, path), detail)


def _keys(schema: type[Schema]) -> list[str]:
    return [field.alias or name for name, field in schema.model_fields.items()]


def _trace(
    schema: type[Schema], location: Sequence[str | int]
) -> tuple[list[str | int], type[Schema]]:
    """Pydantic's location without the union tags in it, and the schema that owns its last field."""
    path: list[str | int] = []
    choices, owner = [schema], schema
    for step in location:
        if isinstance(step, int) or not choices:
            path.append(step)
        elif len(choices) > 1:
            choices = [choice for choice in choices if choice.tag() == step]
        else:
            path.append(step)
            owner = choices[0]
            field = owner.model_fields.get(step)
            choices = schemas_in(field.annotation) if field else []
    return path, owner


def _at(document: Any, place: str) -> Any:
    """What a pointer made of known fields points at."""
    for step in place.split("/")[1:]:
        document = document[int(step) if isinstance(document, list) else step]
    return document
