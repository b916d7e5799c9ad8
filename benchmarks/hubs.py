"""Automatic forecasts beside the CDC hubs' ensembles, for each season in BENCH_DATA/hubs.

A season's folder has `known.csv` (location, origin, date, value), `targets.csv` (the same, with the
scores `ensemble` and `log_ensemble`) and `about.json` (parameters, reporting, populations).
"""

import csv
import json
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.forecasts import QUANTILES
from lazaretto.models.inference.backtest import interval_scores
from tests.helpers import run

Rows = list[dict[str, str]]


def _by_task(path: Path) -> dict[tuple[str, str], Rows]:
    tasks = defaultdict(list)
    for row in csv.DictReader(path.read_text().splitlines()):
        tasks[row["location"], row["origin"]].append(row)
    return tasks


def _numbers(rows: Rows, name: str) -> np.ndarray:
    return np.array([float(row[name]) for row in rows])


def _scored(about: dict[str, Any], known: Rows, later: Rows) -> dict[str, np.ndarray]:
    population, values = about["populations"][known[0]["location"]], _numbers(known, "value")
    reports = {"dates": [row["date"] for row in known], "values": values.tolist()}
    (made,) = run(
        "forecast",
        scenario={"model": "seir", "population": population, "parameters": about["parameters"]},
        observations=[reports | {"reporting": about["reporting"]}],
        quantiles=QUANTILES,
        seed=1,
    ).forecasts
    columns = np.array([[str(date) for date in made.dates].index(row["date"]) for row in later])
    bands, seen = made.values[:, columns], _numbers(later, "value")
    return {name: _numbers(later, name) for name in ("value", "ensemble", "log_ensemble")} | {
        "own": interval_scores(QUANTILES, bands, seen),
        "log_own": interval_scores(QUANTILES, np.log1p(bands), np.log1p(seen)),
        "covered": (bands[QUANTILES.index(0.05)] <= seen) & (seen <= bands[QUANTILES.index(0.95)]),
        "weeks": columns + 1,
        "last": np.full(len(seen), values[-1]),
    }


def _season(folder: Path) -> None:
    about = json.loads((folder / "about.json").read_text())
    known, targets = _by_task(folder / "known.csv"), _by_task(folder / "targets.csv")
    tasks = [_scored(about, known[task], later) for task, later in targets.items()]
    rows = {name: np.concatenate([task[name] for task in tasks]) for name in tasks[0]}
    print(f"{folder.name}, {len(tasks)} tasks")
    for name, chosen in {
        "all": rows["weeks"] > 0,
        "1 week ahead": rows["weeks"] == 1,
        "4 weeks ahead": rows["weeks"] == 4,
        "then rose by half": rows["value"] > 1.5 * rows["last"],
        "then fell by a third": rows["value"] < rows["last"] / 1.5,
        "under 10 a week": rows["last"] < 10,
    }.items():
        sums = {key: values[chosen].sum() for key, values in rows.items()}
        print(
            f"  {name}: counts {sums['own'] / sums['ensemble']:.2f}, logs "
            f"{sums['log_own'] / sums['log_ensemble']:.2f}, "
            f"90% bands cover {rows['covered'][chosen].mean():.0%}"
        )


def main() -> None:
    seasons = sorted(Path(os.environ.get("BENCH_DATA", "")).glob("hubs/*/about.json"))
    for about in seasons:
        _season(about.parent)
    if not seasons:
        print("Skipped: BENCH_DATA has no folder 'hubs'.")
