"""Too little memory, time or workers: each is named, and what was done is kept."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest
from distributed import LocalCluster

from app import documents
from app.cli import main, workers
from app.compute.lane import Budget, _Budgeted
from app.jobs.price import PriceJob
from benchmarks.service.bodies import step
from benchmarks.service.servers import service, wait_until
from pricing_core.books import tasks
from tests.service.wire import answer, problem, unstarted

ABC = {"ABC": {"model": step()["model"], "market": step()["market"]}}
CALL = {"id": "t", "underlying": "ABC", "contract": step()["contract"]}
# Each takes seconds, and no two share a solve.
COUNT = {"type": "discrete_delayed_barrier", "allowed": 90, "fixings": {"count": 5_000}}
DEAR = [
    CALL | {"contract": CALL["contract"] | {"occupation": COUNT | {"below": 80 + n / 10}}}
    for n in range(200)
]


def exhaust(*_):
    np.empty(2**60, np.uint8)


@pytest.mark.parametrize(("owner", "name"), [(PriceJob, "run"), (documents, "parse")])
def test_a_request_runs_out_of_memory(monkeypatch, capsys, tmp_path, owner, name):
    monkeypatch.setattr(owner, name, exhaust)
    response = unstarted("POST", "/v1/price", json=step())
    assert problem(response, 503)["title"] == "Out of memory"
    assert response.headers["Retry-After"]

    (tmp_path / "request.json").write_text(json.dumps(step()))
    assert main(["price", str(tmp_path / "request.json")]) == 1
    assert "ran out of memory" in capsys.readouterr().err


def test_a_trade_that_runs_out_of_memory_costs_only_itself(monkeypatch):
    priced = tasks._priced
    monkeypatch.setattr(
        tasks,
        "_priced",
        lambda terms, *rest: priced(terms, *rest) if terms.occupation else exhaust(),
    )
    vanilla = CALL | {"contract": CALL["contract"] | {"occupation": None}}
    body = {"underlyings": ABC, "trades": [vanilla, CALL]}
    short, good = unstarted("POST", "/v1/book", json=body).json()["trades"]
    assert (short["status"], short["problem"]["title"]) == (503, "Out of memory")
    assert good["price"] == pytest.approx(7.33342757594)


def test_a_book_that_is_held_up_past_its_deadline_gives_what_it_has():
    body = {"underlyings": ABC, "trades": [CALL] * 200 + DEAR}
    with service(deadline_seconds=2, slow_slots=1) as server, ThreadPoolExecutor(2) as threads:
        (child,) = server.children()
        # Once this is answered the process has started, and has the call's solution.
        warm_up = body | {"trades": [CALL, *DEAR]}
        wait_until(lambda: answer(server.client, warm_up, "/v1/book")["trades"][0]["status"] == 200)
        began = child.cpu_times().user
        running = threads.submit(answer, server.client, body, "/v1/book")
        wait_until(lambda: child.cpu_times().user > began + 0.2 or running.done())
        # A process that gets no turn on a busy machine is as good as stopped.
        child.suspend()
        queued = threads.submit(answer, server.client, body, "/v1/book")
        time.sleep(2.3)
        child.resume()
        statuses = [row["status"] for row in running.result()["trades"]]
        assert (statuses[0], statuses[-1]) == (200, 504)
        assert running.result()["failed"] == statuses.count(504)
        assert len(queued.result()["trades"]) == 400


def test_work_is_not_started_again_with_less_time_than_it_has_had():
    deadline = _Budgeted(60)
    deadline.start_budget(Budget(seconds=0, end=time.monotonic() + 0.02))
    time.sleep(0.02)
    assert deadline.seconds_left > 0


@pytest.fixture
def command(tmp_path):
    def write(rows):
        header = "id,underlying,payoff,strike,maturity,occupation.type,occupation.below,"
        header += "occupation.allowed,occupation.fixings.count\n"
        (tmp_path / "trades.csv").write_text(header + "\n".join(rows))
        (tmp_path / "abc.json").write_text(json.dumps(ABC))
        return ["book", str(tmp_path / "trades.csv"), "--underlyings", str(tmp_path / "abc.json")]

    return write


def test_ctrl_c_stops_the_workers_in_the_middle_of_their_tasks(command):
    rows = [f"{n},ABC,call,{80 + n / 10},1,discrete_delayed_barrier,95,90,5000" for n in range(800)]
    arguments = [sys.executable, "-m", "app", *command(rows), "--workers=2", "--greeks=vega"]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    # A shell's background job ignores Ctrl-C, and would hand that on.
    heeding = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with psutil.Popen(arguments, process_group=0, **pipes, **heeding) as process:
        try:
            wait_until(lambda: sum(c.cpu_times().user > 0.2 for c in process.children()) == 2)
            children = process.children()
            os.killpg(process.pid, signal.SIGINT)
            # Left to finish, each task would take minutes.
            assert (process.communicate(timeout=30)[1], process.returncode) == (b"", 130)
        finally:
            if process.poll() is None:
                process.kill()
    assert not any(child.is_running() for child in children)


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_cluster_that_loses_its_last_worker_says_so_and_carries_on(monkeypatch):
    told = []
    monkeypatch.setattr(workers, "tell", lambda _, remark: told.append(remark))
    monkeypatch.setattr(workers, "_WATCH_SECONDS", 0.02)
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, processes=False, **loopback) as cluster,
        workers.executor_for(1, cluster.scheduler_address) as executor,
    ):
        assert (executor.submit(abs, -1).result(), told) == (1, [])
        cluster.scale(0)
        wait_until(lambda: told)
        waiting = executor.submit(abs, -2)
        cluster.scale(1)
        assert waiting.result(60) == 2
    assert told == ["the cluster has no workers, so the book waits for one"]
