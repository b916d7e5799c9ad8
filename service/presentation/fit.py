"""A fit beside its data. Several series stand one below another."""

from collections.abc import Iterator, Sequence

import numpy as np

from lazaretto.schemas.fitting import Fit, FittedSeries, ForecastSeries
from lazaretto.service.formats.as_csv import Table
from lazaretto.service.formats.as_text import Block, block, figures
from lazaretto.service.formats.charts import marks
from lazaretto.service.formats.charts.clock import MARGIN, time_axis
from lazaretto.service.formats.charts.quantities import DERIVED, REPRODUCTION, Quantities
from lazaretto.service.formats.charts.sheet import MOST_PANELS, Panel, Sheet
from lazaretto.service.formats.charts.text import figure

_MOST_ESTIMATES = 6


def stacked(parts: Sequence[FittedSeries | ForecastSeries]) -> Table:
    columns: Table = [
        ("series", [part.series for part in parts for _ in part.time]),
        ("time", np.concatenate([part.time for part in parts])),
    ]
    if parts[0].dates is not None:
        columns.append(("date", [date for part in parts for date in part.dates or []]))
    return columns


def table(result: Fit) -> Table:
    return [
        *stacked(result.fitted),
        ("observed", np.concatenate([part.observed for part in result.fitted])),
        ("fitted", np.concatenate([part.values for part in result.fitted])),
    ]


def add_fitted(sheet: Sheet, quantities: Quantities, part: FittedSeries) -> Panel:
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


def note_estimates(sheet: Sheet, result: Fit) -> None:
    for target, each in sheet.first(list(result.estimates.items()), _MOST_ESTIMATES, "estimates"):
        interval = "not determined"
        if np.isfinite(sheet.floats([each.lower, each.upper])).any():
            interval = f"{figure(each.lower)} to {figure(each.upper)}"
        sheet.note(f"{sheet.name(target, 60)} = {figure(each.value)} (95% interval: {interval})")


def chart(sheet: Sheet, result: Fit) -> None:
    quantities = Quantities(sheet, result.scenario)
    sheet.title = f"Fit of {quantities.model_name}"
    span = np.concatenate([sheet.floats(part.time) for part in result.fitted])
    for part in sheet.first(result.fitted, MOST_PANELS, "series"):
        time_axis(add_fitted(sheet, quantities, part), span, result.scenario.start_date, MARGIN)
    note_estimates(sheet, result)


def summary(result: Fit) -> Iterator[Block]:
    intervals = [*result.estimates.items(), *result.metrics.items()]
    yield block(
        ["", "Value", "95% from", "to"], ((n, i.value, i.lower, i.upper) for n, i in intervals)
    )
    errors = {f"RMSE of {each.series}": each.rmse for each in result.fitted}
    yield figures(
        {**errors, "AIC": result.aic, "Converged": result.converged, "Seed": str(result.seed)}
    )
