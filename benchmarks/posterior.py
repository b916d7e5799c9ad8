"""Posteriors of real counts, against NumPyro. BENCH_DATA is a folder with the two files."""

import os
import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import lazaretto
from benchmarks._timing import serving
from benchmarks.fitting import JHU, two_lockdowns
from benchmarks.rivals import school
from lazaretto.models.sampler.chains import diagnosed
from tests.helpers import run

SCHOOL, SAMPLES, ROUNDS = "flu_boarding_school_1978.csv", 4000, 5


def _with_prior(target: str, upper: float, kind: str, mean: float, sd: float) -> dict[str, Any]:
    prior = {"kind": kind, "mean": mean, "sd": sd}
    return {"target": target, "lower": 0, "upper": upper, "prior": prior}


def boarding_school(path: Path) -> None:
    counts = [float(each) for each in lazaretto.read_cases(path, value_column="in_bed").values]
    days = list(range(1, len(counts) + 1))
    request = {
        "scenario": {"model": "sir", "population": school.PUPILS, "initial": {"I": 1}},
        "observations": [{"name": "beds", "series": "I", "time": days, "values": counts}],
        "estimate": [
            _with_prior("beta", 10, "normal", 2, 1),
            _with_prior("gamma", 5, "normal", 0.4, 0.5),
            _with_prior("beds.noise", 10, "gamma", 0.2, 0.2),
        ],
    }
    samplers: dict[str, tuple[Callable[[int], Any], int]] = {
        "Lazaretto": (
            lambda seed: run("posterior", **request, seed=seed).draws,
            run("posterior", **request).chains,
        ),
        "NumPyro with diffrax": (school.with_numpyro(counts, SAMPLES), 1),
    }
    rates: dict[str, list[float]] = {name: [] for name in samplers}
    means = {}
    for seed in range(ROUNDS + 1):
        for name, (sampler, chains) in samplers.items():
            start, draws = time.process_time(), sampler(seed)
            seconds, means[name] = time.process_time() - start, draws["beta"].mean()
            rates[name].append(min(diagnosed(e, chains).bulk for e in draws.values()) / seconds)
    ours, theirs = (each[1:] for each in rates.values())
    for name, own in rates.items():
        rate = statistics.median(own[1:])
        print(f"  {name:22} {rate:8,.0f} effective samples a CPU second, beta {means[name]:.3f}")
    print(f"  Ratio {statistics.median(a / b for a, b in zip(ours, theirs, strict=True)):.1f}")


def portugal(path: Path) -> None:
    span = {"start": "2020-03-02", "end": "2020-08-05", "where": "Country/Region=Portugal"}
    totals = lazaretto.observation(lazaretto.read_cases(path, **span), series="confirmed")
    kinds = {
        "daily counts": two_lockdowns("Portugal", totals | {"difference": True}),
        "totals by least squares": two_lockdowns("Portugal", totals)
        | {"likelihood": "least_squares"},
    }
    with serving() as server:
        for name, request in kinds.items():
            times, worst, least = [], 1.0, float(SAMPLES)
            for seed in range(ROUNDS):
                start = time.perf_counter()
                reply = server.client.post("/v1/posterior", json=request | {"seed": seed})
                times.append(time.perf_counter() - start)
                for each in reply.raise_for_status().json()["estimates"].values():
                    worst, least = max(worst, each["r_hat"]), min(least, each["effective_samples"])
            print(
                f"  Portugal, {name}: {statistics.median(times):.1f} s (at most {max(times):.1f}), "
                f"r_hat at most {worst:.3f}, at least {least:,.0f} effective samples"
            )


def main() -> None:
    folder = Path(os.environ.get("BENCH_DATA", ""))
    if not ((folder / SCHOOL).exists() and (folder / JHU).exists()):
        print(f"Skipped: BENCH_DATA has no {SCHOOL} and {JHU}.")
        return
    boarding_school(folder / SCHOOL)
    portugal(folder / JHU)
