"""The `sweep` operation."""

import math

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal
from lazaretto.models.scenario.clock import row_dates
from lazaretto.models.studies.batch import Study, prepare
from lazaretto.models.studies.run_counts import RunCounts
from lazaretto.schemas.studies import Sweep, SweepRequest, Vary


def _count(axis: Vary, at: str) -> int:
    spaced = [axis.lower, axis.upper, axis.points]
    if axis.values is not None and spaced == [None] * 3:
        return len(axis.values)
    if axis.values is not None or axis.lower is None or axis.upper is None or axis.points is None:
        detail = "Give either 'values', or all of 'lower', 'upper' and 'points'."
        raise Refusal("invalid_request", at, detail)
    if not 0 <= axis.upper - axis.lower < math.inf:
        raise Refusal("invalid_request", f"{at}/upper", "'upper' must not be below 'lower'.")
    return axis.points


def check_sweep(request: SweepRequest, context: Context) -> Study:
    targets = [(axis.target, f"/vary/{index}/target") for index, axis in enumerate(request.vary)]
    study = prepare(request, targets, request.series, context)
    runs = math.prod(_count(axis, f"/vary/{index}") for index, axis in enumerate(request.vary))
    numbers = min(runs, 10**18) * (len(targets) + len(study.metrics) + study.numbers_a_run)
    study.check_size(runs, "/vary", numbers, 2 * numbers)
    return study


def _grid(axes: list[Vary]) -> Floats:
    """By target and run."""
    ticks = [
        np.array(axis.values or np.linspace(axis.lower or 0, axis.upper or 0, axis.points or 1))
        for axis in axes
    ]
    grid, repeats = np.empty((len(axes), math.prod(map(len, ticks)))), 1
    for row, values in zip(grid[::-1], ticks[::-1], strict=True):
        row.reshape(-1, len(values), repeats)[:] = values[:, None]
        repeats *= len(values)
    return grid


def sweep(request: SweepRequest, context: Context) -> Sweep:
    study, grid, counts = check_sweep(request, context), _grid(request.vary), RunCounts()
    runs, times = grid.shape[1], study.setup.times
    metrics, solved = np.empty((len(study.metrics), runs)), np.empty(runs, bool)
    tables = np.empty((len(study.series), runs, len(times)))
    for chunk in study.run(grid.T, context):
        place = slice(counts.runs, counts.runs + chunk.counts.runs)
        metrics[:, place], solved[place] = chunk.metrics, chunk.solved
        if study.series:
            tables[:, place][:, chunk.solved] = chunk.table.swapaxes(0, 1)
        counts.add(chunk.counts)
    series = {
        name: [row if ok else None for row, ok in zip(table, solved, strict=True)]
        if counts.failed
        else table
        for name, table in zip(study.series, tables, strict=True)
    }
    return Sweep(
        scenario=study.scenario,
        runs=runs,
        failed_runs=counts.failed,
        inputs={target.name: row for target, row in zip(study.targets, grid, strict=True)},
        metrics={metric.name: row for metric, row in zip(study.metrics, metrics, strict=True)},
        time=times,
        dates=row_dates(times, study.scenario.start_date),
        series=series,
        warnings=counts.warnings("They are null."),
    )
