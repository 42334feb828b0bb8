"""The manual's requests work, and its tables are complete."""

import re

import pytest

from app.problems import KINDS
from app.routes.v1 import OPERATIONS
from app.settings import PREFIX, Settings
from benchmarks.service.servers import ROOT
from tests.service.wire import answer, readme_example

API, OPERATING = (
    (ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("api.md", "operations.md")
)


@pytest.mark.parametrize("path", [operation.path for operation in OPERATIONS])
def test_each_route_has_a_request_that_works(client, path):
    body = re.search(rf"## POST {path}\n\n```json\n(.*?)```", API, re.DOTALL)[1]
    found = answer(client, body.encode(), path)
    assert all(item["status"] == 200 for item in found.get("responses", ()))


def test_the_readme_shows_a_real_answer(client):
    body, shown = readme_example()
    found = answer(client, body)
    assert found.keys() == shown.keys()
    assert found["results"] == [pytest.approx(row, abs=1e-9) for row in shown["results"]]
    assert found["density"][0]["values"] == pytest.approx(shown["density"][0]["values"], abs=1e-10)


def test_every_problem_that_a_caller_can_cause_is_listed():
    assert {kind for kind in KINDS if f"`{kind}`" not in API} == {"abandoned", "internal_error"}


def test_every_setting_is_listed_with_its_default():
    listed = dict(re.findall(rf"^\| `{PREFIX}(\w+)` \| (\w+) ", OPERATING, re.MULTILINE))
    assert listed == {
        name.upper(): "none" if field.default in ("", ()) else str(field.default).lower()
        for name, field in Settings.model_fields.items()
    }


def test_every_metric_is_listed(client):
    served = re.findall(r"# TYPE (step_pricer_\w+)", client.get("/metrics").text)
    assert set(re.findall(r"`(step_pricer_\w+)`", OPERATING)) == set(served)
