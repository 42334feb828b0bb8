"""From bytes, however they were saved, to a JSON document."""

import json
import re
from json import scanner
from typing import Any

from app.problems import Fault, Problem

MAX_DEPTH = 16

# Work in C holds the interpreter's lock, and with it the event loop. Past these sizes that would
# last too long, so Python does it.
_LONG_TEXT = 2**19
_MANY_KEYS = 10_000
# No request is as dense in objects and lists as this, and each costs time and memory.
_FEW_CONTAINERS = 50_000
_CHARACTERS_PER_CONTAINER = 16

# What people write in place of JSON, as seen just before and from the place of the error.
_MISTAKES = [
    (r"\d,$", r"\d", "write decimals with a point, as in 0.25, and no thousands separator"),
    (r",\s*$", r"[}\]]", "JSON allows no comma before a closing bracket"),
    (r"", r",\s*[}\]]", "JSON allows no comma before a closing bracket"),
    (r"", r"```", "take away the Markdown fence around the JSON"),
    (r"", r"//|/\*|#", "JSON has no comments"),
    (r"", r"['“”„‘’]", 'JSON takes straight double quotes, as in "call"'),
    (r"\d$", r"\s*%", "write percentages as decimals, so 25% is 0.25"),
    (r"", r"\.\d", "write a zero before the point, as in 0.25"),
]


class Repeated:
    """Stands for the values of a key that was given twice. No schema accepts it."""


def check_size(size: int, limit: int) -> None:
    if size > limit:
        raise Problem("body_too_large", f"the body is over the limit of {limit:,} bytes")


def parse(body: bytes) -> object:
    """Read UTF-8, UTF-16 or UTF-32, with or without a byte-order mark."""
    encoding = json.detect_encoding(body)
    try:
        text = body.decode(encoding)
        containers = _count_containers(text)
        document = (_DECODER if len(text) < _LONG_TEXT else _yielding_decoder()).decode(text)
    except UnicodeDecodeError as error:
        detail = f"byte {error.start + 1} is not valid {error.encoding}; save the text as UTF-8"
        raise Problem("malformed_json", detail) from None
    except json.JSONDecodeError as error:
        raise Problem("malformed_json", _explain(error)) from None
    except ValueError:
        raise Problem("malformed_json", "a number has too many digits") from None
    except RecursionError:
        raise _too_deep() from None
    if containers > MAX_DEPTH:
        _check_depth(document)
    return document


def _count_containers(text: str) -> int:
    count = text.count("{") + text.count("[")
    if count > max(_FEW_CONTAINERS, len(text) // _CHARACTERS_PER_CONTAINER):
        detail = f"has too many objects and lists, {count:,}, or over {MAX_DEPTH} levels of them"
        raise Problem.of("over_limit", Fault("", detail))
    return count


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Repeats are marked and not refused here, so that in a batch they cost only their item."""
    fields = dict(pairs) if len(pairs) < _MANY_KEYS else {}
    if len(fields) < len(pairs):
        fields = {}
        for key, value in pairs:
            fields[key] = Repeated() if key in fields else value
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_object)


def _yielding_decoder() -> json.JSONDecoder:
    """The standard library's decoder in pure Python: slower, but other threads run meanwhile."""
    decoder = json.JSONDecoder(object_pairs_hook=_object)
    decoder.scan_once = scanner.py_make_scanner(decoder)  # type: ignore[attr-defined]
    return decoder


def _explain(error: json.JSONDecodeError) -> str:
    if not error.doc.strip():
        return "the request is empty; send a JSON object"
    place = f"line {error.lineno}, column {error.colno}: {error.msg.removesuffix(' at')}"
    before, after = error.doc[: error.pos][-80:], error.doc[error.pos :][:80]
    for ending, beginning, advice in _MISTAKES:
        if re.search(ending, before) and re.match(beginning, after):
            return f"{place}; {advice}"
    return place


def _check_depth(document: object) -> None:
    level: list[Any] = [document]
    for _ in range(MAX_DEPTH):
        level = [
            child
            for parent in level
            if isinstance(parent, _CONTAINERS)
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, _CONTAINERS)
        ]
    if level:
        raise _too_deep()


_CONTAINERS = (dict, list)


def _too_deep() -> Problem:
    return Problem.of("over_limit", Fault("", f"is nested more than {MAX_DEPTH} levels deep"))
