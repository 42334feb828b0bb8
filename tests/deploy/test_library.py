"""`pip install ./library` gives pricing_core, without the service or anything that it needs."""

import importlib.metadata
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from benchmarks.service.servers import ROOT

SERVICE, LIBRARY = (
    tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    for folder in (ROOT, ROOT / "library")
)

SCRIPT = """
import importlib, importlib.util, pkgutil
import pricing_core as core

for module in pkgutil.walk_packages(core.__path__, "pricing_core."):
    importlib.import_module(module.name)
assert not any(map(importlib.util.find_spec, ["app", "fastapi", "pydantic", "uvicorn", "tqdm"]))

put = core.Contract(payoff="put", strike=100, maturity=0.5, occupation=core.Step(below=90, alpha=5))
valuation = core.price(core.CEV(beta=-2, delta=2500), core.Market(spot=100, rate=0.02), put)
print(core.__version__, valuation.price.item())
"""


def link_with_its_needs(requirement, folder):
    """Stands in for a download, with the copy that is installed here."""
    distribution = importlib.metadata.distribution(requirement.name)
    for name in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
        if not (folder / name).exists():
            (folder / name).symlink_to(distribution.locate_file(name))
    for needed in map(Requirement, distribution.requires or ()):
        if needed.marker is None or needed.marker.evaluate({"extra": ""}):
            link_with_its_needs(needed, folder)


def test_the_library_agrees_with_the_service_on_versions():
    assert all(LIBRARY[name] == SERVICE[name] for name in ("version", "requires-python"))
    assert set(LIBRARY["dependencies"]) < set(SERVICE["dependencies"])
    assert LIBRARY["optional-dependencies"].items() <= SERVICE["optional-dependencies"].items()


def built(folder, *options):
    command = [sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, *options]
    subprocess.run([*command, ROOT / "library"], check=True)
    (wheel,) = folder.glob("*.whl")
    return wheel


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    """`python -m build library` makes a source archive, and then this from the archive alone."""
    return built(tmp_path_factory.mktemp("dist"))


def test_the_checkout_gives_the_same_wheel_as_the_archive(wheel, tmp_path):
    """This is how `pip install ./library` builds."""
    assert built(tmp_path, "--wheel").read_bytes() == wheel.read_bytes()


def test_the_library_prices_with_only_what_it_declares(wheel, tmp_path):
    shutil.unpack_archive(wheel, tmp_path, "zip")
    assert [path.name for path in tmp_path.iterdir() if not path.suffix] == ["pricing_core"]
    assert Path(tmp_path, "pricing_core", "py.typed").exists()

    for requirement in map(Requirement, LIBRARY["dependencies"]):
        link_with_its_needs(requirement, tmp_path)
    # Without the site module, Python sees only the standard library and the current folder.
    printed = subprocess.check_output([sys.executable, "-ES", "-c", SCRIPT], cwd=tmp_path)
    version, price = printed.decode().split()
    assert version == SERVICE["version"]
    assert float(price) == pytest.approx(2.36943306, abs=1e-6)
