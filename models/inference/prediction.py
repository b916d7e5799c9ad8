"""Draws what may be observed, with both the estimates' uncertainty and the noise.

A normal cloud around the estimates would leave the curved ridge that growth data make. So each draw
is a refit to data with fresh noise (randomised maximum likelihood), which stays on the ridge.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.solve import BATCH_TOLERANCE
from lazaretto.models.inference.descent import descend
from lazaretto.models.inference.estimation import Fitted
from lazaretto.models.inference.observing.likelihoods import Likelihood
from lazaretto.models.inference.observing.points import Points
from lazaretto.models.inference.problem import Problem
from lazaretto.models.inference.results import usable_runs
from lazaretto.models.inference.search import ROUGH
from lazaretto.schemas.base import Notice

_REFITS, _REFITS_AT_ONCE, _ITERATIONS, _NOISES_A_REFIT = 192, 32, 16, 20
DRAWS = _REFITS * _NOISES_A_REFIT


def _refit(
    problem: Problem,
    likelihood: Likelihood,
    best: Floats,
    pull: float,
    draws: tuple[Floats, Floats],
) -> Floats:
    """A weak pull to a random anchor spreads the draws over whatever the data leave open."""
    aims, anchors = draws

    def residuals(places: Floats, owners: NDArray[np.intp]) -> Floats:
        misfit = problem.residuals(likelihood, problem.means(places, ROUGH), places) - aims[owners]
        return np.hstack([misfit, pull * (places - anchors[owners])])

    return descend(residuals, np.tile(best, (len(aims), 1)), _ITERATIONS, 2e-5, 1e-4).places


def _plausible_places(
    fitted: Fitted, stretch: Floats, random: np.random.Generator, context: Context
) -> Floats:
    problem, optimum, spreads = fitted.problem, fitted.optimum, fitted.uncertainty.spreads
    # Mirrored pairs keep the cloud centred, which so few draws would not be by themselves.
    shocks = random.standard_normal((_REFITS // 2, len(spreads)))
    shocks = np.vstack([shocks, -shocks]) * spreads * stretch[:, None]
    likelihood = fitted.uncertainty.likelihood
    aims = problem.residuals(likelihood, optimum.means[None], optimum.place[None]) + shocks
    if not len(optimum.place):
        return np.zeros((_REFITS, 0))
    anchors = random.random((_REFITS, len(optimum.place)))
    pull = max(float(spreads.min()), 1e-4 * float(fitted.uncertainty.scales.min())) / 2
    count = _REFITS // _REFITS_AT_ONCE
    chunks = list(zip(np.split(aims, count), np.split(anchors, count), strict=True))
    refit = functools.partial(_refit, problem, likelihood, optimum.place, pull)
    return np.vstack(list(context.map(refit, chunks)))


def draw_observations(
    fitted: Fitted, future: Sequence[Points], warnings: list[Notice], context: Context
) -> list[Floats]:
    """For each observation's future points: an array by draw and point."""
    random, freedom = np.random.default_rng([fitted.seed, 1]), fitted.uncertainty.freedom
    # The noise's size is itself an estimate.
    stretch = (
        np.ones(_REFITS)
        if np.isinf(freedom)
        else np.sqrt(freedom / random.chisquare(freedom, _REFITS))
    )
    ahead = fitted.problem.with_points(future)
    means = ahead.means(_plausible_places(fitted, stretch, random, context), BATCH_TOLERANCE)
    solved = usable_runs(means, warnings)
    means, stretch = (
        each[solved].repeat(_NOISES_A_REFIT, axis=0) for each in (means, stretch[:, None])
    )
    return [
        _with_noise(fitted, position, means[:, part], future[position], stretch, random)
        for position, part in enumerate(ahead.observer.parts)
    ]


def _with_noise(
    fitted: Fitted,
    position: int,
    means: Floats,
    points: Points,
    stretch: Floats,
    random: np.random.Generator,
) -> Floats:
    likelihood = fitted.uncertainty.likelihood
    noise, past = likelihood.noises[position], likelihood.parts[position]
    if likelihood.pooled:
        noise = replace(noise, size=fitted.uncertainty.spreads[past.start] * stretch)
    elif noise.bounds:
        power = 2 if noise.kind == "negative_binomial" else 1
        noise = replace(noise, size=noise.size * stretch**power)
    drawn = noise.drawn(means, random, points.factors)
    return drawn.clip(0) if likelihood.observed[past].min() >= 0 else drawn
