"""Zeros for the dates that have no row."""

from typing import NamedTuple

import numpy as np

from lazaretto.models.data.timing.axis import UNDATED, Axis
from lazaretto.models.data.timing.spacing import Step
from lazaretto.models.errors import Refusal, check_result_size
from lazaretto.schemas.base import Notice
from lazaretto.schemas.data import SeriesQuery
from lazaretto.schemas.limits import Limits

_YEAR = 366


class Series(NamedTuple):
    ticks: np.ndarray
    values: np.ndarray
    """NaN where rows have no value."""
    lengths: np.ndarray


def with_zeros(
    axis: Axis, series: Series, query: SeriesQuery, limits: Limits, warnings: list[Notice]
) -> Series:
    """Between the chosen rows, and on to `start` and `end` as far as the file reaches."""
    step, every = axis.step or Step(1), axis.ticks[axis.ticks != UNDATED]
    gaps = np.diff(np.unique(every))
    is_sparse = series.lengths.max() > 1 or (len(gaps) > 3 and gaps.min() >= 5)
    if axis.step is None and is_sparse and query.combine != "count" and not len(axis.times):
        steps = np.diff(series.ticks)
        if (steps <= (series.lengths[1:] if series.lengths.all() else 1.5 * gaps.min())).all():
            return series
        detail = "The reports are not evenly spaced, so which are absent is unknown. Drop `absent`."
        raise Refusal("invalid_request", "/absent", detail)
    first = max(query.start.toordinal(), every.min()) if query.start else series.ticks[0]
    last = min(query.end.toordinal(), every.max()) if query.end else series.ticks[-1]
    check_result_size(3 * (last - first) / (step.days or 28), limits, "/start", "Give `start`")
    grid = step.between(int(series.ticks[0]), int(first), int(last))
    lengths = (grid - step.moved(grid, -1)) * bool(series.lengths.all())
    if len(axis.times):
        lengths = np.full(len(grid), series.lengths[0])
    # Not where a row's own period already covers the days.
    after = series.ticks.searchsorted(
        grid - np.maximum(lengths, 1) * (not len(axis.times)), "right"
    )
    starts = np.append(series.ticks - np.maximum(series.lengths, 1) * (not len(axis.times)), np.inf)
    is_new = ~np.isin(grid, series.ticks) & (starts[after] >= grid)
    ticks = np.append(series.ticks, grid[is_new])
    order = ticks.argsort()
    if (
        query.end is None
        and (later := axis.labels(every.max(keepdims=True)))
        and last < every.max()
    ):
        more = "" if len(axis.times) else " To count zeros until then, give it as `end`."
        message = f"The series stops at its last row, and the file goes on to {later[0]}.{more}"
        warnings.append(Notice(code="ends_early", message=message))
    if (long := np.diff(series.ticks) > max(_YEAR, 3 * series.lengths.max())).any():
        ends = axis.labels(series.ticks[np.argmax(long) :][:2])
        message = f"Zeros fill all of {ends[0]} to {ends[1]}. Is one of those dates mistyped?"
        warnings.append(Notice(code="long_gap", message=message))
    values = np.append(series.values, np.zeros(is_new.sum()))
    return Series(ticks[order], values[order], np.append(series.lengths, lengths[is_new])[order])
