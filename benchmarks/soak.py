"""Memory over many models and requests, and /v1/simulate's tail while jobs fill every core."""

import contextlib
import http.client
import json
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import psutil

from benchmarks._timing import serving
from benchmarks.latency import unseen_model
from lazaretto.service.machine import usable_cpus
from tests.servers import Server, eventually

MODELS, REQUESTS, STAGES = 2_000, 100_000, 5
_CONNECTIONS = 2
_LOADED_SECONDS = 15
_PAUSE_SECONDS = 0.005


def _scenario(number: int) -> dict[str, Any]:
    """No two are alike, so no cache of answers could help."""
    return {"model": "siqr", "parameters": {"beta": 0.3 + number * 1e-7}}


def _simulate(connection: http.client.HTTPConnection, scenario: dict[str, Any]) -> float:
    body, began = json.dumps(scenario).encode(), time.perf_counter()
    connection.request("POST", "/v1/simulate", body)
    reply = connection.getresponse()
    content = reply.read()
    assert reply.status == 200, content
    return time.perf_counter() - began


def _connected(server: Server) -> contextlib.closing[http.client.HTTPConnection]:
    return contextlib.closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=120))


def _send_all(server: Server, scenarios: list[dict[str, Any]]) -> None:
    def send_share(first: int) -> None:
        with _connected(server) as connection:
            for scenario in scenarios[first::_CONNECTIONS]:
                _simulate(connection, scenario)

    with ThreadPoolExecutor(_CONNECTIONS) as threads:
        list(threads.map(send_share, range(_CONNECTIONS)))


def _megabytes(server: Server) -> float:
    resident = 0
    for process in (psutil.Process(server.process.pid), *server.children()):
        with contextlib.suppress(psutil.NoSuchProcess):
            resident += process.memory_info().rss
    return resident / 1e6


def memory(server: Server) -> None:
    print(f"Resident memory of all processes at the start: {_megabytes(server):.0f} MB")
    for what, count, make in (("models", MODELS, unseen_model), ("requests", REQUESTS, _scenario)):
        for stage in range(STAGES):
            numbers = range(count * stage // STAGES, count * (stage + 1) // STAGES)
            began = time.perf_counter()
            _send_all(server, [make(number) for number in numbers])
            rate = len(numbers) / (time.perf_counter() - began)
            size = _megabytes(server)
            print(f"{numbers.stop:8,} {what:8} {size:6.1f} MB {rate:6.0f} a second", flush=True)


def _start_job(server: Server, seed: int) -> str:
    uncertain = {"target": "beta", "distribution": {"kind": "uniform", "lower": 0.3, "upper": 0.6}}
    request = {
        "scenario": {"model": "siqr", "days": 3650},
        "uncertain": [uncertain],
        "runs": 1_000_000,
        "metrics": ["peak.Q"],
        "seed": seed,
    }
    reply = server.client.post("/v1/jobs", json={"operation": "ensemble", "request": request})
    return str(reply.raise_for_status().headers["location"])


def tail_under_jobs(server: Server) -> None:
    jobs = [_start_job(server, seed) for seed in range(8 * usable_cpus())]
    eventually(lambda: server.client.get(jobs[0]).json()["progress"])
    psutil.cpu_percent()
    times: list[float] = []
    end = time.monotonic() + _LOADED_SECONDS
    with _connected(server) as connection:
        while time.monotonic() < end:
            times.append(_simulate(connection, _scenario(len(times))))
            time.sleep(_PAUSE_SECONDS)
    busy = psutil.cpu_percent()
    states = [server.client.get(job).json()["status"] for job in jobs]
    for job in jobs:
        server.client.delete(job)
    assert "running" in states, f"The jobs did not last through the measurement: {states}"
    median, tail, worst = np.percentile(times, [50, 99, 100]) * 1e3
    print(f"/v1/simulate, {len(times):,} times while jobs keep the CPUs {busy:.0f}% busy:")
    print(f"median {median:.1f} ms, 99th percentile {tail:.1f} ms, slowest {worst:.1f} ms")


def main() -> None:
    with serving() as server:
        # The first worker is still loading, and its growth would look like a leak.
        time.sleep(3)
        memory(server)
        tail_under_jobs(server)
