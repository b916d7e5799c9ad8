"""A series as it is seen after a gamma-distributed wait.

Over each cell of a grid the series is taken as the parabola through three samples, and that is
convolved with the gamma density exactly. Kinks on whole days, and the jump at t = 0, cost nothing.
"""

import functools
import math

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from lazaretto.models.arrays import Floats

_MOST_CELLS, _NEGLIGIBLE, _SHARPEST = 4_000, 1e-12, 1e-3


def grid_for(last: float, cell: float) -> Floats:
    """The ends and the middles of cells, from 0 to at least `last`."""
    cell *= math.ceil(last / cell / _MOST_CELLS) or 1
    return np.asarray(np.arange(2 * max(3, math.ceil(last / cell - 1e-9)) + 1) * (cell / 2)).round(
        9
    )


@functools.lru_cache(maxsize=64)
def _weights(mean: float, sd: float, cells: int) -> tuple[Floats, Floats, Floats]:
    """Of a cell's last, middle and first sample, by its age. Times are in cells."""
    mean, sd = max(mean, 1e-9), max(sd, _SHARPEST * min(mean, 1), 1e-12)
    shape, scale = (mean / sd) ** 2, sd**2 / mean
    reach = float(special.gammainccinv(shape, _NEGLIGIBLE)) * scale
    edges = np.arange(min(cells, math.ceil(reach) + 1) + 1, dtype=float)
    mass, first, second = (
        size * np.diff(special.gammainc(shape + power, edges / scale))
        for power, size in enumerate((1, mean, mean**2 + sd**2))
    )
    age = edges[:-1]
    first, second = first - age * mass, second - 2 * age * first + age**2 * mass
    return mass - 3 * first + 2 * second, 4 * (first - second), 2 * second - first


def delayed(samples: Floats, grid: Floats, means: Floats, sds: Floats, times: Floats) -> Floats:
    """By run and time, from `samples` by run and point of the grid."""
    cell, cells = float(grid[2]), len(grid) // 2
    seen = np.zeros((len(samples), cells + 1))
    for row, run, mean, sd in zip(seen, samples, means.tolist(), sds.tolist(), strict=True):
        parts = run[2::2], run[1::2], run[:-1:2]
        for part, weights in zip(parts, _weights(mean / cell, sd / cell, cells), strict=True):
            row[1:] += np.convolve(part, weights)[:cells]
    places = grid[::2].searchsorted(times - 1e-9).clip(0, cells)
    if np.allclose(grid[::2][places], times, rtol=0, atol=1e-9):
        return seen[:, places]
    found, usable = np.full((len(seen), len(times)), np.nan), np.isfinite(seen).all(axis=1)
    if usable.any():
        found[usable] = CubicSpline(grid[::2], seen[usable], axis=1)(times)
    return found
