"""The cycle that a seasonal population settles on, as its state at the start of a period."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.engine.solve import Runs, solve
from lazaretto.models.language.model import Model

_PLAIN_PERIODS, _MOST_PERIODS, _MEMORY = 20, 120, 12
_TOLERANCE, _SETTLED, _EMPTY = 1e-12, 1e-11, 1e-9


def periodic_orbits(
    model: Model, read: list[int], starts: Floats, inputs: Floats, tables: Floats, context: Context
) -> Floats:
    """NaN for a run that settles on none. Compartments outside `read` only accumulate."""
    context.require_small(1, 0)
    return np.array(
        [_orbit(model, read, *run, tables, context) for run in zip(starts, inputs, strict=True)]
    )


def _orbit(
    model: Model, read: list[int], start: Floats, inputs: Floats, tables: Floats, context: Context
) -> Floats:
    """Anderson's acceleration: demography takes thousands of periods, and it keeps all totals."""
    outputs, times = (
        Outputs(finals=tuple(model.cell_names(model.compartments.values()))),
        np.array([0, model.definition.period]),
    )
    state, sizes = start, start[read]
    ends: list[Floats] = []
    gaps: list[Floats] = []
    for period in range(_MOST_PERIODS):
        runs = Runs(
            model, (), np.concatenate([inputs, state])[None], times.astype(float), tables=tables
        )
        solution = solve(runs, outputs, context, tolerance=_TOLERANCE)
        if not solution.solved[0]:
            break
        end = start.copy()
        end[read] = solution.tracks["final"][0, read]
        if period < _PLAIN_PERIODS:
            sizes = np.maximum(sizes, np.maximum(end[read], 1e-6 * inputs[-1]))
        gap = (end - state)[read] / sizes
        if (np.abs(gap) < _SETTLED).all():
            end[read] *= end[read] > _EMPTY * sizes
            return end
        state = end
        if period >= _PLAIN_PERIODS:
            ends, gaps = [*ends[-_MEMORY:], end], [*gaps[-_MEMORY:], gap]
            weights = np.linalg.lstsq(np.diff(gaps, axis=0).T, gap, rcond=1e-8)[0]
            state = (end - weights @ np.diff(ends, axis=0)).clip(0)
    return np.full(len(start), np.nan)
