"""Slow, silent and oversized clients, over bare sockets."""

import asyncio
import contextlib
import http.client
import json
import socket
import time

import psutil
import pytest

from lazaretto.models.errors import Refusal
from lazaretto.service.settings import Settings
from lazaretto.service.spool import Room, spooled
from tests.servers import Server, eventually
from tests.service.jobs import ended, submit

LARGE = {"model": "asiqr", "days": 999, "step": 0.01}


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server(
        tmp_path_factory.mktemp("slow"),
        max_stall_seconds=2,
        max_unread_seconds=6,
        max_connections=30,
    ) as server:
        yield server


@pytest.fixture
def connect(server):
    with contextlib.ExitStack() as stack:

        def connected(sent=b""):
            connection = stack.enter_context(
                socket.create_connection(("127.0.0.1", server.port), 30)
            )
            connection.sendall(sent)
            return connection

        yield connected


def head(line, length=0):
    return f"{line} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n".encode()


def reply_on(connection):
    (reply := http.client.HTTPResponse(connection)).begin()
    return reply


def refusal_on(connection):
    reply = reply_on(connection)
    return reply.status, json.load(reply)["code"]


def megabytes(server):
    return psutil.Process(server.process.pid).memory_info().rss / 1e6


def test_stalled_uploads_hold_no_memory_and_are_given_up(server, connect):
    before = megabytes(server)
    uploads = [connect(head("POST /v1/data/inspect", 99_000_000)) for _ in range(6)]
    for _ in range(40):
        for upload in uploads:
            upload.sendall(bytes(1_000_000))
    assert megabytes(server) < before + 80
    assert {refusal_on(upload) for upload in uploads} == {(408, "request_timeout")}
    assert server.metric("spooled_disk_bytes") + server.metric("spooled_memory_bytes") == 0


def test_slow_downloads_hold_no_memory_and_are_cut_off_in_the_end(server, connect):
    ended(server.client, job := submit(server.client, "simulate", LARGE))
    whole, body = server.client.get(f"{job}/result").content, json.dumps(LARGE).encode()
    before = megabytes(server)
    stored = [reply_on(connect(head(f"GET {job}/result"))) for _ in range(12)]
    direct = [reply_on(connect(head("POST /v1/simulate", len(body)) + body)) for _ in range(4)]
    assert len(whole) > 12_000_000
    assert megabytes(server) < before + 80
    assert direct[0].read() == stored[0].read() == whole
    server.client.delete(job)
    with pytest.raises(http.client.IncompleteRead):
        stored[1].read()
    eventually(lambda: server.metric("spooled_disk_bytes") == 0, 30)
    assert "Traceback" not in server.log.read_text()


@pytest.mark.parametrize(
    "start", [b"GET /health HTTP/1.1\r\nX-Long: ", b"GET /health?", b"GET /health HTTP/1.1\r\n"]
)
def test_long_headers_are_refused(connect, start):
    filling = b"A: b\r\n" if start.endswith(b"\n") else b"aaaaaa"
    assert refusal_on(connect(start + filling * 500_000 + b"\r\n\r\n")) == (
        431,
        "headers_too_large",
    )


def test_a_large_cookie_is_no_long_header(server):
    for _ in range(3):
        assert server.client.get("/health", headers={"Cookie": "a" * 60_000}).is_success


def test_silent_connections_are_closed_and_too_many_are_refused(connect):
    unfinished = connect(b"GET /health HTTP/1.1\r\nHo")
    silent = [connect() for _ in range(30)]
    assert refusal_on(silent[-1]) == (503, "busy")
    assert refusal_on(unfinished) == (408, "request_timeout")
    assert silent[0].recv(1) == b""


def test_a_hang_up_in_mid_body_is_logged_as_499(server, connect):
    connect(head("POST /v1/growth", 100) + b"{").close()
    lines = eventually(
        lambda: [each for each in server.logged() if each.get("path") == "/v1/growth"]
    )
    assert lines[0]["status"] == 499


def test_an_offer_to_upgrade_is_declined_and_the_body_is_read(connect):
    body, offer = b'{"model": "sir"}', b"Connection: Upgrade\r\nUpgrade: h2c\r\nHost"
    request = head("POST /v1/simulate", len(body)).replace(b"Host", offer) + body
    connection = connect()
    for cut in (0, -5, -len(body)):
        connection.sendall(request[:cut])
        time.sleep(0.05)
        connection.sendall(request[cut:])
        assert json.load(reply_on(connection))["summary"]["r0"] == pytest.approx(3)


def test_http_1_0_gets_a_length_and_no_chunks(connect):
    body = b'{"model": "sir", "days": 10000}'
    request = head("POST /v1/simulate", len(body)).replace(b"1.1", b"1.0\r\nAccept-Encoding: gzip")
    reply = reply_on(connect(request + body))
    assert int(reply.headers["content-length"]) == len(reply.read()) > 500_000


def test_memory_stands_in_for_a_disk_that_cannot_be_written_up_to_its_limit(tmp_path):
    (tmp_path / "file").touch()
    room = Room(Settings(data_dir=tmp_path / "file/data", max_spool_memory=8_000_000))
    content = bytes(range(250)) * 40_000

    async def fill():
        with await spooled(content, room) as first, await spooled(b"small", room) as small:
            assert (first.whole(), small.whole()) == (content, b"small")
            with pytest.raises(Refusal, match="Too much"):
                await spooled(content, room)

    asyncio.run(fill())
    assert (room.in_memory, room.on_disk) == (0, 0)
