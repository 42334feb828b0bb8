"""The schema is current, complete, and true of the service."""

import json
import os
import subprocess
import sys

import jsonschema_rs
import pytest

from benchmarks.service.servers import ROOT, service
from tests.service.wire import answer, readme_example

FILE = ROOT / "openapi" / "openapi.json"
SCHEMA = json.loads(FILE.read_text(encoding="utf-8"))
POSTS = {path: methods["post"] for path, methods in SCHEMA["paths"].items() if "post" in methods}
EXAMPLES = [
    pytest.param(path, example["value"], id=f"{path} {name}")
    for path, operation in POSTS.items()
    for name, example in operation["requestBody"]["content"]["application/json"]["examples"].items()
]


def run_tool(*command, cwd):
    path = os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()])
    variables = {**os.environ, "PATH": path, "NO_PROXY": "127.0.0.1"}
    done = subprocess.run(command, cwd=cwd, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_against(part, value):
    """The answers' objects are closed here, so that a field missing from the schema is noticed."""
    closed = {
        name: {**schema, "additionalProperties": False}
        for name, schema in SCHEMA["components"]["schemas"].items()
    }
    schema = {**part["content"]["application/json"]["schema"], "components": {"schemas": closed}}
    jsonschema_rs.validate(schema, value)


def test_the_file_has_not_drifted(client):
    assert client.get("/openapi.json").json() == SCHEMA, "run `make openapi`"


def test_every_field_is_described():
    assert not [
        f"{name}.{field}"
        for name, schema in SCHEMA["components"]["schemas"].items()
        for field, about in schema["properties"].items()
        if not about.get("description")
    ]


def test_every_model_has_an_example():
    model = SCHEMA["components"]["schemas"]["PriceRequest"]["properties"]["model"]
    priced = [body for path, body in (each.values for each in EXAMPLES) if path == "/v1/price"]
    assert {body["model"]["type"] for body in priced} == set(model["discriminator"]["mapping"])


@pytest.mark.parametrize(("path", "body"), EXAMPLES)
def test_an_example_works(client, path, body):
    check_against(POSTS[path]["requestBody"], body)
    check_against(POSTS[path]["responses"]["200"], answer(client, body, path))


def test_a_generated_client_prices_the_readmes_example(server, tmp_path):
    body, shown = readme_example()
    options = ["--path", FILE, "--meta", "none", "--output-path", "pricer", "--fail-on-warning"]
    run_tool("openapi-python-client", "generate", *options, cwd=tmp_path)
    script = f"""
from pricer import Client
from pricer.api.pricing import price
from pricer.models import PriceRequest

answer = price.sync(client=Client({server.url!r}), body=PriceRequest.from_dict({body!r}))
print(answer.results[0].price)
"""
    printed = run_tool(sys.executable, "-c", script, cwd=tmp_path)
    assert float(printed) == pytest.approx(shown["results"][0]["price"], abs=1e-9)


def test_schemathesis_finds_nothing_outside_the_schema(tmp_path):
    # These allow only the documented statuses, among which there is no 500.
    checks = "status_code_conformance,content_type_conformance,response_schema_conformance"
    options = ["--checks", checks, "--seed", "1", "--max-examples", "25", "--no-color"]
    options += ["--phases", "examples,fuzzing", "--suppress-health-check", "all"]
    with service(deadline_seconds=2, slow_slots=1) as server:
        run_tool("schemathesis", "run", FILE, "--url", server.url, *options, cwd=tmp_path)
        assert server.metric("requests_total", route="/v1/price") >= 25
        assert not [line for line in server.logs() if line["level"] == "error"]
