"""Rows and dates. A date stands for one instant: `start_date` + k is t = k."""

import datetime
import functools
import math

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.errors import Refusal, check_limit
from lazaretto.schemas.growth import Timed
from lazaretto.schemas.interventions import ScheduleIntervention
from lazaretto.schemas.limits import Limits

_MOST_REMEMBERED_DAYS = 4_000


def day_of(date: datetime.date, start: datetime.date | None, at: str) -> int:
    if start is None:
        raise Refusal(
            "invalid_scenario",
            at,
            "A date needs the scenario's 'start_date'. Give that, or count in days.",
        )
    return (date - start).days


def days_of(
    given: Timed | ScheduleIntervention, start: datetime.date | None, code: str
) -> tuple[Floats, str]:
    """The day of each of its `values`, and the pointer to where those were given."""
    at = "/time" if given.dates is None else "/dates"
    days = given.time or [day_of(date, start, at) for date in given.dates or []]
    if len(days) != len(given.values):
        detail = f"There are {len(given.values):,} 'values' for {len(days):,} times. Give one each."
        raise Refusal(code, "/values", detail)
    return np.array(days, dtype=np.float64), at


def date_of(day: float, start: datetime.date | None) -> datetime.date | None:
    return start + datetime.timedelta(math.floor(day + 1e-9)) if start else None


def named_day(day: float, start: datetime.date | None) -> str:
    return str(date_of(day, start) or f"day {day:g}")


def check_calendar(days: float, start: datetime.date | None, at: str) -> None:
    if start and days > (datetime.date.max - start).days:
        raise Refusal("invalid_scenario", at, "The run ends after the year 9999. Shorten it.")


def row_times(days: float, step: float, limits: Limits) -> Floats:
    """0, step, ..., days. The last gap is shorter if `step` does not divide `days`."""
    ratio = days / step
    gaps = max(1, math.ceil(ratio * (1 - 1e-12))) if ratio < 1e18 else math.inf
    check_limit(
        gaps + 1, limits.max_rows, "max_rows", "rows", "/step", "Raise 'step' or lower 'days'"
    )
    times = np.arange(gaps + 1, dtype=np.float64) * step
    if not float(step).is_integer() and 1e-9 < step < 1e9:
        # So that the fourth row at a step of 0.1 is 0.3, not 0.30000000000000004.
        times = times.round(min(22, 14 - math.ceil(math.log10(max(days, step)))))
    times[-1] = days
    return times


@functools.lru_cache(maxsize=32)
def _calendar(start: datetime.date, count: int) -> np.ndarray:
    return np.datetime_as_string(np.datetime64(start) + np.arange(count)).astype(object)


def row_dates(times: Floats, start: datetime.date | None) -> list[str] | None:
    if start is None:
        return None
    days = (times + 1e-9).astype(np.int64)
    if len(days) and 0 <= days[0] <= days[-1] < _MOST_REMEMBERED_DAYS:
        return list(_calendar(start, int(days[-1]) + 1)[days].tolist())
    return list(np.datetime_as_string(np.datetime64(start) + days).tolist())
