"""Holding a response's head back for its body loses no response."""

import json
import socket

import pytest

from benchmarks.service.bodies import step


@pytest.fixture
def connection(server):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as opened:
        yield opened


def test_a_caller_that_waits_to_send_gets_its_answer_in_one_piece(connection):
    body = json.dumps(step()).encode()
    connection.sendall(b"POST /v1/price HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\n")
    connection.sendall(b"Content-Length: %d\r\n\r\n" % len(body))
    assert connection.recv(4096).startswith(b"HTTP/1.1 100")
    connection.sendall(body)
    head, _, answer = connection.recv(4096).partition(b"\r\n\r\n")
    assert head.startswith(b"HTTP/1.1 200")
    assert json.loads(answer)["results"]


@pytest.mark.parametrize(
    ("request_text", "status"),
    [
        (b"HEAD / HTTP/1.1\r\nHost: a\r\n\r\n", b"200"),
        (b"HEAD / HTTP/1.0\r\n\r\n", b"200"),
        (b"not a request\r\n\r\n", b"400"),
    ],
)
def test_a_response_that_is_written_at_once(connection, request_text, status):
    connection.sendall(request_text)
    assert connection.recv(4096).split()[1] == status
