"""CHAOS_KILLS (200) random kills of workers, servers and Dask nodes under a stream of jobs.

Two servers share a store, and one of them uses the cluster. Each result is compared, byte for byte,
with that of a server that was left in peace.
"""

import contextlib
import os
import random
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import httpx
import psutil

from benchmarks._timing import serving
from lazaretto.service.presentation import examples_for
from tests.servers import Server, free_port, start_dask

_OPEN_JOBS, _MEAN_PAUSE_SECONDS, _SECONDS_TO_FINISH = 6, 3.0, 600
_WEIGHTS = {"worker": 4, "server": 2, "Dask worker": 2, "Dask chunk": 1, "Dask scheduler": 1}

Job = dict[str, Any]


def _jobs() -> list[Job]:
    requests = [
        (name, next(iter(examples_for(name).values()))["value"])
        for name in ("analyze", "sweep", "sensitivity", "fit", "forecast", "backtest")
    ]
    beta = {"target": "beta", "distribution": {"kind": "uniform", "lower": 1, "upper": 2}}
    study = {"scenario": {"model": "asiqr"}, "uncertain": [beta], "metrics": ["peak.H"]}
    requests += [
        ("ensemble", study | {"runs": 2_000 * seed, "series": ["H"], "seed": seed})
        for seed in (1, 2, 3, 4)
    ]
    # Its result takes several rows of the store.
    requests.append(("simulate", {"model": "asiqr", "days": 999, "step": 0.01}))
    return [{"operation": name, "request": request} for name, request in requests]


class _Service:
    """A process that is started again when it has ended, as a supervisor would."""

    def __init__(self, start: Callable[[], subprocess.Popen[bytes]]) -> None:
        self._start, self.process = start, start()

    def revive(self) -> None:
        if self.process.poll() is not None:
            self.process = self._start()

    def children(self) -> list[psutil.Process]:
        with contextlib.suppress(psutil.NoSuchProcess):
            return psutil.Process(self.process.pid).children()
        return []

    def end(self) -> None:
        self.process.kill()
        self.process.wait()


class _Stream:
    """A client that retries whatever got no answer."""

    def __init__(self, servers: list[Server], chance: random.Random) -> None:
        self._servers, self._chance, self._jobs = servers, chance, _jobs()
        with serving() as calm:
            self._right = [
                calm.client.post(f"/v1/{job['operation']}", json=job["request"])
                .raise_for_status()
                .content
                for job in self._jobs
            ]
        self.open: dict[int, tuple[int, str | None]] = {}
        self.outcomes: Counter[str] = Counter()

    def step(self, submitting: bool) -> None:
        while submitting and len(self.open) < _OPEN_JOBS:
            number = self.outcomes.total() + len(self.open)
            self.open[number] = self._chance.randrange(len(self._jobs)), None
        for number in list(self.open):
            with contextlib.suppress(httpx.TransportError):
                self._follow(self._chance.choice(self._servers).client, number)

    def _follow(self, client: httpx.Client, number: int) -> None:
        kind, address = self.open[number]
        if address:
            reply = client.get(f"{address}/result", timeout=2)
        else:
            key = {"Idempotency-Key": str(number)}
            reply = client.post("/v1/jobs", json=self._jobs[kind], headers=key, timeout=1)
        if reply.status_code == 202:
            self.open[number] = kind, reply.headers["location"]
        elif reply.status_code not in (409, 503):
            del self.open[number]
            fault = "different" if reply.is_success else f"failed: {reply.text[:300]}"
            self.outcomes["identical" if reply.content == self._right[kind] else fault] += 1


def _services(folder: Path, servers: list[Server], port: int) -> dict[str, list[_Service]]:
    def serve(server: Server) -> _Service:
        return _Service(lambda: server.start() or server.process)

    words = f"tcp://127.0.0.1:{port}", "--local-directory", folder
    return {
        "server": [serve(server) for server in servers],
        "Dask scheduler": [_Service(lambda: start_dask("scheduler", "--port", port))],
        "Dask worker": [_Service(lambda: start_dask("worker", *words)) for _ in range(2)],
    }


def _kill_one(services: dict[str, list[_Service]], chance: random.Random) -> list[str]:
    (kind,) = chance.choices(list(_WEIGHTS), list(_WEIGHTS.values()))
    if kind in services:
        chance.choice(services[kind]).end()
        return [kind]
    parents = services["server" if kind == "worker" else "Dask worker"]
    with contextlib.suppress(IndexError, psutil.NoSuchProcess):
        chance.choice([child for parent in parents for child in parent.children()]).kill()
        return [kind]
    return []


def _run(folder: Path, most_kills: int, chance: random.Random) -> None:
    port, kills = free_port(), Counter[str]()
    cluster = {"dask_scheduler": f"tcp://127.0.0.1:{port}"}
    servers = [Server(folder, workers=1), Server(folder, workers=1, **cluster)]
    stream = _Stream(servers, chance)
    services = _services(folder, servers, port)
    every = [service for group in services.values() for service in group]
    began = due = time.monotonic()
    try:
        while (going := kills.total() < most_kills) or stream.open:
            if not going and time.monotonic() > due + _SECONDS_TO_FINISH:
                break
            for service in every:
                service.revive()
            stream.step(going)
            if going and time.monotonic() > due:
                kills.update(_kill_one(services, chance))
                due = time.monotonic() + chance.expovariate(1 / _MEAN_PAUSE_SECONDS)
            time.sleep(0.1)
    finally:
        for service in every:
            service.end()
    with contextlib.closing(sqlite3.connect(folder / "data/jobs.sqlite3")) as db:
        (integrity,) = db.execute("PRAGMA integrity_check").fetchone()
        (stored,) = db.execute("SELECT count(*) FROM jobs").fetchone()
    crashes = [line for server in servers for line in server.logged() if line["level"] == "error"]
    print(f"{kills.total()} kills in {time.monotonic() - began:.0f} s: {dict(kills)}")
    print(f"Jobs: {dict(stream.outcomes)}, unfinished {len(stream.open)}, in the store {stored}")
    print(f"The store's integrity: {integrity}. Errors logged: {len(crashes)}")
    if stream.open or stream.outcomes != {"identical": stored} or integrity != "ok" or crashes:
        sys.exit(f"A job was lost, repeated or changed, or an error was logged. {crashes[:5]}")


def main() -> None:
    kills, seed = int(os.environ.get("CHAOS_KILLS", 200)), int(os.environ.get("CHAOS_SEED", 1))
    with tempfile.TemporaryDirectory() as folder:
        _run(Path(folder), kills, random.Random(seed))
