"""A program written against a release keeps working. The surface may only grow."""

import json

import pytest

import pricing_core as core
from tests.released import surface

RELEASES = {
    path.stem: json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(surface.FOLDER.glob("*.json"))
}

# These describe the work or its error, and may differ as the methods improve.
_FREE = {"elapsed_ms", "cache", "terms", "error_estimate"}
# A search stops anywhere near its minimum.
_CLOSENESS = {"/v1/calibrate": 1e-3}
# A release's own quote_vega moves by 3e-4 when its quotes move in their last bit.
_NOISY = {"quote_vega": 1e-3}


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


def _entries(section):
    return [(commit, name) for commit, pinned in RELEASES.items() for name in pinned[section]]


@pytest.mark.parametrize(("commit", "name"), _entries("library"))
def test_a_public_name_takes_its_released_arguments(commit, name):
    pinned, now = RELEASES[commit]["library"][name], surface.described(getattr(core, name))
    assert name in core.__all__
    assert set(pinned["attributes"]) <= set(now["attributes"])
    today = {each[0]: each for each in now["parameters"]}
    for place, (parameter, kind, default) in enumerate(pinned["parameters"]):
        _, kind_now, default_now = today.pop(parameter)
        assert default in (None, default_now)
        if kind != "KEYWORD_ONLY":
            assert (now["parameters"][place][0], kind_now) == (parameter, kind)
    assert [added for added, _, default in today.values() if default is None] == []


def test_commands_keep_their_arguments(release):
    for command, arguments in release["commands"].items():
        assert arguments.items() <= surface.commands()[command].items()


def test_settings_keep_their_defaults(release):
    assert release["settings"].items() <= surface.settings().items()


def test_metrics_keep_their_kinds_and_labels(release):
    now = surface.metric_kinds()
    assert {name: now[name] for name in release["metrics"]} == release["metrics"]


def test_routes_and_fields_remain(client, release):
    schema = client.get("/openapi.json").json()
    for path, methods in release["routes"].items():
        assert set(methods) <= set(schema["paths"][path])
    now = surface.wire_fields(schema)
    for name, pinned in release["wire"].items():
        assert set(pinned["fields"]) <= set(now[name]["fields"]), name


@pytest.mark.parametrize(("commit", "number"), _entries("exchanges"))
def test_a_released_request_gets_its_answer(client, commit, number):
    path, request, answer = RELEASES[commit]["exchanges"][number].values()
    response = client.post(path, json=request)
    assert response.status_code == 200
    _assert_holds(response.json(), answer, _CLOSENESS.get(path, 2e-6))


def test_a_saved_fit_loads_and_reprices_its_quotes(release):
    fits = [each for each in release["exchanges"].values() if each["path"] == "/v1/calibrate"]
    assert fits
    for fit in fits:
        saved = fit["request"] | fit["answer"]
        model = core.from_wire(saved["model"], core.Model)
        market = core.from_wire(saved["market"], core.Market)
        for quote in saved["quotes"]:
            call = core.Contract(payoff="call", strike=quote["strike"], maturity=quote["maturity"])
            flat = core.BlackScholes(vol=quote["fitted_vol"])
            expected = float(core.price(flat, market, call))
            assert float(core.price(model, market, call)) == pytest.approx(expected, abs=1e-4)


def _assert_holds(now, pinned, closeness):
    if isinstance(pinned, dict):
        assert pinned.keys() <= now.keys()
        for name in pinned.keys() - _FREE:
            _assert_holds(now[name], pinned[name], _NOISY.get(name, closeness))
    elif isinstance(pinned, list):
        for one, other in zip(now, pinned, strict=True):
            _assert_holds(one, other, closeness)
    elif isinstance(pinned, float):
        assert now == pytest.approx(pinned, rel=closeness, abs=closeness)
    else:
        assert now == pinned
