"""The bias of `auto`, against the equations in large populations and `exact` in small ones."""

from typing import Any

import numpy as np

import lazaretto
from tests.grouped import AGES, PLACES, move
from tests.helpers import flow, scale, sir

_TRIGGER = {"series": "I", "on_above": 0.01, "off_below": 0.002}
_SEASON = "beta * (1 + 0.5 * sin(t / 5)) * if(mod(t, 7) < 5, 1, 0.6) * S * I / N"
_WANING = sir(flows=[flow("R", "S", "0.01 * R")])


def scenarios(people: float) -> dict[str, dict[str, Any]]:
    trigger = _TRIGGER | {side: _TRIGGER[side] * people for side in ("on_above", "off_below")}
    towns = PLACES | {"moves": [move("north", "south", 0.03), move("south", "north", 0.07)]}
    campaign = {"kind": "campaign", "source": "S", "target": "R", "per_day": people / 150}
    return {
        "sir": {"model": "sir"},
        "seir": {"model": "seir"},
        "siqr": {"model": "siqr"},
        "fast sir": {"model": "sir", "parameters": {"beta": 3, "gamma": 0.5}, "days": 20},
        "slow sir": {"model": "sir", "parameters": {"beta": 0.13}},
        "stages": {"model": "seir", "stages": {"E": 3, "I": 4}},
        "fixed stay": {"model": "sir", "stages": {"I": "fixed"}},
        "two fixed stays": {"model": "seir", "stages": {"E": "fixed", "I": "fixed"}},
        "ramp": {"model": "seir", "interventions": [scale(0.3, start_day=20, ramp=40)]},
        "trigger": {"model": "sir", "interventions": [scale(0.2, trigger=trigger)], "days": 40},
        "season": {"model": sir(_SEASON)},
        "waning and a campaign": {"model": _WANING, "interventions": [campaign], "days": 200},
        "ages": {"model": "seir", "groups": [AGES]},
        "ages and towns": {"model": "sir", "groups": [AGES, towns]},
    }


def _study(scenario: dict[str, Any], **fields: Any) -> Any:
    metrics = ["peak.I", "total_infected"]
    return lazaretto.stochastic(scenario=scenario, series=["I"], metrics=metrics, seed=1, **fields)


def against_the_equations() -> None:
    print("A million cases in 10^12 people: the mean of I at its worst row, the peak, the total")
    for name, own in scenarios(1e12).items():
        scenario = own | {"population": 1e12, "initial": {"I": 1e6}}
        got, want = _study(scenario, runs=32), lazaretto.simulate(scenario, series=["I"])
        rows = want.series["I"] >= 1e6
        worst = np.abs(got.means["I"][rows] / want.series["I"][rows] - 1).max()
        peak = got.metric_means["peak.I"] / want.summary.peaks["I"].value - 1
        total = got.metric_means["total_infected"] / want.summary.total_infected - 1
        print(f"  {name:22} {worst:.3%} {peak:+.3%} {total:+.3%}")


def against_exact(runs: int = 4_000) -> None:
    print("20 cases in 20,000 people: the peak, the total, and the mean and sd at the mean's peak")
    for name, own in scenarios(2e4).items():
        scenario = own | {"population": 2e4, "initial": {"I": 20}}
        got, want = _study(scenario, runs=4 * runs), _study(scenario, runs=runs, method="exact")
        row = want.means["I"].argmax()
        gaps = [got.metric_means[each] / mean - 1 for each, mean in want.metric_means.items()]
        gaps += [
            getattr(got, f)["I"][row] / getattr(want, f)["I"][row] - 1
            for f in ("means", "deviations")
        ]
        error = want.deviations["I"][row] / want.means["I"][row] * (1.25 / runs) ** 0.5
        print(f"  {name:22}", *(f"{gap:+.2%}" for gap in gaps), f"(the mean's error: {error:.2%})")


def main() -> None:
    against_the_equations()
    against_exact()
