"""Metrics: the numbers that are read off a run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.outputs import TOTAL_INFECTED, Outputs
from lazaretto.models.engine.solve import Solution
from lazaretto.models.errors import Refusal, quoted, unknown
from lazaretto.models.language.groups import labelled, split_labels, unlabelled
from lazaretto.models.language.model import R_EFFECTIVE, Model
from lazaretto.models.notices import RunNotice
from lazaretto.models.reproduction.figures import FIGURES, Figures, about_time
from lazaretto.models.scenario.names import check_series, has_series
from lazaretto.models.scenario.resolve import Setup
from lazaretto.schemas.limits import Limits

_INFECTIONS = ("total_infected", "attack_rate")
_OF_INFECTION = (*FIGURES, *_INFECTIONS)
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


def _metric(name: str) -> Metric:
    kind, labels = split_labels(name)
    if kind in _INFECTIONS:
        return Metric(name, kind, labelled(TOTAL_INFECTED, labels))
    return Metric(name, *name.partition(".")[::2])


def has_metric(model: Model, name: str) -> bool:
    _, kind, series = _metric(name)
    if name in FIGURES or unlabelled(name) in _INFECTIONS:
        return model.has_infection and set(split_labels(name)[1]) <= model.groups.places.keys()
    return kind in _FIELDS and has_series(model, series)


def find_metrics(model: Model, names: Sequence[str] | None, limits: Limits) -> tuple[Metric, ...]:
    names = default_metrics(model) if names is None else names
    for position, name in enumerate(names):
        if not has_metric(model, name):
            raise no_such_metric(model, name, f"/metrics/{position}")
        if (metric := _metric(name)).kind in _FIELDS:
            check_series(model, metric.series, f"/metrics/{position}", limits)
    return tuple(map(_metric, dict.fromkeys(names)))


def no_such_metric(model: Model, name: str, at: str) -> Refusal:
    base, labels = split_labels(name)
    if labels and has_metric(model, base):
        model.groups.check(labels, at)
        detail = f"{quoted(base)} is one number for all groups together. Leave the labels out."
        return Refusal("unknown_name", at, detail)
    if base in _OF_INFECTION:
        detail = f"{quoted(name)} needs 'infected' compartments and a flow marked 'infection'."
        return Refusal("unknown_name", at, detail)
    valid = [*_OF_INFECTION, *(f"{kind}.{series}" for series in model.series for kind in _FIELDS)]
    return unknown("metric", name, valid, at)


def outputs_for(metrics: Sequence[Metric], table: tuple[str, ...] = ()) -> Outputs:
    peaks = {metric.series: None for metric in metrics if metric.kind.startswith("peak")}
    finals = {metric.series: None for metric in metrics if metric.kind in ("final", *_INFECTIONS)}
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
            infected = solution.track(series)["final"][solved]
            size = numbers[solved, len(setup.inputs) - 1] * (setup.share_of(series) or 1.0)
            row[solved] = infected / size if kind == "attack_rate" else infected
    return np.where(np.isfinite(values), values, np.nan), notices
