"""Full slots, deadlines, dying processes and shutdown."""

import errno
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import psutil
import pytest

from benchmarks.service.bodies import distinct_model, endless, scattered_spots, step, term_structure
from benchmarks.service.resilience import in_flight
from benchmarks.service.servers import service, wait_until
from benchmarks.service.sizes import many_models
from tests.service.wire import answer, changed, post, problem

QUICK = step(greeks=[], method={"type": "monte_carlo", "paths": 1_000})


def endless_on_the_fast_engine():
    clause = {"type": "delayed_barrier", "below": 90, "window": 0.05}
    maturities = np.linspace(0.1, 5, 10_000).tolist()
    return changed({"/contract/occupation": clause, "/contract/maturity": maturities})


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture(scope="module")
def narrow():
    with service(slow_slots=1, slow_queue=1, fast_slots=1, fast_queue=0) as server:
        yield server


@pytest.fixture(scope="module")
def hurried():
    with service(deadline_seconds=1.5, slow_slots=1, fast_slots=1) as server:
        yield server


def test_full_slow_slots_refuse_slow_work_only(narrow):
    with in_flight(narrow, endless(), "slow", 2):
        problem(response := post(narrow.client, QUICK), 503)
        assert response.headers["Retry-After"] == "1"
        assert narrow.client.get("/healthz").is_success
        book = answer(narrow.client, {"requests": [QUICK, distinct_model(1)]}, "/v1/price/batch")
        assert [item["status"] for item in book["responses"]] == [503, 200]
    wait_until(lambda: narrow.metric("in_flight") == 0)


def test_full_fast_slots_still_answer_warm_prices(narrow):
    answer(narrow.client, step())
    # A batch keeps its place in the fast lane while its items run elsewhere.
    with in_flight(narrow, {"requests": [endless()]}, "fast", path="/v1/price/batch"):
        problem(post(narrow.client, distinct_model(2)), 503)
        assert answer(narrow.client, step(strike=95))["diagnostics"]["cache"] == "hit"
    wait_until(lambda: narrow.metric("in_flight") == 0)
    answer(narrow.client, distinct_model(2))


def test_long_auto_requests_leave_the_threads_free(narrow):
    with in_flight(narrow, term_structure(900), "slow"):
        assert answer(narrow.client, distinct_model(3))["diagnostics"]["cache"] == "miss"
        assert len(answer(narrow.client, term_structure(3))["results"]) == 3
    wait_until(lambda: narrow.metric("in_flight") == 0)


def test_middling_requests_do_not_need_the_slow_queue(server):
    with in_flight(server, endless(), "slow", 10), ThreadPoolExecutor(20) as threads:
        answers = threads.map(partial(answer, server.client), [term_structure(3)] * 20)
        assert [len(each["results"]) for each in answers] == [3] * 20
    wait_until(lambda: server.metric("in_flight") == 0)


def test_an_underestimated_request_moves_out_of_the_fast_lane(narrow):
    with in_flight(narrow, scattered_spots(spots=600), "medium"):
        assert narrow.metric("in_flight", lane="fast") == 0
        answer(narrow.client, distinct_model(4))
    # The medium lane's one thread is free again only if the abandoned work has stopped.
    wait_until(lambda: narrow.metric("in_flight") == 0)
    answer(narrow.client, term_structure(3))


def test_abandoned_slow_work_is_killed(narrow):
    answer(narrow.client, QUICK)
    (child,) = narrow.children()
    with in_flight(narrow, endless(), "slow"):
        wait_until(lambda: child.status() == psutil.STATUS_RUNNING)
    wait_until(lambda: has_ended(child), 40)


def test_a_killed_compute_process_is_replaced(narrow):
    before = answer(narrow.client, QUICK)["results"]
    restarts = narrow.metric("process_restarts_total")
    (child,) = narrow.children()
    child.kill()
    assert answer(narrow.client, QUICK)["results"] == before
    assert narrow.metric("process_restarts_total") == restarts + 1


def test_work_that_loses_its_process_twice_gets_a_503(narrow):
    with ThreadPoolExecutor(1) as thread:
        response = thread.submit(post, narrow.client, endless())
        wait_until(lambda: narrow.metric("in_flight", lane="slow") == 1)
        (first,) = narrow.children()
        first.kill()
        wait_until(lambda: set(narrow.children()) - {first})
        narrow.children()[0].kill()
        assert "died" in problem(response.result(), 503)["detail"]


def test_a_deadline_kills_slow_work(hurried):
    (child,) = hurried.children()
    # Running, it might see the deadline for itself, and be spared.
    child.suspend()
    problem(post(hurried.client, endless()), 504)
    wait_until(lambda: has_ended(child), 40)


def test_a_deadline_frees_the_thread(hurried):
    problem(post(hurried.client, scattered_spots(spots=600) | {"greeks": ["vega"]}), 504)
    wait_until(lambda: post(hurried.client, term_structure(2)).is_success, 10)


def test_an_endless_item_leaves_time_for_the_rest(hurried):
    book = {"requests": [endless(), endless_on_the_fast_engine(), distinct_model(1)]}
    responses = answer(hurried.client, book, "/v1/price/batch")["responses"]
    assert [response["status"] for response in responses] == [504, 504, 200]


def test_sigterm_finishes_what_is_in_flight():
    with service(slow_slots=1) as server, ThreadPoolExecutor(1) as thread:
        (child,) = server.children()
        # A stopped process holds the request for as long as the test needs.
        child.suspend()
        response = thread.submit(answer, server.client, QUICK)
        wait_until(lambda: server.metric("in_flight", lane="slow") == 1)
        server.process.terminate()
        wait_until(lambda: any("Waiting for conn" in line["message"] for line in server.logs()))
        child.resume()
        assert response.result()["results"][0]["price"] > 0
        assert server.process.wait(30) in (0, -signal.SIGTERM)
        assert has_ended(child)


def test_with_several_workers_sigterm_closes_the_port_at_once():
    def refuses_connections():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", server.port)) == errno.ECONNREFUSED

    with service(workers=2, slow_slots=1) as server:
        wait_until(lambda: sum("startup complete" in x["message"] for x in server.logs()) == 2)
        with in_flight(server, endless(), "slow"):
            server.process.terminate()
            wait_until(refuses_connections, 20)
            assert server.process.poll() is None
        assert server.process.wait(30) == 0


def test_compute_processes_die_with_a_killed_server():
    with service(slow_slots=1) as server:
        answer(server.client, QUICK)
        (child,) = server.children()
        with in_flight(server, endless(), "slow"):
            server.process.kill()
            wait_until(lambda: has_ended(child), 40)


def test_a_small_cache_stays_small():
    figures = many_models(models=300, cache_bytes=1_000_000)
    assert figures["evictions"] > 200
    assert 0 < figures["cache_mb"] <= 1
    assert figures["end_mb"] - figures["half_way_mb"] < 5
