"""SEIR in 16 age groups against heyoka, and in 200 regions by 16 ages against SciPy."""

import functools
import statistics
import threading
import time
from typing import Any

import numpy as np
import orjson

from benchmarks._timing import error, in_turns, matched, seconds, serving
from benchmarks.peers import contest, one_by_one, ours
from benchmarks.rivals import seir_in_groups as problem
from benchmarks.scaling import megabytes
from lazaretto.models.engine.solve import BATCH_TOLERANCE, SINGLE_TOLERANCE
from tests.servers import Server


def engine() -> None:
    betas = np.random.default_rng(1).uniform(0.25, 0.4, 128)
    peers = {"heyoka": one_by_one(functools.cache(problem.with_heyoka))}
    for title, tolerance, count in (
        ("One", SINGLE_TOLERANCE, 16),
        ("A batch,", BATCH_TOLERANCE, 128),
    ):
        own = ours("seir", tolerance, together=count > 16, groups=[problem.AGES])
        contest(f"{title} SEIR in 16 groups", problem, betas[:count], own, peers)


def post(server: Server, scenario: dict[str, Any]) -> Any:
    answer = server.client.post(
        "/v1/simulate", content=orjson.dumps(scenario), headers={"Content-Type": "application/json"}
    )
    return orjson.loads(answer.raise_for_status().content)


def first_answers(server: Server) -> None:
    def answer(number: int) -> None:
        """Labels are part of a model's structure, so new ones reuse nothing."""
        ages = problem.AGES | {"labels": [f"{number}-{at}" for at in range(16)]}
        post(server, {"model": "seir", "groups": [ages]})

    first, *others = (seconds(functools.partial(answer, number)) * 1e3 for number in range(20))
    median = statistics.median(others)
    print(f"First answer in 16 groups: {first:.0f} ms, and {median:.0f} ms with other labels")


def regions(server: Server) -> None:
    scenario = {
        "model": "seir",
        "groups": [problem.AGES, problem.REGIONS],
        "initial": {"I[region0]": 10},
    }
    idle, peak, done = megabytes(server), [0.0], threading.Event()

    def watch() -> None:
        while not done.wait(0.01):
            peak[0] = max(peak[0], megabytes(server))

    (watcher := threading.Thread(target=watch)).start()
    began, result = time.perf_counter(), post(server, scenario)
    print(f"200 regions by 16 ages, first answer: {time.perf_counter() - began:.2f} s")
    done.set()
    watcher.join()
    print(f"  R0 {result['summary']['r0']:.12g}, with {peak[0] - idle:.0f} MB over idle")
    truth = problem.in_regions_with_scipy(1e-13, "DOP853")
    errors = {"Lazaretto, over HTTP": error(list(result["series"].values()), truth)}
    works = {"Lazaretto, over HTTP": functools.partial(post, server, scenario)}
    for method, goal in (("RK45", 1e-7), ("RK45", None), ("DOP853", None)):
        peer = functools.partial(problem.in_regions_with_scipy, method=method)
        target = goal or errors["Lazaretto, over HTTP"]
        tolerance = matched(lambda tol, peer=peer: error(peer(tol), truth), target)
        name = f"SciPy's {method}, {'at 1e-7' if goal else 'matched'}"
        works[name], errors[name] = (
            functools.partial(peer, tolerance),
            error(peer(tolerance), truth),
        )
    times = in_turns(works, 15)
    for name, taken in times.items():
        ratio = taken / times["Lazaretto, over HTTP"]
        print(f"  {name:24} {taken * 1e3:6.0f} ms, error {errors[name]:.0e}, {ratio:.1f}x")


def main() -> None:
    with serving() as server:
        time.sleep(3)
        first_answers(server)
        regions(server)
    engine()
