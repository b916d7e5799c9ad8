"""The `forecast` operation."""

from collections.abc import Iterator, Sequence

from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal, check_result_size, check_working_memory, quoted
from lazaretto.models.inference.fit import Checked, check_fit, outlook_of, reports_of, setup_of
from lazaretto.models.inference.fitting import Fitting
from lazaretto.models.inference.observing.points import Points, upcoming
from lazaretto.models.inference.observing.reports import Report
from lazaretto.models.inference.prediction import DRAWS
from lazaretto.models.inference.results import forecast_series
from lazaretto.models.scenario.clock import check_calendar
from lazaretto.models.studies.sampling import seed_or_new
from lazaretto.schemas.base import Notice
from lazaretto.schemas.fitting import Forecast, ForecastRequest
from lazaretto.schemas.limits import Limits


def check_drawable(points: float, quantiles: int, limits: Limits) -> None:
    fix = "Shorten the horizon"
    check_working_memory(32 * DRAWS * points, limits, "/horizon", fix)
    check_result_size(2 * quantiles * points, limits, "/horizon", fix)


def horizon_of(request: ForecastRequest, reports: Sequence[Report]) -> float:
    """The default stretches to the next report of data that are monthly, or sparser."""
    spacing = min(report.spacing for report in reports)
    if "horizon" in request.model_fields_set or spacing <= request.horizon:
        return request.horizon
    return 1.1 * spacing


def check_forecast(request: ForecastRequest, context: Context) -> tuple[Checked, list[Points]]:
    checked = check_fit(request, context)
    horizon = horizon_of(request, reports_of(checked))
    return checked, reports_within(horizon, checked, len(request.quantiles), context.limits)


def reports_within(
    horizon: float, checked: Checked, quantiles: int, limits: Limits
) -> list[Points]:
    reports, start = reports_of(checked), setup_of(checked).scenario.start_date
    end = max(float(report.times[-1]) for report in reports) + horizon
    check_calendar(end, start, "/horizon")
    counts = [(end - float(report.times[-1])) / report.spacing for report in reports]
    check_drawable(sum(counts), quantiles, limits)
    by_months = not isinstance(checked, Fitting)
    future = [upcoming(report, end, start, by_months) for report in reports]
    if not any(len(points.ends) for points in future):
        detail = "No report falls within this horizon. Make it at least the spacing of the data."
        raise Refusal("invalid_request", "/horizon", detail)
    return future


def too_sparse(reports: Sequence[Report], future: Sequence[Points]) -> Iterator[Notice]:
    for report, points in zip(reports, future, strict=True):
        if not len(points.ends):
            message = f"{quoted(report.name)} has no report within the horizon, and so no forecast."
            yield Notice(code="beyond_horizon", message=message)


def forecast(request: ForecastRequest, context: Context) -> Forecast:
    checked, future = check_forecast(request, context)
    found = outlook_of(checked, future, request.quantiles, seed_or_new(request.seed), context)
    parts, start = (
        zip(reports_of(checked), future, found.draws, strict=True),
        found.scenario.start_date,
    )
    return Forecast(
        scenario=found.scenario,
        seed=found.fit.seed,
        quantiles=request.quantiles,
        fit=found.fit,
        forecasts=[forecast_series(*part, request.quantiles, start) for part in parts],
        r_effective=found.r_effective,
        choices=found.choices,
        warnings=[*found.warnings, *too_sparse(reports_of(checked), future)],
    )
