"""A model never seen before, and a restart."""

import itertools
import statistics
import time
from typing import Any

from benchmarks._timing import seconds, serving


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


def main() -> None:
    began = time.perf_counter()
    with serving() as server:
        print(f"Ready {time.perf_counter() - began:.1f} s after a start with a warm cache")
        time.sleep(3)

        def answer(number: int) -> None:
            server.client.post("/v1/simulate", json=unseen_model(number)).raise_for_status()

        times = [seconds(lambda number=number: answer(number)) * 1e3 for number in range(30)]
        median = statistics.median(times)
        print(f"A new model over HTTP: median {median:.0f} ms, slowest of 30 {max(times):.0f} ms")
