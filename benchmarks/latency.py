"""The first start, a restart, a command, memory at rest, and a model never seen before."""

import itertools
import os
import statistics
import subprocess
import tempfile
import time
from typing import Any

import psutil

from benchmarks._timing import median_seconds, seconds, serving
from benchmarks.serving import requests_a_second
from tests.servers import COMMAND, Server


def unseen_model(number: int) -> dict[str, Any]:
    """Eight compartments. The number is part of its structure, so nothing can be reused."""
    names = ["S", "E1", "E2", "P", "I", "Q", "H", "R"]
    infection = f"beta * S * (P + I + {0.1 + number * 1e-6} * Q) / N"
    flows: list[dict[str, Any]] = [
        {"source": "S", "target": "E1", "rate": infection, "infection": True, "name": "infections"}
    ]
    flows += [
        {"source": a, "target": b, "per_capita": "k"} for a, b in itertools.pairwise(names[1:])
    ]
    model = {"compartments": names, "infected": names[1:-1], "flows": flows}
    model_with_numbers = model | {"parameters": {"beta": 0.5, "k": 0.3}}
    return {"model": model_with_numbers, "population": 1e6, "initial": {"I": 10}}


def _memory(server: Server) -> str:
    processes = [psutil.Process(server.process.pid), *server.children()]
    each = [process.memory_full_info() for process in processes]
    resident, shared_out = (sum(getattr(x, name) for x in each) / 1e6 for name in ("rss", "pss"))
    return f"{resident:.0f} MB in {len(each)} processes, {shared_out:.0f} MB with shared pages once"


def _command(folder: str) -> None:
    """An installed package has its bytecode, and a checkout may not."""
    cached = {
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": folder,
        "LAZARETTO_CACHE_DIR": folder,
    }
    options = {"env": os.environ | cached, "capture_output": True, "check": True}
    took = median_seconds(lambda: subprocess.run([*COMMAND, "simulate", "siqr"], **options), 15)
    print(f"lazaretto simulate siqr: {took:.2f} s")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        with serving(cache_dir=folder):
            print(f"Ready {time.perf_counter() - began:.1f} s after a start with an empty cache")
        _command(folder)
        _restart(folder)


def _restart(folder: str) -> None:
    began = time.perf_counter()
    with serving(cache_dir=folder) as server:
        print(f"Ready {time.perf_counter() - began:.1f} s after a start with a warm cache")
        time.sleep(3)
        print(f"At rest: {_memory(server)}")
        requests_a_second(server.port, 5)
        print(f"Just after a load: {_memory(server)}")

        def answer(number: int) -> None:
            server.client.post("/v1/simulate", json=unseen_model(number)).raise_for_status()

        times = [seconds(lambda number=number: answer(number)) * 1e3 for number in range(30)]
        median = statistics.median(times)
        print(f"A new model over HTTP: median {median:.0f} ms, slowest of 30 {max(times):.0f} ms")
