"""Ten times the runs, rows or compartments, and the memory of all processes together."""

import functools
import itertools
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import psutil

from benchmarks._timing import in_turns, serving
from tests.servers import Server

_BETA = [{"target": "beta", "distribution": {"kind": "uniform", "lower": 0.25, "upper": 0.4}}]


def _ensemble(runs: int, **fields: list[str]) -> tuple[str, dict[str, Any]]:
    return "ensemble", {"scenario": {"model": "siqr"}, "uncertain": _BETA, "runs": runs, **fields}


def _towns(compartments: int) -> tuple[str, dict[str, Any]]:
    """SIR in a ring of towns, each infecting the next too."""
    towns = range(compartments // 3)
    flows = []
    for town, neighbour in itertools.pairwise([*towns, 0]):
        force = f"(0.25 * I{town} + 0.05 * I{neighbour}) / 1e5"
        flows += [
            {"source": f"S{town}", "target": f"I{town}", "per_capita": force, "infection": True},
            {"source": f"I{town}", "target": f"R{town}", "per_capita": "0.1"},
        ]
    model = {"compartments": [f"{kind}{town}" for town in towns for kind in "SIR"], "flows": flows}
    initial = {f"{kind}{town}": size for town in towns for kind, size in (("S", 1e5), ("I", 10))}
    return "simulate", {
        "model": model | {"infected": [f"I{town}" for town in towns]},
        "population": sum(initial.values()),
        "initial": initial,
    }


def megabytes(server: Server) -> float:
    processes = [psutil.Process(server.process.pid), *server.children()]
    return sum(process.memory_info().rss for process in processes) / 1e6


def main() -> None:
    with serving() as server:

        def post(operation: str, request: dict[str, Any]) -> None:
            server.client.post(f"/v1/{operation}", json=request).raise_for_status()

        time.sleep(8)
        print(f"Idle: {megabytes(server):.0f} MB")
        with ThreadPoolExecutor() as threads:
            start, most = time.perf_counter(), 0.0
            work = threads.submit(
                post, *_ensemble(1_000_000, metrics=["r0", "peak.Q", "total_infected"])
            )
            while not work.done():
                most = max(most, megabytes(server))
                time.sleep(0.05)
            work.result()
        print(
            f"1,000,000 runs, three metrics: {time.perf_counter() - start:.1f} s, {most:.0f} MB "
            "at most"
        )
        pairs = {
            "runs, from 10,000": [_ensemble(runs, series=["Q"]) for runs in (10_000, 100_000)],
            "rows, from 7,300": [("simulate", {"model": "siqr", "step": s}) for s in (0.05, 0.005)],
            "compartments, from 48": [_towns(48), _towns(480)],
        }
        for name, (small, large) in pairs.items():
            works = {
                "small": functools.partial(post, *small),
                "large": functools.partial(post, *large),
            }
            times = in_turns(works, 7)
            print(f"Ten times the {name}: {times['large'] / times['small']:.1f} times the time")
