"""Settles what the observations are, and the day on which the model starts."""

import datetime
import math
from collections.abc import Sequence

import numpy as np

from lazaretto.models.data.running_totals import looks_cumulative
from lazaretto.models.engine.equations.right_hand_side import right_hand_side
from lazaretto.models.errors import quoted
from lazaretto.models.inference.observing.points import accumulates
from lazaretto.models.inference.observing.reports import Report
from lazaretto.models.language import terms
from lazaretto.models.scenario.resolve import Setup
from lazaretto.schemas.base import Notice
from lazaretto.schemas.fitting import FitRequest
from lazaretto.schemas.observations import Observation
from lazaretto.schemas.scenario import Scenario

_LONGEST_SETTLING = 7.0


def first_date(request: FitRequest) -> datetime.date | None:
    """If the start is ours to choose."""
    if request.scenario.start_date or any(each.dates is None for each in request.observations):
        return None
    return min((date for each in request.observations for date in each.dates or []), default=None)


def as_understood(
    request: FitRequest, report: Report, setup: Setup, choices: list[str], warnings: list[Notice]
) -> Observation:
    """With `difference` and `likelihood` filled in, where the request leaves them open."""
    given, name, values = report.given, quoted(report.name), report.values
    changes: dict[str, object] = {}
    if "difference" not in given.model_fields_set and len(values) > 2:
        if report.intervals is not None and given.interval is None and looks_cumulative(values):
            changes = {"difference": True, "series": given.series and report.source}
            name = quoted(given.name or f"total_{report.series.removeprefix('new_')}")
            message = (
                f"{name}: these values hardly ever fall, so they are taken as running totals, and "
                "the forecast continues the totals. If they are new cases, set 'difference' to "
                "false."
            )
            warnings.append(Notice(code="looks_cumulative", message=message))
        elif report.intervals is None and accumulates(setup.model, report):
            changes = {"difference": True}
        choices += [f"{name} holds running totals, so their increments are fitted."] * bool(changes)
        if (
            report.intervals is not None
            and not changes
            and (np.diff(values) >= 0).all()
            and values[-1] > values[0]
        ):
            choices.append(
                f"{name} never falls, but is taken as new counts. For running totals, set "
                "'difference'."
            )
    is_open = given.likelihood is None and "likelihood" not in request.model_fields_set
    if is_open and (values != values.round()).any():
        is_signed = values.min() < 0 and report.intervals is None and not given.difference
        changes["likelihood"] = kind = "least_squares" if is_signed else "lognormal"
        choices.append(f"{name} holds no counts, so its likelihood is {quoted(kind)}.")
    return given.model_copy(update=changes)


def longest_lag(setup: Setup) -> float:
    lags = terms.values_at(right_hand_side(setup.model, ()).lags, setup.initial, setup.inputs)
    return float(np.nan_to_num(np.max(lags, initial=0), posinf=0))


def days_to_fill(report: Report, setup: Setup) -> float:
    """Until reports are whole, as nobody was infected or waiting before t = 0."""
    delay, is_empty = report.given.delay, setup.model.definition.history == "disease_free"
    return (delay.mean + 2 * delay.sd if delay else 0.0) + is_empty * longest_lag(setup)


def counts_days(setup: Setup) -> bool:
    """Whether moving t = 0 would move something of the user's."""
    scenario = setup.scenario
    return setup.model.reads_time or any(
        each.start_day is not None or each.end_day is not None or getattr(each, "time", None)
        for each in scenario.interventions or []
    )


def lead(reports: Sequence[Report], setup: Setup, generation: float) -> int:
    """Days from the start to the first date. Later values cannot move it."""
    days = []
    for report in reports:
        gap = float(report.times[1] - report.times[0]) if len(report.times) > 1 else 0.0
        first = 0.0 if report.intervals is None else float(report.intervals[0])
        covered = gap if report.intervals is not None and report.given.interval is None else first
        settling = min(generation / 3, _LONGEST_SETTLING) + max(
            longest_lag(setup), days_to_fill(report, setup)
        )
        days.append(covered + (0 if counts_days(setup) else settling) - float(report.times[0]))
    return math.ceil(min(max(*days, 0), 3650) - 1e-9)


def starting_on(scenario: Scenario, first: datetime.date, lead_days: int) -> Scenario:
    """Earlier still, if a transfer needs that."""
    start = datetime.date.fromordinal(max(1, first.toordinal() - lead_days))
    moves = [
        i.start_date for i in scenario.interventions or [] if i.kind == "transfer" and i.start_date
    ]
    return scenario.model_copy(update={"start_date": min([start, *moves])})
