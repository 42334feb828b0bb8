"""/v1/book, /v1/solve and `step-pricer book`."""

import csv
import io
import json
import os
import pty
import subprocess
import sys
import termios

import pandas as pd
import pytest
from distributed import LocalCluster

from app.cli import main
from app.jobs.book import BookJob
from app.schemas import examples
from app.settings import Settings
from pricing_core import SpectrumStore, book, from_wire
from pricing_core.base.deadline import Deadline
from tests.service.wire import ABSENT, answer, changed, fault

BOOK, HEDGED = examples.BOOK.values()
SOLVE, *_ = examples.SOLVE.values()
PUT = BOOK["trades"][0]


def test_the_service_gives_the_librarys_numbers(client):
    for body in (BOOK, HEDGED):
        served, own = answer(client, body, "/v1/book"), book(**from_wire(body))
        assert [row["value"] for row in served["trades"]] == [each.value for each in own.trades]
        totals = served["totals"]["ABC"]
        assert totals.items() >= own.totals["ABC"].to_rows()[0].items()
        assert totals.get("scenarios", []) == [s._asdict() for s in own.totals["ABC"].scenarios]
    assert totals["quote_vega"] == own.totals["ABC"].quote_vega.tolist()
    assert totals["calibration"]["converged"]


def test_each_bad_trade_has_its_own_problem(client):
    market, quote = BOOK["underlyings"]["ABC"]["market"], {"strike": 90, "maturity": 1}
    underlyings = BOOK["underlyings"] | {
        "A/B": {"market": market, "model": {"type": "black_scholes", "vol": 25}},
        "RAW": {"market": market, "quotes": [quote, quote | {"implied_vol": "x"}]},
    }
    trades = {
        "/trades/0/contract/strik": changed({"/contract/strik": 1}, PUT),
        "/trades/1/quantity": PUT | {"quantity": "1,000", "id": "\ud800"},
        "/trades/2/contract/payoff": changed({"/contract/payoff": ["call", "put"]}, PUT),
        "/trades/3/underlying": PUT | {"underlying": "XYZ"},
        "/trades/4/id": PUT | {"id": 10**30},
        "/trades/5": None,
        "/underlyings/A~1B/model/vol": PUT | {"underlying": "A/B"},
        "/underlyings/RAW/quotes/0": PUT | {"underlying": "RAW"},
    }
    body = BOOK | {"underlyings": underlyings, "trades": [*trades.values(), PUT | {"id": 7}]}
    found = answer(client, body, "/v1/book")
    *bad, good = found["trades"]
    for row, pointer in zip(bad, trades, strict=True):
        assert (row["status"], "value" in row) == (422, False)
        assert row["problem"]["errors"][0]["pointer"].startswith(pointer)
    assert len(found["totals"]["RAW"]["problem"]["errors"]) == 2
    assert (good["id"], found["totals"]["ABC"]["value"]) == (7, good["value"])
    assert found["failed"] == sum(each["failed"] for each in found["totals"].values()) == 8


@pytest.mark.parametrize(
    ("changes", "pointer"),
    [
        ({"/trades": [0] * 10_001}, "/trades"),
        ({"/underlyings": ABSENT}, "/underlyings"),
        ({"/scenarios/spot": [0, -1]}, "/scenarios/spot/1"),
        ({"/scenarios/spot": [0] * 400}, "/scenarios"),
        ({"/scenarios/spot": [0] * 300, "/trades": [0] * 3_000}, "/scenarios"),
        ({"/greeks": ["quote_vega"]}, "/greeks"),
    ],
)
def test_a_fault_of_the_whole_book(client, changes, pointer):
    assert fault(client, changed(changes, BOOK), "/v1/book")[0] == pointer


def test_near_its_deadline_a_book_gives_what_it_has():
    count = {"type": "discrete_delayed_barrier", "below": 95, "allowed": 90}
    dear = changed({"/contract/occupation": count | {"fixings": {"count": 5_000}}}, PUT)
    body = BOOK | {"trades": [dear, dear, PUT], "greeks": ["vega", "rho", "gamma"]}
    job, store = BookJob.of(body, Settings()), SpectrumStore()
    BookJob.of(body | {"trades": [PUT]}, Settings()).run(store)
    with Deadline(1.5).applied():
        found = json.loads(job.run(store).body)
    assert [row["status"] for row in found["trades"]] == [504, 504, 200]
    totals = found["totals"]["ABC"]
    assert (totals["value"], totals["failed"]) == (found["trades"][2]["value"], 2)


def test_a_books_cost_counts_each_solve_once():
    def cost(body):
        return BookJob.of(body, Settings()).cost

    ladder = [changed({"/contract/strike": strike}, PUT) for strike in range(80, 100)]
    levels = [changed({"/contract/occupation/below": level}, PUT) for level in range(80, 100)]
    assert cost(BOOK | {"trades": levels}) > 5 * cost(BOOK | {"trades": ladder})
    assert cost(HEDGED) == float("inf")


def test_a_solved_barrier_gives_the_price(client):
    found = answer(client, SOLVE, "/v1/solve")
    priced = answer(
        client, changed({SOLVE["solve"]["for"]: found["value"], "/solve": ABSENT}, SOLVE)
    )
    assert found["results"] == priced["results"]
    assert found["results"][0]["price"] == pytest.approx(5, abs=1e-6)


@pytest.mark.parametrize(
    ("changes", "pointer", "words"),
    [
        ({"/solve/price": 50}, "/solve/between", "at 60 and"),
        ({"/solve/between": [0, 99]}, "/solve/between/0", "greater than 0"),
        ({"/solve/for": "/contract/barrier/upper"}, "/solve/for", "absent"),
        ({"/solve/for": ABSENT}, "/solve/for", "required"),
        ({"/solve/fro": 1}, "/solve/fro", "'for'"),
        ({"/contract/strike": [90, 100]}, "/contract/strike", "single"),
    ],
)
def test_a_solve_is_refused(client, changes, pointer, words):
    found, detail = fault(client, changed(changes, SOLVE), "/v1/solve")
    assert found == pointer
    assert words in detail


@pytest.fixture
def files(tmp_path):
    """Writes trades as pandas does, and gives the command's arguments."""

    def write(trades, document=BOOK["underlyings"]):
        frame = pd.json_normalize(trades).rename(columns=lambda c: c.removeprefix("contract."))
        frame.to_csv(tmp_path / "trades.csv", index=False)
        (tmp_path / "abc.json").write_text(json.dumps(document))
        return ["book", str(tmp_path / "trades.csv"), "--underlyings", str(tmp_path / "abc.json")]

    return write


def test_the_command_prints_a_spreadsheet(client, files, capsysbinary):
    fixed = changed({"/contract/barrier": {"lower": 80, "fixings": {"count": 12}}}, PUT)
    trades = [
        PUT | {"id": "Zoë, «1»"},
        fixed | {"id": "=1+1"},
        changed({"/contract/strike": -1}, PUT),
    ]
    assert main([*files(trades), "--greeks", "delta,vega"]) == 1
    printed = capsysbinary.readouterr()
    assert printed.out.startswith(b"\xef\xbb\xbfid,price,value,delta,vega,error,warnings\r\n")
    rows = list(csv.DictReader(io.StringIO(printed.out.decode("utf-8-sig"))))
    assert [row["id"] for row in rows] == ["Zoë, «1»", "'=1+1", "t1"]
    served = answer(client, BOOK | {"trades": trades}, "/v1/book")["trades"]
    assert [float(row["vega"]) for row in rows[:2]] == [row["vega"] for row in served[:2]]
    assert (rows[2]["value"], rows[2]["error"]) == (
        "",
        "line 4: strike: must be at least 0, not -1",
    )
    assert printed.err.decode().endswith("1 of 3 trades failed; see the error column\n")


def test_the_command_writes_totals(client, files, tmp_path, capsys):
    body, file = HEDGED | {"scenarios": BOOK["scenarios"]}, tmp_path / "totals.json"
    assert main(files(body["trades"], body)) == 1
    assert "needs --totals" in capsys.readouterr().err
    assert main([*files(body["trades"], body), "--totals", str(file)]) == 0
    assert json.loads(file.read_text()) == answer(client, body, "/v1/book")["totals"]


def test_workers_print_the_same_bytes_under_a_progress_bar(files, capsysbinary):
    arguments = files(
        [
            changed({"/contract/maturity": n / 20, "/contract/payoff": "call"}, PUT)
            for n in range(1, 21)
        ]
    )
    assert main(arguments) == 0
    alone = capsysbinary.readouterr()
    assert not alone.err
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [sys.executable, "-m", "app", *arguments, "--workers", "2"]
    assert subprocess.check_output(command, stderr=terminal, timeout=60) == alone.out
    shown = os.read(screen, 10_000)
    os.close(screen), os.close(terminal)
    assert b"0/20" in shown


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_cluster_prints_the_same_bytes(files, capsysbinary):
    arguments = files(BOOK["trades"])
    assert main(arguments) == 0
    alone = capsysbinary.readouterr().out
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        assert main([*arguments, "--scheduler", cluster.scheduler_address]) == 0
        assert cluster.workers[0].state.executed_count == 1
    assert capsysbinary.readouterr().out == alone


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--greeks", "vanna"], "--greeks: must be"),
        (["--tolerance", "1"], "--tolerance: must be at most"),
        (["--totals", "/"], "/: Is a directory"),
        (["--encoding", "nonsense"], "not the name of an encoding"),
    ],
)
def test_the_command_refuses_before_it_prints(files, capsys, more, message):
    assert main([*files([PUT]), *more]) == 1
    printed = capsys.readouterr()
    assert message in printed.err
    assert not printed.out
