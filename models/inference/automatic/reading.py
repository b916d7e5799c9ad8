"""Settles what the observations are, and the day on which the model starts."""

import datetime
import math
from collections.abc import Sequence

import numpy as np

from lazaretto.models.data.running_totals import looks_cumulative, may_be_cumulative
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


def _covers_its_gaps(report: Report) -> bool:
    """Whether values after a longer gap are larger to match, unlike those after a lost report."""
    gaps = np.diff(report.times)
    if report.intervals is None or len(gaps) < 2 or np.ptp(gaps) < 1e-6:
        return False
    if gaps.min() >= 28 and gaps.max() <= 31:
        return True
    rises, longer = np.diff(np.log(report.values[1:].clip(0) + 1)), np.diff(np.log(gaps))
    # Among zeros and ones, a longer gap would not show.
    telling = (np.abs(longer) > 0.4) & (np.maximum(report.values[1:-1], report.values[2:]) >= 10)
    rises, longer = rises[telling], longer[telling]
    return bool(np.abs(rises - longer).sum() < 0.6 * np.abs(rises).sum())


def as_understood(
    request: FitRequest, report: Report, setup: Setup, choices: list[str], warnings: list[Notice]
) -> Observation:
    """With `difference` and `likelihood` filled in, where the request leaves them open."""
    given, name, values = report.given, quoted(report.name), report.values
    changes: dict[str, object] = {}
    if "difference" not in given.model_fields_set and len(values) > 2:
        if report.intervals is not None and looks_cumulative(values, report.spacing):
            changes = {"difference": True, "series": given.series and report.source}
            changes["interval"] = None
            name = quoted(given.name or f"total_{report.series.removeprefix('new_')}")
            message = (
                f"{name}: these values hardly ever fall, so they are taken as running totals, and "
                "the forecast continues the totals. If they are new cases, set 'difference' to "
                "false."
            )
            warnings.append(Notice(code="looks_cumulative", message=message))
        elif report.intervals is None and accumulates(setup.model, report):
            changes = {"difference": True}
        elif report.intervals is not None and may_be_cumulative(values, report.spacing):
            message = (
                f"{name} hardly ever falls, like a running total, but is taken as new cases. Set "
                "'difference' to say which it is: if it holds totals, the result is wrong."
            )
            warnings.append(Notice(code="may_be_cumulative", message=message))
        choices += [f"{name} holds running totals, so their increments are fitted."] * bool(changes)
    if not changes and given.interval is None and _covers_its_gaps(report):
        changes["interval"] = "since_previous"
        choices.append(f"Each value of {name} is taken to cover the days since the one before.")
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
