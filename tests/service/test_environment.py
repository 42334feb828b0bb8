"""Mistakes in the environment stop the start, or are warned of."""

import os
import subprocess
import sys

import pytest
from uvicorn.config import STARTUP_FAILURE

from app.environment import check_keys, unknown_variables
from app.settings import PREFIX, Settings
from benchmarks.service.servers import ROOT


@pytest.mark.parametrize(
    "name",
    [
        *(PREFIX + end for end in ("API_KEY", "APIKEYS", "API_KYES", "KEY", "API_KEYS_FILE")),
        *(PREFIX + end for end in ("API_TOKEN", "_API_KEYS", "API_KEYS ")),
        *(
            "STEPPRICER_API_KEYS",
            "STEP_PRICE_API_KEY",
            "STEP-PRICER-API-KEYS",
            "step_pricer_api_key",
        ),
    ],
)
def test_a_near_miss_of_the_keys_name_stops_the_start(name):
    with pytest.raises(SystemExit, match=f"{name}: .* did you mean {PREFIX}API_KEYS") as stop:
        check_keys({name: "hunter2"})
    assert "hunter2" not in str(stop.value)


@pytest.mark.parametrize("blank", [" ", "   ", "\t", "\n"])
def test_blank_keys_stop_the_start(blank):
    with pytest.raises(SystemExit, match="is blank"):
        check_keys({f"{PREFIX}API_KEYS": blank})


def test_other_variables_start_the_service_and_only_unknown_ones_are_warned_of():
    known = {PREFIX + name.upper(): "1" for name in Settings.model_fields}
    harmless = {f"{PREFIX}API_KEYS": "", "step_pricer_api_keys": "a", "STRIPE_API_KEYS": "a"}
    # Kubernetes sets these for services called step-pricer and step-pricer-api.
    unknown = {f"{PREFIX}API_PORT": "tcp://a", f"{PREFIX}SERVICE_HOST": "a"}
    check_keys(known | harmless | unknown)
    warnings = unknown_variables(known | harmless | unknown)
    assert [warning.split()[0] for warning in warnings] == list(unknown)


@pytest.mark.parametrize(
    ("command", "status"),
    # uvicorn's supervisor gives up on a worker only if it exits with this status.
    [("app serve --workers=2", 1), ("uvicorn app.main:app", STARTUP_FAILURE)],
)
def test_a_typo_stops_the_server(command, status):
    done = subprocess.run(
        [sys.executable, "-m", *command.split(), "--port=0"],
        env={**os.environ, f"{PREFIX}API_KEY": "a"},
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert f"did you mean {PREFIX}API_KEYS?" in done.stderr
    assert done.returncode == status
