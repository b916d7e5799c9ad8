"""Fills a scenario's gaps from its preset and its model, and checks the whole."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lazaretto.models import catalog
from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.cells import NO_TABLES, base_placement
from lazaretto.models.engine.driver.layout import FIRST_POINT, INTERVENTION_NUMBERS
from lazaretto.models.engine.equations.right_hand_side import base_inputs
from lazaretto.models.engine.plan import InterventionForm
from lazaretto.models.engine.solve import Runs
from lazaretto.models.errors import Refusal, check_limit, pointer, unknown, within
from lazaretto.models.language.build import load_model
from lazaretto.models.language.groups import split_labels
from lazaretto.models.language.model import Model
from lazaretto.models.language.terms import Term
from lazaretto.models.notices import RunNotice
from lazaretto.models.scenario import clock
from lazaretto.models.scenario.group_notices import about_the_groups
from lazaretto.models.scenario.grouped_initial import (
    check_grouped_disease_free,
    resolve_grouped_initial,
)
from lazaretto.models.scenario.grouped_model import in_groups
from lazaretto.models.scenario.groups import check_groups
from lazaretto.models.scenario.idle_interventions import about_idle_interventions
from lazaretto.models.scenario.initial import Initial, check_disease_free, resolve_initial
from lazaretto.models.scenario.interventions import (
    ResolvedIntervention,
    resolve_interventions,
)
from lazaretto.models.scenario.names import check_parameter, check_series
from lazaretto.models.scenario.population import about_another_population, default_population
from lazaretto.models.scenario.spreading import Spreading
from lazaretto.models.unstoppable import may_build
from lazaretto.schemas.definition import ModelDefinition
from lazaretto.schemas.limits import Limits
from lazaretto.schemas.scenario import Scenario, Threshold

_DEFAULT_DAYS, _DEFAULT_STEP = 365.0, 1.0
_QUICK_CELLS = 100
_PERCENTAGES = RunNotice(
    "sizes_sum_to_100", "The population is 100. If 'sizes' are percentages, give 'population'."
)


@dataclass(frozen=True)
class Setup:
    """A scenario that is ready to run."""

    scenario: Scenario
    """With nothing left to a default. This is the echo."""
    model: Model
    interventions: list[ResolvedIntervention]
    numbers: Floats
    """The parameters, N, the initial counts, any by label, and those of each intervention."""
    times: Floats
    series: tuple[str, ...]
    start: Initial
    points: Floats
    """Of the schedules."""
    spreading: Spreading | None = None
    notices: tuple[RunNotice, ...] = ()
    """About the scenario itself."""

    @property
    def population_formula(self) -> Term | None:
        """If N follows the parameters. The echo then has no `population`, so that it still does."""
        return self.model.population if self.scenario.population is None else None

    @property
    def inputs(self) -> Floats:
        return self.numbers[: base_inputs(self.model)]

    @property
    def initial(self) -> Floats:
        """By compartment, over all groups."""
        return self.start.state

    @property
    def tables(self) -> Floats:
        return self.spreading.tables if self.spreading else NO_TABLES

    @property
    def shares(self) -> Floats:
        """Of the population, by cell."""
        return self.spreading.shares if self.spreading else np.ones(1)

    @property
    def run_size(self) -> int:
        """The numbers of one run in the engine."""
        extra = len(self.initial) * (self.model.groups.cells - 1)
        return len(self.numbers) + extra + (len(self.spreading.sources) if self.spreading else 0)

    def share_of(self, name: str) -> float:
        """Of the population, in the groups that a name's labels choose."""
        labels = split_labels(name)[1]
        return float(self.shares[self.model.groups.chosen(labels)].sum()) if labels else 1.0

    def intervention_column(self, position: int) -> int:
        return len(self.numbers) - INTERVENTION_NUMBERS * (len(self.interventions) - position)

    def in_cells(self, numbers: Floats) -> Floats:
        return self.spreading.in_cells(numbers) if self.spreading else numbers

    def inputs_and_states(self, numbers: Floats) -> tuple[Floats, Floats]:
        """By run, in the places of their cells."""
        numbers, first = self.in_cells(numbers), base_placement(self.model).size
        end = first + len(self.initial) * self.model.groups.cells
        return np.ascontiguousarray(numbers[:, :first]), np.ascontiguousarray(numbers[:, first:end])

    @property
    def forms(self) -> tuple[InterventionForm, ...]:
        return tuple(intervention.form for intervention in self.interventions)

    def runs(self, numbers: Floats | None = None, times: Floats | None = None) -> Runs:
        """This scenario as one run, or as one for each row of `numbers`."""
        numbers, points = self.numbers[None] if numbers is None else numbers, self.points
        if numbers.shape[1] > len(self.numbers):
            numbers, points = self._with_own_points(numbers)
        times = self.times if times is None else times
        return Runs(self.model, self.forms, self.in_cells(numbers), times, points, self.tables)

    @property
    def with_schedules(self) -> Floats:
        """The numbers, then the value of each point. A run that changes one brings them all."""
        return np.append(self.numbers, self.points[:, 1])

    def _with_own_points(self, numbers: Floats) -> tuple[Floats, Floats]:
        own, values = numbers[:, : len(self.numbers)].copy(), numbers[:, len(self.numbers) :]
        firsts = slice(self.intervention_column(0) + FIRST_POINT, None, INTERVENTION_NUMBERS)
        own[:, firsts] += len(self.points) * np.arange(len(own))[:, None]
        points = np.stack(np.broadcast_arrays(self.points[:, 0], values), axis=-1)
        return own, points.reshape(-1, 2)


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
    groups, spreading, notices = None, None, list[RunNotice]()
    if given.groups:
        may_build()
        context.require_small(math.prod(len(each.labels) for each in given.groups), _QUICK_CELLS)
        with within("/groups"):
            groups = check_groups(given.groups, model.parameters, given.interventions or [], limits)
        model = in_groups(model, groups.structure, limits)
    parameters = _parameters(model, given.parameters or {})
    values = [parameters.get(name, 1.0) for name in model.parameters]
    stated = given.population or (groups.size if groups else None)
    population = stated or default_population(model, values)
    inputs = np.array([*values, population], dtype=np.float64)
    days, step = _days(given), given.step or _DEFAULT_STEP
    if groups:
        start, spreading, counts = resolve_grouped_initial(model, given, groups, inputs, limits)
        notices = groups.notices + about_the_groups(model)
        notices += [_PERCENTAGES] * (given.population is None and abs(population - 100) < 1e-9)
        if given.disease_free is not None:
            check_grouped_disease_free(model, given.disease_free, spreading.shares, population)
    else:
        notices += about_another_population(model, values, population)
        counts = (start := resolve_initial(model, given, inputs, limits)).state
        if given.disease_free is not None:
            check_disease_free(model, given.disease_free, population)
    times = clock.row_times(days, step, limits)
    interventions, points = resolve_interventions(
        model, given.interventions or [], given.start_date, days, limits
    )
    if spreading:
        _check_arrivals(model, interventions, spreading.shares)
    notices += about_idle_interventions(model, interventions, inputs, times)
    series = _series(model, given.series, limits)
    numbers = np.concatenate([inputs, counts, *(each.numbers for each in interventions)])
    echo = given.model_copy(
        update={
            "preset": None,
            "population": stated if model.population else population,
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
    return Setup(
        echo, model, interventions, numbers, times, series, start, points, spreading, tuple(notices)
    )


def _check_arrivals(
    model: Model, interventions: list[ResolvedIntervention], shares: Floats
) -> None:
    for position, each in enumerate(interventions):
        form = each.form
        if form.source < 0 <= form.target and not shares[model.groups.chosen(form.labels)].any():
            detail = "These groups are empty, and stay so. Give one a size, or choose others."
            raise Refusal(
                "invalid_intervention", pointer("interventions", position, "groups"), detail
            )


def overridden(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Scenario fields over others: parameters merge, and the rest replace."""
    changes = {name: value for name, value in changes.items() if value is not None}
    fields = (
        base | {"days": None, "end_date": None} if changes.keys() & {"days", "end_date"} else base
    )
    if changes.get("groups"):
        fields = fields | {"population": None}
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
            at = pointer("parameters", name)
            check_parameter(model, name, at, "the dimension's 'parameters'")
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


def _series(model: Model, given: list[str] | None, limits: Limits) -> tuple[str, ...]:
    if given is None:
        return (*model.compartments, *model.derived)
    for position, name in enumerate(given):
        check_series(model, name, f"/series/{position}", limits)
    return tuple(dict.fromkeys(given))


def _thresholds(model: Model, given: list[Threshold], limits: Limits) -> list[Threshold]:
    check_limit(len(given), limits.max_thresholds, "max_thresholds", "thresholds", "/thresholds")
    for position, threshold in enumerate(given):
        check_series(model, threshold.series, f"/thresholds/{position}/series", limits)
    return given
