"""However the work is split, and whichever worker dies, the results are the same to the bit."""

import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

from benchmarks.service.servers import ROOT, wait_until
from pricing_core import Scenarios, SpectrumStore, Underlying, book
from pricing_core.books import run
from tests.books.desk import MARKET, contract, mixed, trade
from tests.calibration.chains import vol_quotes

ABC = {"ABC": Underlying(market=MARKET, quotes=vol_quotes((1,), 5))}
TRADES = [*mixed(60, ["step", "knock-out"], maturities=5), {"id": "bad", "underlying": "ABC"}]
RISK = {"greeks": ["delta", "quote_vega"], "scenarios": Scenarios(spot=[-0.01, 0], vol=0.1)}


def numbers(found):
    totals = found.totals["ABC"]
    return found.to_rows(), totals.to_rows(), totals.scenarios, totals.quote_vega.tolist()


@pytest.fixture(scope="module")
def expected():
    return numbers(book(ABC, TRADES, **RISK, store=SpectrumStore()))


@pytest.fixture(autouse=True)
def _a_task_for_each_group(monkeypatch):
    monkeypatch.setattr(run, "_TASK_SIZE", 1)


def test_threads(expected):
    with ThreadPoolExecutor(3) as threads:
        assert numbers(book(ABC, TRADES, **RISK, executor=threads)) == expected


def test_processes_and_what_they_cannot_take(expected):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        found = book(ABC, TRADES, **RISK, executor=pool)
        assert (numbers(found), found.warnings) == (expected, ())
        lock = threading.Lock()
        unpicklable = book(
            ABC, [trade(contract(lambda final: lock and final, None))], executor=pool
        )
        assert unpicklable.trades[0].delta == pytest.approx(0.994, abs=1e-3)
        assert "so they ran here" in unpicklable.warnings[0]
        os.kill(pool.submit(os.getpid).result(), signal.SIGKILL)
        assert numbers(book(ABC, TRADES, **RISK, executor=pool)) == expected


@pytest.mark.parametrize("has_the_check", [True, False])
def test_a_worker_on_another_release_prices_nothing(expected, tmp_path, monkeypatch, has_the_check):
    other = tmp_path / "pricing_core"
    shutil.copytree(ROOT / "pricing_core", other)
    with open(other / "books" / "tasks.py", "a") as source:
        source.write("Task.run = lambda *_: []\n")
    if not has_the_check:
        with open(other / "books" / "release.py", "a") as source:
            source.write("del run_on_release\n")
    monkeypatch.syspath_prepend(tmp_path)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        found = book(ABC, TRADES, **RISK, executor=pool)
        assert pool.submit(abs, -1).result() == 1
    assert numbers(found) == expected
    assert "so they ran here" in found.warnings[0]
    assert ("a worker has the release" if has_the_check else "another release") in found.warnings[0]


def test_a_long_wait_for_the_executor_is_remarked_on(monkeypatch, caplog):
    monkeypatch.setattr(run, "_SILENT_SECONDS", 0.01)
    with ThreadPoolExecutor(1) as thread:
        thread.submit(wait_until, lambda: caplog.records)
        assert book(ABC, TRADES[:1], executor=thread).failed == 0
    assert "has that any workers?" in caplog.text


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_dask_worker_is_killed_part_way(expected):
    with (
        LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster) as client,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
        workers = [
            subprocess.Popen([*command, f"--name=w{n}"], cwd=ROOT, stderr=subprocess.DEVNULL)
            for n in range(2)
        ]
        try:
            client.wait_for_workers(2, timeout=60)
            executor, states = client.get_executor(), cluster.scheduler.workers.values()
            (victim,) = [state for state in states if state.name == "w0"]
            with ThreadPoolExecutor(1) as caller:
                running = caller.submit(book, ABC, TRADES, **RISK, executor=executor)
                while not (victim.processing or running.done()):
                    time.sleep(0.002)
                workers[0].kill()
                assert not running.done()
                found = running.result(timeout=60)
            assert len(states) == 1
            own_payoff = book(ABC, [trade(contract(lambda final: final, None))], executor=executor)
            assert (own_payoff.failed, own_payoff.warnings) == (0, ())
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert (numbers(found), found.warnings) == (expected, ())
    assert [each.id for each in found.trades] == [*(f"t{n}" for n in range(60)), "bad"]
