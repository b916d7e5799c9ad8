"""What the charts of fits, forecasts and backtests share: the data, and what is said of them."""

from collections.abc import Sequence

import numpy as np

from lazaretto.schemas.base import Result
from lazaretto.schemas.fitting import FittedSeries, ObservedSeries
from lazaretto.service.formats.alarms import alarms
from lazaretto.service.formats.charts import marks
from lazaretto.service.formats.charts.quantities import DERIVED, REPRODUCTION, Quantities
from lazaretto.service.formats.charts.sheet import Panel, Sheet

AS_REPORTED = "In the data's own units"
_MOST_CHOICES, _LONGEST_SENTENCE = 6, 600


def _unit(quantities: Quantities, part: FittedSeries | ObservedSeries, values: np.ndarray) -> str:
    unit, likelihood = quantities.unit(part.series), part.likelihood
    if likelihood == "binomial":
        return "Number positive"
    if unit == REPRODUCTION:
        return "Increase" if part.difference else unit
    # A signal is any multiple of its series, and a survey counts where its series is a share.
    if likelihood == "lognormal" or unit == DERIVED or (values % 1 > 0).any():
        return AS_REPORTED
    if part.difference:
        return "People per interval"
    return "People per reporting interval" if quantities.is_increment(part.series) else unit


def add_data(
    sheet: Sheet,
    quantities: Quantities,
    part: FittedSeries | ObservedSeries,
    since: float = -np.inf,
) -> Panel:
    """From that day on."""
    heading, time = sheet.name(part.name or part.series, 45), sheet.floats(part.time)
    values = sheet.floats(part.observed if isinstance(part, FittedSeries) else part.values)
    if part.difference:
        heading += ": increase since the report before"
        if len(np.unique(np.diff(time).round(6))) > 1:
            sheet.note("The intervals between reports differ, and a longer one holds more.")
    panel, kept = sheet.panel(heading, _unit(quantities, part, values)), ~(time < since)
    marks.points(panel, time[kept], values[kept], "observed")
    return panel


def add_observed(
    sheet: Sheet,
    quantities: Quantities,
    part: FittedSeries | ObservedSeries,
    since: float = -np.inf,
) -> Panel:
    """The data from that day on, with the fit if there is one."""
    panel, time = add_data(sheet, quantities, part, since), sheet.floats(part.time)
    if isinstance(part, FittedSeries):
        kept = ~(time < since)
        marks.line(
            panel, time[kept], sheet.floats(part.values)[kept], "fitted", color=marks.VERMILION
        )
    return panel


def add_banners(sheet: Sheet, result: Result) -> None:
    for headline, messages in alarms(result):
        sheet.banner(headline, [sheet.name(message, _LONGEST_SENTENCE) for message in messages])


def note_choices(sheet: Sheet, choices: Sequence[str], lead: str = "Assumed") -> None:
    if shown := sheet.first(choices, _MOST_CHOICES, "assumptions"):
        sheet.note(f"{lead}: " + " ".join(sheet.name(each, _LONGEST_SENTENCE) for each in shown))
