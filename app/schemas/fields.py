"""The kinds of field. Each takes every spelling that has one meaning, and explains the others."""

import json
import re
from collections.abc import Callable
from datetime import date
from functools import lru_cache
from typing import Annotated, Any, ClassVar, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from pricing_core import PricingError
from pricing_core.base.errors import Path

Value = TypeVar("Value")

MAX_LIST_LENGTH = 100_000

_DECIMAL = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)(e[+-]?\d++)?", re.ASCII | re.IGNORECASE)
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)


class Schema(BaseModel):
    """A JSON object with no unknown fields, which may stand for one of the library's values."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    stands_for: ClassVar[Any]

    @classmethod
    def tag(cls) -> str:
        """The `type` that picks this schema from a union."""
        return str(get_args(cls.model_fields["type"].annotation)[0])

    def value(self, *path: str | int) -> Any:
        """The library's value with the same fields. `path` is this object's place in the body."""
        fields = tuple(self.__dict__.items())
        has_list = list in map(type, self.__dict__.values())
        return (_value if has_list else _remembered_value)(self.stands_for, path, fields)


def _value(kind: Any, path: Path, fields: tuple[tuple[str, object], ...]) -> Any:
    return build(kind, path, **{k: v for k, v in fields if v is not None and k != "type"})


# A desk sends the same few models and clauses all day, and the library's values are immutable.
_remembered_value = lru_cache(maxsize=1024)(_value)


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


def canonical(name: str) -> str:
    """A name as the wire spells it: "Digital Call" is digital_call."""
    return name.strip().lower().replace(" ", "_").replace("-", "_")


def _number(value: object) -> object:
    if type(value) is float or type(value) is int:
        return value
    advice = ""
    if isinstance(value, str):
        text = value.strip().replace("\N{MINUS SIGN}", "-")
        if _DECIMAL.fullmatch(text):
            return int(text) if text.isdigit() and len(text) < 100 else float(text)
        if "," in text:
            advice = ": a comma is ambiguous, so write a decimal point and no thousands separator"
        elif "%" in text:
            advice = ": write percentages as decimals, so 25% is 0.25"
    raise ValueError(f"must be a number, not {quote(value)}{advice}")


def _whole(value: object) -> object:
    number = _number(value)
    if isinstance(number, float):
        # Beyond 2⁵³ a float no longer says which integer was meant.
        if not (number.is_integer() and abs(number) <= 2**53):
            raise ValueError(f"must be a whole number, not {quote(value)}")
        return int(number)
    return number


def _date(value: object) -> date:
    if not (isinstance(value, str) and _ISO_DATE.fullmatch(value.strip())):
        raise ValueError(f"must be an ISO 8601 date, YYYY-MM-DD, not {quote(value)}")
    try:
        return date.fromisoformat(value.strip())
    except ValueError as error:
        raise ValueError(f"{quote(value)} is not a date as YYYY-MM-DD: {error}") from None


def _name(value: object) -> object:
    return canonical(value) if isinstance(value, str) else value


def _tag(value: object) -> object:
    if isinstance(value, dict) and isinstance(value.get("type"), str):
        return {**value, "type": canonical(value["type"])}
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
Whole = Annotated[int, WHOLE]
Date = Annotated[date, BeforeValidator(_date)]
Numbers = Annotated[list[Number], length(1, MAX_LIST_LENGTH), one_or_many(float, MAX_LIST_LENGTH)]
