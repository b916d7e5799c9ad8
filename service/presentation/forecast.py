"""A forecast: its quantiles, after the fit that they continue."""

from collections.abc import Iterator

import numpy as np

from lazaretto.schemas.fitting import Forecast
from lazaretto.service.formats.as_csv import Table
from lazaretto.service.formats.as_text import Block, block, levels
from lazaretto.service.formats.charts import marks
from lazaretto.service.formats.charts.clock import MARGIN, time_axis
from lazaretto.service.formats.charts.quantities import Quantities
from lazaretto.service.formats.charts.sheet import MOST_PANELS, Sheet
from lazaretto.service.presentation import fit
from lazaretto.service.presentation.fit import add_fitted, note_estimates, stacked


def table(result: Forecast) -> Table:
    bands = np.hstack([part.values for part in result.forecasts])
    names = (f"q{quantile:g}" for quantile in result.quantiles)
    return [*stacked(result.forecasts), *zip(names, bands, strict=True)]


def chart(sheet: Sheet, result: Forecast) -> None:
    quantities = Quantities(sheet, result.scenario)
    sheet.title = f"Forecast from {quantities.model_name}"
    pairs = list(zip(result.fit.fitted, result.forecasts, strict=True))
    span = np.concatenate([sheet.floats(part.time) for pair in pairs for part in pair])
    for past, future in sheet.first(pairs, MOST_PANELS, "series"):
        panel = add_fitted(sheet, quantities, past)
        if len(future.time):
            # The fit of a running total holds increments, so its forecast must too.
            rows = sheet.floats(future.increments if past.difference else future.values)
            marks.bands(sheet, panel, sheet.floats(future.time), result.quantiles, rows)
        panel.axes.axvline(float(past.time[-1]), color=marks.GREY, linestyle=":", linewidth=1)
        time_axis(panel, span, result.scenario.start_date, MARGIN)
    sheet.note("Right of the dotted line: quantiles of what will be reported, noise included.")
    note_estimates(sheet, result.fit)


def summary(result: Forecast) -> Iterator[Block]:
    yield from fit.summary(result.fit)
    for each in result.forecasts:
        rows = zip(each.dates or each.time, *each.values, strict=True)
        yield block([each.series, *levels(result.quantiles)], rows)
