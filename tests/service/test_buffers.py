"""Callers who stall, and bodies that are costly to read, hold only so much for only so long."""

import json
import socket
import time
from contextlib import suppress
from http.client import HTTPResponse

import pytest

from app import buffers, documents
from app.buffers import HANG_UP, PIECE_BYTES, Buffers, Transfer
from app.problems import Problem
from benchmarks.service.bodies import endless, grid, step
from benchmarks.service.servers import raw_post, service, wait_until
from tests.service.wire import answer, post, problem

# Its answer of 9 MB is more than the kernel will take for a caller who does not read.
LARGE = grid(250, 250)
LARGE_POST = raw_post(json.dumps(LARGE).encode())
REFUSED = raw_post(b"a,b", b"Content-Type: text/csv", b"Connection: close")[:-1]


@pytest.fixture(scope="module")
def impatient():
    with service(stall_seconds=0.7, slow_slots=1) as server:
        yield server


@pytest.fixture(scope="module")
def cramped():
    with service(buffer_bytes=1_000_000, slow_slots=1) as server:
        yield server


def hang_ups(server):
    return sum(line["message"].startswith("hung up") for line in server.logs())


def bytes_until_closed(connection):
    total = 0
    with suppress(ConnectionError):
        while data := connection.recv(2**20):
            total += len(data)
    return total


@pytest.mark.parametrize(
    "sent",
    [b"", b"\r\n", b"POST /v1/price HT", LARGE_POST[:-1], LARGE_POST, LARGE_POST * 2, REFUSED],
    ids=["nothing", "blank line", "half a head", "half a body", "unread", "pipelined", "refused"],
)
def test_a_caller_who_stalls_is_dropped(impatient, sent):
    before = hang_ups(impatient)
    with impatient.connect() as connection:
        connection.sendall(sent)
        wait_until(lambda: hang_ups(impatient) > before, 20)
        assert bytes_until_closed(connection) < 8_000_000
    assert not [line for line in impatient.logs() if line["level"] == "error"]


def test_dripping_bytes_is_stalling_too(impatient):
    def drip(connection):
        for byte in LARGE_POST[-400:]:
            connection.sendall(bytes([byte]))
            time.sleep(0.05)

    with impatient.connect() as connection:
        connection.sendall(LARGE_POST[:-400])
        with pytest.raises(ConnectionError):
            drip(connection)


def test_waiting_for_an_answer_or_between_requests_is_not_stalling(impatient):
    with impatient.connect() as waiting, impatient.connect() as idle:
        waiting.sendall(raw_post(json.dumps(endless()).encode()))
        for pause in (1.5, 0):
            idle.sendall(b"HEAD /healthz HTTP/1.1\r\nHost: a\r\n\r\n")
            assert idle.recv(4096).startswith(b"HTTP/1.1 200")
            time.sleep(pause)
        assert impatient.metric("in_flight", lane="slow") == 1


def test_a_slow_but_steady_reader_gets_everything(impatient):
    with impatient.connect() as connection, HTTPResponse(connection) as response:
        connection.sendall(LARGE_POST)
        response.begin()
        pieces = []
        while piece := response.read(PIECE_BYTES):
            pieces.append(piece)
            time.sleep(0.03)
    assert len(json.loads(b"".join(pieces))["results"]) == 250 * 250


def test_an_unread_answer_gives_way_to_one_that_is_wanted(cramped):
    with cramped.connect() as idle:
        idle.sendall(LARGE_POST)
        idle.recv(1, socket.MSG_PEEK)
        answer(cramped.client, step())
        wait_until(lambda: post(cramped.client, grid(50, 50)).is_success, 15)
        assert bytes_until_closed(idle) < 8_000_000


def test_large_bodies_under_way_are_limited(cramped):
    def padded(body):
        return json.dumps(body).encode() + b" " * 700_000

    with cramped.connect() as first:
        first.sendall(raw_post(padded(endless())))
        wait_until(lambda: cramped.metric("in_flight", lane="slow") == 1)
        assert "large bodies" in problem(post(cramped.client, padded(step())), 503)["detail"]
        answer(cramped.client, step())
    wait_until(lambda: post(cramped.client, padded(step())).is_success, 15)


def test_only_idle_transfers_give_way_and_no_more_than_needed(monkeypatch):
    room, dropped, clock = Buffers("answers", 3_000_000), [], [0.0]
    monkeypatch.setattr(buffers, "monotonic", lambda: clock[0])

    def start(name):
        clock[0] += 0.1
        Transfer(room, {HANG_UP: lambda: dropped.append(name)}).grow(1_000_000)

    for name in "abc":
        start(name)
    with pytest.raises(Problem, match="overloaded"):
        start("refused")
    clock[0] += 5
    start("d")
    assert dropped == ["a"]


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"é\ud800": [1, -2.5e-3, None, True, "\n", {}, []], "b": LARGE}),
        '{"a": [1, 2,]}',
        '{"a": 1,}',
        '{"a": 0,25}',
        '{"a": 25%}',
        '{"a": "b',
        "[" * 17 + "]" * 17,
        "[" * 5_000,
        "9" * 5_000,
    ],
    ids=lambda text: ascii(text[:14]),
)
def test_a_long_text_is_read_like_a_short_one(text):
    def outcome(padding):
        try:
            return documents.parse(text.encode() + b" " * padding)
        except Problem as refusal:
            return refusal.kind, refusal.detail

    assert outcome(600_000) == outcome(0)


def test_a_repeat_among_many_keys_is_marked():
    pairs = ",".join(f'"{key}": 0' for key in [*range(20_000), 7])
    document = documents.parse(f"{{{pairs}}}".encode())
    assert [key for key, value in document.items() if value != 0] == ["7"]


def test_a_body_of_nothing_but_lists_is_refused_unread(client):
    refusal = problem(post(client, b"[%b0]" % (b"[]," * 2_000_000)), 422)
    assert "objects and lists, 2,000,001" in refusal["detail"]
