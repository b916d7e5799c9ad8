"""A start for any model: transmission at the threshold, and the infected in their lasting mix."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.cells import states_by_cell, states_by_run
from lazaretto.models.engine.next_generation.strains import transmission_cycles
from lazaretto.models.engine.outputs import TOTAL_INFECTED, Outputs
from lazaretto.models.engine.solve import Runs, solve
from lazaretto.models.errors import Refusal
from lazaretto.models.inference.observing.reports import Report
from lazaretto.models.reproduction import linear
from lazaretto.models.scenario.failures import explain
from lazaretto.models.scenario.initial import fill_remainder
from lazaretto.models.scenario.resolve import Setup

_TRACE, _GENERATIONS, _LEVELS_OFF = 1e-6, 4, 1.3
_GENERATION_DAYS = (0.05, 3650.0)


@dataclass(frozen=True)
class Threshold:
    factor: float
    """On the transmission parameters, at which the infected neither grow nor fall."""
    generation: float
    """Roughly, in days."""


def _uninfected(setup: Setup) -> Floats:
    """By cell and compartment."""
    state = states_by_cell(setup.model, setup.inputs_and_states(setup.numbers[None])[1]).copy()
    state[:, list(setup.model.infected)] = 0
    fill_remainder(setup.model, state, setup.inputs[-1] * setup.shares)
    return state


def _inputs(setup: Setup, names: Sequence[str], factors: Floats) -> Floats:
    """With those parameters times each factor."""
    numbers = np.tile(setup.numbers, (len(factors), 1))
    numbers[:, [setup.model.parameters[name] for name in names]] *= factors[:, None]
    return setup.inputs_and_states(numbers)[0]


def threshold(setup: Setup, names: Sequence[str], context: Context) -> Threshold:
    state = states_by_run(setup.model, _uninfected(setup))

    def growth(factors: Floats) -> Floats:
        states, inputs = state.repeat(len(factors), axis=0), _inputs(setup, names, factors)
        return linear.growth_rates(setup.model, states, inputs, setup.tables, context)

    logs = np.linspace(-28, 28, 15)
    for _ in range(3):
        rates = growth(np.exp(logs))
        if not (crossings := np.flatnonzero((rates[:-1] <= 0) & (rates[1:] > 0))).size:
            return Threshold(1.0, 7.0)
        logs = np.linspace(logs[crossings[0]], logs[crossings[0] + 1], 9)
    factor = float(np.exp(logs.mean()))
    slope = float(np.diff(growth(factor * np.exp([0.0, 0.1])))[0]) / 0.1
    return Threshold(factor, float(np.clip(1 / slope, *_GENERATION_DAYS)) if slope > 0 else 7.0)


@dataclass(frozen=True)
class Mix:
    people: dict[str, float]
    """Of the compartments that an infection keeps filled, in their proportions."""
    levels: list[float]
    """For each observation: its series, or its rise a day, that goes with those."""
    infections: float
    """Of people a day, likewise."""


def lasting_mix(
    setup: Setup,
    names: Sequence[str],
    start: Threshold,
    reports: Sequence[Report],
    context: Context,
) -> Mix:
    """From a trace of infection, run at the threshold for some generations."""
    model, by_cell = setup.model, _uninfected(setup)
    base = by_cell.sum(axis=0)
    infected = np.isin(range(len(base)), model.infected)
    seeds = np.where(infected, setup.initial, 0.0)
    has_strains = len(transmission_cycles(model)) > 1 and seeds.any()
    seeds = seeds if has_strains else infected.astype(float)
    seeds *= _TRACE * setup.inputs[-1] / seeds.sum()
    states = states_by_run(model, np.vstack([by_cell + np.outer(setup.shares, seeds), by_cell]))
    numbers = np.hstack([_inputs(setup, names, np.full(2, start.factor)), states])
    # Strains would outgrow one another, and the scenario's own mix of them matters.
    days = start.generation * (0.25 if has_strains else _GENERATIONS)
    series = tuple(
        dict.fromkeys([*model.compartments, TOTAL_INFECTED, *(report.source for report in reports)])
    )
    times = np.array([0, days / 2, days * 0.75, days])
    runs = Runs(model, (), numbers, times, tables=setup.tables)
    solution = solve(runs, Outputs(series), context)
    if not solution.solved[0]:
        refusal = explain(setup, solution, context, 0, None if model.groups else numbers[0])
        raise Refusal("fit_failed", "/scenario", f"The model cannot be run. {refusal.faults[0][1]}")
    # What happens without any infection, such as births, is no part of the mix.
    table = solution.table[0] - (solution.table[1] if solution.solved[1] else 0)
    halfway, last = table[: len(base), 1], table[: len(base), -1]
    kept = (last > 1e-6 * seeds.sum()) & (infected | ((base == 0) & (last < _LEVELS_OFF * halfway)))
    kept[model.people[0]] = False
    levels = []
    for report in reports:
        row = table[series.index(report.source)]
        is_rise = report.difference or report.intervals is not None
        levels.append(float((row[-1] - row[-2]) / (days / 4) if is_rise else row[-1]))
    people = dict(zip(model.names(np.flatnonzero(kept)), last[kept].tolist(), strict=True))
    return Mix(people, levels, float(np.diff(table[len(base)])[-1] / (days / 4)))
