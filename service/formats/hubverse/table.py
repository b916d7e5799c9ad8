"""The table of a result, and the check that a request will have one."""

from collections.abc import Iterable

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal, quoted
from lazaretto.models.validation import validate
from lazaretto.schemas.base import Request, Result
from lazaretto.schemas.fitting import Forecast, ForecastRequest, ForecastSeries
from lazaretto.schemas.hubs import HubQuery
from lazaretto.schemas.posterior import Posterior, PosteriorRequest
from lazaretto.service.formats.as_csv import Table
from lazaretto.service.formats.hubverse.tasks import Reported, hub_tasks, no_table, running_totals

HUB_QUANTILES = [0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99]
_COLUMNS = (
    "reference_date",
    "target",
    "horizon",
    "target_end_date",
    "location",
    "output_type",
    "output_type_id",
    "value",
)


def hub_query(pairs: Iterable[tuple[str, str]]) -> HubQuery:
    """From a URL's query, whose other fields are passed over."""
    fields: dict[str, list[str]] = {}
    for name, value in pairs:
        if name in HubQuery.model_fields:
            fields.setdefault(name, []).append(value)
    date, *more = fields.get("reference_date", [None])
    if more:
        raise Refusal("invalid_request", "/reference_date", "Give 'reference_date' only once.")
    return validate(HubQuery, {**fields, "reference_date": date})


def check_hub_request(request: Request, query: HubQuery, context: Context) -> None:
    """Refuses what can be refused without fitting."""
    from lazaretto.models.inference.fit import reports_of, setup_of
    from lazaretto.models.inference.forecast import check_forecast
    from lazaretto.models.inference.posterior.posterior import check_posterior

    if isinstance(request, PosteriorRequest):
        checked, future = check_posterior(request, context)
    else:
        assert isinstance(request, ForecastRequest), "The form was not offered."
        checked, future = check_forecast(request, context)
    observed = [
        Reported(report.name, report.series, report.difference, report.times, points.times)
        for report, points in zip(reports_of(checked), future, strict=True)
    ]
    hub_tasks(observed, setup_of(checked).scenario.start_date, query, np.zeros(0))


def _floats(values: object) -> Floats:
    """A stored result has lists and nulls."""
    return np.asarray(values, dtype=float)


def _values(forecast: ForecastSeries, each: Reported, order: list[int], at: str) -> Floats:
    """By date, and then by rising quantile."""
    values = _floats(forecast.increments if each.difference else forecast.values)[order].T
    if not np.isfinite(values).all() or (values.min() < 0 and not each.is_incident):
        detail = (
            f"The forecast of {quoted(each.name)} has values that are negative or missing, and a "
            "hub takes neither. Observe it on a scale that starts at zero."
        )
        raise no_table(at, detail)
    # Least squares can take a count below zero, and rounding can make two quantiles cross.
    return np.maximum.accumulate(np.where(values > 0, values, 0.0), axis=1)


def hub_table(result: Result, query: HubQuery) -> Table:
    assert isinstance(result, Forecast | Posterior), "The form was not offered."
    fitted = result.fit.fitted if isinstance(result, Forecast) else result.fitted
    observed = [
        Reported(
            past.name or past.series,
            past.series,
            past.difference,
            _floats(past.time),
            _floats(future.time),
        )
        for past, future in zip(fitted, result.forecasts, strict=False)
    ]
    reported = _floats(result.r_effective.time if result.r_effective else [])
    tasks = hub_tasks(observed, result.scenario.start_date, query, reported)
    if any(notice.code == "cumulative_counts" for notice in result.warnings):
        raise running_totals("/observations")
    # Hubs match these ids exactly, and NumPy's arange gives 0.15000000000000002.
    places = {round(abs(level), 12): at for at, level in enumerate(result.quantiles)}
    order = [places[level] for level in sorted(places)]
    ids = [np.format_float_positional(level, trim="-") for level in sorted(places)]
    rows: list[tuple[object, ...]] = []
    for position, target, location, reference_date, end_dates, horizons in tasks:
        at = f"/observations/{position}"
        values = _values(result.forecasts[position], observed[position], order, at).tolist()
        rows += [
            (reference_date, target, horizon, end_date, location, "quantile", level, value)
            for horizon, end_date, own in zip(horizons, end_dates, values, strict=True)
            for level, value in zip(ids, own, strict=True)
        ]
    return list(zip(_COLUMNS, zip(*rows, strict=True), strict=True))
