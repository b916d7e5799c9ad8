"""From runs of the model to the means of what is reported."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.errors import check_limit
from lazaretto.models.inference.observing.delays import delayed, grid_for
from lazaretto.models.inference.observing.points import Points
from lazaretto.models.inference.observing.reports import invalid
from lazaretto.models.inference.observing.weekdays import weekday_of
from lazaretto.models.scenario.resolve import Setup

_SHORTEST_CELL = 1 / 16


@dataclass(frozen=True)
class Reporting:
    """What stands between a series and its reports. Each field is a number, or a target."""

    fixed: dict[str, float]
    """`reporting` and, with a delay, `delay.mean` and `delay.sd`."""
    targets: dict[str, int] = field(default_factory=dict)
    """The places of those that are estimated, among the targets."""
    weekdays: dict[int, int] = field(default_factory=dict)
    """Likewise for six days of the week, whose targets are their ratios to the seventh."""

    @property
    def is_delayed(self) -> bool:
        return "delay.mean" in self.fixed

    def number(self, name: str, values: Floats) -> Floats:
        """By run, from the targets' values by run."""
        if name in self.targets:
            return values[:, self.targets[name]]
        return np.full(len(values), self.fixed[name])

    def weekday_factors(self, values: Floats) -> Floats:
        ratios = np.ones((len(values), 7))
        ratios[:, list(self.weekdays)] = values[:, list(self.weekdays.values())]
        return np.asarray(ratios / ratios.mean(axis=1, keepdims=True))


@dataclass(frozen=True)
class Observer:
    """Reads the points of all observations off a table of `series` at `times`."""

    points: tuple[Points, ...]
    reportings: tuple[Reporting, ...]
    step: float | None
    """Between rows, if a trigger on new_<flow> reads them: they must then be the scenario's."""
    most_rows: int
    also_at: tuple[float, ...] = ()
    """More times for the table."""

    @classmethod
    def of(
        cls, points: Sequence[Points], reportings: Sequence[Reporting], setup: Setup, most_rows: int
    ) -> "Observer":
        reads_rows = any((form.trigger or "").startswith("new_") for form in setup.forms)
        step = (setup.scenario.step or 1.0) if reads_rows else None
        return cls(tuple(points), tuple(reportings), step, most_rows)

    def with_points(self, points: Sequence[Points]) -> "Observer":
        return replace(self, points=tuple(points))

    @functools.cached_property
    def observed(self) -> Floats:
        return np.concatenate([each.values for each in self.points])

    @functools.cached_property
    def point_times(self) -> Floats:
        return np.concatenate([each.times for each in self.points])

    @functools.cached_property
    def parts(self) -> list[slice]:
        """Where each observation's points lie among all."""
        ends = np.cumsum([0, *(len(each.times) for each in self.points)]).tolist()
        return [slice(*pair) for pair in itertools.pairwise(ends)]

    @functools.cached_property
    def series(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.series for each in self.points))

    @functools.cached_property
    def edges(self) -> Floats:
        """The times at which a point starts or ends, and 0."""
        edges = [edge for p in self.points for edge in (p.ends, p.starts) if edge is not None]
        return np.unique(np.concatenate([[0.0], *edges, self.also_at]).clip(0))

    @functools.cached_property
    def _grid(self) -> Floats:
        if not any(each.is_delayed for each in self.reportings):
            return np.zeros(0)
        cell = float(np.clip(np.median(np.diff(np.append(self.edges, 1e9))), _SHORTEST_CELL, 1))
        # Times between cells are interpolated, which needs finer ones.
        cell /= 1 if np.allclose(self.edges / cell, (self.edges / cell).round()) else 8
        return grid_for(float(self.edges[-1]), 2 * self.step if self.step else cell)

    @functools.cached_property
    def times(self) -> Floats:
        times = np.union1d(self.edges, self._grid)
        if self.step:
            check_limit(times[-1] / self.step, self.most_rows, "max_rows", "rows", "/scenario/step")
            rows = (np.arange(round(times[-1] / self.step) + 1) * self.step).round(9)
            if not np.isin(times, rows).all():
                detail = (
                    "With a trigger on new_<flow>, observations must fall on rows. Change 'step'."
                )
                raise invalid("/scenario/step", detail)
            times = rows
        check_limit(len(times), self.most_rows, "max_rows", "times to solve for", "/observations")
        return times

    def means(self, table: Floats, values: Floats) -> Floats:
        """By run and point, from each run's table and the values of its targets."""
        parts = []
        for points, reporting in zip(self.points, self.reportings, strict=True):
            rows, times = table[:, self.series.index(points.series)], self.times
            if reporting.is_delayed:
                waits = (reporting.number(name, values) for name in ("delay.mean", "delay.sd"))
                samples, times = rows[:, times.searchsorted(self._grid)], self.edges
                rows = delayed(samples, self._grid, next(waits), next(waits), times)
            part = rows[:, times.searchsorted(points.ends)]
            if points.starts is not None:
                part -= rows[:, times.searchsorted(points.starts)]
            part *= reporting.number("reporting", values)[:, None]
            if reporting.weekdays:
                part *= reporting.weekday_factors(values)[:, weekday_of(points.ends)]
            if points.factors is not None:
                part *= points.factors
            parts.append(points.summed(part))
            if points.newest_is_open:
                parts[-1][:, -1] *= reporting.number("completeness", values)
        return np.hstack(parts)
