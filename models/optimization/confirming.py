"""Makes sure that the answer holds in a run as `simulate` makes it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal
from lazaretto.models.optimization.problem import Problem
from lazaretto.models.optimization.scores import holds, violation
from lazaretto.models.optimization.search import around
from lazaretto.models.optimization.solving import Found
from lazaretto.models.scenario.resolve import Setup, resolve
from lazaretto.models.scenario.targets import scenario_with
from lazaretto.models.simulation.simulate import describe_run, solve_run
from lazaretto.models.studies.metrics import outputs_for, read_metrics
from lazaretto.schemas.scenario import Scenario
from lazaretto.schemas.simulation import Simulation

_RADII, _NEIGHBOURS, _SAME_OBJECTIVE = np.geomspace(1e-8, 1e-2, 7), 32, 1e-4


class SingleRun(NamedTuple):
    point: Floats
    simulation: Simulation
    metrics: Floats
    """By metric, for its one run."""
    runs: Floats
    """As a `Runner` gives them, for one point and one draw."""


def scenario_at(problem: Problem, point: Floats) -> Scenario:
    """Its series include those that the metrics read, so that `simulate` reports them."""
    setup = problem.study.setup
    scenario = scenario_with(setup, dict(zip(problem.names, problem.values(point), strict=True)))
    series = dict.fromkeys([*setup.series, *shown_series(problem)])
    return scenario.model_copy(update={"series": list(series)})


def shown_series(problem: Problem) -> list[str]:
    model = problem.study.setup.model
    read = [each.series for each in problem.goal.metrics if each.name.endswith(f".{each.series}")]
    usual = model.names(model.infected) or list(model.compartments)
    return list(dict.fromkeys(read)) or list(usual[:3])


def simulated(setup: Setup, problem: Problem, context: Context) -> tuple[Simulation, Floats]:
    solution = solve_run(setup, outputs_for(metrics := problem.goal.metrics), context)
    values, _ = read_metrics(setup, metrics, setup.numbers[None], solution, context)
    return describe_run(setup, solution, context), values


def _single_run(problem: Problem, point: Floats, context: Context) -> SingleRun:
    simulation, metrics = simulated(resolve(scenario_at(problem, point), context), problem, context)
    runs = problem.read(problem.values(point[None]), metrics)[None]
    return SingleRun(point, simulation, metrics, runs)


def _retreats(found: Found, seed: int) -> Iterator[tuple[Floats, float]]:
    """The best point, then feasible ones ever further from it, with their objectives."""
    best, rng = found.best, np.random.default_rng(seed)
    yield best.point, best.score[0]
    for radius in _RADII:
        points = around(best.point, np.full(_NEIGHBOURS, radius), rng)
        scores = found.whole(points)
        misses = violation(scores)
        order = [at for at in np.lexsort((scores[:, 0], misses)) if misses[at] <= best.rank[0]]
        for at in order[:: max(1, len(order) // 3)]:
            yield points[at], scores[at, 0]


def confirmed(problem: Problem, found: Found, seed: int, context: Context) -> SingleRun:
    """At the edge of a jump, such as a trigger that just fires, the two solves may part."""
    first: SingleRun | None = None
    for point, objective in _retreats(found, seed):
        try:
            run = _single_run(problem, point, context)
        except Refusal as refusal:
            if refusal.code == "limit_exceeded":
                raise refusal.moved_under("/scenario") from None
            continue
        if run.runs[0, 0, -1]:
            continue
        first = first or run
        is_met = holds(problem.goal, run.runs).all() or not found.best.is_feasible
        if is_met and run.runs[0, 0, 0] <= objective + _SAME_OBJECTIVE * abs(objective) + 1e-6:
            return run
    if first is None:
        detail = "The best values lie where the run stops being defined. Narrow the bounds."
        raise Refusal("solver_failed", "/adjust", detail)
    return first
