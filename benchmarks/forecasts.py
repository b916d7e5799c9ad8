"""Automatic forecasts: their time, and backtests of real daily counts in the folder BENCH_DATA."""

import functools
import os
from pathlib import Path
from typing import Any

import numpy as np

import lazaretto
from benchmarks._timing import median_seconds
from lazaretto.models.inference.backtest import interval_scores
from tests.helpers import run
from tests.outbreaks import counted

QUANTILES = [0.01, 0.025, *(k / 20 for k in range(1, 20)), 0.975, 0.99]
FIRST_ORIGIN, DAYS_APART, HORIZON = "2020-03-22", 5, 14
COUNTRIES: dict[str, tuple[str, dict[str, Any], float, bool]] = {
    "Italy": ("italy_dpc_national_2020.csv", {"value_column": "nuovi_positivi"}, 6e7, False),
    "Portugal": (
        "portugal_dgs_2020.csv",
        {"value_column": "confirmados", "date_column": "data"},
        1.03e7,
        True,
    ),
    "Brazil": ("brazil_ms_confirmed_by_date.csv", {"value_column": "Brasil"}, 2.1e8, True),
    "Germany": (
        "germany_rki_cases_by_age_2020.csv",
        {"value_column": "Faelle_neu", "where": "Altersgruppe=00+"},
        8.3e7,
        False,
    ),
    "US": ("jhu_confirmed_global_2020.csv", {"where": "Country/Region=US"}, 3.3e8, True),
}


def _times() -> None:
    random = np.random.default_rng(1)
    for model, count, spacing in (
        ("seir", 20, 7),
        ("seir", 300, 1),
        ("asiqr", 300, 1),
        ("seir", 1096, 1),
    ):
        days = spacing * np.arange(1, count + 1)
        means = spacing * 3000 * np.exp(1.6 * np.sin(days / 29) + 0.8 * np.sin(days / 71))
        observation = {"time": days.tolist(), "values": counted(random, means).tolist()}
        scenario = {"model": model, "population": 6e7}
        work = functools.partial(
            run, "forecast", scenario=scenario, observations=[observation], seed=1
        )
        print(f"{model}, {count} values {spacing} day(s) apart: {median_seconds(work, 3):.2f} s")


def _backtest(country: str, folder: Path) -> None:
    name, query, population, difference = COUNTRIES[country]
    cases = lazaretto.read_cases(folder / name, **query)
    dates = [str(date) for date in cases.dates]
    result = lazaretto.backtest(
        scenario={"model": "seir", "population": population},
        observations=[{"dates": dates, "values": cases.values, "difference": difference}],
        origin_dates=dates[dates.index(FIRST_ORIGIN) : -HORIZON : DAYS_APART],
        horizon=HORIZON,
        quantiles=QUANTILES,
        seed=1,
    )
    (observed,), means = result.observed, []
    for origin in result.origins:
        seen = np.searchsorted(observed.time, origin.day, side="right")
        mean = observed.values[seen - 7 : seen].mean(keepdims=True)
        means.append(
            interval_scores(QUANTILES, mean[None], observed.values[seen : seen + HORIZON]).mean()
        )
    won = sum(origin.wis < mean for origin, mean in zip(result.origins, means, strict=True))
    print(
        f"{country}: {result.wis / np.mean(means):.2f} of the score of the last week's mean, "
        f"better at {won} of {len(means)} origins; bands cover {result.coverage_50:.0%} and "
        f"{result.coverage_90:.0%}; warnings {sorted(w.code for w in result.warnings)}",
        flush=True,
    )


def main() -> None:
    _times()
    folder = Path(os.environ.get("BENCH_DATA", ""))
    for country, (name, *_) in COUNTRIES.items():
        if (folder / name).exists():
            _backtest(country, folder)
        else:
            print(f"Skipped {country}: BENCH_DATA has no {name}.")
