"""The targets that say when something happens, and the values of them that the data can show."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.engine.equations.breakpoints import breakpoints
from lazaretto.models.inference.cube import TIME_FIELDS, Cube
from lazaretto.models.inference.problem import Problem
from lazaretto.models.language import terms
from lazaretto.models.language.model import Model
from lazaretto.models.scenario.targets import broken_rules, numbers_with

_MARGINS = {"start_day": 1, "end_day": 2}
"""Spacings past the data, which leave room for a window that the data never see."""


def _is_a_day(model: Model, name: str) -> bool:
    """Whether it moves a breakpoint at a constant pace, as t0 does in (t - t0) / w, but not w."""
    times = breakpoints(model)
    read = terms.leaves(times, "input")
    if (index := model.parameters.get(name, -1)) not in read:
        return False

    def times_at(inputs: Floats) -> Floats:
        known = {terms.input_(i): terms.number(v) for i, v in zip(read, inputs, strict=True)}
        return np.array([time.value for time in terms.rewrite(times, known.get)])

    anywhere = np.random.default_rng(0).uniform(1, 2, (2, len(read)))
    with np.errstate(all="ignore"):
        here, there = (times_at(at + np.equal(read, index)) - times_at(at) for at in anywhere)
        return bool(((np.abs(here) > 1e-6) & np.isclose(here, there)).any())


@dataclass(frozen=True)
class DayTargets:
    mask: Mask
    durations: Mask
    """Those that are lengths of time, for which a day more matters most when they are short."""
    windows: list[tuple[int, int]]
    """Each intervention's start and end, where both are targets."""
    pairs: list[tuple[int, int]]
    """The windows, and other days that may make one: a lockdown's start and a reopening's."""
    last: float
    """The day of the last observation."""
    spacing: float
    """Of the observations."""

    @classmethod
    def of(cls, problem: Problem) -> "DayTargets | None":
        setup, targets = problem.study.setup, problem.study.targets
        names = [target.name for target in targets]
        if not names:
            return None
        timed = np.array([name.endswith(TIME_FIELDS) for name in names])
        timed &= [not name.startswith("initial.") for name in names]
        mask = timed | [_is_a_day(setup.model, name) for name in names]
        if not mask.any():
            return None
        durations = timed & [not name.endswith("_day") for name in names]
        windows = [
            (start, names.index(end))
            for start, name in enumerate(names)
            if name.endswith(".start_day")
            and (end := name[: -len("start_day")] + "end_day") in names
        ]
        single = [
            i for i in np.flatnonzero(mask & ~durations).tolist() if i not in np.ravel(windows)
        ]
        single.sort(key=lambda i: (problem.cube.lower[i], setup.with_schedules[targets[i].column]))
        pairs = [*windows, *itertools.pairwise(single)]
        times = problem.observer.times if problem.observer.step else problem.observer.edges
        spacing = float(np.median(np.diff(times)))
        return cls(mask, durations, windows, pairs, float(times[-1]), spacing)

    def in_order(self, values: Floats) -> Floats:
        """With the two days of a window swapped wherever it would end before it starts."""
        values = values.copy()
        for window in self.windows:
            values[:, window] = np.sort(values[:, window], axis=1)
        return values

    def span(self, cube: Cube, target: int) -> tuple[float, float]:
        """The part of its range that lies within the data, or else all of it."""
        lower, upper = float(cube.lower[target]), float(cube.upper[target])
        first, last = max(lower, 0.0), min(upper, self.last + self.spacing)
        return (first, last) if first < last else (lower, upper)

    def along(self, cube: Cube, target: int, shares: Floats) -> Floats:
        """Values for shares of its span. Those of a duration lie closer where it is short."""
        first, last = self.span(cube, target)
        return first + (last - first) * shares ** (2 if self.durations[target] else 1)

    def spread(self, cube: Cube, sample: Floats) -> Floats:
        """Moves places that fill the cube, so that most days fall within the data, and in order."""
        values, most = cube.values(sample), slice(len(sample) * 3 // 4)
        for target in np.flatnonzero(self.mask).tolist():
            values[most, target] = self.along(cube, target, sample[most, target])
        return cube.places(self.in_order(values))

    def narrowed(self, problem: Problem, sample: Floats) -> Problem:
        """With every day on a linear scale, and no start or end much later than the data.

        All such days fit alike. They stay if no place in the `sample` is valid without them.
        """
        study = problem.study
        linear = replace(problem.cube, shift=np.where(self.mask, np.nan, problem.cube.shift))
        upper = linear.upper.copy()
        for position, target in enumerate(study.targets):
            margin = _MARGINS.get(target.name.partition(".")[2])
            if margin and self.mask[position] and linear.lower[position] < self.last:
                upper[position] = min(upper[position], self.last + margin * self.spacing)
        cube = replace(linear, upper=upper)
        numbers = numbers_with(study.setup, study.targets, cube.values(self.spread(cube, sample)))
        broken = np.any(list(broken_rules(study.setup, numbers).values()), axis=0)
        return replace(problem, cube=linear if broken.all() else cube)
