"""Fits of real counts over HTTP. BENCH_DATA is a folder with the two files."""

import functools
import os
from pathlib import Path
from typing import Any

import httpx

from benchmarks._timing import median_seconds, serving

BRAZIL, JHU = "brazil_ms_confirmed_by_date.csv", "jhu_confirmed_global_2020.csv"
POPULATIONS = {"Portugal": 1.03e7, "US": 3.3e8, "France": 6.7e7}


def _post(client: httpx.Client, operation: str, request: dict[str, Any]) -> Any:
    return client.post(f"/v1/{operation}", json=request).raise_for_status().json()


def _confirmed(client: httpx.Client, path: Path, **query: str) -> dict[str, Any]:
    reply = client.post("/v1/data/series", content=path.read_bytes(), params=query)
    found = reply.raise_for_status().json()
    return {"series": "confirmed", "dates": found["dates"], "values": found["values"]}


def _bounds(ranges: dict[str, tuple[float, float]]) -> list[dict[str, Any]]:
    return [{"target": name, "lower": a, "upper": b} for name, (a, b) in ranges.items()]


def two_lockdowns(country: str, observation: dict[str, Any]) -> dict[str, Any]:
    changes = [{"kind": "scale", "name": name, "parameter": "beta", "factor": 1} for name in "ab"]
    scenario = {"model": "asiqr", "start_date": "2020-03-01", "interventions": changes}
    ranges = {
        "beta": (0.3, 6),
        "initial.Iu": (0.5, 2e4),
        "a.factor": (0.02, 1),
        "a.start_day": (5, 45),
    }
    return {
        "scenario": scenario | {"population": POPULATIONS[country]},
        "observations": [observation],
        "estimate": _bounds(ranges | {"b.factor": (0.2, 5), "b.start_day": (46, 140)}),
        "seed": 1,
    }


def _time_fit(client: httpx.Client, name: str, request: dict[str, Any]) -> None:
    fit = functools.partial(_post, client, "fit", request | {"likelihood": "least_squares"})
    error = fit()["fitted"][0]["rmse"] / request["observations"][0]["values"][-1]
    print(f"{name}: {median_seconds(fit, 3):.2f} s, RMSE {error:.1%} of the last count")


def main() -> None:
    folder = Path(os.environ.get("BENCH_DATA", ""))
    if not ((folder / BRAZIL).exists() and (folder / JHU).exists()):
        print(f"Skipped: BENCH_DATA has no {BRAZIL} and {JHU}.")
        return
    with serving() as server:
        client = server.client
        brazil = {
            "scenario": {"model": "siqr", "start_date": "2020-02-25"},
            "observations": [
                _confirmed(client, folder / BRAZIL, value_column="Brasil", end="2020-03-24")
            ],
            "estimate": _bounds({"beta": (0.05, 2), "initial.I": (0.1, 1000)}),
        }
        _time_fit(client, "Brazil", brazil)
        for country in POPULATIONS:
            span = {"start": "2020-03-02", "end": "2020-08-05", "combine": "sum"}
            counts = _confirmed(client, folder / JHU, where=f"Country/Region={country}", **span)
            _time_fit(client, country, two_lockdowns(country, counts))
