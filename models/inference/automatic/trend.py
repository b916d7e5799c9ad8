"""A damped local trend on logarithms, by Kalman's filter, averaged over its own settings.

It knows nothing of epidemics, so its errors differ from the model's. Times are in weeks.
"""

import itertools
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.inference.automatic.cleaning import COMPLETENESS, COMPLETENESS_SD, Cleaned
from lazaretto.models.inference.observing.points import Points

_WEEKS_SEEN, _MEMORY = 20, 5.0
_DAMPING, _DAMPING_OF_A_RISE, _DAMPING_OF_A_FALL = 3.0, 5.0, 2.2
"""The model leans towards a turn, so ahead the trend lets a rise last longer than a fall."""
_PRIORS = ((0.17, 0.3), (0.16, 1.0), (0.08, 0.9))
"""The median and the sd of logs of each of the `_Settings`, as standard deviations."""
_NORMALS = np.array(list(itertools.product(np.linspace(-2.4, 2.4, 6).tolist(), repeat=3))).T
_SPORADIC_WEEKS, _FEW = 4.0, 2.0


class _Settings(NamedTuple):
    """Variances, by case."""

    growth: Floats
    level: Floats
    """Of a week's change in level, beside the growth."""
    noise: Floats
    """Of a value, beside counting."""


class _State(NamedTuple):
    """The level and the growth, and their covariance, by case."""

    level: Floats
    growth: Floats
    level_level: Floats
    level_growth: Floats
    growth_growth: Floats

    def after(self, weeks: float, settings: _Settings, damping: Floats | float) -> "_State":
        """Exactly, for a growth rate that is an Ornstein-Uhlenbeck process."""
        left, gone = np.exp(-weeks / damping), -np.expm1(-weeks / _DAMPING)
        carried = damping * (1 - left)
        mixed = self.level_growth + carried * self.growth_growth
        wandered = max(_DAMPING * (2 * weeks - _DAMPING * gone * (2 + gone)), 0)
        added = settings.growth * wandered + settings.level * weeks
        return _State(
            self.level + carried * self.growth,
            left * self.growth,
            self.level_level + carried * (self.level_growth + mixed) + added,
            left * mixed + settings.growth * _DAMPING * gone**2,
            left**2 * self.growth_growth + settings.growth * gone * (2 - gone),
        )

    def given(self, gap: Floats, variance: Floats) -> "_State":
        """A value that far above the level, where `variance` is the gap's."""
        by_level, by_growth = self.level_level / variance, self.level_growth / variance
        return _State(
            self.level + by_level * gap,
            self.growth + by_growth * gap,
            self.level_level * (1 - by_level),
            self.level_growth * (1 - by_level),
            self.growth_growth - by_growth * self.level_growth,
        )

    def drawn(self, random: np.random.Generator) -> "_State":
        first, second = random.standard_normal((2, len(self.level)))
        spread, none = np.sqrt(self.growth_growth.clip(1e-300)), np.zeros(len(first))
        shared = self.level_growth / spread
        level = (
            self.level + shared * first + np.sqrt((self.level_level - shared**2).clip(0)) * second
        )
        return _State(level, self.growth + spread * first, none, none, none)


def _middles(points: Points) -> Floats:
    if points.starts is None:
        return points.times
    days = points.ends - points.starts
    return points.summed(days * (points.ends + points.starts) / 2) / points.summed(days)


def _filtered(
    times: Floats, logs: Floats, counting: Floats, extra: Floats, count: int
) -> tuple[_State, _Settings]:
    """After the last value, for `count` settings that are drawn by their likelihood.

    `counting` scales the variance of a count, and `extra` is any further variance.
    """
    pairs = zip(_PRIORS, _NORMALS, strict=True)
    settings = _Settings(*((median * np.exp(sd * row)) ** 2 for (median, sd), row in pairs))
    heights, none = -(_NORMALS**2).sum(axis=0) / 2, np.zeros(_NORMALS.shape[1])
    state = _State(none + logs[0], none, none + 4, none, settings.growth)
    for at, weeks in enumerate(np.diff(times, prepend=times[0]).tolist()):
        state = state.after(weeks, settings, _DAMPING)
        size = np.exp((state.level + logs[at]).clip(0, 100) / 2)
        chance = counting[at] * np.maximum(size - 1, 0.1) / size**2
        gap = logs[at] + chance / 2 - state.level
        variance = state.level_level + settings.noise + chance + extra[at]
        # The settings are judged mostly by the latest weeks.
        memory = np.exp((times[at] - times[-1]) / _MEMORY)
        heights -= memory * (gap**2 / variance + np.log(variance)) / 2
        state = state.given(gap, variance)
    weights = np.exp(heights - heights.max()).cumsum()
    chosen = weights.searchsorted((np.arange(count) + 0.5) / count * weights[-1])
    return _State(*(each[chosen] for each in state)), _Settings(*(s[chosen] for s in settings))


def _sporadic(points: Points, future: Points, week: float) -> Floats:
    """A few cases a week more often rise than die out, as logarithms would have them do."""
    if points.starts is None:
        return np.zeros(len(future.times))
    recent = points.times > points.times[-1] - _SPORADIC_WEEKS * week
    weekly = points.values[recent].sum() / points.exposures[recent].sum() * week
    ahead = np.minimum((future.times - points.times[-1]) / week, _SPORADIC_WEEKS)
    return np.asarray(weekly / (weekly + _FEW) * (1 + ahead) * future.exposures / week)


def trend_draws(
    cleaned: Cleaned, future: Points, count: int, random: np.random.Generator
) -> Floats:
    """By draw and future point."""
    points, unit = cleaned.points, cleaned.unit
    week = max(7.0, float(np.median(np.diff(points.times)))) if len(points.times) > 1 else 7.0
    recent = points.times > points.times[-1] - _WEEKS_SEEN * week
    times, exposures = _middles(points)[recent] / week, points.exposures[recent]
    usual, extra = float(np.median(exposures)), np.zeros(len(times))
    values = points.values[recent] * usual / exposures
    if points.newest_is_open:
        values[-1], extra[-1] = values[-1] / COMPLETENESS, COMPLETENESS_SD**2
    logs, counting = np.log(values + unit), cleaned.are_counts * usual / exposures
    state, settings = _filtered(times, logs, counting, extra, count)
    state, levels = state.drawn(random), np.empty((count, len(future.times)))
    damping = np.where(state.growth > 0, _DAMPING_OF_A_RISE, _DAMPING_OF_A_FALL)
    for column, weeks in enumerate(np.diff(_middles(future) / week, prepend=times[-1]).tolist()):
        state = state.after(max(weeks, 0), settings, damping).drawn(random)
        levels[:, column] = state.level
    levels += np.sqrt(settings.noise[:, None]) * random.standard_normal(levels.shape)
    rates = (np.exp(levels.clip(None, logs.max() + 30)) - unit).clip(0) * future.exposures / usual
    if not cleaned.are_counts:
        return np.asarray(rates)
    rates += _sporadic(points, future, week)
    return np.asarray(random.poisson(rates.clip(0, 1e15)), dtype=float)
