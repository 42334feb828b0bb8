"""Imports follow the diagram in docs/architecture.md."""

import ast
from pathlib import Path
from typing import NamedTuple

import pricing_core
from pricing_core import hosting

ROOT = Path(__file__).parent.parent

# From the top. A folder may import from itself and from the rows below its own.
ROWS = [
    {"__init__", "hosting"},
    {"api"},
    {"books"},
    {"calibration"},
    {"engines"},
    {"contracts", "models"},
    {"market", "tables"},
    {"base"},
]
DEPTH = {folder: depth for depth, row in enumerate(ROWS) for folder in row}

SECOND_OPINIONS = {"exact", "monte_carlo"}
SOLVERS = {"auto", "series", "stepping", "contour", "elements", *SECOND_OPINIONS}


class Import(NamedTuple):
    """`name` is empty where a whole module is imported."""

    file: str
    module: str
    name: str


def nodes_in(package):
    for path in sorted((ROOT / package).rglob("*.py")):
        file = path.relative_to(ROOT).with_suffix("").as_posix()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield file, node


def imports_in(package):
    for file, node in nodes_in(package):
        if isinstance(node, ast.Import):
            yield from (Import(file, alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file} has a relative import"
            yield from (Import(file, node.module, alias.name) for alias in node.names)


IN_APP, IN_CORE = list(imports_in("app")), list(imports_in("pricing_core"))


def of_package(package, imports):
    return [each for each in imports if each.module.partition(".")[0] == package]


def test_the_library_knows_nothing_of_the_service():
    for package in ("app", "benchmarks", "tests", "fastapi", "starlette", "pydantic"):
        assert of_package(package, IN_CORE) == []


def test_no_import_points_upward_or_sideways():
    wrong = []
    for each in of_package("pricing_core", IN_CORE):
        importer = each.file.split("/")[1]
        imported = f"{each.module}.__init__".split(".")[1]
        if imported != importer and DEPTH[imported] <= DEPTH[importer]:
            wrong.append(each)
    assert wrong == []


def test_the_second_opinions_share_no_solver():
    wrong = []
    for each in of_package("pricing_core", IN_CORE):
        importer = each.file.removeprefix("pricing_core/engines/").partition("/")[0]
        imported = each.module.removeprefix("pricing_core.engines.").partition(".")[0]
        pair = {importer, imported}
        if len(pair) == 2 and pair <= SOLVERS and pair & SECOND_OPINIONS:
            wrong.append(each)
    assert wrong == []


def test_the_service_uses_only_the_public_names_and_the_hosting_module():
    offered = {
        "pricing_core": {"", *pricing_core.__all__},
        "pricing_core.hosting": set(hosting.__all__),
    }
    used = of_package("pricing_core", IN_APP)
    assert [each for each in used if each.name not in offered.get(each.module, ())] == []
    # The schemas import the whole library as `core`.
    attributes = {
        node.attr
        for _, node in nodes_in("app")
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("core", "pricing_core")
    }
    assert attributes <= set(pricing_core.__all__)


def test_the_hosting_module_offers_nothing_that_is_not_used():
    used = {each.name for each in IN_APP if each.module == "pricing_core.hosting"}
    assert set(hosting.__all__) <= used


def test_no_module_imports_the_private_names_of_another():
    assert [
        each
        for each in IN_APP + IN_CORE
        if each.name.startswith("_") and not each.name.endswith("__")
    ] == []
