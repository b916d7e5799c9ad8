"""Small requests beside costly ones, and the server's memory under slow clients."""

import contextlib
import json
import socket
import time
from collections.abc import Iterator

import psutil

from benchmarks._timing import seconds, serving
from tests.helpers import flow, sir
from tests.servers import Server
from tests.service.jobs import ended, submit

_LINKS = 498
_WIDE = 199


def _row(count: int) -> dict[str, object]:
    names = [f"c{n}" for n in range(count)]
    flows = [flow(f"c{n}", f"c{n + 1}", f"c{n} / 300") for n in range(count - 1)]
    return {"compartments": names, "flows": flows, "population": 1e6}


@contextlib.contextmanager
def _sent(server: Server, count: int, line: str, body: bytes, length: int = 0) -> Iterator[None]:
    """That many requests, whose answers are never read."""
    head = f"{line} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length or len(body)}\r\n\r\n"
    with contextlib.ExitStack() as connections:
        for _ in range(count):
            connection = socket.create_connection(("127.0.0.1", server.port))
            connections.enter_context(connection).sendall(head.encode() + body)
        yield


def _slowest(server: Server, request: dict[str, object], span: float) -> float:
    end, times = time.monotonic() + span, []
    while time.monotonic() < end:
        times.append(
            seconds(lambda: server.client.post("/v1/simulate", json=request).raise_for_status())
        )
        time.sleep(0.01)
    return max(times)


def beside_campaigns(server: Server) -> None:
    def request(count: int, last: int) -> dict[str, object]:
        ends = [(f"c{n}", f"c{(n + 1) % count}") for n in range(last)]
        campaigns = [{"kind": "campaign", "source": a, "target": b, "per_day": 9} for a, b in ends]
        return {"model": _row(count), "days": 10, "interventions": campaigns}

    chain = request(_LINKS + 1, _LINKS)
    taken = seconds(lambda: server.client.post("/v1/simulate", json=chain).raise_for_status())
    print(f"A chain of {_LINKS} campaigns: {taken:.1f} s")
    circle = json.dumps(request(350, 350)).encode()
    with _sent(server, 2, "POST /v1/simulate", circle):
        catalog, own = _slowest(server, {"model": "sir"}, 3), _slowest(server, {"model": sir()}, 3)
        running = server.metric("requests_waiting_short")
    print(f"The slowest run beside {running:.0f} circles of 350 campaigns:", end=" ")
    print(f"{catalog * 1e3:.0f} ms for the catalog, {own:.1f} s for a user's own model")


def under_slow_clients(server: Server) -> None:
    def report(what: str) -> None:
        resident = psutil.Process(server.process.pid).memory_info().rss
        print(f"{what}: the server has {resident / 1e6:.0f} MB")

    report("At rest")
    with _sent(server, 10, "POST /v1/data/inspect", bytes(98_000_000), 99_000_000):
        report("Ten stalled uploads of 99 MB")
    job = submit(server.client, "simulate", {"model": _row(_WIDE), "days": 99_999})
    assert ended(server.client, job)["status"] == "successful"
    size = int(server.client.head(f"{job}/result").headers["content-length"])
    with _sent(server, 4, f"GET {job}/result", b""):
        time.sleep(3)
        report(f"Four stalled downloads of {size / 1e6:.0f} MB")


def main() -> None:
    with serving(workers=2) as server:
        beside_campaigns(server)
        under_slow_clients(server)
