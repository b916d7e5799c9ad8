"""Draws what may be observed, with both the estimates' uncertainty and the noise.

A normal cloud around the estimates would leave the curved ridge that growth data make. So each draw
is a refit to data with fresh noise (randomised maximum likelihood), which stays on the ridge.
"""

import functools
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.engine.solve import BATCH_TOLERANCE
from lazaretto.models.errors import Refusal
from lazaretto.models.inference.descent import descend
from lazaretto.models.inference.fit import Fitted
from lazaretto.models.inference.likelihoods import Noise
from lazaretto.models.inference.observations import Points
from lazaretto.models.inference.problem import Problem
from lazaretto.models.inference.search import ROUGH
from lazaretto.models.studies.run_counts import MOST_FAILED_SHARE
from lazaretto.schemas.base import Notice

_REFITS, _REFITS_AT_ONCE, _ITERATIONS, _NOISES_A_REFIT = 192, 32, 16, 20
DRAWS = _REFITS * _NOISES_A_REFIT
_LARGEST_COUNT = 1e15


def _refit(
    problem: Problem, noise: Noise, best: Floats, pull: float, draws: tuple[Floats, Floats]
) -> Floats:
    """A weak pull to a random anchor spreads the draws over whatever the data leave open."""
    aims, anchors = draws

    def residuals(places: Floats, owners: NDArray[np.intp]) -> Floats:
        misfit = noise.residuals(problem.means(places, ROUGH), problem.observed) - aims[owners]
        return np.hstack([misfit, pull * (places - anchors[owners])])

    return descend(residuals, np.tile(best, (len(aims), 1)), _ITERATIONS, 2e-5, 1e-4).places


def _plausible_places(
    fitted: Fitted, stretch: Floats, random: np.random.Generator, context: Context
) -> Floats:
    problem, optimum, spreads = fitted.problem, fitted.optimum, fitted.uncertainty.spreads
    # Mirrored pairs keep the cloud centred, which so few draws would not be by themselves.
    shocks = random.standard_normal((_REFITS // 2, len(spreads)))
    shocks = np.vstack([shocks, -shocks]) * spreads * stretch[:, None]
    aims = fitted.uncertainty.noise.residuals(optimum.means, problem.observed) + shocks
    anchors = random.random((_REFITS, len(optimum.place)))
    pull = max(float(spreads.min()), 1e-4 * float(fitted.uncertainty.scales.min())) / 2
    count = _REFITS // _REFITS_AT_ONCE
    chunks = list(zip(np.split(aims, count), np.split(anchors, count), strict=True))
    refit = functools.partial(_refit, problem, fitted.uncertainty.noise, optimum.place, pull)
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
    solved = (np.abs(means) < _LARGEST_COUNT).all(axis=1)
    if not solved.all():
        message = (
            f"{np.sum(~solved)} of {_REFITS} plausible runs fail or pass 10^15 within the horizon."
        )
        if np.mean(~solved) > MOST_FAILED_SHARE:
            raise Refusal(
                "too_many_failed_runs", "/horizon", f"{message} Shorten it, or narrow the bounds."
            )
        warnings.append(Notice(code="failed_runs", message=f"{message} They are left out."))
    means, stretch = (
        each[solved].repeat(_NOISES_A_REFIT, axis=0) for each in (means, stretch[:, None])
    )
    return [
        _with_noise(fitted, past, means[:, part], stretch, random)
        for past, part in zip(fitted.problem.parts, ahead.parts, strict=True)
    ]


def _with_noise(
    fitted: Fitted, past: slice, means: Floats, stretch: Floats, random: np.random.Generator
) -> Floats:
    noise = fitted.uncertainty.noise
    if noise.kind == "least_squares":
        spread = fitted.uncertainty.spreads[past.start] * stretch
        drawn = means + spread * random.standard_normal(means.shape)
        return np.asarray(drawn.clip(0) if fitted.problem.observed[past].min() >= 0 else drawn)
    rates = means.clip(0)
    if noise.kind == "negative_binomial":
        shape = np.asarray(noise.dispersion)[past.start] / stretch**2
        rates = (rates * random.gamma(shape, 1 / shape, means.shape)).clip(0, _LARGEST_COUNT)
    return np.asarray(random.poisson(rates), dtype=float)
