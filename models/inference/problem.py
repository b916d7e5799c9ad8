"""A fit as a function from points of the unit cube to the model's means at the observations."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.errors import Refusal, check_limit
from lazaretto.models.inference.observations import Points
from lazaretto.models.scenario.targets import numbers_with
from lazaretto.models.scenario.trials import try_runs
from lazaretto.models.studies.batch import Study
from lazaretto.schemas.fitting import Estimate

_MOST_TRIAL_STEPS = 200_000
_NUMBERS_AT_ONCE = 2_000_000
TIME_FIELDS = (".start_day", ".end_day", ".lag", ".ramp", ".every")


@dataclass(frozen=True)
class Cube:
    """Maps each target's range to [0, 1], logarithmically if it spans orders of magnitude."""

    lower: Floats
    upper: Floats
    shift: Floats
    """Added before the logarithm is taken. NaN for a linear range."""

    @classmethod
    def of(cls, estimates: Sequence[Estimate]) -> "Cube":
        shifts = []
        for position, each in enumerate(estimates):
            if not 0 < each.upper - each.lower < 1e200:
                detail = "'upper' must be above 'lower', and both of a usable size."
                raise Refusal("invalid_request", f"/estimate/{position}/upper", detail)
            if each.start is not None and not each.lower <= each.start <= each.upper:
                detail = "'start' must lie between 'lower' and 'upper'."
                raise Refusal("invalid_request", f"/estimate/{position}/start", detail)
            wide = 0 <= 4 * each.lower < each.upper and not each.target.endswith(TIME_FIELDS)
            from_zero = max(1e-300, min(1.0, each.upper / 100))
            shifts.append((0.0 if each.lower > 0 else from_zero) if wide else math.nan)
        lower, upper = np.array([[each.lower, each.upper] for each in estimates]).T
        return cls(lower, upper, np.array(shifts))

    @functools.cached_property
    def _logs(self) -> tuple[Floats, Floats]:
        first = np.log(self.lower + self.shift)
        return first, np.log(self.upper + self.shift) - first

    def values(self, places: Floats) -> Floats:
        curved = np.exp(self._logs[0] + places * self._logs[1]) - self.shift
        values = np.where(
            np.isnan(self.shift), self.lower + places * (self.upper - self.lower), curved
        )
        values = np.where(places <= 0, self.lower, np.where(places >= 1, self.upper, values))
        return values.clip(self.lower, self.upper)

    def places(self, values: Floats) -> Floats:
        values = values.clip(self.lower, self.upper)
        curved = (np.log(values + self.shift) - self._logs[0]) / self._logs[1]
        straight = (values - self.lower) / (self.upper - self.lower)
        return np.where(np.isnan(self.shift), straight, curved).clip(0, 1)

    def slopes(self, places: Floats) -> Floats:
        curved = (self.values(places) + self.shift) * self._logs[1]
        return np.where(np.isnan(self.shift), self.upper - self.lower, curved)


@dataclass(frozen=True)
class Problem:
    """It can be sent to another process."""

    study: Study
    cube: Cube
    points: tuple[Points, ...]

    @functools.cached_property
    def observed(self) -> Floats:
        return np.concatenate([each.values for each in self.points])

    @functools.cached_property
    def parts(self) -> list[slice]:
        """Where each observation's points lie among all."""
        ends = np.cumsum([0, *(len(each.times) for each in self.points)]).tolist()
        return [slice(*pair) for pair in itertools.pairwise(ends)]

    @functools.cached_property
    def series(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.series for each in self.points))

    @functools.cached_property
    def times(self) -> Floats:
        edges = [edge for p in self.points for edge in (p.ends, p.starts) if edge is not None]
        times = np.unique(np.concatenate([[0.0], *edges]).clip(0))
        setup, most = self.study.setup, self.study.limits.max_rows
        if any((form.trigger or "").startswith("new_") for form in setup.forms):
            # Such a trigger reads the rows, so they must be the scenario's own.
            step = setup.scenario.step or 1.0
            check_limit(times[-1] / step, most, "max_rows", "rows", "/scenario/step")
            rows = (np.arange(round(times[-1] / step) + 1) * step).round(9)
            if not np.isin(times, rows).all():
                detail = (
                    "With a trigger on new_<flow>, observations must fall on rows. Change 'step'."
                )
                raise Refusal("invalid_observations", "/scenario/step", detail)
            times = rows
        check_limit(len(times), most, "max_rows", "times to solve for", "/observations")
        return times

    def with_points(self, points: Sequence[Points]) -> "Problem":
        return replace(self, points=tuple(points))

    def means(self, places: Floats, tolerance: float) -> Floats:
        """By run and point. A run that fails is NaN."""
        means = np.full((len(places), self.parts[-1].stop), np.nan)
        setup, limits = self.study.setup, self.study.limits
        budget = min(limits.max_steps, _MOST_TRIAL_STEPS)
        context = Context(limits.model_copy(update={"max_steps": budget}))
        numbers = numbers_with(setup, self.study.targets, self.cube.values(places))
        outputs = Outputs(table=self.series)
        at_once = 1 + _NUMBERS_AT_ONCE // (len(self.series) * len(self.times))
        for first in range(0, len(places), at_once):
            some = slice(first, first + at_once)
            trials = try_runs(setup, numbers[some], self.times, outputs, context, tolerance)
            solution = trials.solution
            means[some][trials.solved] = self._read(solution.table[solution.solved])
        return means

    def _read(self, table: Floats) -> Floats:
        parts = []
        for each in self.points:
            rows = table[:, self.series.index(each.series)]
            part = rows[:, self.times.searchsorted(each.ends)]
            if each.starts is not None:
                part -= rows[:, self.times.searchsorted(each.starts)]
            if each.firsts is not None:
                part = np.add.reduceat(part, each.firsts.astype(int), axis=1)
            parts.append(part)
        return np.hstack(parts)
