"""What lies behind R0 and early growth: the matrix, the elasticities and the mix of cases."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.reproduction.figures import Figures
from lazaretto.models.reproduction.linear import linear_parts, weights_at
from lazaretto.models.reproduction.periodic import is_periodic
from lazaretto.models.scenario.resolve import Setup
from lazaretto.models.scenario.targets import Target, numbers_with

_STENCIL = np.array([-2.0, -1.0, 0.0, 1.0, 2.0])
_SLOPE = np.array([1, -8, 0, 8, -1]) / 12
_ROUGHNESS = np.array([1, -4, 6, -4, 1])
_STEPS, _PERIODIC_STEPS = (1e-4, 1e-6), (2e-3,)


def _parts(figures: Figures) -> tuple[Floats, Floats]:
    return linear_parts(figures.model, figures.disease_free.states, figures.inputs, figures.tables)


def next_generation_matrix(figures: Figures) -> Floats:
    """F V^-1. A column is NaN if those who enter there never stop being infectious."""
    new, moves = _parts(figures)[0][0].sum(axis=0)
    # A ward that leads to no infection may have no exit, which would make V singular.
    matters = new.any(axis=0)
    while (more := moves[matters].any(axis=0) & ~matters).any():
        matters |= more
    matrix, block = np.zeros_like(new), moves[matters][:, matters]
    try:
        matrix[:, matters] = np.linalg.solve(block.T, new[:, matters].T).T
    except np.linalg.LinAlgError:
        matrix[:, matters] = np.nan
    return np.asarray(matrix + 0.0)


def r0_elasticities(setup: Setup, targets: list[Target], context: Context) -> Floats:
    """By parameter, with the disease-free state following. NaN at a kink or a jump in R0."""
    base = setup.numbers[[target.column for target in targets]]
    found = np.where(base == 0, 0.0, np.nan)
    # A periodic R0 is found by solving, so it is noisier and needs wider steps.
    for step in _PERIODIC_STEPS if is_periodic(setup.model) else _STEPS:
        if not len(columns := np.flatnonzero(np.isnan(found))):
            break
        changed = np.repeat(columns, len(_STENCIL))
        nudged = np.tile(base, (len(changed), 1))
        nudged[np.arange(len(changed)), changed] *= 1 + step * np.tile(_STENCIL, len(columns))
        figures = Figures(setup, numbers_with(setup, targets, nudged), context)
        settling = figures.disease_free.settling.reshape(len(columns), -1)
        r0 = figures.read(["r0"])[0]["r0"].reshape(len(columns), -1)
        r0 = np.where(settling == settling[:, 2:3], r0, np.nan)
        changes = (r0 / r0[:, 2:3] - 1) / step
        slopes = changes @ _SLOPE
        smooth = np.abs(changes @ _ROUGHNESS) < 1e-6 * np.maximum(1, np.abs(slopes))
        found[columns] = np.where(smooth, slopes, np.nan)
    # The digits beyond these are the noise of differencing.
    return found.round(10) + 0.0


def early_composition(figures: Figures, growth: float) -> Floats | None:
    """The shares that grow at that rate, or None if no one set of shares does."""
    parts, timings = _parts(figures)
    fading = np.where(parts[0].any(axis=(1, 2, 3)), weights_at(timings[0], growth), 0)
    new, moves = np.tensordot(fading, parts[0], 1)
    identity = np.eye(len(new))
    if groups := figures.model.groups:
        # An empty cell has no rates, and would seem to keep any number.
        is_empty = np.tile(figures.tables[: groups.cells] == 0, len(figures.model.infected))
        moves = moves + np.diag(is_empty * (1 + abs(growth)))
    sizes = (np.abs(new) + np.abs(moves) + abs(growth) * identity).sum(axis=1, keepdims=True)
    matrix = (new - moves - growth * identity) / np.maximum(sizes, 1e-300)
    if not np.isfinite(matrix).all():
        return None
    _, strengths, directions = np.linalg.svd(matrix)
    shares = directions[-1] / directions[-1].sum()
    tied = len(strengths) > 1 and strengths[-2] < 1e-11
    if strengths[-1] > 1e-8 or tied or not (shares > -1e-9).all():
        return None
    return np.where(shares > 1e-15, shares, 0.0)
