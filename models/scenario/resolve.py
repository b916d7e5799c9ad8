"""Fills a scenario's gaps from its preset and its model, and checks the whole."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lazaretto.models import catalog
from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.equations.right_hand_side import base_inputs
from lazaretto.models.engine.plan import InterventionForm
from lazaretto.models.engine.solve import Runs
from lazaretto.models.errors import Refusal, check_limit, pointer, unknown, within
from lazaretto.models.language.build import load_model
from lazaretto.models.language.model import Model
from lazaretto.models.scenario import clock
from lazaretto.models.scenario.initial import Initial, check_disease_free, resolve_initial
from lazaretto.models.scenario.interventions import (
    ResolvedIntervention,
    check_series,
    resolve_interventions,
)
from lazaretto.schemas.definition import ModelDefinition
from lazaretto.schemas.limits import Limits
from lazaretto.schemas.scenario import Scenario, Threshold

_DEFAULT_DAYS, _DEFAULT_STEP = 365.0, 1.0


@dataclass(frozen=True)
class Setup:
    """A scenario that is ready to run."""

    scenario: Scenario
    """With nothing left to a default. This is the echo."""
    model: Model
    interventions: list[ResolvedIntervention]
    numbers: Floats
    """The parameters, N, the initial state, and the numbers of each intervention."""
    times: Floats
    series: tuple[str, ...]
    start: Initial
    points: Floats
    """Of the schedules."""

    @property
    def inputs(self) -> Floats:
        return self.numbers[: base_inputs(self.model)]

    @property
    def initial(self) -> Floats:
        first = base_inputs(self.model)
        return self.numbers[first : first + len(self.model.compartments)]

    @property
    def forms(self) -> tuple[InterventionForm, ...]:
        return tuple(intervention.form for intervention in self.interventions)

    def runs(self, numbers: Floats | None = None, times: Floats | None = None) -> Runs:
        """This scenario as one run, or as one for each row of `numbers`."""
        return Runs(
            self.model,
            self.forms,
            self.numbers[None] if numbers is None else numbers,
            self.times if times is None else times,
            self.points,
        )


def _invalid(at: str, detail: str) -> Refusal:
    return Refusal("invalid_scenario", at, detail)


def chosen_model(choice: str | ModelDefinition, context: Context) -> Model:
    with within("/model"):
        return (
            catalog.model(choice) if isinstance(choice, str) else load_model(choice, context.limits)
        )


def resolve(scenario: Scenario, context: Context) -> Setup:
    limits = context.limits
    model = chosen_model(scenario.model, context)
    given = _over_preset(scenario)
    if given.stages:
        stages = (model.definition.stages or {}) | given.stages
        model = load_model(model.definition.model_copy(update={"stages": stages}), limits)
    parameters = _parameters(model, given.parameters or {})
    population = given.population or model.definition.population
    if population is None:
        raise _invalid("/population", "The model has no default population. Give 'population'.")
    inputs = np.array([*parameters.values(), population], dtype=np.float64)
    start = resolve_initial(model, given, inputs, limits)
    if given.disease_free is not None:
        check_disease_free(model, given.disease_free, population)
    days, step = _days(given), given.step or _DEFAULT_STEP
    times = clock.row_times(days, step, limits)
    interventions, points = resolve_interventions(
        model, given.interventions or [], given.start_date, days, limits
    )
    series = _series(model, given.series)
    numbers = np.concatenate([inputs, start.state, *(each.numbers for each in interventions)])
    echo = given.model_copy(
        update={
            "preset": None,
            "population": population,
            "parameters": parameters,
            "initial": start.given,
            "days": days,
            "end_date": None,
            "step": step,
            "interventions": [intervention.given for intervention in interventions],
            "thresholds": _thresholds(model, given.thresholds or [], limits),
            "series": list(series),
        }
    )
    return Setup(echo, model, interventions, numbers, times, series, start, points)


def overridden(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Scenario fields over others: parameters merge, and the rest replace."""
    changes = {name: value for name, value in changes.items() if value is not None}
    fields = (
        base | {"days": None, "end_date": None} if changes.keys() & {"days", "end_date"} else base
    )
    parameters = (base.get("parameters") or {}) | changes.get("parameters", {})
    return fields | changes | {"parameters": parameters}


def _over_preset(scenario: Scenario) -> Scenario:
    if scenario.preset is None:
        return scenario
    if not isinstance(scenario.model, str):
        raise _invalid("/preset", "Only catalog models have presets. Leave 'preset' out.")
    presets = catalog.entry(scenario.model).presets
    if scenario.preset not in presets:
        raise unknown("preset", scenario.preset, presets, "/preset")
    fields = overridden(vars(presets[scenario.preset].scenario), vars(scenario))
    return scenario.model_copy(update=fields)


def _parameters(model: Model, given: dict[str, float]) -> dict[str, float]:
    for name in given:
        if name not in model.parameters:
            raise unknown("parameter", name, model.parameters, pointer("parameters", name))
    return model.definition.parameters | given


def _days(given: Scenario) -> float:
    if given.end_date is None:
        days = given.days or _DEFAULT_DAYS
        clock.check_calendar(days, given.start_date, "/days")
        return days
    if given.days is not None:
        raise _invalid("/end_date", "Give 'days' or 'end_date', not both.")
    days = clock.day_of(given.end_date, given.start_date, "/end_date")
    if days <= 0:
        raise _invalid("/end_date", "'end_date' must be after 'start_date'.")
    return float(days)


def _series(model: Model, given: list[str] | None) -> tuple[str, ...]:
    if given is None:
        return (*model.compartments, *model.derived)
    for position, name in enumerate(given):
        check_series(model, name, f"/series/{position}")
    return tuple(dict.fromkeys(given))


def _thresholds(model: Model, given: list[Threshold], limits: Limits) -> list[Threshold]:
    check_limit(len(given), limits.max_thresholds, "max_thresholds", "thresholds", "/thresholds")
    for position, threshold in enumerate(given):
        check_series(model, threshold.series, f"/thresholds/{position}/series")
    return given
