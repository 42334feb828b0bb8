"""The manual's links lead somewhere, and the files that it names exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def prose_of(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", prose_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose_of(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(f"{path}#{anchor}")
    assert broken == []


def test_the_readme_leads_to_every_page():
    readme = prose_of(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_architecture_names_files_that_exist_and_every_folder():
    page = ROOT / "docs" / "architecture.md"
    paths = [p for top in ("app", "pricing_core", "tests") for p in (ROOT / top).rglob("*.py")]
    named = re.findall(r"`([\w/]+(?:\.py|/))`", prose_of(page))
    assert [name for name in named if not any(f"/{name}" in p.as_posix() for p in paths)] == []
    folders = {p.parent.name for p in paths if p.is_relative_to(ROOT / "pricing_core")}
    assert {name for name in folders if f"{name}/" not in page.read_text(encoding="utf-8")} == set()
