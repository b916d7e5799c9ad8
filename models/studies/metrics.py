"""Metrics: the numbers that are read off a run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.equations.right_hand_side import base_inputs
from lazaretto.models.engine.plan import TOTAL_INFECTED, Outputs
from lazaretto.models.engine.solve import Solution
from lazaretto.models.errors import Refusal, quoted, unknown
from lazaretto.models.language.model import Model
from lazaretto.models.reproduction.disease_free import Settling, disease_free_states
from lazaretto.models.reproduction.linear import growth_rates, reproduction_numbers

_AT_THE_THRESHOLD = ("r0", "growth_rate")
_OF_INFECTION = (*_AT_THE_THRESHOLD, "total_infected", "attack_rate")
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
    model: Model, metrics: Sequence[Metric], numbers: Floats, solution: Solution, context: Context
) -> tuple[Floats, int]:
    """By metric and run, NaN for a failed run. Also counts runs without a disease-free state."""
    values, solved = np.full((len(metrics), len(numbers)), np.nan), solution.solved
    inputs, unsettled = numbers[solved, : base_inputs(model)], 0
    if not len(inputs):
        return values, 0
    if any(metric.kind in _AT_THE_THRESHOLD for metric in metrics):
        free = disease_free_states(model, inputs, context)
        unsettled = int(np.count_nonzero(free.settling != Settling.SETTLES))
    for row, (_, kind, series) in zip(values, metrics, strict=True):
        if kind == "r0":
            row[solved] = reproduction_numbers(model, free.states, inputs)
        elif kind == "growth_rate":
            row[solved] = growth_rates(model, free.states, inputs, context)
        elif kind in _FIELDS:
            row[solved] = solution.track(series)[kind][solved]
        else:
            infected = solution.track(TOTAL_INFECTED)["final"][solved]
            row[solved] = infected / inputs[:, -1] if kind == "attack_rate" else infected
    return np.where(np.isfinite(values), values, np.nan), unsettled
