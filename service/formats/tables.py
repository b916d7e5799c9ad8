"""The main table of each result that has one."""

from collections.abc import Callable, Sequence
from typing import Any

from lazaretto.schemas.analysis import Analysis, Bifurcation
from lazaretto.schemas.base import Result
from lazaretto.schemas.comparison import Comparison
from lazaretto.schemas.data import CaseSeries
from lazaretto.schemas.fitting import Backtest, Fit, Forecast
from lazaretto.schemas.growth import Growth
from lazaretto.schemas.simulation import Simulation
from lazaretto.schemas.studies import Ensemble, Sensitivity, Sweep
from lazaretto.service.formats import inference_tables
from lazaretto.service.formats.analysis_tables import analysis_table, bifurcation_table
from lazaretto.service.formats.as_csv import Column, Table
from lazaretto.service.formats.data_tables import case_series_table


def over_time(time: Column, dates: Sequence[str] | None, columns: Table) -> Table:
    """Puts the clock first, under names that no series of the user's has."""
    taken = {name for name, _ in columns}
    clock: Table = [("time", time)] + ([] if dates is None else [("date", dates)])
    return [(f"row {name}" if name in taken else name, column) for name, column in clock] + columns


def _simulation(result: Simulation) -> Table:
    return over_time(result.time, result.dates, list(result.series.items()))


def _comparison(result: Comparison) -> Table:
    runs = [result.baseline, *result.variants]
    table: Table = [("name", [run.name for run in runs])]
    for metric in result.baseline.metrics:
        table.append((metric, [run.metrics[metric] for run in runs]))
        table.append((f"change in {metric}", [None, *(v.change[metric] for v in result.variants)]))
    return table


def _sweep(result: Sweep) -> Table:
    inputs = [(f"input {n}" if n in result.metrics else n, v) for n, v in result.inputs.items()]
    return [*inputs, *result.metrics.items()]


def _ensemble(result: Ensemble) -> Table:
    if not result.series:
        return [("quantile", result.quantiles), *result.metrics.items()]
    bands: Table = [
        (f"{name} q{quantile:g}", band)
        for name, rows in result.series.items()
        for quantile, band in zip(result.quantiles, rows, strict=True)
    ]
    return over_time(result.time, result.dates, bands)


def _sensitivity(result: Sensitivity) -> Table:
    rows = [
        {"metric": metric, "target": target, **indices}
        for metric, targets in result.indices.items()
        for target, indices in targets.items()
    ]
    return [(name, [row[name] for row in rows]) for name in (rows[0] if rows else ["metric"])]


TABLES: dict[type[Result], Callable[[Any], Table]] = {
    Simulation: _simulation,
    Analysis: analysis_table,
    Bifurcation: bifurcation_table,
    Comparison: _comparison,
    Sweep: _sweep,
    Ensemble: _ensemble,
    Sensitivity: _sensitivity,
    Growth: inference_tables.growth,
    Fit: inference_tables.fit,
    Forecast: inference_tables.forecast,
    Backtest: inference_tables.backtest,
    CaseSeries: case_series_table,
}
