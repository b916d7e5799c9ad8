"""Stochastic runs against rebop, epydemix and a binomial chain, on one core."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks._timing import in_turns
from benchmarks.rivals import chance
from benchmarks.rivals.seir_in_groups import AGES
from tests.helpers import run, simulate

_RUNS, _PEOPLE = 1000, 10_000_000


def ours(scenario: dict[str, Any], **fields: Any) -> Callable[[], Any]:
    """The whole operation, with daily bands of every compartment."""
    series = list(simulate(**scenario).series)
    return lambda: run("stochastic", scenario=scenario, runs=_RUNS, seed=1, series=series, **fields)


def exact() -> None:
    own = ours({"model": "sir", "population": 10_000}, method="exact", metrics=[])
    rebop, final = chance.sir_with_rebop(10_000, 365), own().means
    events = {
        "Lazaretto": _RUNS * (10_000 - chance.SEEDS - final["S"][-1] + final["R"][-1]),
        "rebop": sum(map(rebop, range(_RUNS))),
    }
    times = in_turns({"Lazaretto": own, "rebop": lambda: list(map(rebop, range(_RUNS)))}, 15)
    each = {name: time / events[name] for name, time in times.items()}
    print("Exact SIR in 10,000 people")
    for name, time in each.items():
        print(f"  {name:28} {time * 1e9:8.1f} ns an event, {time / each['Lazaretto']:.2f}x")


def leaping(groups: list[dict[str, Any]]) -> None:
    scenario = {"model": "seir", "population": _PEOPLE, "groups": groups}
    own, truth = ours(scenario, metrics=["peak.I"]), simulate(**scenario).summary.peaks["I"].value
    sizes, contacts = np.array([_PEOPLE]), np.ones((1, 1))
    if groups:
        sizes, contacts = np.array(AGES["sizes"]), np.array(AGES["contacts"]["age"])
        sizes = (sizes * _PEOPLE / sizes.sum()).round().astype(int)
        contacts /= np.abs(np.linalg.eigvals(contacts)).max()
    peers = {
        f"epydemix, steps of {dt:g} day": (chance.seir_with_epydemix(sizes, contacts, dt), 2)
        for dt in (1, 0.25)
    }
    if not groups:
        random = np.random.default_rng(1)
        peers["Binomial chain in Numba"] = (
            lambda _: chance.seir_by_binomial_chain(_PEOPLE, random),
            _RUNS,
        )
    works: dict[str, Callable[[], float]] = {"Lazaretto": lambda: own().metric_means["peak.I"]}
    for name, (peer, count) in peers.items():
        works[name] = lambda peer=peer, count=count: float(np.mean(list(map(peer, range(count)))))
    each = {name: t / peers.get(name, (0, _RUNS))[1] for name, t in in_turns(works, 5).items()}
    print(f"A year of SEIR in ten million people{', in 16 groups' * bool(groups)}")
    for name, time in each.items():
        bias, ratio = works[name]() / truth - 1, time / each["Lazaretto"]
        print(f"  {name:28} {time * 1e3:8.3f} ms a run, peak {bias:+.2%}, {ratio:.1f}x")


def main() -> None:
    exact()
    leaping([])
    leaping([AGES])
