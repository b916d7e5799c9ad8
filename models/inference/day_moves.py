"""Where else the days of a fit might lie. A family of moves has a row of target values for each."""

import itertools
from collections.abc import Iterator

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.inference.cube import Cube
from lazaretto.models.inference.day_targets import DayTargets
from lazaretto.models.inference.problem import Problem

_GRID = 32
_WINDOWS_A_SPAN, _OVERLAP = (24, 12, 6, 3, 1.5), 1.5
_SLIGHT, _HOPS = 0.2, np.outer([-1, 1], [0.5, 1, 2, 3, 5]).reshape(-1, 1)
"""In spacings of the data."""
_RUN_LENGTHS, _RUNS_A_LENGTH = (1, 2, 4), 4


def _with(values: Floats, targets: list[int], days: Floats) -> Floats:
    moved = np.tile(values, (len(days), 1))
    moved[:, targets] = days.reshape(len(days), len(targets))
    return moved


def near_moves(days: DayTargets, values: Floats) -> Floats:
    """Hops over the nearest kinks: each day alone, and each pair shifted or stretched."""
    hops, moves = days.spacing * _HOPS, [values]
    for target in np.flatnonzero(days.mask).tolist():
        moves.append(_with(values, [target], values[target] + hops))
    for pair in map(list, days.pairs):
        moves.append(_with(values, pair, values[pair] + np.vstack([hops * [1, 1], hops * [1, -1]])))
    return np.vstack(moves)


def slight_moves(days: DayTargets, values: Floats) -> Floats:
    """An optimum beside a kink often has a twin just across it."""
    shifts = days.spacing * _SLIGHT * np.eye(len(values))[days.mask]
    return np.vstack([values - shifts, values + shifts])


def far_moves(days: DayTargets, cube: Cube, values: Floats, phase: float) -> Iterator[Floats]:
    """Each day anywhere in the data, then days changing places.

    `phase`, between 0 and 1, shifts the grid, so that no two scans try the same days.
    """
    shares = np.append((np.arange(_GRID) + phase) / _GRID, 1)
    for target in np.flatnonzero(days.mask).tolist():
        yield _with(values, [target], days.along(cube, target, shares))
    if swaps := list(_swaps(days, values)):
        yield np.vstack(swaps)


def window_moves(
    problem: Problem,
    days: DayTargets,
    pair: tuple[int, int],
    values: Floats,
    residuals: Floats,
    phase: float,
) -> Floats:
    """The pair as a window of any length, anywhere in the data."""
    first, last = days.span(problem.cube, pair[0])[0], days.span(problem.cube, pair[1])[1]
    windows = [*_tiles(first, last, phase), *_worst_runs(problem, days, residuals)]
    return _with(values, list(pair), np.vstack(windows))


def _tiles(first: float, last: float, phase: float) -> Iterator[Floats]:
    """Windows of several lengths. One of them overlaps most of any window but a short one."""
    for count in _WINDOWS_A_SPAN:
        starts = (np.arange(_OVERLAP * count) + phase - 0.5) / _OVERLAP
        yield first + (last - first) * (np.column_stack([starts, starts + 1]) / count).clip(0, 1)


def _worst_runs(problem: Problem, days: DayTargets, residuals: Floats) -> Iterator[Floats]:
    """Short windows are too many to try. These are where the data stray most from the fit."""
    times = problem.observer.point_times
    order = times.argsort(kind="stable")
    times, sums = times[order], np.append(0, residuals[order].cumsum())
    ends = np.unique(times)
    for length in _RUN_LENGTHS:
        windows = np.column_stack([ends - length * days.spacing, ends])
        strays = np.abs(np.diff(sums[times.searchsorted(windows, side="right")])[:, 0])
        yield windows[(-strays).argsort(kind="stable")[:_RUNS_A_LENGTH]]


def _swaps(days: DayTargets, values: Floats) -> Iterator[Floats]:
    """For when the right days are found, but by the wrong interventions."""
    singles = [(target,) for target in np.flatnonzero(days.mask & ~days.durations).tolist()]
    for a, b in (*itertools.combinations(singles, 2), *itertools.combinations(days.windows, 2)):
        if (*a, *b) not in days.windows and (*b, *a) not in days.windows:
            yield _with(values, [*a, *b], values[None, [*b, *a]])
