"""The task ids of each row: its target, location, dates and horizon.

They need no fit, so a request can be refused before the work. Days are ordinals.
"""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.data.timing.spacing import Step, step_of
from lazaretto.models.errors import Refusal, quoted
from lazaretto.models.language.groups import split_labels, unlabelled
from lazaretto.schemas.hubs import HubQuery

_RECENT_REPORTS = 6
_LONGEST_MONTH = 31
_LEAST_HORIZON = -1
_LAST_DAY = datetime.date.max.toordinal()


class Reported(NamedTuple):
    """When one observation was reported and will be, in days from t = 0."""

    name: str
    series: str
    difference: bool
    past: Floats
    future: Floats

    @property
    def is_incident(self) -> bool:
        return self.difference or self.series.startswith("new_")


class Task(NamedTuple):
    """The rows of one observation."""

    position: int
    target: str
    location: str
    reference_date: str
    end_dates: list[str]
    horizons: list[int]


class _Calendar(NamedTuple):
    period: Step
    last_seen: int
    ends: np.ndarray

    def around(self, day: int) -> np.ndarray:
        """The ends of periods from the last report to the first that is not before this day."""
        ends = self.period.between(self.last_seen, self.last_seen, day + _length(self.period))
        return ends[: np.searchsorted(ends, day) + 1]


def no_table(at: str, detail: str) -> Refusal:
    return Refusal("no_hub_table", at, detail)


def running_totals(at: str) -> Refusal:
    return no_table(
        at,
        "Running totals are fitted as they stand, and the hub table holds new counts. Set "
        "'difference' on their observation.",
    )


def _date(day: int) -> str:
    return datetime.date.fromordinal(day).isoformat()


def _length(period: Step) -> int:
    return period.days or _LONGEST_MONTH * period.months


def _in_words(period: Step) -> str:
    count, unit = (period.days, "day") if period.days else (period.months, "month")
    return unit if count == 1 else f"{count} {unit}s"


def _period(past: np.ndarray, ends: np.ndarray) -> Step:
    if (step := step_of(past[-_RECENT_REPORTS:])) and step.months:
        return step
    days = ends if len(ends) > 1 else np.append(past[-_RECENT_REPORTS:], ends)
    gaps, counts = np.unique(np.diff(days), return_counts=True)
    return Step(int(gaps[counts.argmax()]))


def _calendar(each: Reported, at: str, origin: int, unfitted: Floats) -> _Calendar:
    if (np.append(each.past[-1], each.future) % 1).any():
        detail = "These reports fall between days, and a hub has whole dates. Give 'dates'."
        raise no_table(at, detail)
    past, ends = origin + each.past.astype(int), origin + each.future.astype(int)
    period = _period(past, ends)
    last_seen, *even = period.moved(ends[:1], np.arange(-1, len(ends))).tolist()
    if even == ends.tolist() and (last_seen == past[-1] or last_seen - origin in unfitted):
        return _Calendar(period, last_seen, ends)
    if period.months:
        detail = (
            "The data are by month, and this forecast would not keep to the calendar. For new "
            "counts, set 'interval' to 'since_previous'. For others, leave 'estimate' out."
        )
    else:
        detail = (
            "These reports are not evenly spaced, so a horizon would have no one length. Add them "
            "up by week, or give one for every day."
        )
    raise no_table(at, detail)


def _for_each(field: str, given: list[str] | None, defaults: list[str]) -> list[str]:
    if not given:
        return defaults
    if len(given) not in (1, len(defaults)):
        detail = (
            f"There are {len(given)} of {quoted(field)} for {len(defaults)} observation(s). Give "
            "one, or one each in the same order."
        )
        raise no_table(f"/{field}", detail)
    return given * (len(defaults) // len(given))


def _ids(observed: Sequence[Reported], query: HubQuery) -> list[tuple[str, str]]:
    """Each observation's target and location. A group's labels go to one of the two."""
    labels = [",".join(split_labels(each.series)[1]) or "all" for each in observed]
    keeps_labels = len(query.location or ()) == 1
    names = [each.name if keeps_labels else unlabelled(each.name) for each in observed]
    targets = _for_each("target", query.target, names)
    ids = list(zip(targets, _for_each("location", query.location, labels), strict=True))
    for position, (target, location) in enumerate(ids):
        if (first := ids.index((target, location))) < position:
            detail = (
                f"Observations {first} and {position} would both be {quoted(target)} in "
                f"{quoted(location)}. Give a 'location' or a 'target' for each, in their order."
            )
            raise no_table("/location", detail)
    return ids


def _check_target(target: str, each: Reported, period: Step) -> None:
    """Hubs state the period and the kind of count in a target's name."""
    words = set(re.findall("[a-z]+", target.lower()))
    if words & {"wk", "weekly"} and period != Step(7):
        detail = (
            f"{quoted(target)} is weekly, and {quoted(each.name)} is reported every "
            f"{_in_words(period)}. Quantiles do not add up, so forecast from weekly data."
        )
        raise no_table("/target", detail)
    if words & {"cum", "cumulative"} and each.is_incident:
        detail = f"{quoted(target)} is cumulative, and the table holds new counts. Name those."
        raise no_table("/target", detail)


def _reference_day(calendars: Sequence[_Calendar], given: datetime.date | None) -> int:
    last_seen = max(each.last_seen for each in calendars)
    # Daily data may run on past the last whole week of weekly ones.
    coarsest = max(calendars, key=lambda each: _length(each.period))
    earliest = int(coarsest.around(last_seen)[-1])
    if given is None:
        return min(earliest, _LAST_DAY)
    if given.toordinal() < last_seen:
        detail = (
            f"The data run to {_date(last_seen)}, so a forecast from {given} would have seen its "
            f"own future. Give {_date(min(earliest, _LAST_DAY))} or later, or end the data sooner."
        )
        raise no_table("/reference_date", detail)
    return given.toordinal()


def _horizons(calendar: _Calendar, reference: int, name: str, is_given: bool) -> list[int]:
    ends = calendar.around(reference)
    if ends[-1] != reference:
        nearest = " or ".join(_date(day) for day in ends[-2:] if day <= _LAST_DAY)
        fix = f"Give {nearest}, or data whose periods end on the hub's day."
        detail = (
            f"{quoted(name)} is reported every {_in_words(calendar.period)}, and not on "
            f"{_date(reference)}, so its horizons would not be whole. "
            + (fix if is_given else "End the periods of all observations on the same days.")
        )
        raise no_table("/reference_date", detail)
    first = 2 - len(ends)
    return list(range(first, first + len(calendar.ends)))


def hub_tasks(
    observed: Sequence[Reported],
    start: datetime.date | None,
    query: HubQuery,
    unfitted: Floats,
) -> list[Task]:
    """`unfitted` has the times of reports that a fit may have left out of `past`."""
    if not any(len(each.future) for each in observed):
        raise no_table("/horizon", "There is no forecast. Give the request a 'horizon'.")
    if start is None:
        detail = "A hub's table needs dates. Give the observations 'dates', or a 'start_date'."
        raise no_table("/scenario/start_date", detail)
    ids, calendars = _ids(observed, query), dict[int, _Calendar]()
    periods: dict[str, int] = {}
    for position, each in enumerate(observed):
        if not len(each.future):
            continue
        at, target = f"/observations/{position}", ids[position][0]
        if each.series.startswith("total_") and not each.difference:
            raise running_totals(at)
        calendar = calendars[position] = _calendar(each, at, start.toordinal(), unfitted)
        if query.target:
            _check_target(target, each, calendar.period)
        if periods.setdefault(target, _length(calendar.period)) != _length(calendar.period):
            detail = f"{quoted(target)} would have periods of two lengths. Give each a 'target'."
            raise no_table("/target", detail)
    reference = _reference_day(list(calendars.values()), query.reference_date)
    is_given = query.reference_date is not None
    tasks = [
        Task(
            position,
            *ids[position],
            _date(reference),
            [_date(day) for day in calendar.ends],
            _horizons(calendar, reference, observed[position].name, is_given),
        )
        for position, calendar in calendars.items()
    ]
    if max(task.horizons[-1] for task in tasks) < _LEAST_HORIZON:
        detail = (
            f"The forecast ends on {max(task.end_dates[-1] for task in tasks)}, well before this "
            "date. Check the date, or lengthen the 'horizon'."
        )
        raise no_table("/reference_date", detail)
    return tasks
