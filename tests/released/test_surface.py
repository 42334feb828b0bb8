"""A program written against a release keeps working. The surface may only grow."""

import json

import pytest

from benchmarks.service.servers import service
from tests.released import surface

PINNED = json.loads(surface.PINNED.read_text(encoding="utf-8"))

# These describe the work or its error, and may differ as the methods improve.
_FREE = {"elapsed_ms", "cache", "terms", "error_estimate"}
# A search stops anywhere near its minimum.
_CLOSENESS = {"/v1/calibrate": 1e-3}


@pytest.fixture(scope="module")
def client():
    with service() as running:
        yield running.client


@pytest.mark.parametrize("name", PINNED["library"])
def test_a_public_name_takes_its_released_arguments(name):
    pinned, now = PINNED["library"][name], surface.library()[name]
    assert set(pinned["attributes"]) <= set(now["attributes"])
    today = {each[0]: each for each in now["parameters"]}
    for place, (parameter, kind, default) in enumerate(pinned["parameters"]):
        _, kind_now, default_now = today.pop(parameter)
        assert default in (None, default_now)
        if kind != "KEYWORD_ONLY":
            assert (now["parameters"][place][0], kind_now) == (parameter, kind)
    assert [added for added, _, default in today.values() if default is None] == []


def test_commands_keep_their_arguments():
    for command, arguments in PINNED["commands"].items():
        assert arguments.items() <= surface.commands()[command].items()


def test_settings_keep_their_defaults():
    assert PINNED["settings"].items() <= surface.settings().items()


def test_metrics_keep_their_kinds_and_labels():
    now = surface.metric_kinds()
    assert {name: now[name] for name in PINNED["metrics"]} == PINNED["metrics"]


def test_routes_and_fields_remain(client):
    schema = client.get("/openapi.json").json()
    for path, methods in PINNED["routes"].items():
        assert set(methods) <= set(schema["paths"][path])
    now = surface.wire_fields(schema)
    for name, pinned in PINNED["wire"].items():
        assert set(pinned["fields"]) <= set(now[name]["fields"]), name


@pytest.mark.parametrize("number", PINNED["exchanges"])
def test_a_released_request_gets_its_answer(client, number):
    path, request, answer = PINNED["exchanges"][number].values()
    response = client.post(path, json=request)
    assert response.status_code == 200
    _assert_holds(response.json(), answer, _CLOSENESS.get(path, 2e-6))


def _assert_holds(now, pinned, closeness):
    if isinstance(pinned, dict):
        assert pinned.keys() <= now.keys()
        for name in pinned.keys() - _FREE:
            _assert_holds(now[name], pinned[name], closeness)
    elif isinstance(pinned, list):
        for one, other in zip(now, pinned, strict=True):
            _assert_holds(one, other, closeness)
    elif isinstance(pinned, float):
        assert now == pytest.approx(pinned, rel=closeness, abs=closeness)
    else:
        assert now == pinned
