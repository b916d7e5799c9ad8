"""Turns reports into the points that a likelihood compares with the model."""

import datetime
from dataclasses import dataclass, field, replace

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.equations.dependencies import linear_derived
from lazaretto.models.errors import Refusal, quoted
from lazaretto.models.language.model import Model
from lazaretto.models.scenario.clock import days_of
from lazaretto.models.scenario.interventions import check_series
from lazaretto.schemas.base import Notice
from lazaretto.schemas.fitting import Observation
from lazaretto.schemas.growth import Timed

_LARGEST = 1e100


@dataclass(frozen=True)
class Points:
    """Each point is a series' value at a time, or the sum of its rises over some intervals."""

    series: str
    """As the engine reads it: the total, for `new_<flow>`."""
    ends: Floats
    starts: Floats | None = None
    firsts: Floats | None = None
    """Each point's first interval. Without it, each interval is a point."""
    values: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def times(self) -> Floats:
        if self.firsts is None:
            return self.ends
        lasts = np.append(self.firsts[1:], len(self.ends)).astype(int) - 1
        return np.asarray(self.ends[lasts])


@dataclass(frozen=True)
class Report:
    """One observation, in order of time and without its gaps."""

    series: str
    times: Floats
    values: Floats
    difference: bool
    interval: float | None
    """Only `new_<flow>` has one."""

    @property
    def spacing(self) -> float:
        return usual_spacing(self.times) if len(self.times) > 1 else self.interval or 1.0

    def until(self, day: float) -> "Report":
        seen = self.times <= day
        return replace(self, times=self.times[seen], values=self.values[seen])

    def at(self, times: Floats, since: float = 0.0) -> Points:
        """What it reports at those times. For `difference`, the first rise begins at `since`."""
        if self.interval is not None:
            total = "total_" + self.series.removeprefix("new_")
            return Points(total, times, (times - self.interval).round(9))
        return Points(self.series, times, np.append(since, times)[:-1] if self.difference else None)


def _invalid(at: str, detail: str) -> Refusal:
    return Refusal("invalid_observations", at, detail)


def usual_spacing(times: Floats) -> float:
    gaps, counts = np.unique(np.diff(times).round(9), return_counts=True)
    return float(gaps[counts.argmax()])


def timed_values(given: Timed, start: datetime.date | None) -> tuple[Floats, Floats]:
    """In order of time, with NaN for a gap."""
    if (given.dates is None) == (given.time is None):
        raise _invalid("", "Give either 'dates' or 'time'.")
    times, at = days_of(given, start, "invalid_observations")
    values = np.array(given.values, dtype=float)
    for numbers, where in ((times, at), (values, "/values")):
        if (huge := np.abs(numbers) > _LARGEST).any():
            raise _invalid(f"{where}/{huge.argmax()}", "This number is too large to fit.")
    if (times < 0).any():
        detail = "This is before t = 0. Move 'start_date' earlier, or leave the value out."
        raise _invalid(f"{at}/{(times < 0).argmax()}", detail)
    order = times.argsort(kind="stable")
    times = times[order].round(9)
    if (repeated := np.diff(times) == 0).any():
        detail = "This time stands twice. Add its values up, or keep one."
        raise _invalid(f"{at}/{order[repeated.argmax() + 1]}", detail)
    return times, values[order]


def read_report(given: Observation, model: Model, start: datetime.date | None) -> Report:
    check_series(model, given.series, "/series")
    times, values = timed_values(given, start)
    interval, known = None, ~np.isnan(values)
    if model.is_increment(given.series):
        if given.difference:
            detail = (
                f"These are increments already. For running totals, use 'total_{given.series[4:]}'."
            )
            raise _invalid("/difference", detail)
        if given.interval is None and len(times) < 2:
            raise _invalid(
                "/interval", "With one value, say how many days it covers in 'interval'."
            )
        interval = given.interval or usual_spacing(times)
    elif given.interval is not None:
        raise _invalid("/interval", "Only new_<flow> has an 'interval'. Leave it out.")
    return Report(given.series, times[known], values[known], given.difference, interval)


def points_to_fit(report: Report, model: Model, counts: bool, warnings: list[Notice]) -> Points:
    """`counts` is whether the likelihood needs values of at least 0."""
    name, times, values = quoted(report.series), report.times, report.values

    def warn(code: str, message: str) -> None:
        warnings.append(Notice(code=code, message=f"{name}: {message}"))

    if report.difference and len(times):
        points = replace(report.at(times[1:], times[0]), values=np.diff(values))
    elif report.interval is not None:
        covered = times >= report.interval - 1e-9
        points = replace(report.at(times[covered]), values=values[covered])
        if not covered.all():
            warn(
                "before_start",
                f"{np.sum(~covered)} of the values cover days before t = 0, and are left out. "
                "Move 'start_date' earlier to use them.",
            )
        if (np.diff(times) < report.interval - 1e-9).any():
            warn(
                "overlapping_intervals",
                "some values cover the same days, so their errors are not independent and the "
                "intervals are too narrow.",
            )
    else:
        if counts and (values < 0).any():
            raise _invalid(
                "/values", "A count cannot be negative. Make it null, or use 'least_squares'."
            )
        points = replace(report.at(times), values=values)
        if len(values) > 1 and _accumulates(model, report):
            warn(
                "cumulative_counts",
                "these are running totals, whose errors are not independent, so the intervals "
                "are too narrow. Set 'difference' to fit their increments.",
            )
    if points.starts is not None and (falls := points.values < 0).any():
        warn(
            "downward_revision",
            f"the count falls {falls.sum()} time(s), first on day "
            f"{points.ends[falls.argmax()]:g}. Each fall is merged with the intervals before it, "
            "so that the net is kept.",
        )
        points = _without_falls(points)
    if not len(points.values):
        raise _invalid("/values", "No value is left to fit. Give more, within the run.")
    return points


def _without_falls(points: Points) -> Points:
    """A fall corrects earlier reports, so it is merged backwards, and forwards only if it must."""
    firsts: list[int] = []
    sums: list[float] = []
    for position, value in enumerate(points.values.tolist()):
        firsts.append(position)
        sums.append(value)
        while len(sums) > 1 and min(sums[-2:]) < 0:
            firsts.pop()
            sums[-2:] = [sum(sums[-2:])]
    if sums[0] < 0:
        raise _invalid(
            "/values", "These counts fall over the whole span, which no running total does."
        )
    return replace(points, firsts=np.array(firsts, dtype=float), values=np.array(sums))


def _accumulates(model: Model, report: Report) -> bool:
    series = report.series
    if series in model.compartments:
        rows = {model.compartments[series]}
    elif series in model.derived:
        rows = set(linear_derived(model).get(series, ()))
    else:
        return series.startswith("total_")
    leaves = any(f.source in rows and f.target not in {*rows, None} for f in model.flows)
    return bool(rows) and not leaves and float(np.mean(np.diff(report.values) >= 0)) >= 0.75
