"""Simulations and comparisons."""

from collections import defaultdict

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.schemas.comparison import ComparedRun, Comparison
from lazaretto.schemas.simulation import Simulation
from lazaretto.service.formats.charts import marks
from lazaretto.service.formats.charts.clock import time_axis
from lazaretto.service.formats.charts.interventions import Interventions, add_thresholds
from lazaretto.service.formats.charts.quantities import DERIVED, REPRODUCTION, Quantities
from lazaretto.service.formats.charts.sheet import MOST_LINES, MOST_PANELS, Sheet

_MOST_COMPARED_SERIES, _MOST_COMPARED_METRICS, _MOST_BARS = 3, 4, 20


def _by_unit(quantities: Quantities, names: list[str]) -> list[tuple[str, list[str]]]:
    """Derived values of unknown units each stand alone, and last."""
    groups: dict[str, list[str]] = defaultdict(list)
    for name in names:
        groups[quantities.unit(name)].append(name)
    alone = [(DERIVED, [name]) for name in groups.pop(DERIVED, [])]
    return [*groups.items(), *alone]


def _most_telling(values: dict[str, Floats], watched: set[str]) -> list[str]:
    ranked = sorted(values, key=lambda n: (n not in watched, -np.nan_to_num(values[n]).max()))
    return [name for name in values if name in ranked[:MOST_LINES]]


def simulation(sheet: Sheet, result: Simulation) -> None:
    scenario, time = result.scenario, sheet.floats(result.time)
    quantities, interventions = Quantities(sheet, scenario), Interventions(result)
    sheet.title = f"Simulation of {quantities.model_name}"
    thresholds, drawn = scenario.thresholds or [], set()
    groups = _by_unit(quantities, list(result.series))[:MOST_PANELS]
    if interventions.names and groups:
        lanes = interventions.add_lanes(sheet)
        time_axis(lanes, time, scenario.start_date)
        lanes.axes.tick_params(labelbottom=False)
        lanes.axes.set_xlabel("")
        lanes.below = 0
    for unit, names in groups:
        panel, colours = sheet.panel(unit=unit), {}
        values = {name: quantities.over_time(name, time, result.series[name]) for name in names}
        for position, name in enumerate(_most_telling(values, {t.series for t in thresholds})):
            marks.line(panel, time, values[name], sheet.name(name), **marks.style(position))
            colours[name] = marks.style(position)["color"]
        if unit == REPRODUCTION:
            panel.axes.axhline(1, color=marks.GREY, linewidth=0.8)
        add_thresholds(sheet, panel, thresholds, colours)
        interventions.shade(panel)
        time_axis(panel, time, scenario.start_date)
        drawn |= set(colours)
    if len(drawn) < len(result.series):
        sheet.note(
            f"Showing {len(drawn)} of {len(result.series):,} series: in each panel, those with "
            "thresholds and then the highest. Choose others with 'series'."
        )
    if hidden := sum(each.series not in drawn for each in thresholds):
        sheet.note(f"Left out: {hidden:,} threshold(s) on series that are not drawn.")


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


def comparison(sheet: Sheet, result: Comparison) -> None:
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
