"""What programs can rely on, read off the code.

To pin a release: python -m tests.released.surface COMMIT. A pinned file never changes.
"""

import dataclasses
import enum
import inspect
import json
import re
import sys
from pathlib import Path

import pricing_core as core
from app import cli, metrics
from app.settings import Settings
from benchmarks.service.servers import service

FOLDER = Path(__file__).parent


def library():
    """Each public name, with its parameters in order and its public attributes."""
    return {name: described(getattr(core, name)) for name in core.__all__}


def described(thing):
    if isinstance(thing, enum.EnumType):
        return {"parameters": [], "attributes": [f"{each.name}={each.value}" for each in thing]}
    if not callable(thing):
        return {"parameters": [], "attributes": []}
    fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
    names = {*dir(thing), *(field.name for field in fields)} if inspect.isclass(thing) else ()
    return {
        "parameters": [
            [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
            for each in inspect.signature(thing).parameters.values()
        ],
        "attributes": sorted(name for name in names if not name.startswith("_")),
    }


def commands():
    """Each command's flags and positional arguments, with their defaults."""

    def arguments(parser):
        return {
            name: repr(action.default)
            for action in parser._actions
            for name in action.option_strings or [action.dest]
        }

    top = cli._parser()
    (chooser,) = top._subparsers._group_actions
    return {"": arguments(top)} | {name: arguments(each) for name, each in chooser.choices.items()}


def settings():
    return {name: repr(field.default) for name, field in Settings.model_fields.items()}


def metric_kinds():
    exposed = re.findall(r"# TYPE (step_pricer\w+) (\w+)", metrics.exposition().decode())
    labels = {
        each._name: list(each._labelnames)
        for each in vars(metrics).values()
        if hasattr(each, "_labelnames") and not inspect.isclass(each)
    }
    return {name: [kind, labels[name.removesuffix("_total")]] for name, kind in exposed}


def exchanges(client):
    """Every example of the OpenAPI schema, with its answer."""
    found = []
    for path, methods in client.get("/openapi.json").json()["paths"].items():
        content = methods.get("post", {}).get("requestBody", {}).get("content", {})
        for example in content.get("application/json", {}).get("examples", {}).values():
            request = example["value"]
            if "density" in request:
                request = {**request, "density": {"at": [85, 100]}}
            answer = client.post(path, json=request).json()
            found.append({"path": path, "request": request, "answer": answer})
    return found


def wire_fields(schema):
    """The fields of each object on the wire, and those of them that are required."""
    return {
        name: {"fields": sorted(each.get("properties", {})), "required": each.get("required", [])}
        for name, each in schema["components"]["schemas"].items()
    }


if __name__ == "__main__":
    with service() as running:
        schema = running.client.get("/openapi.json").json()
        sections = {
            "library": library(),
            "commands": commands(),
            "settings": settings(),
            "metrics": metric_kinds(),
            "routes": {path: sorted(methods) for path, methods in schema["paths"].items()},
            "wire": wire_fields(schema),
            "exchanges": dict(enumerate(exchanges(running.client))),
        }
    blocks = [
        f'"{section}": {{\n'
        + ",\n".join(f'  "{name}": {json.dumps(entry)}' for name, entry in entries.items())
        + "\n}"
        for section, entries in sections.items()
    ]
    pinned = FOLDER / f"{sys.argv[1]}.json"
    pinned.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")
