"""Finds the likeliest paths: first stretch by stretch, then all at once.

An epidemic amplifies any early error, so a path fitted whole from a flat start can burn out and
stick there. Each stretch starts from a past that already fits.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.context import Context
from lazaretto.models.inference.drift.laplace import Linearised, Posterior
from lazaretto.models.inference.observing.observer import Observer
from lazaretto.models.inference.observing.reports import OF_COUNTS

_NUDGE, _LARGEST_CHANGE, _LONGEST_MOVE = 1e-4, 2e-3, 1.5
_LENGTHS = np.array([[1.0], [0.5], [0.2], [0.04]])
_KNOTS_A_STRETCH, _KNOTS_KEPT_FREE, _STEPS_A_STRETCH = 5, 15, 6
_OFFSETS = np.array([0, -0.12, 0.12, -0.35, 0.35, -0.8, 0.8, -1.6])
_ROUGH_PACE, _ROUGH_NOISE = 0.15, 0.2
_MOST_STEPS, _SETTLED, _SCALES_SETTLED = 40, 0.02, 0.06


@dataclass(frozen=True)
class Mode:
    linear: Linearised
    scales: Floats
    scale_errors: Floats
    converged: bool


@dataclass(frozen=True)
class _Objective:
    """Minus the log posterior, as a function of places and of the logs at them."""

    logs_at: Callable[[Floats], Floats]
    misfit: Callable[[Floats], Floats]
    working: Callable[[Floats], tuple[Floats, Floats]]
    prior: Floats
    free: Mask

    def costs(self, places: Floats, logs: Floats) -> Floats:
        costs = self.misfit(logs) + ((places @ self.prior) * places).sum(axis=1) / 2
        return np.where(np.isfinite(costs), costs, np.inf)


def logs_at(posterior: Posterior, places: Floats) -> Floats:
    return posterior.logs_of(posterior.problem.means(places, posterior.problem.observer))


def _linearise(function: Callable[[Floats], Floats], place: Floats, free: Mask) -> Linearised:
    nudges = _NUDGE * np.eye(len(place))[free]
    logs = function(np.vstack([place, place + nudges]))
    changes = logs[1:] - logs[0]
    if (failed := np.isnan(changes).any(axis=1)).any():
        changes[failed] = logs[0] - function(place - nudges[failed])
    # Over years, a nudge to a constant can grow until its effect is no longer linear.
    sizes = np.abs(np.nan_to_num(changes)).max(axis=1, keepdims=True)
    if (large := sizes[:, 0] > _LARGEST_CHANGE).any():
        shares = _LARGEST_CHANGE / sizes[large]
        sides = place + np.vstack([shares * nudges[large], -shares * nudges[large]])
        up, down = np.split(function(sides), 2)
        changes[large] = np.where(np.isnan(up - down), changes[large], (up - down) / (2 * shares))
    return Linearised(place, logs[0], np.nan_to_num(changes) / _NUDGE)


def _step(objective: _Objective, linear: Linearised) -> tuple[Floats, float, float]:
    """The next place, what was promised, and what was gained."""
    place, logs, slopes = linear
    (weights, scores), free = objective.working(logs), objective.free
    precision = (slopes * weights) @ slopes.T + objective.prior[free][:, free]
    factors = linalg.lu_factor(precision, check_finite=False)
    pull = slopes @ scores - (objective.prior @ place)[free]
    move = linalg.lu_solve(factors, pull, check_finite=False)
    promised = float(move @ pull) / 2
    if not promised > _SETTLED:
        return place, promised, 0.0
    trials = np.tile(place, (len(_LENGTHS), 1))
    trials[:, free] += _LENGTHS * move / max(1.0, np.abs(move).max() / _LONGEST_MOVE)
    straight, before = trials[:, free], float(objective.costs(place[None], logs[None])[0])
    best, least = place, before
    for _ in range(3):
        found = objective.logs_at(trials)
        costs = objective.costs(trials, found)
        if costs.min() < least:
            best, least = trials[costs.argmin()].copy(), float(costs.min())
        if before - least > 0.7 * promised:
            break
        # Small errors add up over a long run. This bends each trial back to where it aimed.
        surprise = np.nan_to_num(found - logs - (trials[:, free] - place[free]) @ slopes)
        bend = linalg.lu_solve(factors, slopes @ (weights * surprise).T, check_finite=False).T
        trials[:, free] = straight - bend.clip(-_LONGEST_MOVE, _LONGEST_MOVE)
    return best, promised, before - least


def _rough(posterior: Posterior, until: float, free: Mask) -> _Objective:
    """Weighted least squares on the logs of the values up to a day."""
    problem, likelihood = posterior.problem, posterior.likelihood
    seen = problem.observer.point_times <= until + 1e-9
    values, unit = likelihood.observed.copy(), np.zeros(len(seen))
    for noise, part in zip(likelihood.noises, likelihood.parts, strict=True):
        own = values[part]
        unit[part] = noise.kind in OF_COUNTS
        own[own == 0] = 0.3 if noise.kind in OF_COUNTS else np.abs(own[own != 0]).min(initial=1) / 2
    aims, units = posterior.logs_of(values)[seen], posterior.units[seen]
    weights = 1 / (_ROUGH_NOISE**2 + unit / np.abs(values))[seen]
    pairs = zip(problem.observer.points, problem.observer.parts, strict=True)
    observer: Observer = problem.observer.with_points([p.only(seen[part]) for p, part in pairs])
    return _Objective(
        lambda places: np.arcsinh(problem.means(places, observer) / units),
        lambda logs: ((logs - aims) ** 2) @ weights / 2,
        lambda logs: (weights, weights * (aims - logs)),
        problem.precision(np.full((1, len(problem.paths)), _ROUGH_PACE))[0],
        free,
    )


def by_stretches(posterior: Posterior, starts: Floats, context: Context) -> Floats | None:
    """`starts` are candidates for the constant unknowns. None if none of them can be solved."""
    problem, first = posterior.problem, len(posterior.problem.unknowns)
    knots, count = problem.knots.times[1:], len(problem.knots.times) - 1
    numbers = np.append(np.full(first, -1), np.tile(np.arange(count), len(problem.paths)))
    candidates = np.hstack([starts, np.zeros((len(starts), problem.size - first))])
    earliest = int(knots.searchsorted(problem.observer.point_times.min()))
    ends = np.arange(count, min(earliest + 2, count - 1), -_KNOTS_A_STRETCH)[::-1]
    for end in ends.tolist():
        free = (numbers < 0) | (numbers >= end - _KNOTS_KEPT_FREE) | (end == ends[0])
        objective = _rough(posterior, float(knots[end - 1]), free)
        costs = objective.costs(candidates, objective.logs_at(candidates))
        if np.isinf(costs).all():
            return None
        place = candidates[costs.argmin()]
        for _ in range(_STEPS_A_STRETCH * (3 if end == ends[0] else 1)):
            place, promised, gained = _step(
                objective, _slopes_until(objective, place, numbers, end)
            )
            if gained < 1 or promised - gained < 1:
                break
        candidates = np.tile(place, (len(_OFFSETS), 1))
        paths = problem.logs(candidates)
        paths[:, :, end:] = paths[:, :, end - 1 : end] + _OFFSETS[:, None, None]
        candidates[:, first:] = paths.reshape(len(_OFFSETS), -1)
        context.report(end / count)
    return np.asarray(place)


def _slopes_until(objective: _Objective, place: Floats, numbers: Floats, end: int) -> Linearised:
    """Later knots have no effect yet, and only follow the prior."""
    acting = objective.free & (numbers < end)
    linear = _linearise(objective.logs_at, place, acting)
    slopes = np.zeros((objective.free.sum(), len(linear.logs)))
    slopes[acting[objective.free]] = linear.slopes
    return linear._replace(slopes=slopes)


def _exact(posterior: Posterior, scales: Floats) -> _Objective:
    likelihood = posterior.noisy(scales)
    return _Objective(
        functools.partial(logs_at, posterior),
        lambda logs: -likelihood.log_likelihood(posterior.means_of(logs)),
        functools.partial(posterior.working, likelihood),
        posterior.problem.precision(posterior.paces(scales)[None])[0],
        np.ones(posterior.problem.size, bool),
    )


def climb(posterior: Posterior, place: Floats, context: Context) -> Mode | None:
    """The unknowns and the scales take turns. None if the start cannot be solved."""
    scales, everything = posterior.first_scales, np.ones(len(place), bool)
    linear = _linearise(functools.partial(logs_at, posterior), place, everything)
    if not np.isfinite(linear.logs).all():
        return None
    for count in range(_MOST_STEPS):
        before = scales
        for _ in range(3):
            last, (scales, errors) = scales, posterior.better_scales(linear, scales)
            if np.abs(scales - last).max() < _SCALES_SETTLED:
                break
        place, promised, gained = _step(_exact(posterior, scales), linear)
        if gained > 0:
            linear = _linearise(functools.partial(logs_at, posterior), place, everything)
        context.report(1 - 0.7**count)
        is_level = gained < 5 * _SETTLED
        if is_level and np.abs(scales - before).max() < 3 * _SCALES_SETTLED:
            return Mode(linear, scales, errors, not promised > 5 + 0.02 * len(linear.logs))
    return Mode(linear, scales, errors, False)


def height(posterior: Posterior, mode: Mode) -> float:
    return float(posterior.evidence(mode.linear, mode.scales[None])[0])
