"""Time and memory to read 50 MB case files over HTTP."""

import datetime
import itertools
import random
import threading
import time
from collections.abc import Iterator

import psutil

from benchmarks._timing import serving
from tests.servers import Server

_BYTES = 50_000_000
_DAYS = [datetime.date(2020, 1, 1) + datetime.timedelta(day) for day in range(1000)]


def _long() -> Iterator[str]:
    yield "region;date;cases;deaths"
    for region in itertools.count():
        for day in _DAYS:
            yield f"Region {region};{day:%d/%m/%Y};{random.randrange(9999)};{random.randrange(99)}"


def _wide() -> Iterator[str]:
    yield "region," + ",".join(map(str, _DAYS))
    for region in itertools.count():
        yield f"Region {region}," + ",".join(map(str, random.choices(range(9999), k=len(_DAYS))))


def _file(lines: Iterator[str]) -> bytes:
    content = bytearray()
    while len(content) < _BYTES:
        content += next(lines).encode() + b"\r\n"
    return bytes(content)


def _measure(server: Server, title: str, path: str, content: bytes) -> None:
    done, peaks = threading.Event(), [(0, 0)]

    def watch() -> None:
        while not done.wait(0.05):
            processes = [psutil.Process(server.process.pid), *server.children()]
            sizes = [each.memory_info().rss for each in processes]
            peaks.append((sum(sizes), max(sizes[1:])))

    watcher = threading.Thread(target=watch)
    watcher.start()
    began = time.perf_counter()
    try:
        server.client.post(path, content=content).raise_for_status()
    finally:
        done.set()
    elapsed = time.perf_counter() - began
    watcher.join()
    total, worker = (max(sizes) / 1e6 for sizes in zip(*peaks, strict=True))
    print(f"{title:24} {elapsed:5.1f} s, worker {worker:4.0f} MB, with the server {total:4.0f} MB")


def main() -> None:
    random.seed(1)
    long, wide = _file(_long()), _file(_wide())
    series = "/v1/data/series?"
    with serving(workers=1) as server:
        server.client.post(series, content="date,cases\n2020-01-01,1").raise_for_status()
        _measure(server, "Long, inspected", "/v1/data/inspect", long)
        _measure(
            server, "Long, one region", series + "value_column=cases&where=region=Region 7", long
        )
        _measure(server, "Long, all rows summed", series + "value_column=cases&combine=sum", long)
        _measure(server, "Wide, all rows summed", series + "combine=sum", wide)
