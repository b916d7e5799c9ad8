"""Finds the values that tell of the reporting, and not of the epidemic."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.inference.automatic.rhythm import weekday_factors
from lazaretto.models.inference.observing.points import Points
from lazaretto.models.inference.observing.weekdays import is_daily, weekday_of

_SILENT_FACTOR, _MANY, _LONGEST_SILENCE = 0.1, 20, 14
_ENOUGH_VALUES, _NEIGHBOURS, _STRAY = 10, 3, 4.5
_MOST_INCOMPLETE, _DAYS_FOR_WEEKDAYS = 5, 28
COMPLETENESS, COMPLETENESS_SD = 0.96, 0.04
"""Of the newest weekly count: its median, and the sd of its log."""


@dataclass(frozen=True)
class Cleaned:
    points: Points
    unit: float
    """1 for counts, and otherwise a value small enough to stand for 0."""
    weekday: Floats | None
    """The seven factors that hold now."""
    choices: list[str]

    @property
    def are_counts(self) -> bool:
        return self.unit == 1


def clean(
    points: Points, unit: float, weekday: bool | None, when: Callable[[float], str]
) -> Cleaned:
    choices, latest, raw = [], None, points
    # Over a few weeks, the shape of a wave in people who are ill would pass for a rhythm.
    is_likely = points.starts is not None or len(points.values) >= _DAYS_FOR_WEEKDAYS
    if (is_likely if weekday is None else weekday) and is_daily(points):
        trusted = np.ones(len(points.values), bool)
        rates = usual = points.values / points.exposures / unit
        for _ in range(2):
            if found := weekday_factors(points.times, usual, trusted, bool(weekday)):
                points, latest = replace(raw, factors=found[0].clip(1e-3)), found[1]
            else:
                points, latest = raw, None
            # A batch of late reports would pass for a habit of its weekday.
            trusted, expected = _in_line(points, unit)
            usual = np.where(trusted, rates, expected * points.exposures / raw.exposures / unit)
    if latest is not None and points.factors is not None:
        choices.append("weekday factors are taken from the nearby weeks.")
        if (silent := points.factors < _SILENT_FACTOR).any() and not silent.all():
            choices.append(
                f"{silent.sum()} value(s) on weekdays with hardly any reports are left out."
            )
            points = points.only(~silent)
    if points.starts is not None and unit == 1:
        points = _without_silences(points, choices, when)
        if count := _incomplete(points, unit):
            kept = np.arange(len(points.values)) < len(points.values) - count
            choices.append(
                f"the newest {count} value(s), from {when(points.times[-count])}, fall off too "
                "steeply to be complete, and are left out."
            )
            points = points.only(kept)
    if not (kept := _in_line(points, unit)[0]).all():
        choices.append(
            f"{np.sum(~kept)} value(s) far out of line with their neighbours, such as batches of "
            f"late reports, are left out. The latest is that of {when(points.times[~kept][-1])}."
        )
        points = points.only(kept)
    return Cleaned(points, unit, latest, choices)


def with_weekdays(future: Points, weekday: Floats | None) -> Points:
    return future if weekday is None else replace(future, factors=weekday[weekday_of(future.ends)])


def _without_silences(points: Points, choices: list[str], when: Callable[[float], str]) -> Points:
    """Zeros among large counts are days without a report. The next may have caught up on them."""
    values, exposures, count = points.values, points.exposures, len(points.values)
    kept, joined = np.ones(count, bool), np.zeros(count, bool)
    for first, end in np.flatnonzero(np.diff(values == 0, prepend=False, append=False)).reshape(
        -1, 2
    ):
        before = slice(max(0, first - 3), first)
        rate = float(np.median(values[before] / exposures[before])) if first else 0.0
        is_short = (
            end - first == 1 or points.times[end - 1] - points.times[first] < _LONGEST_SILENCE
        )
        is_large = rate * exposures[first:end].mean() >= _MANY and values[first - 1] > 0
        if is_short and is_large and (end == count or values[end] >= _MANY):
            caught_up = end < count and values[end] > rate * (
                exposures[end] + exposures[first:end].sum() / 2
            )
            joined[first + 1 : end + 1], kept[first:end] = caught_up, caught_up
    if kept.all() and not joined.any():
        return points
    silent = ~kept | np.roll(joined, -1)
    choices.append(
        f"{silent.sum()} zero(s) among large counts are taken as missing reports, the latest on "
        f"{when(points.times[silent][-1])}."
    )
    firsts = np.flatnonzero(~joined)
    merged = replace(points, firsts=firsts.astype(float), values=np.add.reduceat(values, firsts))
    return merged.only(kept[firsts])


def _logs(points: Points, unit: float) -> tuple[Floats, Floats]:
    """Of the rates, and the variance that counting gives each."""
    values = points.values.clip(0)
    return np.log((values + unit / 2) / points.exposures), (unit == 1) / (values + 1)


def _extrapolated(times: Floats, logs: Floats, time: float) -> float:
    """By Theil and Sen's line."""
    first, second = np.triu_indices(len(times), 1)
    slope = np.median((logs[second] - logs[first]) / (times[second] - times[first]))
    return float(np.median(logs + slope * (time - times)))


def _scatter(logs: Floats) -> Floats:
    """Near each value, from the bends between neighbours."""
    bends = np.pad(np.abs(np.diff(logs, 2)), 1, "edge")
    return np.asarray(ndimage.median_filter(bends, min(29, len(bends)), mode="reflect") / 1.65)


def _incomplete(points: Points, unit: float) -> int:
    """How many of the newest values drop off a cliff, as counts by date of onset or test do."""
    (logs, counting), times = _logs(points, unit), points.times
    if len(logs) < _ENOUGH_VALUES:
        return 0
    most = _MOST_INCOMPLETE if np.median(np.diff(times)) < 3 and len(logs) >= 19 else 1
    noise = float(_scatter(logs[:-most])[-1])
    for count in range(most):
        at = len(logs) - 1 - count
        earlier = slice(max(0, at - (7 if most > 1 else 3)), at)
        level = float(np.median(logs[at - 3 : at])) if count else float(logs[at - 1])
        expected = min(level, _extrapolated(times[earlier], logs[earlier], times[at]))
        sd = np.sqrt(noise**2 + counting[at] + counting[at - 1])
        least = max(0.2, 1.5 * sd) if count else max(0.7, 3.5 * sd)
        if expected - logs[at] < least:
            return count
    return most


def _in_line(points: Points, unit: float) -> tuple[Mask, Floats]:
    """Which values agree with their neighbours, and the rate that those suggest."""
    (logs, counting), times, count = _logs(points, unit), points.times, len(points.values)
    if count < _ENOUGH_VALUES or points.values.min() < 0:
        return np.ones(count, bool), np.exp(logs)
    between = np.full((_NEIGHBOURS, count), np.nan)
    for row, k in zip(between, range(1, _NEIGHBOURS + 1), strict=True):
        share = (times[k:-k] - times[: -2 * k]) / (times[2 * k :] - times[: -2 * k])
        row[k:-k] = (1 - share) * logs[: -2 * k] + share * logs[2 * k :]
    between[:, 0] = _extrapolated(times[1:5], logs[1:5], times[0])
    between[:, -1] = _extrapolated(times[-6:-1], logs[-6:-1], times[-1])
    between[1:, 1], between[1:, -2] = np.median(logs[2:5]), np.median(logs[-5:-2])
    expected = np.nanmedian(between, axis=0)
    sd = np.sqrt(
        _scatter(logs) ** 2
        + np.maximum(counting, (unit == 1) / (np.exp(expected) * points.exposures + 1))
    )
    least = np.maximum(_STRAY * sd, np.log(2))
    # An end has neighbours on one side only, and a real surge must not be taken for a batch.
    least[[0, -1]] *= 1.7
    gaps, nearest = logs - expected, logs - between[0]
    # At a sharp peak the neighbours are high too.
    strays = (np.abs(gaps) > least) & (np.abs(nearest) > np.maximum(least, 0.7 * np.abs(gaps)))
    return ~strays if strays.mean() < 0.2 else np.ones(count, bool), np.exp(expected)
