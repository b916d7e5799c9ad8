"""Metrics: the numbers that are read off a run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.outputs import TOTAL_INFECTED, Outputs
from lazaretto.models.engine.solve import Solution
from lazaretto.models.errors import Refusal, quoted, unknown
from lazaretto.models.language.model import R_EFFECTIVE, Model
from lazaretto.models.notices import RunNotice
from lazaretto.models.reproduction.figures import FIGURES, Figures, about_time
from lazaretto.models.scenario.resolve import Setup

_OF_INFECTION = (*FIGURES, "total_infected", "attack_rate")
_FIELDS = ("peak", "peak_day", "final")
_MOST_DEFAULT = 8


class Metric(NamedTuple):
    name: str
    kind: str
    series: str


def default_metrics(model: Model) -> list[str]:
    names = model.definition.compartments
    if not model.has_infection:
        return [f"final.{name}" for name in names[:_MOST_DEFAULT]]
    return [
        "r0",
        "total_infected",
        *(f"peak.{names[row]}" for row in model.infected[:_MOST_DEFAULT]),
    ]


def has_metric(model: Model, name: str) -> bool:
    kind, _, series = name.partition(".")
    return (
        model.has_infection if name in _OF_INFECTION else kind in _FIELDS and series in model.series
    )


def find_metrics(model: Model, names: Sequence[str] | None) -> tuple[Metric, ...]:
    names = default_metrics(model) if names is None else names
    for position, name in enumerate(names):
        if not has_metric(model, name):
            raise no_such_metric(model, name, f"/metrics/{position}")
    return tuple(Metric(name, *name.partition(".")[::2]) for name in dict.fromkeys(names))


def no_such_metric(model: Model, name: str, at: str) -> Refusal:
    if name in _OF_INFECTION:
        detail = f"{quoted(name)} needs 'infected' compartments and a flow marked 'infection'."
        return Refusal("unknown_name", at, detail)
    valid = [*_OF_INFECTION, *(f"{kind}.{series}" for series in model.series for kind in _FIELDS)]
    return unknown("metric", name, valid, at)


def outputs_for(metrics: Sequence[Metric], table: tuple[str, ...] = ()) -> Outputs:
    peaks = {metric.series: None for metric in metrics if metric.kind.startswith("peak")}
    finals = {metric.series: None for metric in metrics if metric.kind == "final"}
    if any(metric.kind in ("total_infected", "attack_rate") for metric in metrics):
        finals[TOTAL_INFECTED] = None
    return Outputs(table, tuple(peaks), tuple(finals))


def read_metrics(
    setup: Setup, metrics: Sequence[Metric], numbers: Floats, solution: Solution, context: Context
) -> tuple[Floats, list[RunNotice]]:
    """By metric and run, NaN for a failed run. The notices are about the solved runs."""
    values, solved = np.full((len(metrics), len(numbers)), np.nan), solution.solved
    if not solved.any():
        return values, []
    figures: dict[str, Floats] = {}
    notices = about_time(setup.model) if any(m.series == R_EFFECTIVE for m in metrics) else []
    if names := [metric.kind for metric in metrics if metric.kind in FIGURES]:
        figures, notices = Figures(setup, numbers[solved], context).read(names)
    for row, (_, kind, series) in zip(values, metrics, strict=True):
        if kind in FIGURES:
            row[solved] = figures[kind]
        elif kind in _FIELDS:
            row[solved] = solution.track(series)[kind][solved]
        else:
            infected = solution.track(TOTAL_INFECTED)["final"][solved]
            population = numbers[solved, len(setup.inputs) - 1]
            row[solved] = infected / population if kind == "attack_rate" else infected
    return np.where(np.isfinite(values), values, np.nan), notices
