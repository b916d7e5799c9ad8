"""The figures of a solved run, and the warnings that go with them."""

import math

import numpy as np

from lazaretto.models.arrays import finite
from lazaretto.models.context import Context
from lazaretto.models.engine.plan import TOTAL_INFECTED
from lazaretto.models.engine.solve import Solution
from lazaretto.models.errors import quoted
from lazaretto.models.reproduction.figures import threshold_figures
from lazaretto.models.scenario.clock import date_of
from lazaretto.models.scenario.resolve import Setup
from lazaretto.schemas.base import Notice
from lazaretto.schemas.simulation import Peak, Summary, ThresholdSummary


def summarise(setup: Setup, solution: Solution, context: Context) -> tuple[Summary, list[Notice]]:
    early = threshold_figures(setup.model, setup.inputs, setup.initial, context)
    warnings = early.warnings + _about_the_solution(setup, solution)
    days, start = float(setup.times[-1]), setup.scenario.start_date
    tracks = solution.tracks[0].tolist()
    final, peaks = {}, {}
    for name in setup.series:
        last, peak, day, _ = tracks[solution.track_positions[name]]
        final[name] = finite(last)
        date = None if math.isnan(day) else date_of(day, start)
        peaks[name] = Peak(day=finite(day), date=date, value=finite(peak), reached=day < days)
    infected = None
    if setup.model.has_infection:
        infected = tracks[solution.track_positions[TOTAL_INFECTED]][0]
    summary = Summary(
        r0=early.r0,
        growth_rate=early.growth_rate,
        doubling_time=early.doubling_time,
        halving_time=early.halving_time,
        herd_immunity_threshold=early.herd_immunity_threshold,
        total_infected=infected,
        attack_rate=None if infected is None else finite(infected / float(setup.inputs[-1])),
        duration=_duration(solution.tallies[0, -1], warnings) if setup.model.infected else None,
        final=final,
        peaks=peaks,
        thresholds=_thresholds(setup, solution, warnings),
    )
    return summary, warnings


def _duration(tally: np.void, warnings: list[Notice]) -> float | None:
    above, _, _, last_day, _, regrowth_day = tally.tolist()
    if not math.isnan(regrowth_day):
        message = (
            f"On day {regrowth_day:.6g} a wave regrows from under one infected person. A real "
            "outbreak would probably have died out, so do not rely on that wave or its timing."
        )
        warnings.append(Notice(code="below_one_person", message=message))
    if above:
        message = "One person or more is still infected when the run ends, so it has no duration."
        warnings.append(Notice(code="not_over", message=message))
    elif math.isnan(last_day):
        message = "The infected never number one person, so the outbreak has no duration."
        warnings.append(Notice(code="no_outbreak", message=message))
    return None if above else finite(last_day)


def _thresholds(setup: Setup, solution: Solution, warnings: list[Notice]) -> list[ThresholdSummary]:
    summaries = []
    for position, threshold in enumerate(setup.scenario.thresholds or []):
        above, _, first, last, days_above, _ = solution.tallies[0, position].tolist()
        name = threshold.name
        summaries.append(
            ThresholdSummary(
                name=name, first_day=finite(first), last_day=finite(last), days_above=days_above
            )
        )
        if math.isnan(first):
            message = f"{quoted(threshold.series)} never rises above {quoted(name)}."
            warnings.append(Notice(code="threshold_not_crossed", message=message))
        elif above:
            message = f"{quoted(threshold.series)} is still above {quoted(name)} when the run ends."
            warnings.append(Notice(code="still_above_threshold", message=message))
    return summaries


def _about_the_solution(setup: Setup, solution: Solution) -> list[Notice]:
    outcome, warnings = solution.outcomes[0], []
    if outcome["negative_row"] >= 0:
        name = setup.model.definition.compartments[outcome["negative_row"]]
        message = (
            f"{quoted(name)} is below zero by day {outcome['negative_day']:.6g}: a flow takes "
            "people who are not there. Make its outflows vanish when it is empty."
        )
        warnings.append(Notice(code="negative_compartment", message=message))
    if not math.isnan(outcome["underflow_day"]):
        message = (
            f"Near day {outcome['underflow_day']:.6g} a count fell below 1e-220, and was set to 0. "
            "Nothing regrows from it."
        )
        warnings.append(Notice(code="underflow", message=message))
    if math.isnan(solution.table.min(initial=0)):
        gaps = np.isnan(solution.table[0]).any(axis=1)
        names = ", ".join(quoted(setup.series[index]) for index in np.flatnonzero(gaps)[:12])
        message = f"{names}: null where the value does not exist, as in a division by zero."
        warnings.append(Notice(code="undefined_values", message=message))
    return warnings
