"""Over HTTP: requests a second, a large ensemble, and a second core."""

import contextlib
import functools
import json
import os
import selectors
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import httpx
import numpy as np

from benchmarks._timing import against, as_ratio, error, matched, serving
from benchmarks.rivals import siqr
from lazaretto.service.probe import answers
from tests.helpers import sir
from tests.servers import ROOT, Server, free_port

CONNECTIONS, RUNS, QUANTILES = 16, 40_000, [0.05, 0.25, 0.5, 0.75, 0.95]
_HEAD = (
    b"POST /v1/simulate HTTP/1.1\r\nHost: localhost\r\n"
    b"Content-Type: application/json\r\nContent-Length: %d\r\n\r\n"
)


def _scenario(beta: float, model: object = "siqr") -> dict[str, Any]:
    return {"model": model, "parameters": {"beta": beta}}


def requests_a_second(port: int, seconds: float, model: object = "siqr") -> float:
    """Every request has another beta."""
    selector, done, random = selectors.DefaultSelector(), 0, np.random.default_rng()

    def send(connection: socket.socket) -> None:
        body = json.dumps(_scenario(random.uniform(0.25, 0.4), model)).encode()
        connection.sendall(_HEAD % len(body) + body)

    for _ in range(CONNECTIONS):
        connection = socket.create_connection(("127.0.0.1", port))
        selector.register(connection, selectors.EVENT_READ, bytearray())
        send(connection)
    start = time.perf_counter()
    while selector.get_map():
        for key, _ in selector.select():
            key.data.extend(key.fileobj.recv(1 << 18))
            head = key.data.find(b"\r\n\r\n") + 4
            length = int(key.data[:head].partition(b"content-length:")[2].split()[0])
            if len(key.data) == head + length:
                assert key.data.startswith(b"HTTP/1.1 200")
                key.data.clear()
                done += 1
                if time.perf_counter() < start + seconds:
                    send(key.fileobj)
                else:
                    selector.unregister(key.fileobj).fileobj.close()
    return done / (time.perf_counter() - start)


def _on_cores(cores: list[int], port: int) -> float:
    """The client's."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, cores)
    try:
        return requests_a_second(port, 2)
    finally:
        os.sched_setaffinity(0, before)


def throughput(two: Server, one: Server, cores: list[int]) -> None:
    truth, plain = siqr.truth(0.3), free_port()
    series = two.client.post("/v1/simulate", json=_scenario(0.3)).json()["series"]
    command = [sys.executable, "-m", "benchmarks.rivals.plain_service", str(plain), "1e-8"]
    turns = {
        "Lazaretto": (cores, two.port),
        "The plain service": (cores, plain),
        "One core, with the client on the other": (cores[1:], one.port),
        "One core, with the client on it too": (cores[:1], one.port),
    }
    with subprocess.Popen(command, cwd=ROOT) as rival:
        try:
            assert answers(f"http://127.0.0.1:{plain}/docs", 60)
            rounds = [{name: _on_cores(*each) for name, each in turns.items()} for _ in range(8)]
        finally:
            rival.send_signal(2)
    errors = (
        error(x, truth) for x in ([series[n] for n in "SIQR"], siqr.with_solve_ivp(1e-8)(0.3))
    )
    print("/v1/simulate: our error {:.0e}, the plain service's {:.0e}".format(*errors))
    for name in turns:
        rate = statistics.median(each[name] for each in rounds[1:])
        ratio = statistics.median(each["Lazaretto"] / each[name] for each in rounds[1:])
        print(f"  {name}: {rate:.0f} requests/s, {ratio:.2f}x")
    rate = statistics.median(requests_a_second(two.port, 2, sir()) for _ in range(5))
    print(f"  A user's own model: {rate:.0f} requests/s")


def ensemble_on(client: httpx.Client, runs: int = RUNS) -> Callable[[], httpx.Response]:
    uncertain = [
        {"target": "beta", "distribution": {"kind": "uniform", "lower": 0.25, "upper": 0.4}}
    ]
    request = {"scenario": {"model": "siqr"}, "uncertain": uncertain, "series": ["Q"], "runs": runs}
    return lambda: client.post("/v1/ensemble", json=request).raise_for_status()


def large_ensemble(two: httpx.Client, one: httpx.Client) -> None:
    betas = np.linspace(0.25, 0.4, 16)
    truth = np.array([siqr.truth(beta)[2] for beta in betas])
    vary = [{"target": "beta", "values": betas.tolist()}]
    swept = two.post(
        "/v1/sweep", json={"scenario": {"model": "siqr"}, "vary": vary, "series": ["Q"]}
    )
    our_error = error(swept.json()["series"]["Q"], truth)
    make = functools.partial(siqr.with_heyoka_batches, lanes=16, rows=slice(2, 3))

    def error_at(tolerance: float) -> float:
        return error(make(tolerance)(betas).reshape(truth.shape), truth)

    solver = make(tolerance := matched(error_at, our_error))

    def with_heyoka() -> np.ndarray:
        rows = solver(np.random.default_rng().uniform(0.25, 0.4, RUNS))
        return np.quantile(rows.transpose(2, 3, 0, 1).reshape(366, RUNS), QUANTILES, axis=1)

    print(f"{RUNS:,} runs with bands: our error {our_error:.0e}")
    rivals = {
        f"heyoka and NumPy, error {error_at(tolerance):.0e}": with_heyoka,
        "One core": ensemble_on(one),
    }
    for name, rival in rivals.items():
        own, theirs, ratio = against(ensemble_on(two), rival, 20)
        print(f"  {name}: {theirs:.3f} s for our {own:.3f}, {as_ratio(ratio)}")


def main() -> None:
    cores = sorted(os.sched_getaffinity(0))
    with contextlib.ExitStack() as stack:
        servers = []
        for count in (1, 2):
            # A server inherits the cores that it may use, and sizes its pool from them.
            os.sched_setaffinity(0, cores[:count])
            servers.append(stack.enter_context(serving()))
        os.sched_setaffinity(0, cores)
        one, two = servers
        large_ensemble(two.client, one.client)
        throughput(two, one, cores[:2])
