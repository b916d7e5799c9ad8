"""Ensembles and sensitivity indices."""

import numpy as np

from lazaretto.schemas.studies import Ensemble, Sensitivity, StudyResult
from lazaretto.service.formats.charts import marks
from lazaretto.service.formats.charts.clock import time_axis
from lazaretto.service.formats.charts.interventions import add_thresholds
from lazaretto.service.formats.charts.quantities import Quantities
from lazaretto.service.formats.charts.sheet import MOST_PANELS, Sheet

_MOST_TARGETS, _MOST_METRICS = 15, 4
_METHODS = {
    "local": (["elasticity"], "Elasticity (% change for a 1% rise in the target)"),
    "prcc": (["prcc"], "Partial rank correlation"),
    "sobol": (["first_order", "total_order"], "Sobol index (share of the variance)"),
}


def _note_failures(sheet: Sheet, result: StudyResult) -> None:
    if result.failed_runs:
        sheet.note(f"{result.failed_runs:,} of {result.runs:,} runs failed, and are left out.")


def ensemble(sheet: Sheet, result: Ensemble) -> None:
    scenario, time = result.scenario, sheet.floats(result.time)
    quantities = Quantities(sheet, scenario)
    sheet.title = f"Ensemble of {quantities.model_name}: {result.runs:,} run(s)"
    for name in sheet.first(list(result.series), MOST_PANELS, "series"):
        panel = sheet.panel(sheet.name(name, 60), quantities.unit(name))
        rows = quantities.over_time(name, time, result.series[name])
        marks.bands(sheet, panel, time, result.quantiles, rows)
        add_thresholds(sheet, panel, scenario.thresholds or [], {name: marks.BLACK})
        time_axis(panel, time, scenario.start_date)
        sheet.note("Quantiles are taken at each time by itself, so no curve is a single run.")
    levels = 100 * sheet.floats(result.quantiles)
    order = levels.argsort(kind="stable")
    for metric in sheet.first(list(result.metrics), _MOST_METRICS, "metrics"):
        panel = sheet.panel(sheet.name(metric, 60), quantities.metric_unit(metric), height=1.8)
        values = sheet.floats(result.metrics[metric])
        marks.line(panel, levels[order], values[order], None, color=marks.BLUE, marker="o")
        panel.axes.set(xlim=(-2, 102), xlabel="Quantile (% of runs at or below the value)")
    _note_failures(sheet, result)


def _add_indices(sheet: Sheet, result: Sensitivity, metric: str) -> None:
    (kinds, unit), indices = _METHODS[result.method], result.indices[metric]
    sizes = np.abs(sheet.floats([each.get(kinds[-1]) for each in indices.values()]))
    names = list(indices)
    ranked = [names[at] for at in np.argsort(-sizes, kind="stable")]
    targets = sheet.first(ranked, _MOST_TARGETS, "targets, the most influential")
    panel = sheet.rows(sheet.name(metric, 60), targets, 0.2 + 0.15 * len(kinds))
    panel.axes.set_xlabel(unit)
    thickness, whiskers = 0.7 / len(kinds), None
    for position, kind in enumerate(kinds if targets else []):
        values, lower, upper = (
            sheet.floats([indices[target].get(kind + end) for target in targets])
            for end in ("", "_lower", "_upper")
        )
        shift = thickness * (position - (len(kinds) - 1) / 2)
        rows = sheet.floats(range(len(targets))) + shift
        bar = marks.bars(panel, rows, values, ("#56b4e9", marks.ORANGE)[position], thickness)
        if len(kinds) > 1:
            panel.key(bar, kind.replace("_", " "))
        if (known := np.isfinite(lower + upper)).any():
            whiskers = panel.axes.hlines(rows[known], lower[known], upper[known], marks.BLACK)
    if whiskers is not None:
        panel.key(whiskers, "95% interval")
    if result.method != "local":
        low, high = panel.axes.get_xlim()
        panel.axes.set_xlim(min(low, -1 if result.method == "prcc" else 0), max(high, 1))


def sensitivity(sheet: Sheet, result: Sensitivity) -> None:
    sheet.title = f"Sensitivity of {Quantities(sheet, result.scenario).model_name}"
    for metric in sheet.first(list(result.indices), MOST_PANELS, "metrics"):
        _add_indices(sheet, result, metric)
    _note_failures(sheet, result)
