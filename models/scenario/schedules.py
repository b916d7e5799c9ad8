"""Checks a schedule's points."""

import datetime

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.errors import Refusal, check_limit
from lazaretto.models.scenario.clock import days_of
from lazaretto.schemas.interventions import ScheduleIntervention
from lazaretto.schemas.limits import Limits

DRIFT = "drift_"
"""Begins the name of the schedule that holds a fitted path."""


def _invalid(at: str, detail: str) -> Refusal:
    return Refusal("invalid_intervention", at, detail)


def schedule_points(
    given: ScheduleIntervention, start: datetime.date | None, limits: Limits
) -> Floats:
    """A row for each: its time and its value."""
    most = limits.max_schedule_points
    check_limit(len(given.values), most, "max_schedule_points", "points", "/values")
    if (given.time is None) == (given.dates is None):
        raise _invalid("/time", "Give a schedule either 'time' or 'dates'.")
    days, at = days_of(given, start, "invalid_intervention")
    points = np.column_stack([days, given.values])
    if (back := points[1:, 0] <= points[:-1, 0]).any():
        detail = "This is not after the point before it. Put the points in order, each time once."
        raise _invalid(f"{at}/{back.argmax() + 1}", detail)
    if given.action == "scale" and (negative := points[:, 1] < 0).any():
        detail = "A factor cannot be negative. Change it, or use the action 'set'."
        raise _invalid(f"/values/{negative.argmax()}", detail)
    return points
