"""The early-growth curve beside its data."""

from collections.abc import Iterator

from lazaretto.schemas.growth import Growth
from lazaretto.service.formats.as_csv import Table
from lazaretto.service.formats.as_text import Block, block, figures
from lazaretto.service.formats.charts import marks
from lazaretto.service.formats.charts.clock import MARGIN, time_axis
from lazaretto.service.formats.charts.sheet import Sheet
from lazaretto.service.formats.charts.text import figure


def table(result: Growth) -> Table:
    dates: Table = [] if result.dates is None else [("date", result.dates)]
    return [("time", result.time), *dates, ("observed", result.observed), ("fitted", result.fitted)]


def chart(sheet: Sheet, result: Growth) -> None:
    sheet.title = f"Early growth at a rate of {figure(result.growth_rate.value, 3)} per day"
    if result.doubling_time is not None:
        sheet.title += f", doubling in {figure(result.doubling_time, 3)} days"
    panel, time = sheet.panel(unit="People, cumulative"), sheet.floats(result.time)
    marks.points(panel, time, sheet.floats(result.observed), "observed")
    marks.line(panel, time, sheet.floats(result.fitted), "fitted", color=marks.VERMILION)
    time_axis(panel, time, result.start_date, MARGIN)


def summary(result: Growth) -> Iterator[Block]:
    pairs = (("Scale a", result.scale), ("Growth rate b", result.growth_rate))
    yield block(["", "Value", "Standard error"], ((n, c.value, c.standard_error) for n, c in pairs))
    yield figures({"Doubling time, days": result.doubling_time})
