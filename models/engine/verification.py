"""Solves again the runs that oscillate, to see whether they have amplified their error.

A tolerance bounds each step's error, and chaos can multiply that without limit.
"""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.cells import base_placement
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.engine.solve import BATCH_TOLERANCE, NO_LEVELS, Runs, Solution, solve

_PROMISE = 1e-6
_MOST_TURNS = 24
_ROUGHER, _FINER, _FINEST = 10.0, 1e-2, 5e-15


def solve_verified(
    runs: Runs,
    outputs: Outputs,
    context: Context,
    levels: Floats = NO_LEVELS,
    tolerance: float = BATCH_TOLERANCE,
) -> Solution:
    """A rougher solve that agrees settles it cheaply. Otherwise finer ones replace the first."""
    best = solve(runs, outputs, context, levels, tolerance)
    days, slack, first = np.full(len(runs.numbers), np.nan), _ROUGHER, best.tolerance
    oscillates = best.outcomes["turns"] >= _MOST_TURNS
    if not np.count_nonzero(oscillates):
        return best
    chosen = np.flatnonzero(oscillates & best.solved)
    while len(chosen) and slack * first > _FINEST:
        some = runs._replace(numbers=runs.numbers[chosen])
        other = solve(some, outputs, context, levels, tolerance, slack)
        solved = other.solved
        days[chosen[solved]] = _parting_days(some, best, chosen, other)[solved]
        if slack < 1:
            best.table[chosen[solved]] = other.table[solved]
            best.reports[chosen[solved]] = other.reports[solved]
            if len(days) == 1 and solved[0]:
                best = other
        parted = ~np.isnan(days[chosen])
        # If the rougher solve fails, a finer one may not. If a finer one fails, so will the next.
        chosen = chosen[parted & solved if slack < 1 else parted | ~solved]
        slack = min(slack, 1.0) * _FINER
    return best._replace(inexact_days=days)


def _parting_days(runs: Runs, best: Solution, chosen: np.ndarray, other: Solution) -> Floats:
    """For each run, the last day on which both are known to agree, or NaN if they always do."""
    population = runs.numbers[:, base_placement(runs.model).size - 1]
    unit = np.where(population > 1, 1.0, 1e-3 * population)

    def differ(a: Floats, b: Floats) -> np.ndarray:
        size = np.maximum(np.abs(a), unit.reshape(-1, *[1] * (a.ndim - 1)))
        with np.errstate(invalid="ignore", over="ignore"):
            return np.asarray(np.abs(a - b) > _PROMISE / 2 * size)

    own, others = best.tracks[chosen], other.tracks
    rows = np.asarray(differ(best.table[chosen], other.table).any(axis=1))
    rows[:, -1] |= differ(own["final"], others["final"]).any(axis=1)
    # Without a table, nothing is known of the rows before the last.
    row = (rows.argmax(axis=1) - 1).clip(0) * bool(best.table.shape[1])
    days = np.where(rows.any(axis=1), runs.times[row], np.nan)
    peaks = np.where(differ(own["peak"], others["peak"]), own["peak_day"], np.nan)
    return np.fmin(days, np.fmin.reduce(peaks, axis=1, initial=np.nan))
