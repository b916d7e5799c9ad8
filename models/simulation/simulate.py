"""The `simulate` operation."""

import numpy as np

from lazaretto.models.context import Context
from lazaretto.models.engine.driver import event_queue
from lazaretto.models.engine.outputs import INFECTED, TOTAL_INFECTED, Outputs
from lazaretto.models.engine.solve import SINGLE_TOLERANCE, Solution, for_groups
from lazaretto.models.engine.verification import solve_verified
from lazaretto.models.errors import check_result_size
from lazaretto.models.language.groups import labelled
from lazaretto.models.scenario.clock import date_of, row_dates
from lazaretto.models.scenario.failures import check_constraints, explain
from lazaretto.models.scenario.group_notices import size_series
from lazaretto.models.scenario.resolve import Setup, resolve
from lazaretto.models.simulation.summary import summarise
from lazaretto.schemas.scenario import Scenario
from lazaretto.schemas.simulation import Event, Simulation, SolverReport

_MOST_QUICK_NUMBERS = 100_000


def _prepared(scenario: Scenario, context: Context) -> Setup:
    setup = resolve(scenario, context)
    numbers = len(setup.times) * (len(setup.series) + 1)
    fix = "Ask for fewer 'series' or a longer 'step'"
    check_result_size(numbers, context.limits, "/series", fix)
    context.require_small(numbers, _MOST_QUICK_NUMBERS)
    return setup


def check_simulation(scenario: Scenario, context: Context) -> None:
    check_constraints(_prepared(scenario, context), context)


def simulate(scenario: Scenario, context: Context) -> Simulation:
    setup = _prepared(scenario, context)
    return describe_run(setup, solve_run(setup, Outputs(), context), context)


def describe_run(setup: Setup, solution: Solution, context: Context) -> Simulation:
    summary, warnings = summarise(setup, solution, context)
    start = setup.scenario.start_date
    events = [
        Event(
            day=day,
            date=date_of(day, start),
            intervention=setup.interventions[index].name,
            action="start" if action == event_queue.TURN_ON else "end",
        )
        for day, action, index, _ in solution.events.tolist()
    ]
    return Simulation(
        scenario=setup.scenario,
        time=setup.times,
        dates=row_dates(setup.times, start),
        series=dict(zip(setup.series, solution.table[0], strict=True)),
        summary=summary,
        events=events,
        solver=_report(solution),
        warnings=warnings,
    )


def solve_run(setup: Setup, more: Outputs, context: Context) -> Solution:
    """The watches are the thresholds, then the infected against one person."""
    watched = [(each.series, each.value) for each in setup.scenario.thresholds or []]
    if setup.model.infected_people:
        watched.append((INFECTED, np.nextafter(1.0, 0.0)))
    infections = [
        TOTAL_INFECTED,
        *(labelled(TOTAL_INFECTED, [x]) for x in setup.model.groups.places),
    ]
    outputs = Outputs(
        table=setup.series,
        peaks=(*setup.series, *more.peaks),
        finals=(
            *(infections if setup.model.has_infection else []),
            *more.finals,
            *size_series(setup.model),
        ),
        watches=tuple(series for series, _ in watched),
    )
    levels = np.array([level for _, level in watched], dtype=np.float64)
    solution = solve_verified(
        setup.runs(), outputs, context, levels, for_groups(SINGLE_TOLERANCE, setup.model)
    )
    if not solution.solved[0]:
        raise explain(setup, solution, context)
    return solution


def _report(solution: Solution) -> SolverReport:
    outcome = solution.outcomes[0]
    return SolverReport(
        method="DOP853 and Radau IIA" if outcome["stiff_steps"] else "DOP853",
        relative_tolerance=solution.tolerance,
        steps=int(outcome["steps"]),
        rejected_steps=int(outcome["rejected_steps"]),
        evaluations=int(outcome["evaluations"]),
    )
