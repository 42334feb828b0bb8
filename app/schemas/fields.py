"""The kinds of field. Each takes every spelling that has one meaning, and explains the others."""

import json
import re
from collections.abc import Callable
from datetime import date, datetime
from functools import lru_cache
from itertools import islice
from typing import Annotated, Any, ClassVar, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, model_validator

from pricing_core import PricingError
from pricing_core.hosting import Path, as_date, as_whole, canonical, unquoted

Value = TypeVar("Value")

MAX_LIST_LENGTH = 100_000
MAX_FAULTS = 20

_DATE_LIKE = re.compile(r"\s*+\d{4}-", re.ASCII)


class Schema(BaseModel):
    """A JSON object with no unknown fields, which may stand for one of the library's values."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    stands_for: ClassVar[Any]

    @classmethod
    def tag(cls) -> str:
        """The `type` that picks this schema from a union."""
        return str(get_args(cls.model_fields["type"].annotation)[0])

    @model_validator(mode="before")
    @classmethod
    def _with_few_unknown_fields(cls, given: object) -> object:
        """Pydantic builds an error for every unknown key, though only the first few are shown."""
        if type(given) is not dict or len(given) <= MAX_FAULTS:
            return given
        known = {name: given[name] for name in cls.model_fields if name in given}
        unknown = (item for item in given.items() if item[0] not in known)
        return known | dict(islice(unknown, MAX_FAULTS))

    def arguments(self, *path: str | int) -> dict[str, Any]:
        """The fields that the caller gave, as the library takes them."""
        arguments, given = {}, self.__pydantic_fields_set__
        for name, field in self.__dict__.items():
            if field is None or name not in given or name == "type":
                continue
            if type(field) is list:
                if field and _is_schema(field[0]):
                    field = [item.value(*path, name, index) for index, item in enumerate(field)]
            elif _is_schema(field):
                field = field.value(*path, name)
            arguments[name] = field
        return arguments

    def value(self, *path: str | int) -> Any:
        """The library's value with the same fields. `path` is this object's place in the body."""
        arguments = self.arguments(*path)
        if _SCALARS.issuperset(map(type, arguments.values())):
            return _remembered_value(self.stands_for, path, tuple(arguments.items()))
        return build(self.stands_for, path, **arguments)


_SCALARS = frozenset([int, float, str, date])


def _is_schema(field: object) -> bool:
    # Several times quicker than `isinstance`, which goes through pydantic's metaclass.
    return Schema in type(field).__mro__


# A desk sends the same few models and clauses all day, and the library's values are immutable.
@lru_cache(maxsize=1024)
def _remembered_value(kind: Any, path: Path, fields: tuple[tuple[str, object], ...]) -> Any:
    return build(kind, path, **dict(fields))


def build(kind: Callable[..., Value], path: Path, **fields: Any) -> Value:
    """Call one of the library's constructors, and place its refusal under `path`."""
    try:
        return kind(**fields)
    except PricingError as error:
        raise error.within(*path) from None


def schemas_in(annotation: Any) -> list[type[Schema]]:
    """The schemas among a type's alternatives and items."""
    if parts := get_args(annotation):
        return [schema for part in parts for schema in schemas_in(part)]
    return [annotation] if isinstance(annotation, type) and issubclass(annotation, Schema) else []


def quote(value: object) -> str:
    """A caller's value, short enough for a message."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = json.dumps(value, default=repr)
    return text if len(text) <= 40 else f"{text[:40]}…"


def _number(value: object) -> object:
    if type(value) is float or type(value) is int:
        return value
    advice = ""
    if isinstance(value, str):
        if (number := unquoted(value)) is not value:
            return number
        if "," in value:
            advice = ": a comma is ambiguous, so write a decimal point and no thousands separator"
        elif "%" in value:
            advice = ": write percentages as decimals, so 25% is 0.25"
    raise ValueError(f"must be a number, not {quote(value)}{advice}")


def _whole(value: object) -> object:
    number = as_whole(_number(value))
    if isinstance(number, float):
        raise ValueError(f"must be a whole number, not {quote(value)}")
    return number


def by_library(clean: Callable[[object], Value]) -> Callable[[object], Value]:
    """One of the library's checks as a validator."""

    def validator(value: object) -> Value:
        try:
            return clean(value)
        except PricingError as error:
            raise ValueError(error.detail) from None

    return validator


_library_date = by_library(as_date)


def _date(value: object) -> date:
    if not isinstance(value, str):
        raise ValueError(f"must be an ISO 8601 date, YYYY-MM-DD, not {quote(value)}")
    return _library_date(value)


def _time(value: object) -> object:
    if isinstance(value, str) and _DATE_LIKE.match(value):
        return _date(value)
    try:
        return _number(value)
    except ValueError:
        detail = "must be a number of years from now or an ISO 8601 date, YYYY-MM-DD"
        raise ValueError(f"{detail}, not {quote(value)}") from None


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"must be true or false, not {quote(value)}")
    return value


def _name(value: object) -> object:
    return canonical(value) if isinstance(value, str) else value


def _tag(value: object) -> object:
    if isinstance(value, dict) and isinstance(value.get("type"), str):
        # An object with more keys than this is refused, whichever of them are kept.
        kept = dict(islice(value.items(), 2 * MAX_FAULTS))
        kept["type"] = canonical(value["type"])
        return kept
    return value


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


def length(least: int, most: int) -> Any:
    return Field(min_length=least, max_length=most, fail_fast=True)


def one_or_many(item: Any, most: int) -> BeforeValidator:
    """Lets a list field take a lone item too."""
    many = Annotated[list[item], length(1, most)]
    return BeforeValidator(_listed, json_schema_input_type=item | many)


Choice = TypeVar("Choice")
Named = Annotated[Choice, BeforeValidator(_name)]
Tagged = Annotated[Choice, Field(discriminator="type"), BeforeValidator(_tag)]
WHOLE = BeforeValidator(_whole)

Number = Annotated[float, BeforeValidator(_number)]
Flag = Annotated[bool, BeforeValidator(_flag)]
Whole = Annotated[int, WHOLE]
Date = Annotated[date, PlainValidator(_date, json_schema_input_type=date | datetime)]
Time = Annotated[
    float | date, PlainValidator(_time, json_schema_input_type=float | date | datetime)
]
Numbers = Annotated[list[Number], length(1, MAX_LIST_LENGTH), one_or_many(float, MAX_LIST_LENGTH)]
