"""Each catalog model once warm, and two models of 100 compartments never seen before."""

import functools
import itertools
from typing import Any

from benchmarks._timing import median_seconds, seconds
from lazaretto.models.analysis.analyze import analyze
from lazaretto.models.context import Context
from lazaretto.schemas.scenario import Scenario

_CATALOG = ("sir", "seir", "siqr", "sair", "sqir", "asiqr", "asiqr-conserving")


def age_groups(groups: int = 25) -> dict[str, Any]:
    """SEIRS with births, ageing and a full contact matrix."""
    flows: list[dict[str, Any]] = [{"target": "S0", "rate": "mu * N"}]
    for a in range(groups):
        contacts = " + ".join(f"{1 / (1 + abs(a - b)):.4f} * I{b}" for b in range(groups))
        force = f"beta * ({contacts}) / N"
        flows.append({"source": f"S{a}", "target": f"E{a}", "per_capita": force, "infection": True})
        for source, target, rate in (("E", "I", "sigma"), ("I", "R", "gamma"), ("R", "S", "w")):
            flows.append({"source": f"{source}{a}", "target": f"{target}{a}", "per_capita": rate})
        for stage in "SEIR":
            older = {"target": f"{stage}{a + 1}"} if a + 1 < groups else {}
            flows.append({"source": f"{stage}{a}", "per_capita": f"{groups} * mu", **older})
    return {
        "compartments": [f"{stage}{a}" for a in range(groups) for stage in "SEIR"],
        "infected": [f"{stage}{a}" for a in range(groups) for stage in "EI"],
        "parameters": {"beta": 1.5, "sigma": 0.2, "gamma": 0.1, "w": 0.003, "mu": 4e-5},
        "flows": flows,
    }


def stages(count: int = 98) -> dict[str, Any]:
    """A closed SIRS whose illness has many stages."""
    infected = [f"I{stage}" for stage in range(count)]
    force = f"beta * ({' + '.join(infected)}) / N"
    flows: list[dict[str, Any]] = [
        {"source": "S", "target": "I0", "per_capita": force, "infection": True},
        {"source": "R", "target": "S", "per_capita": "w"},
    ]
    for source, target in itertools.pairwise([*infected, "R"]):
        flows.append({"source": source, "target": target, "per_capita": f"{count} * gamma"})
    return {
        "compartments": ["S", *infected, "R"],
        "infected": infected,
        "parameters": {"beta": 0.3, "gamma": 0.1, "w": 0.01},
        "flows": flows,
    }


def main() -> None:
    for name in _CATALOG:
        work = functools.partial(analyze, Scenario(model=name), Context())
        work()
        print(f"{name:17} {median_seconds(work, 21) * 1e3:5.1f} ms")
    for build in (age_groups, stages):
        scenario = Scenario.model_validate({"model": build(), "population": 1e6})
        work = functools.partial(analyze, scenario, Context())
        first, again, found = seconds(work), seconds(work), len(work().endemic)
        print(f"{build.__name__:17} {first:.2f} s, then {again:.2f} s; {found} endemic state")
