"""Levenberg-Marquardt within the unit cube, from many starts at once.

SciPy's optimisers ask for one point at a time. Here each iteration is three batches of runs, which
fill the engine's lanes and cost Python nothing for each run.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lazaretto.models.arrays import Floats, Mask

Residuals = Callable[[Floats, NDArray[np.intp]], Floats]
"""From places, and the start that each belongs to, to a row of residuals each. NaN is a failure."""

_DAMPINGS = np.array([0.03, 1.0, 30.0])
_LONGEST_MOVE = 0.3
_STUCK = 1e6


class Descended(NamedTuple):
    places: Floats
    costs: Floats
    """Infinite where the start itself failed."""
    converged: Mask


def costs_of(residuals: Floats) -> Floats:
    with np.errstate(all="ignore"):
        costs = (residuals**2).sum(axis=-1)
    return np.where(np.isfinite(costs), costs, np.inf)


def descend(
    residuals_at: Residuals,
    starts: Floats,
    iterations: int,
    nudge: float,
    enough: float,
    held: Mask | None = None,
    frugal: bool = False,
) -> Descended:
    """A start has converged once an iteration lowers its cost by less than the share `enough`.

    The `held` targets, of all starts or of each, do not move. A `frugal` descent tries one damping
    an iteration, not three.
    """
    places, count = starts.copy(), len(starts)
    held = np.broadcast_to(False if held is None else held, places.shape)
    dampings = _DAMPINGS[1:2] if frugal else _DAMPINGS
    with np.errstate(all="ignore"):
        residuals = residuals_at(places, np.arange(count))
        costs, damping = costs_of(residuals), np.full(count, 1e-3)
        converged = np.zeros(count, bool)
        for _ in range(iterations):
            live = np.flatnonzero(np.isfinite(costs) & ~converged)
            if not len(live):
                break
            slopes = _slopes(residuals_at, places[live], residuals[live], live, nudge, held[live])
            model = _Linear(slopes, residuals[live], places[live], damping[live, None] * dampings)
            trials, tried = _trials(residuals_at, model, live)
            trial_costs = costs_of(tried)
            best = np.arange(len(live)), trial_costs.argmin(axis=1)
            gain = costs[live] - trial_costs[best]
            better = gain > 0
            damping[live] *= np.where(
                better, dampings[best[1] % len(dampings)] / 2, _DAMPINGS[-1] ** 2
            )
            damping[live] = damping[live].clip(1e-13, None)
            little = np.maximum(gain, model.promised_gain()) <= enough * costs[live]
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
    held: Mask,
) -> Floats:
    """By start, target and residual. Where a nudge fails, it goes the other way."""
    count, size = places.shape
    slopes = np.full((count, size, residuals.shape[1]), np.nan)
    slopes[held] = 0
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


class _Linear:
    """The residuals near each start's place, as linear in the targets that are free to move."""

    def __init__(self, slopes: Floats, residuals: Floats, places: Floats, damping: Floats) -> None:
        gradient = (slopes @ residuals[..., None])[..., 0]
        free = ~(((places <= 0) & (gradient > 0)) | ((places >= 1) & (gradient < 0)))
        self.slopes, self.residuals = slopes * free[..., None], residuals[:, None]
        self.places = places[:, None]
        diagonal = (self.slopes**2).sum(axis=2)
        # A target that does nothing yet must not be free to leap across the cube.
        scale = np.sqrt(diagonal + 1e-4 * diagonal.mean(axis=1, keepdims=True) + 1e-300)[..., None]
        scaled = self.slopes / scale
        strengths, axes = np.linalg.eigh(scaled @ scaled.swapaxes(1, 2))
        self.onto_axes, self.from_axes = scaled.swapaxes(1, 2) @ axes, (axes / scale).swapaxes(1, 2)
        self.damped = strengths.clip(0)[:, None] + damping[..., None]

    def moves_against(self, residuals: Floats) -> Floats:
        """By start, damping and target."""
        moves: Floats = -(residuals @ self.onto_axes / self.damped) @ self.from_axes
        moves /= np.maximum(1, np.abs(moves).max(axis=2, keepdims=True) / _LONGEST_MOVE)
        return np.nan_to_num(moves)

    def promised_gain(self) -> Floats:
        return np.asarray(((self.residuals @ self.onto_axes) ** 2 / self.damped)[:, 0].sum(axis=1))


def _trials(
    residuals_at: Residuals, model: _Linear, owners: NDArray[np.intp]
) -> tuple[Floats, Floats]:
    """Places and their residuals: a step for each damping, then each bent back into the valley.

    Without the bend, steps along the curved valleys of growth data stay tiny.
    """

    def tried(places: Floats) -> Floats:
        residuals = residuals_at(
            places.reshape(-1, places.shape[2]), owners.repeat(places.shape[1])
        )
        return residuals.reshape(*places.shape[:2], -1)

    straight = (model.places + model.moves_against(model.residuals)).clip(0, 1)
    found = tried(straight)
    surprise = found - model.residuals - (straight - model.places) @ model.slopes
    bent = (straight + model.moves_against(surprise)).clip(0, 1)
    return np.hstack([straight, bent]), np.hstack([found, tried(bent)])
