"""A chain and a book become values and hedges, through a saved fit or the chain's own path."""

import csv
import io
import json
import re
import shlex
import shutil
from pathlib import Path

import pytest

from app.cli import main
from benchmarks.service.servers import ROOT
from pricing_core import Market, Underlying, book, from_wire

MARKET = json.loads((ROOT / "examples" / "market.json").read_text())
HEDGE = ["--greeks", "delta,quote_vega", "--totals", "totals.json"]


@pytest.fixture
def command(tmp_path, monkeypatch, capsysbinary):
    """Gives a command's status, its output and its other lines, in a folder with the examples."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status, (out, err) = main(arguments), capsysbinary.readouterr()
        return status, out.decode("utf-8-sig"), err.decode()

    return run


@pytest.fixture(scope="module")
def expected():
    chain, trades = (ROOT / "examples" / name for name in ("chain.csv", "book.csv"))
    options = {"on_bad_quote": "skip", "imply_forwards": True}
    abc = Underlying(market=from_wire(MARKET, Market), quotes=chain, **options)
    return book({"ABC": abc}, trades, greeks=["delta", "quote_vega"])


def assert_hedged_as(expected, output):
    values = [float(row["value"]) for row in csv.DictReader(io.StringIO(output))]
    assert values == pytest.approx([trade.value for trade in expected.trades], rel=1e-6)
    found, own = json.loads(Path("totals.json").read_text())["ABC"], expected.totals["ABC"]
    vegas = [found["quote_vega"][quote["index"]] for quote in found["calibration"]["quotes"]]
    assert vegas == pytest.approx([own.quote_vega[q.index] for q in own.calibration.quotes], abs=1)


def test_the_readmes_two_commands_give_the_librarys_hedge(command, expected):
    readme = (ROOT / "README.md").read_text(encoding="utf-8").replace("\\\n", "")
    lines = re.findall(r"^\S*step-pricer ((?:calibrate|book) .*) > (\S+)$", readme, re.MULTILINE)
    assert len(lines) == 2
    for arguments, file in lines:
        status, output, _ = command(*shlex.split(arguments))
        Path(file).write_text(output)
        assert status == 0
    assert_hedged_as(expected, output)
    for row in csv.DictReader(io.StringIO(output.removeprefix("\ufeff"))):
        shown = re.search(rf"^\| {row['id']} \| (.*) \|$", readme.replace(",", ""), re.MULTILINE)[1]
        figures = [float(row[name]) for name in ("price", "value", "delta", "vega")]
        assert [*map(float, shown.split("|"))] == pytest.approx(figures, rel=1e-3)

    plain = command("book", "examples/book.csv", "--underlyings", "fit.json")[1]
    values = [float(row["value"]) for row in csv.DictReader(io.StringIO(plain))]
    assert values == [trade.value for trade in expected.trades]
    Path("two.csv").write_text(Path("examples/book.csv").read_text().replace("ABC", "XYZ", 1))
    status, output, told = command("book", "two.csv", "--underlyings", "fit.json")
    assert (status, output) == (1, "")
    assert "the trades name 2 underlyings" in told


def test_a_chains_path_is_relative_to_the_underlyings_file(command, expected):
    Path("examples/own.csv").write_text(Path("examples/chain.csv").read_text().replace("bid", "G"))
    abc = {"market": MARKET, "quotes": "own.csv", "columns": {"bid": "G"}, "imply_forwards": True}
    lost = {"market": MARKET, "quotes": "absent.csv"}
    Path("examples/all.json").write_text(json.dumps({"ABC": abc, "XYZ": lost}))
    arguments = "book", "examples/book.csv", "--underlyings", "examples/all.json", *HEDGE
    status, output, told = command(*arguments)
    assert_hedged_as(expected, output)
    assert status == 1
    assert "own.csv: line 13: skipped: bid is zero" in told
    assert "underlyings.XYZ.quotes: absent.csv: No such file" in told


def test_a_path_is_never_read_over_http(client):
    abc = {"market": MARKET, "quotes": str(ROOT / "examples" / "chain.csv")}
    found = client.post("/v1/book", json={"underlyings": {"ABC": abc}, "trades": []}).json()
    assert found["totals"]["ABC"]["problem"]["detail"] == "/underlyings/ABC/quotes: must be a list"
