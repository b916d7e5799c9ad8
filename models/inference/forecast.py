"""The `forecast` operation."""

import math

import numpy as np

from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal, check_result_size, check_working_memory
from lazaretto.models.inference.fit import Fitting, check_fit, describe, optimise
from lazaretto.models.inference.observations import Points
from lazaretto.models.inference.prediction import DRAWS, draw_observations
from lazaretto.models.scenario.clock import check_calendar, row_dates
from lazaretto.models.studies.sampling import seed_or_new
from lazaretto.schemas.fitting import Forecast, ForecastRequest, ForecastSeries
from lazaretto.schemas.limits import Limits


def check_drawable(points: float, quantiles: int, limits: Limits) -> None:
    fix = "Shorten the horizon"
    check_working_memory(32 * DRAWS * points, limits, "/horizon", fix)
    check_result_size(2 * quantiles * points, limits, "/horizon", fix)


def check_forecast(request: ForecastRequest, context: Context) -> tuple[Fitting, list[Points]]:
    fitting = check_fit(request, context)
    end = max(float(report.times[-1]) for report in fitting.reports) + request.horizon
    check_calendar(end, fitting.problem.study.scenario.start_date, "/horizon")
    counts = [(end - float(report.times[-1])) / report.spacing + 1e-9 for report in fitting.reports]
    check_drawable(sum(counts), len(request.quantiles), context.limits)
    if max(counts) < 1:
        detail = "No report falls within this horizon. Make it at least the spacing of the data."
        raise Refusal("invalid_request", "/horizon", detail)
    future = []
    for report, count in zip(fitting.reports, counts, strict=True):
        times = report.times[-1] + report.spacing * np.arange(1, math.floor(count) + 1)
        future.append(report.at(times.round(9), report.times[-1]))
    return fitting, future


def forecast(request: ForecastRequest, context: Context) -> Forecast:
    fitting, future = check_forecast(request, context)
    fitted = optimise(fitting, seed_or_new(request.seed), context.between(0, 0.5))
    fit = describe(fitted)
    warnings, forecasts = list(fit.warnings), []
    draws = draw_observations(fitted, future, warnings, context.between(0.5, 1))
    for report, points, drawn in zip(fitted.reports, future, draws, strict=True):
        reported = report.values[-1] + drawn.cumsum(axis=1) if report.difference else drawn
        forecasts.append(
            ForecastSeries(
                series=report.series,
                time=points.times,
                dates=row_dates(points.times, fit.scenario.start_date),
                values=np.quantile(reported, request.quantiles, axis=0),
                increments=np.quantile(drawn, request.quantiles, axis=0)
                if report.difference
                else None,
            )
        )
    return Forecast(
        scenario=fit.scenario,
        seed=fit.seed,
        quantiles=request.quantiles,
        fit=fit,
        forecasts=forecasts,
        warnings=warnings,
    )
