"""What a scenario's series, metrics and targets measure."""

import re

import numpy as np

from lazaretto.models import catalog
from lazaretto.models.arrays import Floats
from lazaretto.models.language.groups import unlabelled
from lazaretto.schemas.scenario import Scenario
from lazaretto.service.formats.charts.sheet import Sheet

PEOPLE, REPRODUCTION, DERIVED = "People", "Reproduction number", "Derived value"
NOT_PEOPLE = "Count, not of people"
_METRICS = {
    "r0": REPRODUCTION,
    "r_initial": REPRODUCTION,
    "growth_rate": "Per day",
    "total_infected": PEOPLE,
    "attack_rate": "Share of the population",
}
_FIELDS = {"start_day": "day", "end_day": "day", "lag": "days", "ramp": "days", "every": "days"}
_FIELDS |= {"amount": "people", "per_day": "people per day"}


class Quantities:
    def __init__(self, sheet: Sheet, scenario: Scenario) -> None:
        model = scenario.model
        self._sheet, self._step = sheet, scenario.step or 1.0
        self.definition = catalog.entry(model).definition if isinstance(model, str) else model
        self.model_name = model.upper() if isinstance(model, str) else "a custom model"
        self._others = set(self.definition.not_people or ())
        self._people = {*self.definition.compartments, "N"} - self._others

    def is_increment(self, name: str) -> bool:
        series = unlabelled(name)
        declared = series in self.definition.compartments or series in self.definition.derived
        return series.startswith("new_") and not declared

    def unit(self, name: str) -> str:
        if (series := unlabelled(name)) in self._people:
            return PEOPLE
        if series in self._others:
            return NOT_PEOPLE
        if (expression := self.definition.derived.get(series)) is not None:
            # Only a plain sum of compartments is known to count people.
            terms = {term.strip() for term in re.split("[+-]", expression)}
            return PEOPLE if terms <= self._people else DERIVED
        if self.is_increment(series):
            return "People per day" if self._step == 1 else f"People per {self._step:g} days"
        return REPRODUCTION if series == "r_effective" else "People, cumulative"

    def metric_unit(self, metric: str) -> str:
        kind, _, series = metric.partition(".")
        return _METRICS.get(unlabelled(metric)) or (
            "Day" if kind == "peak_day" else self.unit(series)
        )

    def target_label(self, target: str) -> str:
        owner, _, field = unlabelled(target).rpartition(".")
        is_people = target == "population" or (owner == "initial" and field in self._people)
        unit = "people" if is_people else _FIELDS.get(field) if owner else None
        return self._sheet.name(target, 40) + (f" ({unit})" if unit else "")

    def over_time(self, series: str, time: Floats, values: object) -> Floats:
        """Without the rows of a `new_<flow>` that cover less than a step, and would look a dip."""
        numbers = self._sheet.floats(values)
        if self.is_increment(series):
            numbers[..., 0] = np.nan
            if time[-1] - time[-2] < self._step * (1 - 1e-6):
                numbers[..., -1] = np.nan
                self._sheet.note("The last row of new counts covers a shorter time: not drawn.")
        return numbers
