"""Simulations that other web processes answer, while limits, keys and metrics stay whole."""

import contextlib
import gzip
import http.client
import json
import os
import re
import signal
import socket
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from lazaretto.service.machine import usable_cpus
from tests.helpers import sir
from tests.servers import Server, eventually

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or usable_cpus() < 2, reason="It needs Linux and two cores."
)
KEY, ORIGIN = "a-key", "https://dashboard.example.org"
SIQR = {"model": "siqr", "parameters": {"beta": 0.31}}
COUNT = 'requests_total{method="POST",route="%s",status="%d"}'


@contextlib.contextmanager
def started(folder, **settings):
    with Server(folder, api_keys=KEY, workers=2, cors_origins=ORIGIN, **settings) as server:
        server.client.headers["X-API-Key"] = KEY
        with loaded(server):
            eventually(lambda: server.metric("web_processes") == 2)
        yield server


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with started(tmp_path_factory.mktemp("fast"), max_connections=30, max_stall_seconds=3) as own:
        yield own


def request(body=SIQR, path="/v1/simulate", version="1.1", **headers):
    content = body if isinstance(body, bytes) else json.dumps(body).encode()
    fields = {"Host": "localhost", "X-API-Key": KEY, "Content-Length": len(content)}
    fields |= {name.replace("_", "-"): value for name, value in headers.items()}
    lines = [f"POST {path} HTTP/{version}", *(f"{k}: {v}" for k, v in fields.items()), "", ""]
    return "\r\n".join(lines).encode() + content


class Client:
    def __init__(self, server):
        self.socket = socket.create_connection(("127.0.0.1", server.port), 60)
        self.file = self.socket.makefile("rb")

    def close(self):
        self.file.close()
        self.socket.close()

    def reply(self):
        if not (line := self.file.readline()):
            raise ConnectionResetError
        headers = http.client.parse_headers(self.file)
        return int(line.split()[1]), headers, self.file.read(int(headers["Content-Length"]))

    def ask(self, content):
        self.socket.sendall(content)
        return self.reply()


@contextlib.contextmanager
def clients(server, count):
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(contextlib.closing(Client(server))) for _ in range(count)]


@contextlib.contextmanager
def loaded(server):
    """Four clients ask without a pause. It gives their statuses, or None for a lost one."""
    statuses, done = [], threading.Event()

    def keep_asking(client):
        try:
            while not done.is_set():
                statuses.append(client.ask(request())[0])
        except ConnectionError:
            statuses.append(None)

    with clients(server, 4) as four, ThreadPoolExecutor(4) as threads:
        asking = [threads.submit(keep_asking, client) for client in four]
        try:
            yield statuses
        finally:
            done.set()
        for each in asking:
            each.result()


def web_process(server):
    (found,) = (p for p in server.children() if "web_process" in " ".join(p.cmdline()))
    return found


def counted(server, status=200):
    name = COUNT % ("other" if status == 401 else "/v1/simulate", status)
    found = re.search(re.escape(name) + " (.*)", server.client.get("/metrics").text)
    return float(found[1]) if found else 0


def test_both_processes_work_and_each_request_is_counted_and_logged_once(server):
    before, lines, other = counted(server), len(server.logged()), web_process(server)
    worked = other.cpu_times().user
    with loaded(server) as statuses:
        eventually(lambda: len(statuses) > 1000 and other.cpu_times().user > worked + 0.1)
    assert set(statuses) == {200}
    assert counted(server) - before == len(statuses)
    own = [line for line in server.logged()[lines:] if line.get("path") == "/v1/simulate"]
    assert len({line["request_id"] for line in own}) == len(own) == len(statuses)


@pytest.mark.parametrize(
    "headers",
    [{}, {"Origin": ORIGIN, "X_Request_ID": "mine"}, {"Accept_Encoding": "gzip"}],
    ids=["plain", "from a page", "packed"],
)
def test_a_reply_is_that_of_the_usual_route(server, headers):
    def essence(status, fields, body):
        body = gzip.decompress(body) if fields["Content-Encoding"] else body
        varying = ("date", "content-length", *["x-request-id"] * ("X_Request_ID" not in headers))
        return status, {k.lower(): k.lower() in varying or v for k, v in fields.items()}, body

    scenario = SIQR | {"days": 600}
    with clients(server, 3) as (usual, *others):
        # The fast path takes no request that has a query.
        want = essence(*usual.ask(request(scenario, "/v1/simulate?", **headers)))
        for client in others * 2:
            assert essence(*client.ask(request(scenario, **headers))) == want


@pytest.mark.parametrize(
    ("content", "status", "holds"),
    [
        (request(**{"X-API-Key": "wrong"}), 401, b"unauthorized"),
        (request({"model": "siqr", "days": -1}), 422, b"/days"),
        (request(b"{"), 422, b"invalid_json"),
        (request(Accept="text/csv"), 200, b"S,I,Q,R"),
        (request(Accept="text/html"), 406, b"not_acceptable"),
        (request({"model": sir()}), 200, b"gamma"),
        (request(SIQR | {"days": 9000}), 200, b"9000"),
        (request(SIQR | {"stages": {"I": 3}}), 200, b"stages"),
        (request(gzip.compress(b'{"model": "sir"}'), Content_Encoding="gzip"), 200, b"gamma"),
        (request(path="/v1/analyze"), 200, b"growth_rate"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_any_other_request_on_a_lent_socket_is_answered_as_usual(server, content, status, holds):
    with clients(server, 2) as both:
        for client in both:
            assert client.ask(request())[0] == 200
        before = counted(server, status)
        for client in both:
            got, _, body = client.ask(content)
            assert (got, holds in body) == (status, True)
        assert counted(server, status) - before == 2 * (b"/v1/simulate" in content)
        assert [client.ask(request())[0] for client in both] == [200, 200]


def beta_of(reply):
    return json.loads(reply[2])["scenario"]["parameters"]["beta"]


def test_requests_in_pieces_and_in_a_row_are_answered_in_order(server):
    betas = [0.2, 0.3, 0.4]
    contents = [request(SIQR | {"parameters": {"beta": beta}}) for beta in betas]
    with clients(server, 2) as both:
        for client in both:
            client.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            for cut in (5, 30, len(contents[0]) - 9):
                client.socket.sendall(contents[0][:cut])
                server.client.get("/health")
                assert beta_of(client.ask(contents[0][cut:])) == 0.2
            client.socket.sendall(b"".join(contents))
            assert [beta_of(client.reply()) for _ in betas] == betas


def test_a_client_that_reads_late_gets_every_reply_whole(server):
    with clients(server, 2) as both:
        for client in both:
            client.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65_536)
            for _ in range(40):
                client.socket.sendall(request(SIQR | {"days": 1900}))
                server.client.get("/health")
        replies = {client.reply()[2] for client in both for _ in range(40)}
        assert [json.loads(each)["time"][-1] for each in replies] == [1900]


@pytest.mark.parametrize("content", [request(Connection="close"), request(version="1.0")])
def test_a_connection_that_is_not_kept_alive_ends_after_its_reply(server, content):
    with clients(server, 1) as (client,):
        status, headers, _ = client.ask(content)
        assert (status, headers["Connection"], client.file.read()) == (200, "close", b"")


def test_a_body_that_stalls_and_a_silent_client_meet_the_servers_limits(server):
    with clients(server, 2) as (stalled, silent):
        assert [client.ask(request())[0] for client in (stalled, silent)] == [200, 200]
        assert stalled.ask(request()[:-3])[0] == 408
        assert silent.file.read() == b""


def test_lent_sockets_count_towards_the_limit_on_connections(server):
    with loaded(server), clients(server, 30) as many:
        statuses = [client.ask(request())[0] for client in many]
    assert statuses.count(200) in (25, 26)
    assert set(statuses) == {200, 503}


def test_a_lent_socket_takes_no_second_descriptor_of_the_servers(server):
    process = psutil.Process(server.process.pid)
    with loaded(server) as statuses:
        eventually(lambda: len(statuses) > 20)
        peers = [each.raddr for each in process.net_connections() if each.raddr]
        sockets = [os.readlink(path) for path in Path(f"/proc/{process.pid}/fd").iterdir()]
    assert len(peers) >= 4
    assert max(sockets.count(each) for each in sockets if each.startswith("socket:")) == 1


def test_no_descriptor_is_left_behind(server):
    processes = [psutil.Process(server.process.pid), web_process(server)]
    before = [process.num_fds() for process in processes]
    for content in (request(), request()[:-3], request(Connection="close")) * 10:
        with clients(server, 2) as both:
            for client in both:
                client.socket.sendall(content)
    eventually(lambda: all(p.num_fds() <= n for p, n in zip(processes, before, strict=True)), 20)


def test_a_web_process_that_dies_or_hangs_is_replaced_and_its_counts_stay(tmp_path):
    with started(tmp_path, max_stall_seconds=2) as server:
        for deaths, sent in enumerate((signal.SIGKILL, signal.SIGSTOP), 1):
            before = counted(server)
            with loaded(server) as statuses:
                eventually(lambda: len(statuses) > 200)
                os.kill(web_process(server).pid, sent)
                eventually(lambda n=deaths: server.metric("web_process_deaths_total") == n)
            assert set(statuses) <= {200, None}
            assert 0 <= counted(server) - before - statuses.count(200) <= statuses.count(None)
            with loaded(server) as statuses:
                eventually(lambda: server.metric("web_processes") == 2)
            assert set(statuses) == {200}


@pytest.mark.parametrize("sent", [signal.SIGTERM, signal.SIGKILL])
def test_no_process_outlives_a_server_that_ends_under_load(tmp_path, sent):
    with started(tmp_path) as server:
        children = server.children()
        with loaded(server) as statuses:
            eventually(lambda: len(statuses) > 200)
            server.process.send_signal(sent)
            server.process.wait(20)
        assert set(statuses) == {200, None}
        eventually(lambda: not any(p.is_running() and p.status() != "zombie" for p in children), 20)
        assert "Traceback" not in server.log.read_text()
