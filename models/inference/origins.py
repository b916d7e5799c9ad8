"""A backtest's origins, and the request as it could have been made at each."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.errors import Refusal
from lazaretto.models.inference.observing.reports import Report
from lazaretto.models.scenario.clock import day_of, days_of
from lazaretto.schemas.fitting import BacktestRequest
from lazaretto.schemas.observations import Observation

_CHOSEN_ORIGINS, _LEAST_SEEN = 8, 4


@dataclass(frozen=True)
class Origin:
    day: float
    pointer: str


def origins_of(
    request: BacktestRequest, reports: Sequence[Report], horizon: float, start: datetime.date | None
) -> list[Origin]:
    if request.origin_days and request.origin_dates:
        detail = "Give either 'origin_days' or 'origin_dates'."
        raise Refusal("invalid_request", "/origin_days", detail)
    at = "/origin_days" if request.origin_days else "/origin_dates"
    days = request.origin_days or [day_of(date, start, at) for date in request.origin_dates or []]
    if days:
        return [Origin(day, f"{at}/{position}") for position, day in enumerate(days)]
    least = max(_LEAST_SEEN, len(request.estimate or []) + 2)
    return [Origin(day, "/observations") for day in _chosen(reports, horizon, least).tolist()]


def _chosen(reports: Sequence[Report], horizon: float, least: int) -> Floats:
    """Spread over the last two thirds of the reports, by their times alone."""
    times = max((report.times for report in reports), key=len)
    begun = max(report.times[min(1, len(report.times) - 1)] for report in reports)
    usable = times[max(least, len(times) // 3) - 1 : -1]
    usable = usable[usable >= begun]
    usable = usable[times[times.searchsorted(usable) + 1] <= usable + horizon]
    if not len(usable):
        detail = (
            f"A backtest needs {least} values before an origin, and one within the horizon after "
            "it. Give more values, or a longer horizon."
        )
        raise Refusal("invalid_observations", "/observations", detail)
    whole = usable[usable + horizon <= times[-1]]
    usable = whole if len(whole) >= _CHOSEN_ORIGINS // 2 else usable
    return np.unique(usable[np.linspace(0, len(usable) - 1, _CHOSEN_ORIGINS).round().astype(int)])


def known_by(given: Observation, day: float, start: datetime.date | None) -> Observation:
    seen = np.flatnonzero(days_of(given, start, "invalid_observations")[0].round(9) <= day).tolist()
    fields = ("dates", "time", "values", "interval", "trials")
    listed = {name: each for name in fields if isinstance(each := getattr(given, name), list)}
    return given.model_copy(
        update={name: [each[at] for at in seen] for name, each in listed.items()}
    )
