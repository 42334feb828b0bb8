"""Whatever an ordinary client puts on the wire is answered, however the service was started."""

import json
import shutil
import socket
import subprocess
import time
from http.client import HTTPResponse
from itertools import count

import pytest

from benchmarks.service.bodies import distinct_model, endless, grid, step
from benchmarks.service.servers import raw_post, under_uvicorn, wait_until
from tests.service.wire import by_urllib

BODY = json.dumps(step()).encode()
PRICE = pytest.approx(7.33342757594, abs=1e-6)
# What Java's HttpClient adds to a request unless told otherwise.
OFFER = b"Connection: Upgrade, HTTP2-Settings\r\nHTTP2-Settings: AAEAAEAA\r\nUpgrade: h2c"
CHUNKED = (
    b"POST /v1/price HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n%b\r\n\r\n" % OFFER
    + b"%x\r\n%b\r\n%x\r\n%b\r\n0\r\n" % (9, BODY[:9], len(BODY) - 9, BODY[9:])
)

COLD = (json.dumps(distinct_model(index)).encode() for index in count(5_000))
TOO_LARGE = b" " * 30_000_000


@pytest.fixture(scope="module", params=["serve", "uvicorn"])
def started(request):
    if request.param == "serve":
        yield request.getfixturevalue("server")
    else:
        # With several workers, uvicorn chooses its protocol before it imports the application.
        with under_uvicorn(workers=2, slow_slots=1) as server:
            yield server


def test_either_way_of_starting_prices_and_logs(started):
    assert (
        started.client.post("/v1/price", content=next(COLD)).json()["diagnostics"]["cache"]
        == "miss"
    )
    # uvicorn's own supervisor writes plain lines among ours.
    wait_until(lambda: '"path":"/v1/price"' in started.log_file.read_text())


@pytest.fixture
def connection(started):
    with started.connect() as opened:
        yield opened


def read(connection):
    with HTTPResponse(connection) as response:
        response.begin()
        return response.status, json.loads(response.read())


def price_in(connection):
    status, answer = read(connection)
    assert status == 200, answer
    return answer["results"][0]["price"]


def read_to_the_end(connection):
    with connection.makefile("rb") as stream:
        return stream.read()


@pytest.mark.parametrize("offer", [b"X-No-Offer: 1", OFFER])
def test_a_caller_that_waits_to_send_gets_its_answer_in_one_piece(connection, offer):
    connection.sendall(raw_post(BODY, b"Expect: 100-continue", offer).removesuffix(BODY))
    assert connection.recv(4096).startswith(b"HTTP/1.1 100")
    connection.sendall(BODY)
    head, _, answer = connection.recv(4096).partition(b"\r\n\r\n")
    assert head.startswith(b"HTTP/1.1 200")
    assert json.loads(answer)["results"]


@pytest.mark.parametrize(
    ("request_text", "status"),
    [
        (b"HEAD / HTTP/1.1\r\nHost: a\r\n\r\n", b"200"),
        (b"HEAD / HTTP/1.0\r\n\r\n", b"200"),
        (b"GET /healthz HTTP/1.1\r\nHost: a\r\n%b\r\n\r\n" % OFFER, b"200"),
        (b"not a request\r\n\r\n", b"400"),
        (b"CONNECT a:1 HTTP/1.1\r\nUpgrade: h2c\r\n\r\n", b"400"),
    ],
)
def test_a_response_that_is_written_at_once(connection, request_text, status):
    connection.sendall(request_text)
    assert connection.recv(4096).split()[1] == status


@pytest.mark.parametrize("piece", [10_000, 50], ids=["whole", "in pieces"])
@pytest.mark.parametrize(
    "request_text",
    [
        raw_post(BODY, OFFER),
        raw_post(BODY, b"Connection: upgrade", b"Upgrade: websocket"),
        CHUNKED + b"\r\n",
    ],
    ids=["h2c", "websocket", "chunked"],
)
def test_an_offer_to_upgrade_is_ignored(connection, request_text, piece):
    for _ in range(2):
        for start in range(0, len(request_text), piece):
            connection.sendall(request_text[start : start + piece])
            time.sleep(0.002)
        assert price_in(connection) == PRICE


def test_pipelined_requests_are_all_answered(connection):
    last = raw_post(BODY, b"Connection: close, upgrade", b"Upgrade: h2c")
    connection.sendall((raw_post(BODY, OFFER) + raw_post(BODY)) * 150 + last)
    assert read_to_the_end(connection).count(b'"price":7.333') == 301


@pytest.mark.parametrize(
    "lines",
    [[b"X-Padding: " + b"a" * size] for size in (66_000, 30_000_000)] + [[b"a: b"] * 20_000],
    ids=["just over", "huge", "many"],
)
def test_a_head_over_the_limit_is_refused(connection, lines):
    connection.sendall(raw_post(BODY, *lines))
    status, refusal = read(connection)
    assert (status, refusal["type"]) == (431, "urn:step-pricer:head_too_large")


def test_a_head_within_the_limit_may_come_with_a_long_body(connection):
    connection.sendall(raw_post(BODY + b" " * 500_000, b"X-Padding: " + b"a" * 65_000, OFFER))
    assert price_in(connection) == PRICE


def test_endless_trailers_end_the_connection(connection):
    with pytest.raises(ConnectionError):
        connection.sendall(CHUNKED + b"X-Padding: " + b"a" * 30_000_000)


@pytest.mark.parametrize(
    ("path", "media_type", "status"),
    [
        ("/v1/price", "application/json", 413),
        ("/v1/price", "text/csv", 415),
        ("/v1/prize", "application/json", 404),
        ("/healthz", "application/json", 405),
    ],
)
def test_a_caller_that_sends_all_before_it_reads_gets_its_refusal(
    started, path, media_type, status
):
    assert by_urllib(started.url + path, TOO_LARGE, media_type)["status"] == status


@pytest.mark.parametrize(
    ("start", "status"),
    [
        (b"HTTP/1.0\r\nContent-Length: 30000000\r\n\r\n", b"413"),
        (b"HTTP/1.1\r\nConnection: close\r\nTransfer-Encoding: chunked\r\n\r\nfffffff\r\n", b"413"),
        (b"HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\nno size\r\n", b"400"),
        (b"HTTP/1.1\r\nContent-Length: many\r\n\r\n", b"400"),
    ],
)
def test_a_refusal_that_ends_the_connection_outlasts_the_upload(connection, start, status):
    connection.sendall(b"POST /v1/price " + start + TOO_LARGE)
    received = read_to_the_end(connection)
    assert (received.split()[1], received.count(b"HTTP/1.1")) == (status, 1)


@pytest.mark.parametrize("version", [b"HTTP/1.0", b"HTTP/1.1"])
@pytest.mark.parametrize("header", [b"A: b", b"Expect: 100-continue", OFFER])
def test_a_caller_that_half_closes_gets_a_price_that_is_not_cached(connection, version, header):
    connection.sendall(raw_post(next(COLD), header).replace(b"HTTP/1.1", version))
    connection.shutdown(socket.SHUT_WR)
    status, answer = read(connection)
    assert (status, answer["diagnostics"]["cache"]) == (200, "miss")
    assert connection.recv(1) == b""


@pytest.mark.parametrize("rest", [b"", b"POST /v1/pr", raw_post(BODY)[:-1]])
def test_a_half_close_follows_the_answers_to_all_whole_requests(connection, rest):
    bodies = next(COLD), json.dumps(grid(50, 50)).encode(), next(COLD)
    connection.sendall(b"".join(map(raw_post, bodies)) + rest)
    connection.shutdown(socket.SHUT_WR)
    first, *answers = read_to_the_end(connection).split(b"HTTP/1.1 200 OK\r\n")
    rows = [len(json.loads(each.partition(b"\r\n\r\n")[2])["results"]) for each in answers]
    assert (first, rows) == (b"", [1, 2_500, 1])


def test_work_stops_when_a_caller_that_half_closed_goes_away(server):
    with server.connect() as connection:
        connection.sendall(raw_post(json.dumps(endless()).encode()))
        connection.shutdown(socket.SHUT_WR)
        assert connection.recv(1) == b"H"
        assert server.metric("in_flight", lane="slow") == 1
    wait_until(lambda: server.metric("in_flight") == 0, 15)


def test_http_1_0_is_not_told_to_continue(connection):
    request_text = raw_post(BODY, b"Expect: 100-continue").replace(b"HTTP/1.1", b"HTTP/1.0")
    connection.sendall(request_text.removesuffix(BODY))
    time.sleep(0.05)
    connection.sendall(BODY)
    assert read_to_the_end(connection).startswith(b"HTTP/1.1 200")


@pytest.mark.skipif(shutil.which("curl") is None, reason="curl is not installed")
@pytest.mark.parametrize("header", ["Transfer-Encoding: chunked", "Expect: 100-continue", "A: b"])
def test_curl_offering_http2(started, header):
    options = ["-s", "--noproxy", "*", "--http2", "-H", "Content-Type: application/json"]
    command = ["curl", *options, "-H", header, "-d", BODY, f"{started.url}/v1/price"]
    assert json.loads(subprocess.check_output(command))["results"][0]["price"] == PRICE
