"""Plausible sets of unknowns."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.inference.drift.laplace import Posterior
from lazaretto.models.inference.drift.search import Mode, logs_at
from lazaretto.models.inference.observing.reports import OF_COUNTS

_SCALE_DRAWS, _PAIRS_EACH = 16, 7
_MOST_BENDS, _CLOSE, _ASTRAY = 8, 2.0, 25.0
_FAR, _SHORT = 2.0, 0.05
_RECENT_WEEKS = 8


class Draws(NamedTuple):
    places: Floats
    scales: Floats
    lost_share: float
    """Of the draws, those that could not be made to follow the data."""


def draw(posterior: Posterior, mode: Mode, random: np.random.Generator) -> Draws:
    """From Laplace's approximation, corrected by the model itself."""
    levels = special.ndtri((np.arange(_SCALE_DRAWS) + 0.5) / _SCALE_DRAWS)
    shocks = np.column_stack([random.permutation(levels) for _ in mode.scales])
    scales, places = posterior.bounded(mode.scales + mode.scale_errors * shocks), []
    for some in np.split(scales, 4):
        gaussian = posterior.near(mode.linear, some)
        for centre, root in zip(
            gaussian.centre, np.linalg.cholesky(gaussian.precision), strict=True
        ):
            normals = random.standard_normal((len(centre), _PAIRS_EACH))
            moves = linalg.solve_triangular(
                root, normals, trans="T", lower=True, check_finite=False
            )
            # Mirrored pairs keep the cloud centred.
            places += [centre + moves.T, centre - moves.T]
    bent, logs, misses = _bent(posterior, mode, np.vstack(places))
    kept = misses < max(_ASTRAY, len(mode.linear.place) / 2)
    lost = 1 - float(kept.mean())
    kept[kept] = _keep_to_the_zeros(posterior, mode, logs[kept], random)
    return Draws(bent[kept], scales.repeat(2 * _PAIRS_EACH, axis=0)[kept], lost)


def _bent(posterior: Posterior, mode: Mode, straight: Floats) -> tuple[Floats, Floats, Floats]:
    """The model is not linear, so a draw strays from the data. This takes it back to its aim.

    Gives the places, their logs, and the squared distance of each from where it should be.
    """
    place, logs, slopes = mode.linear
    _, (precision,), (weights,) = posterior.near(mode.linear, mode.scales[None])
    gain = np.linalg.solve(precision, slopes * weights).T
    close = max(_CLOSE, len(place) / 20)

    def tried(places: Floats) -> tuple[Floats, Floats]:
        """Their logs, and the bend that undoes what is not linear in them."""
        found = logs_at(posterior, places)
        return found, -(found - logs - (places - place) @ slopes) @ gain

    def is_far(found: Floats) -> Mask:
        strays = np.abs(found - logs - (straight - place) @ slopes) * (weights > 1)
        return np.asarray(~(strays < _FAR).all(axis=1))

    best, best_logs = straight.copy(), np.full((len(straight), len(logs)), np.nan)
    misses, trials, live = np.full(len(best), np.inf), straight.copy(), np.arange(len(best))
    lengths, aims = np.ones((len(best), 1)), np.tile(place, (len(best), 1))
    for count in range(_MOST_BENDS):
        found, bends = tried(trials[live])
        moves = straight[live] + bends - trials[live]
        squares = ((moves @ precision) * moves).sum(axis=1)
        better = squares < misses[live]
        moved = live[better]
        best[moved], best_logs[moved], misses[moved] = trials[moved], found[better], squares[better]
        aims[moved] = trials[moved] + moves[better]
        lengths[live[~better]] /= 2
        trials = best + lengths * (aims - best)
        if count == 0 and (far := is_far(found)).any():
            # Over years a draw can burn out, which misleads. Its bend grows as its length squared.
            shortened = place + _SHORT * (straight[far] - place)
            trials[far] = straight[far] + np.nan_to_num(tried(shortened)[1]) / _SHORT**2
            misses[far], lengths[far] = np.inf, 1
        if not len(live := np.flatnonzero(misses > close)):
            break
    return best, best_logs, misses


def _keep_to_the_zeros(
    posterior: Posterior, mode: Mode, logs: Floats, random: np.random.Generator
) -> Mask:
    """Rejection sampling: a zero bounds its mean from above only, which no Gaussian can say."""
    likelihood, problem = posterior.noisy(mode.scales), posterior.problem
    since = problem.knots.times[-1] - _RECENT_WEEKS * problem.knots.week
    zeros = (likelihood.observed == 0) & (problem.observer.point_times > since)
    for noise, part in zip(likelihood.noises, likelihood.parts, strict=True):
        zeros[part] &= noise.kind in OF_COUNTS
    if not zeros.any() or not len(logs):
        return np.ones(len(logs), bool)
    best, rises = posterior.means_of(mode.linear.logs)[zeros], (logs - mode.linear.logs)[:, zeros]
    excess = (best * (np.expm1(rises.clip(None, 50)) - rises - rises**2 / 2)).clip(0).sum(axis=1)
    excess -= random.exponential(size=len(excess))
    return np.asarray(excess <= max(0, np.quantile(excess, 0.25)))
