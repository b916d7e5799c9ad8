"""Levenberg-Marquardt within the unit cube, from many starts at once.

SciPy's optimisers ask for one point at a time. Here each iteration is two batches of runs, which
fill the engine's lanes and cost Python nothing for each run.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from models.engine.solve import Floats

Residuals = Callable[[Floats, NDArray[np.intp]], Floats]
"""From places, and the start that each belongs to, to a row of residuals each. NaN is a failure."""

_DAMPINGS = np.array([0.03, 1.0, 30.0])
_LONGEST_MOVE = 0.3
_STUCK = 1e6


class Descended(NamedTuple):
    places: Floats
    costs: Floats
    """Infinite where the start itself failed."""
    converged: NDArray[np.bool_]


def costs_of(residuals: Floats) -> Floats:
    with np.errstate(all="ignore"):
        costs = (residuals**2).sum(axis=-1)
    return np.where(np.isfinite(costs), costs, np.inf)


def descend(
    residuals_at: Residuals, starts: Floats, iterations: int, nudge: float, enough: float
) -> Descended:
    """A start has converged once an iteration lowers its cost by less than the share `enough`."""
    places, (count, size) = starts.copy(), starts.shape
    with np.errstate(all="ignore"):
        residuals = residuals_at(places, np.arange(count))
        costs, damping = costs_of(residuals), np.full(count, 1e-3)
        converged = np.zeros(count, bool)
        for _ in range(iterations):
            live = np.flatnonzero(np.isfinite(costs) & ~converged)
            if not len(live):
                break
            slopes = _slopes(residuals_at, places[live], residuals[live], live, nudge)
            trials, promised = _trials(slopes, residuals[live], places[live], damping[live])
            tried = residuals_at(trials.reshape(-1, size), live.repeat(len(_DAMPINGS)))
            tried = tried.reshape(len(live), len(_DAMPINGS), -1)
            trial_costs = costs_of(tried)
            best = np.arange(len(live)), trial_costs.argmin(axis=1)
            gain = costs[live] - trial_costs[best]
            better = gain > 0
            damping[live] *= np.where(better, _DAMPINGS[best[1]] / 2, _DAMPINGS[-1] ** 2)
            damping[live] = damping[live].clip(1e-13, None)
            little = np.maximum(gain, promised) <= enough * costs[live]
            converged[live] = little | (damping[live] > _STUCK)
            moved = live[better]
            places[moved], residuals[moved] = trials[best][better], tried[best][better]
            costs[moved] = trial_costs[best][better]
    return Descended(places, costs, converged)


def _slopes(
    residuals_at: Residuals,
    places: Floats,
    residuals: Floats,
    owners: NDArray[np.intp],
    nudge: float,
) -> Floats:
    """By start, target and residual. Where a nudge fails, it goes the other way."""
    count, size = places.shape
    slopes = np.full((count, size, residuals.shape[1]), np.nan)
    inward = np.where(places > 0.5, -nudge, nudge)
    for nudges in (inward, -inward):
        start, target = np.nonzero(~np.isfinite(slopes.sum(axis=2)))
        if len(start):
            moved = places[start]
            moved[np.arange(len(start)), target] += nudges[start, target]
            changes = residuals_at(moved, owners[start]) - residuals[start]
            slopes[start, target] = changes / nudges[start, target, None]
    slopes[~(np.abs(slopes).sum(axis=2) < 1e140)] = 0
    return slopes


def _trials(
    slopes: Floats, residuals: Floats, places: Floats, damping: Floats
) -> tuple[Floats, Floats]:
    """A place for each start and damping, and the gain that the least damped one promises."""
    gradient = (slopes @ residuals[..., None])[..., 0]
    free = ~(((places <= 0) & (gradient > 0)) | ((places >= 1) & (gradient < 0)))
    slopes, gradient = slopes * free[..., None], gradient * free
    curvature = slopes @ slopes.swapaxes(1, 2)
    diagonal = curvature.diagonal(axis1=1, axis2=2)
    # A target that does nothing yet must not be free to leap across the cube.
    scale = np.sqrt(diagonal + 1e-4 * diagonal.mean(axis=1, keepdims=True) + 1e-300)
    scaled = curvature / scale[:, :, None] / scale[:, None, :]
    strengths, axes = np.linalg.eigh(scaled)
    along = np.einsum("sij,si->sj", axes, gradient / scale)[:, None]
    damped = strengths.clip(0)[:, None] + (damping[:, None] * _DAMPINGS)[..., None]
    moves = -np.einsum("sij,sdj->sdi", axes, along / damped) / scale[:, None]
    moves /= np.maximum(1, np.abs(moves).max(axis=2, keepdims=True) / _LONGEST_MOVE)
    trials = (places[:, None] + np.nan_to_num(moves)).clip(0, 1)
    return trials, (along**2 / damped)[:, 0].sum(axis=1)
