"""Time and memory to read 50 MB case files over HTTP, and how time grows with the rows."""

import datetime
import functools
import itertools
import random
import threading
import time
from collections.abc import Iterator

import psutil

from benchmarks._timing import median_seconds, serving
from tests.case_files import FORMATS, series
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


def _growth() -> None:
    first = datetime.date(2000, 1, 2)

    def weekly(n: int) -> list[object]:
        year, week, _ = (first + datetime.timedelta(7 * (n % 1000))).isocalendar()
        return [f"Region {n // 1000}", year, week, random.randrange(9999)]

    def case(n: int) -> list[object]:
        return [n, first + datetime.timedelta(random.randrange(1000)), random.randrange(90), "F"]

    def yearless(n: int) -> list[object]:
        return [f"Region {n // 1000}", f"{_DAYS[n % 1000]:%d %b}", random.randrange(9999)]

    weeks, summed = ["region", "year", "week", "cases"], {"combine": "sum"}
    for title, names, row, written, query in (
        *(
            (f"Weeks in {each}", weeks, weekly, each, summed)
            for each in ("csv", "gzip", "records", "parquet")
        ),
        ("A line list", ["id", "onset", "age", "sex"], case, "csv", {"combine": "count"}),
        ("Dates without a year", ["region", "date", "n"], yearless, "csv", summed | {"year": 2020}),
    ):
        files = (FORMATS[written]([names, *map(row, range(rows))]) for rows in (50_000, 500_000))
        few, many = (median_seconds(functools.partial(series, each, **query), 3) for each in files)
        print(f"{title:24} {many:5.2f} s for 500,000 rows, {many / few:.1f} times that for a tenth")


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
    _growth()
