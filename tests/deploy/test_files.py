"""The deployment's files agree with each other and with the service's defaults."""

import re
import tomllib

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from app.settings import OVERTIME_SECONDS, PREFIX, Settings
from benchmarks.service.servers import ROOT

COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
NGINX = (ROOT / "deploy" / "nginx.conf").read_text()
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "requirements.txt").read_text().splitlines()
    pairs = [line.split("==") for line in lines if not line.startswith("#")]
    pins = {canonicalize_name(name): version for name, version in pairs}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for needed in map(Requirement, project["dependencies"]):
        assert pins[canonicalize_name(needed.name)] in needed.specifier


def test_the_image_copies_only_what_the_build_context_holds():
    kept = set(re.findall(r"^!(.+)", (ROOT / ".dockerignore").read_text(), re.MULTILINE))
    copies = re.findall(r"^COPY (?!--from)(.+) \S+$", DOCKERFILE, re.MULTILINE)
    assert {source for copy in copies for source in copy.split()} == kept
    assert all((ROOT / source).exists() for source in kept)


def test_the_gateway_and_the_replicas_find_each_other():
    name, port = re.search(r"server (\w+):(\d+)", NGINX).groups()
    assert COMPOSE[name]["deploy"]["replicas"] >= 2
    assert f"EXPOSE {port}" in DOCKERFILE
    (published,) = COMPOSE["gateway"]["ports"]
    assert f"listen {published.rpartition(':')[2]};" in NGINX


def test_the_replicas_settings_are_known_and_valid():
    variables = COMPOSE["pricer"]["environment"]
    Settings(**{name.removeprefix(PREFIX).lower(): value for name, value in variables.items()})


def test_every_container_has_limits_on_memory():
    for container in COMPOSE.values():
        assert container["mem_limit"]
        assert all("size=" in mount for mount in container["tmpfs"])


def test_nothing_gives_up_before_the_compute_deadline():
    deadline = Settings.model_construct().deadline_seconds + OVERTIME_SECONDS
    assert int(re.search(r"proxy_read_timeout (\d+)s", NGINX)[1]) > deadline
    assert int(COMPOSE["pricer"]["stop_grace_period"].removesuffix("s")) > deadline
