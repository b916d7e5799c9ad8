"""Data, and the fits and forecasts over them."""

import datetime

import numpy as np

from lazaretto.schemas.data import CaseSeries
from lazaretto.schemas.fitting import Backtest, Fit, FittedSeries, Forecast
from lazaretto.schemas.growth import Growth
from lazaretto.service.formats.charts import marks
from lazaretto.service.formats.charts.clock import time_axis
from lazaretto.service.formats.charts.quantities import DERIVED, REPRODUCTION, Quantities
from lazaretto.service.formats.charts.sheet import MOST_PANELS, Panel, Sheet
from lazaretto.service.formats.charts.text import figure

_MARGIN = 0.02
_MOST_ESTIMATES = 6
# Two scores are often equal, and then one must show through the other.
_UNDER = {"marker": "o"}
_OVER = {"marker": "s", "markersize": 8, "fillstyle": "none", "linestyle": "--"}


def case_series(sheet: Sheet, result: CaseSeries) -> None:
    sheet.title = "Series read from the file"
    panel = sheet.panel(unit=sheet.name(result.value_column or "Value", 45))
    dates = [datetime.date.fromisoformat(str(date)) for date in result.dates]
    days = sheet.floats([(date - dates[0]).days for date in dates])
    values = sheet.floats(result.values)
    if len(days) > 1:
        gaps = np.flatnonzero(np.diff(days) > 1.5 * np.median(np.diff(days))) + 1
        broken = np.insert([days, values], gaps, np.nan, axis=1)
        panel.axes.plot(*broken, color=marks.BLUE, linewidth=1)
    marks.points(panel, days, values, None, color=marks.BLUE)
    time_axis(panel, days, dates[0] if dates else None, _MARGIN)


def growth(sheet: Sheet, result: Growth) -> None:
    sheet.title = f"Early growth at a rate of {figure(result.growth_rate.value, 3)} per day"
    if result.doubling_time is not None:
        sheet.title += f", doubling in {figure(result.doubling_time, 3)} days"
    panel, time = sheet.panel(unit="People, cumulative"), sheet.floats(result.time)
    marks.points(panel, time, sheet.floats(result.observed), "observed")
    marks.line(panel, time, sheet.floats(result.fitted), "fitted", color=marks.VERMILION)
    time_axis(panel, time, result.start_date, _MARGIN)


def _add_fitted(sheet: Sheet, quantities: Quantities, part: FittedSeries) -> Panel:
    heading, unit = sheet.name(part.series, 45), quantities.unit(part.series)
    time = sheet.floats(part.time)
    if part.difference:
        heading += ": increase since the report before"
        unit = "Increase" if unit in (DERIVED, REPRODUCTION) else "People per interval"
        if len(np.unique(np.diff(time).round(6))) > 1:
            sheet.note("The intervals between reports differ, and a longer one holds more.")
    elif quantities.is_increment(part.series):
        unit = "People per reporting interval"
    panel = sheet.panel(heading, unit)
    marks.points(panel, time, sheet.floats(part.observed), "observed")
    marks.line(panel, time, sheet.floats(part.values), "fitted", color=marks.VERMILION)
    return panel


def _note_estimates(sheet: Sheet, result: Fit) -> None:
    for target, each in sheet.first(list(result.estimates.items()), _MOST_ESTIMATES, "estimates"):
        interval = "not determined"
        if np.isfinite(sheet.floats([each.lower, each.upper])).any():
            interval = f"{figure(each.lower)} to {figure(each.upper)}"
        sheet.note(f"{sheet.name(target, 60)} = {figure(each.value)} (95% interval: {interval})")


def fit(sheet: Sheet, result: Fit) -> None:
    quantities = Quantities(sheet, result.scenario)
    sheet.title = f"Fit of {quantities.model_name}"
    span = np.concatenate([sheet.floats(part.time) for part in result.fitted])
    for part in sheet.first(result.fitted, MOST_PANELS, "series"):
        time_axis(_add_fitted(sheet, quantities, part), span, result.scenario.start_date, _MARGIN)
    _note_estimates(sheet, result)


def forecast(sheet: Sheet, result: Forecast) -> None:
    quantities = Quantities(sheet, result.scenario)
    sheet.title = f"Forecast from {quantities.model_name}"
    pairs = list(zip(result.fit.fitted, result.forecasts, strict=True))
    span = np.concatenate([sheet.floats(part.time) for pair in pairs for part in pair])
    for past, future in sheet.first(pairs, MOST_PANELS, "series"):
        panel = _add_fitted(sheet, quantities, past)
        if len(future.time):
            # The fit of a running total holds increments, so its forecast must too.
            rows = sheet.floats(future.increments if past.difference else future.values)
            marks.bands(sheet, panel, sheet.floats(future.time), result.quantiles, rows)
        panel.axes.axvline(float(past.time[-1]), color=marks.GREY, linestyle=":", linewidth=1)
        time_axis(panel, span, result.scenario.start_date, _MARGIN)
    sheet.note("Right of the dotted line: quantiles of what will be reported, noise included.")
    _note_estimates(sheet, result.fit)


def backtest(sheet: Sheet, result: Backtest) -> None:
    sheet.title = f"Backtest of {Quantities(sheet, result.scenario).model_name}"
    origins = sorted(result.origins, key=lambda origin: origin.day)
    days = sheet.floats([origin.day for origin in origins])
    scores = sheet.panel("Weighted interval score (lower is better)", "Score, in the data's units")
    coverage = sheet.panel("Coverage (dotted: what it should be)", "% of values in the interval")
    for panel, field, scale, label, look in (
        (scores, "wis", 1, "model", {"color": marks.BLUE}),
        (scores, "baseline_wis", 1, "last value carried forward", {"color": marks.VERMILION}),
        (coverage, "coverage_50", 100, "50% interval", {"color": marks.GREEN}),
        (coverage, "coverage_90", 100, "90% interval", {"color": marks.BLACK}),
    ):
        values = scale * sheet.floats([getattr(origin, field) for origin in origins])
        marks.line(panel, days, values, label, **look, **(_OVER if panel.keys else _UNDER))
    coverage.axes.axhline(50, color=marks.GREEN, linestyle=":", linewidth=1)
    coverage.axes.axhline(90, color=marks.BLACK, linestyle=":", linewidth=1)
    coverage.axes.update_datalim([(0, 100)], updatex=False)
    for panel in (scores, coverage):
        time_axis(panel, days, result.scenario.start_date, 2 * _MARGIN, " (forecast origin)")
    sheet.note(
        f"Over all {result.points:,} values, the model scores {figure(result.wis)} and the last "
        f"value carried forward {figure(result.baseline_wis)}."
    )
