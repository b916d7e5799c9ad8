"""The targets' ranges as a unit cube."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.schemas.fitting import Estimate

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
        for each in estimates:
            wide = 0 <= 4 * each.lower < each.upper and not each.target.endswith(TIME_FIELDS)
            from_zero = max(1e-300, min(1.0, each.upper / 100))
            shifts.append((0.0 if each.lower > 0 else from_zero) if wide else math.nan)
        lower, upper = np.array([[each.lower, each.upper] for each in estimates]).reshape(-1, 2).T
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
