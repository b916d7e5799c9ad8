"""A series read from a file."""

import datetime
from collections.abc import Iterator

import numpy as np

from lazaretto.schemas.data import CaseSeries
from lazaretto.service.formats.as_csv import Table
from lazaretto.service.formats.as_text import Block, block, figures
from lazaretto.service.formats.charts import marks
from lazaretto.service.formats.charts.clock import MARGIN, time_axis
from lazaretto.service.formats.charts.sheet import Sheet


def table(result: CaseSeries) -> Table:
    when = ("time", np.asarray(result.time)) if result.dates is None else ("date", result.dates)
    periods = [] if result.intervals is None else [("interval", result.intervals)]
    return [when, ("value", result.values), *periods]


def chart(sheet: Sheet, result: CaseSeries) -> None:
    sheet.title = "Series read from the file"
    panel = sheet.panel(unit=sheet.name(result.value_column or "Value", 45))
    dates = [datetime.date.fromisoformat(str(date)) for date in result.dates or ()]
    days = sheet.floats([(date - dates[0]).days for date in dates] or np.asarray(result.time))
    if not dates and days[0] < 0:
        sheet.note(f"Days count from the first value, which is at day {days[0]:g}.")
        days = days - days[0]
    values = sheet.floats(result.values)
    if len(days) > 1:
        gaps = np.flatnonzero(np.diff(days) > 1.5 * np.median(np.diff(days))) + 1
        broken = np.insert([days, values], gaps, np.nan, axis=1)
        panel.axes.plot(*broken, color=marks.BLUE, linewidth=1)
    marks.points(panel, days, values, None, color=marks.BLUE)
    time_axis(panel, days, dates[0] if dates else None, MARGIN)


def summary(result: CaseSeries) -> Iterator[Block]:
    names, columns = zip(*table(result), strict=True)
    headings = {"value": result.value_column or "Value", "time": "Day", "interval": "Days covered"}
    yield block([headings.get(name, "Date") for name in names], zip(*columns, strict=True))
    if result.looks_cumulative:
        yield figures({"The values look like": "running totals"})
