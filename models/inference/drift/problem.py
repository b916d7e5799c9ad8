"""A drifting fit as a function from its unknowns to the model's means at the observations.

A *place* holds one standard normal number for each constant unknown, then the knots of each path.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.inference.drift.paths import Knots
from lazaretto.models.inference.observing.observer import Observer
from lazaretto.models.inference.problem import NUMBERS_AT_ONCE, trial_context
from lazaretto.models.language.groups import split_labels
from lazaretto.models.scenario.resolve import Setup, resolve
from lazaretto.models.scenario.schedules import DRIFT
from lazaretto.models.scenario.targets import Target, numbers_with
from lazaretto.models.scenario.trials import Trials, try_runs
from lazaretto.schemas.interventions import ScheduleIntervention
from lazaretto.schemas.limits import Limits
from lazaretto.schemas.scenario import Scenario

TOLERANCE = 1e-6


class Unknown(NamedTuple):
    """One number, from which the values of some targets follow."""

    targets: tuple[Target, ...]
    values: Callable[[Floats], Floats]
    """From standard normal numbers by run, to values by run and target."""

    @classmethod
    def lognormal(cls, targets: Sequence[Target], medians: Sequence[float], sd: float) -> "Unknown":
        """The targets keep their proportions."""
        return cls(tuple(targets), lambda normal: np.outer(np.exp(sd * normal), medians))


def with_schedules(
    scenario: Scenario, paths: Sequence[tuple[str, ...]], times: Floats, factors: Floats
) -> Scenario:
    """`factors` has a row for each path, and each path scales one or more parameters."""
    interventions = list(scenario.interventions or [])
    for parameters, values in zip(paths, factors, strict=True):
        for parameter in parameters:
            name, taken = (DRIFT + parameter)[:190], {each.name for each in interventions}
            names = (name + f"_{count}" * (count > 1) for count in range(1, len(taken) + 2))
            base, labels = split_labels(parameter)
            schedule = ScheduleIntervention(
                kind="schedule",
                name=next(each for each in names if each not in taken),
                parameter=base,
                groups=list(labels) or None,
                action="scale",
                interpolation="linear",
                time=times.tolist(),
                values=values.tolist(),
            )
            interventions.append(schedule)
    return scenario.model_copy(update={"interventions": interventions})


def schedule_points(knots: Floats, logs: Floats) -> tuple[Floats, Floats]:
    """Times from 0, and the factors at them, from paths that lack their first knot."""
    times = np.union1d(0.0, knots)
    ones = np.ones((*logs.shape[:-1], len(times) - logs.shape[-1]))
    return times, np.concatenate([ones, np.exp(logs.clip(-200, 200))], axis=-1)


@dataclass(frozen=True)
class DriftProblem:
    plain: Setup
    """Without the paths."""
    setup: Setup
    """With a schedule for each drifting parameter, whose points each run brings."""
    observer: Observer
    unknowns: tuple[Unknown, ...]
    paths: tuple[tuple[str, ...], ...]
    knots: Knots
    limits: Limits

    @classmethod
    def of(
        cls,
        plain: Setup,
        observer: Observer,
        unknowns: Sequence[Unknown],
        paths: Sequence[tuple[str, ...]],
        limits: Limits,
    ) -> "DriftProblem":
        scenario = with_schedules(plain.scenario, paths, np.zeros(1), np.ones((len(paths), 1)))
        setup = resolve(scenario, Context(limits))
        return cls(plain, setup, observer, tuple(unknowns), tuple(paths), _knots(observer), limits)

    @functools.cached_property
    def targets(self) -> list[Target]:
        return [target for unknown in self.unknowns for target in unknown.targets]

    @property
    def size(self) -> int:
        return len(self.unknowns) + len(self.paths) * (len(self.knots.times) - 1)

    @functools.cached_property
    def path_precision(self) -> Floats:
        return self.knots.precision

    def precision(self, paces: Floats) -> Floats:
        """Of the prior, by case, from each case's pace for each path."""
        first, count = len(self.unknowns), len(self.path_precision)
        found = np.zeros((len(paces), self.size, self.size))
        found[:, range(first), range(first)] = 1
        for path in range(len(self.paths)):
            own = slice(first + path * count, first + (path + 1) * count)
            found[:, own, own] = self.path_precision / paces[:, path, None, None] ** 2
        return found

    def values(self, places: Floats) -> Floats:
        """By run and target."""
        with np.errstate(all="ignore"):
            found = [each.values(places[:, at]) for at, each in enumerate(self.unknowns)]
        return np.hstack([np.zeros((len(places), 0)), *found])

    def logs(self, places: Floats) -> Floats:
        """By run, path and knot."""
        return places[:, len(self.unknowns) :].reshape(len(places), len(self.paths), -1)

    def run(
        self, values: Floats, knots: Floats, logs: Floats, times: Floats, outputs: Outputs
    ) -> Trials:
        setup, (days, factors) = self.setup, schedule_points(knots, logs)
        numbers = numbers_with(setup, self.targets, values)
        points = np.stack(np.broadcast_arrays(days, factors), axis=-1).reshape(-1, 2)
        firsts = len(setup.points) + len(days) * np.arange(logs.shape[0] * logs.shape[1])
        owners = [path for path, parameters in enumerate(self.paths) for _ in parameters]
        for position, path in enumerate(owners, len(self.plain.interventions)):
            column = setup.intervention_column(position)
            numbers[:, column + layout.FIRST_POINT] = firsts[path :: len(self.paths)]
            numbers[:, column + layout.POINT_COUNT] = len(days)
        setup = replace(setup, points=np.vstack([setup.points, points]))
        return try_runs(setup, numbers, times, outputs, trial_context(self.limits), TOLERANCE)

    def observe(
        self, observer: Observer, values: Floats, knots: Floats, logs: Floats, also: str | None
    ) -> tuple[Floats, Floats]:
        """The means by run and point, and the series `also` by run and time. NaN is a failure."""
        series = tuple(dict.fromkeys([*observer.series, *([also] if also else [])]))
        means = np.full((len(values), observer.parts[-1].stop), np.nan)
        more = np.full((len(values), len(observer.also_at)), np.nan)
        at_once = 8 + NUMBERS_AT_ONCE // (len(series) * len(observer.times) + self.setup.run_size)
        for first in range(0, len(values), at_once):
            some = slice(first, first + at_once)
            trials = self.run(values[some], knots, logs[some], observer.times, Outputs(series))
            table, solved = trials.solution.table[trials.solution.solved], trials.solved
            means[some][solved] = observer.means(table, values[some][solved])
            if also:
                rows = observer.times.searchsorted(observer.also_at)
                more[some][solved] = table[:, series.index(also), rows]
        return means, more

    def means(self, places: Floats, observer: Observer) -> Floats:
        values, logs = self.values(places), self.logs(places)
        return self.observe(observer, values, self.knots.times, logs, None)[0]


def _knots(observer: Observer) -> Knots:
    """From the first day that the data can tell of, to the last."""
    firsts, spacings = [], []
    for points, reporting in zip(observer.points, observer.reportings, strict=True):
        days = np.diff(points.ends) if points.starts is None else points.ends - points.starts
        spacings += [float(np.median(days))] if len(days) else []
        first = (points.ends if points.starts is None else points.starts)[0]
        firsts.append(first - reporting.fixed.get("delay.mean", 0.0))
    last = float(observer.edges[-1])
    first = max(0.0, float(min(firsts))) if min(firsts) < last else 0.0
    return Knots.over(first, last, min(spacings, default=last - first))
