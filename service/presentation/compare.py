"""A comparison: the variants beside the baseline."""

from collections.abc import Iterator

import numpy as np

from lazaretto.schemas.comparison import ComparedRun, Comparison
from lazaretto.service.formats.as_csv import Table
from lazaretto.service.formats.as_text import Block, block
from lazaretto.service.formats.charts import marks
from lazaretto.service.formats.charts.clock import time_axis
from lazaretto.service.formats.charts.interventions import add_thresholds
from lazaretto.service.formats.charts.quantities import Quantities
from lazaretto.service.formats.charts.sheet import MOST_LINES, Sheet

_MOST_COMPARED_SERIES, _MOST_COMPARED_METRICS, _MOST_BARS = 3, 4, 20


def table(result: Comparison) -> Table:
    runs = [result.baseline, *result.variants]
    columns: Table = [("name", [run.name for run in runs])]
    for metric in result.baseline.metrics:
        columns.append((metric, [run.metrics[metric] for run in runs]))
        columns.append(
            (f"change in {metric}", [None, *(v.change[metric] for v in result.variants)])
        )
    return columns


def _compared_series(result: Comparison, runs: list[ComparedRun], infected: list[str]) -> list[str]:
    """Those that the request shows an interest in come first."""
    names = dict.fromkeys(name for run in runs for name in run.series)
    watched = [each.series for each in result.scenario.thresholds or []]
    measured = [metric.partition(".")[2] for metric in result.baseline.metrics]
    return [n for n in dict.fromkeys([*watched, *measured, *infected, *names]) if n in names]


def _compare_series(sheet: Sheet, result: Comparison, runs: list[ComparedRun]) -> None:
    kinds = [Quantities(sheet, run.scenario) for run in runs]
    starts = [run.scenario.start_date for run in runs]
    known = [date for date in starts if date]
    start = min(known) if len(known) == len(runs) else None
    if known and not start:
        sheet.note("Not every run has dates, so each counts days from its own start.")
    offsets = [(date - start).days if date and start else 0 for date in starts]
    times = [sheet.floats(run.time) for run in runs]
    span = np.concatenate([time + offset for time, offset in zip(times, offsets, strict=True)])
    thresholds = list(dict.fromkeys(t for run in runs for t in run.scenario.thresholds or []))
    names = _compared_series(result, runs, kinds[0].definition.infected)
    for name in sheet.first(names, _MOST_COMPARED_SERIES, "series (choose others with 'series')"):
        holders = [at for at, run in enumerate(runs) if name in run.series]
        units = {kinds[at].unit(name) for at in holders}
        per_day = len(units) > 1 and all(kinds[at].is_increment(name) for at in holders)
        unit = "People per day" if per_day else min(units) if len(units) == 1 else "Units differ"
        panel = sheet.panel(sheet.name(name, 60), unit)
        for at in holders:
            values = kinds[at].over_time(name, times[at], runs[at].series[name])
            values /= (runs[at].scenario.step or 1) if per_day else 1
            label = sheet.name(runs[at].name)
            marks.line(panel, times[at] + offsets[at], values, label, **marks.style(at))
        add_thresholds(sheet, panel, thresholds, {name: marks.BLACK})
        time_axis(panel, span, start)


def chart(sheet: Sheet, result: Comparison) -> None:
    quantities, runs = Quantities(sheet, result.scenario), [result.baseline, *result.variants]
    sheet.title = f"Variants against a baseline of {quantities.model_name}"
    _compare_series(sheet, result, sheet.first(runs, MOST_LINES, "runs as curves"))
    for metric in sheet.first(list(result.baseline.metrics), _MOST_COMPARED_METRICS, "metrics"):
        shown = sheet.first(runs, _MOST_BARS, "runs as bars")
        panel = sheet.rows(sheet.name(metric, 60), [run.name for run in shown], 0.25)
        values = sheet.floats([run.metrics[metric] for run in shown])
        colours = [
            marks.style(at)["color"] if at < MOST_LINES else "#bbbbbb" for at in range(len(shown))
        ]
        marks.bars(panel, np.arange(len(shown), dtype=np.float64), values, colours)
        marks.figures_beside(panel, values)
        units = {
            Quantities(sheet, run.scenario).metric_unit(metric)
            for run, value in zip(shown, values, strict=True)
            if np.isfinite(value)
        }
        panel.axes.set_xlabel(" or ".join(sorted(units)) if len(units) < 3 else "Units differ")


def summary(result: Comparison) -> Iterator[Block]:
    rows: list[tuple[object, ...]] = []
    for metric, value in result.baseline.metrics.items():
        rows.append((metric, "baseline", value, None))
        rows += [
            ("", each.name, each.metrics[metric], each.change[metric]) for each in result.variants
        ]
    yield block(["Metric", "Run", "Value", "Change"], rows)
