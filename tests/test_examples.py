"""The scripts in examples/ and every Python block in the docs run, and the guide's figures hold.

A page's blocks share a namespace. The service's default address stands for the test's own server.
"""

import io
import re
import runpy
import shutil
import sys
from contextlib import redirect_stdout
from pathlib import Path
from textwrap import dedent
from typing import NamedTuple

import httpx
import pytest

from benchmarks.service.servers import ROOT, service

GUIDE = ROOT / "docs" / "guide.md"
TUTORIALS = [GUIDE, ROOT / "docs" / "notes.md"]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
SCRIPTS = sorted(ROOT.glob("examples/*.py"))

FENCE = re.compile(r"^( *)```(\w*).*\n((?s:.*?))^\1```$", re.MULTILINE)
DEFAULT_ADDRESS = re.compile(r"http://(127\.0\.0\.1|localhost):8000")


class Block(NamedTuple):
    language: str
    line: int
    text: str


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    found = [
        Block(match[2], text.count("\n", 0, match.start(3)), dedent(match[3]))
        for match in FENCE.finditer(text)
    ]
    return [block for block in found if block.language == language]


def run_page(page, url):
    """What each of the page's Python blocks prints."""
    namespace, outputs = {"__name__": "__main__"}, []
    try:
        for block in blocks(page, "python"):
            # The padding makes a traceback name the page's own lines.
            source = "\n" * block.line + DEFAULT_ADDRESS.sub(url, block.text)
            with redirect_stdout(io.StringIO()) as output:
                exec(compile(source, str(page), "exec"), namespace)
            outputs.append(output.getvalue())
    finally:
        for value in namespace.values():
            if isinstance(value, httpx.Client):
                value.close()
    return outputs


@pytest.fixture(scope="module")
def url():
    with service() as server:
        yield server.url


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    """Examples run in a folder that holds only their files, and reach loopback past any proxy."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if page not in TUTORIALS and blocks(page, "python")],
    ids=lambda p: p.name,
)
def test_a_page_runs(page, url):
    run_page(page, url)


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.name)
def test_a_tutorial_shows_what_it_prints(page, url):
    assert run_page(page, url) == [block.text for block in blocks(page, "text")]


def run_script(script, url, monkeypatch, *arguments):
    address = [url] if "httpx" in script.name else []
    monkeypatch.setattr(sys, "argv", [str(script), *address, *arguments])
    runpy.run_path(str(script), run_name="__main__")


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
@pytest.mark.parametrize("resaved", [False, True])
def test_a_script_prints_the_guides_figures(script, resaved, url, monkeypatch, capsys):
    chain = Path("examples/chain.csv").read_text().upper().replace(",", ";").replace(".", ",")
    Path("resaved.csv").write_text(f"Options on ABC\n\n{chain}", encoding="utf-16")
    run_script(script, url, monkeypatch, *["resaved.csv"] * resaved)
    fit, _, monday, tuesday, *_ = (block.text for block in blocks(GUIDE, "text"))
    assert capsys.readouterr().out == fit + monday + tuesday


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_a_script_explains_a_file_that_it_cannot_read(script, url, monkeypatch):
    Path("unclear.csv").write_text("expiry,strike,iv\n03/04/2028,90,0.2")
    with pytest.raises(SystemExit, match=r"line 2.*ambiguous"):
        run_script(script, url, monkeypatch, "unclear.csv")


def test_the_guide_quotes_the_top_of_its_chain():
    assert Path("examples/chain.csv").read_text().startswith(blocks(GUIDE, "csv")[0].text)


def test_blocks_run_in_order_wherever_they_stand(tmp_path, url):
    page = tmp_path / "page.md"
    page.write_text(
        "```python\nimport httpx\n```\n\n```sh\nexit 1\n```\n\n- In a list:\n\n"
        "  ```python\n  print(httpx.get('http://localhost:8000/healthz').status_code)\n  ```\n"
    )
    assert run_page(page, url) == ["", "200\n"]
