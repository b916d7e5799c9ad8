"""The engine against other solvers, on one core, at matched accuracy."""

import functools
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from benchmarks._timing import against, as_ratio, error, matched
from benchmarks.rivals import asiqr, siqr
from lazaretto.models.context import Context
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.engine.solve import BATCH_TOLERANCE, SINGLE_TOLERANCE, for_groups, solve
from lazaretto.models.scenario.resolve import resolve
from lazaretto.schemas.scenario import Scenario

Many = Callable[[np.ndarray], object]


def ours(model: str, tolerance: float, together: bool, **fields: Any) -> Many:
    context = Context()
    setup = resolve(Scenario(model=model, **fields), context)
    tolerance = for_groups(tolerance, setup.model)
    outputs = Outputs(table=tuple(setup.model.compartments))

    def solver(betas: np.ndarray) -> object:
        numbers = np.tile(setup.numbers, (len(betas), 1))
        numbers[:, 0] = betas
        if together:
            return solve(setup.runs(numbers), outputs, context, tolerance=tolerance).table
        runs = setup.runs(numbers)
        return [
            solve(runs._replace(numbers=row), outputs, context, tolerance=tolerance).table
            for row in runs.numbers[:, None]
        ]

    return solver


def one_by_one(maker: Callable[[float], siqr.Solver]) -> Callable[[float], Many]:
    def make(tolerance: float) -> Many:
        solver = maker(tolerance)
        return lambda betas: [solver(beta) for beta in betas.tolist()]

    return make


def contest(
    title: str,
    problem: ModuleType,
    betas: np.ndarray,
    own: Many,
    peers: dict[str, Callable[[float], Many]],
) -> None:
    sample = betas[:: max(1, len(betas) // 16)]
    truth = np.array([problem.truth(beta) for beta in sample])

    def error_of(solver: Many) -> float:
        return error(np.reshape(solver(sample), truth.shape), truth)

    print(f"{title}: our error {error_of(own):.0e}")
    for name, make in peers.items():
        peer = make(matched(lambda tol, make=make: error_of(make(tol)), error_of(own)))
        *times, ratio = against(functools.partial(own, betas), functools.partial(peer, betas))
        mine, theirs = (time / len(betas) * 1e6 for time in times)
        print(
            f"  {name:18} {theirs:9.1f} µs a run for our {mine:.1f}, "
            f"error {error_of(peer):.0e}, {as_ratio(ratio)}"
        )


def main() -> None:
    singles = {
        "heyoka": siqr.with_heyoka,
        "libRoadRunner": siqr.with_roadrunner,
        "odeint": siqr.with_odeint,
        "solve_ivp": siqr.with_solve_ivp,
    }
    betas = np.random.default_rng(1).uniform(0.25, 0.4, 512)
    own = ours("siqr", SINGLE_TOLERANCE, together=False)
    peers = {name: one_by_one(maker) for name, maker in singles.items()}
    contest("One siqr year", siqr, betas[:64], own, peers)

    own = ours("siqr", BATCH_TOLERANCE, together=True)
    batches = {
        f"heyoka, {n} lanes": functools.partial(siqr.with_heyoka_batches, lanes=n)
        for n in (4, 8, 16)
    }
    contest("A siqr batch", siqr, betas, own, batches)

    own = ours("asiqr", SINGLE_TOLERANCE, together=False)
    contest(
        "One asiqr year",
        asiqr,
        3.5 * betas[:2],
        own,
        {"jitcdde": one_by_one(asiqr.with_jitcdde)},
    )
