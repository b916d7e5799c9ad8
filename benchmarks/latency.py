"""One siqr year against odeint, a model never seen before, and a restart."""

import itertools
import statistics
import time
from typing import Any

import numpy as np
from scipy.integrate import odeint, solve_ivp

from benchmarks._timing import error, median_seconds, seconds, serving
from models.context import Context
from models.engine.plan import Outputs
from models.engine.solve import SINGLE_TOLERANCE, solve
from models.scenario.resolve import resolve
from schemas.scenario import Scenario


def _siqr(_: float, state: np.ndarray) -> list[float]:
    s, i, q, _ = state.tolist()
    infections = 0.315 * s * i / 2.17e8
    return [-infections, infections - 0.06 * i, 0.03 * i - 0.04 * q, 0.03 * i + 0.04 * q]


def against_odeint() -> None:
    context = Context()
    setup = resolve(Scenario(model="siqr"), context)
    start, times = setup.initial, setup.times
    truth = solve_ivp(
        _siqr, (0, 365), start, "DOP853", times, rtol=3e-14, atol=1e-14, max_step=0.25
    ).y
    runs, outputs = setup.runs(), Outputs(table=tuple(setup.model.compartments))

    def ours() -> np.ndarray:
        return solve(runs, outputs, context, tolerance=SINGLE_TOLERANCE).table[0]

    def theirs() -> np.ndarray:
        return odeint(_siqr, start, times, rtol=tolerance, atol=tolerance, tfirst=True).T

    # odeint gets its tightest tolerance that is still less exact than we are.
    tolerance = 1e-13
    while error(theirs(), truth) < error(ours(), truth):
        tolerance *= 2
    our_time, their_time = median_seconds(ours, 2001), median_seconds(theirs, 101)
    print(f"Lazaretto {our_time * 1e6:7.0f} µs, error {error(ours(), truth):.1e}")
    print(f"odeint    {their_time * 1e6:7.0f} µs, error {error(theirs(), truth):.1e}")
    print(f"{their_time / our_time:.1f} times faster")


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
    against_odeint()
    began = time.perf_counter()
    with serving() as server:
        print(f"Ready {time.perf_counter() - began:.1f} s after a start with a warm cache")
        time.sleep(3)

        def answer(number: int) -> None:
            server.client.post("/v1/simulate", json=unseen_model(number)).raise_for_status()

        times = [seconds(lambda number=number: answer(number)) * 1e3 for number in range(30)]
        median = statistics.median(times)
        print(f"A new model over HTTP: median {median:.0f} ms, slowest of 30 {max(times):.0f} ms")
