"""A backtest: its scores by origin."""

from collections.abc import Iterator

from lazaretto.schemas.fitting import (
    Backtest,
    OriginScores,
)
from lazaretto.service.formats.as_csv import Table
from lazaretto.service.formats.as_text import Block, block
from lazaretto.service.formats.charts import marks
from lazaretto.service.formats.charts.clock import MARGIN, time_axis
from lazaretto.service.formats.charts.quantities import Quantities
from lazaretto.service.formats.charts.sheet import Sheet
from lazaretto.service.formats.charts.text import figure

# Two scores are often equal, and then one must show through the other.
_UNDER = {"marker": "o"}
_OVER = {"marker": "s", "markersize": 8, "fillstyle": "none", "linestyle": "--"}


def table(result: Backtest) -> Table:
    fields = [
        "day",
        "date",
        *(f for f in OriginScores.model_fields if f not in ("day", "date", "estimates")),
    ]
    return [(field, [getattr(origin, field) for origin in result.origins]) for field in fields]


def chart(sheet: Sheet, result: Backtest) -> None:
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
        time_axis(panel, days, result.scenario.start_date, 2 * MARGIN, " (forecast origin)")
    sheet.note(
        f"Over all {result.points:,} values, the model scores {figure(result.wis)} and the last "
        f"value carried forward {figure(result.baseline_wis)}."
    )


def summary(result: Backtest) -> Iterator[Block]:
    named = [*((each.date or each.day, each) for each in result.origins), ("All", result)]
    rows = [(n, s.wis, s.baseline_wis, s.coverage_50, s.coverage_90) for n, s in named]
    yield block(["Origin", "Score", "Baseline's", "In 50% band", "In 90% band"], rows)
