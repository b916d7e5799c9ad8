"""A patch of the proposal at each optimum that the search found.

Tempering finds modes by their breadth, and can pass a narrow one by. The search finds those.
"""

import numpy as np
from scipy import special

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.context import Executor
from lazaretto.models.inference.day_targets import DayTargets
from lazaretto.models.inference.observing.likelihoods import Likelihood
from lazaretto.models.inference.posterior.density import Density
from lazaretto.models.inference.search import ROUGH, Optimum
from lazaretto.models.inference.uncertainty import slopes_at
from lazaretto.models.sampler.learning import fitted
from lazaretto.models.sampler.mixture import Mixture
from lazaretto.models.sampler.work import Work

_MOST_ANCHORS, _HOPELESS, _APART, _NOISE_GRID, _ORIGINS = 6, 20.0, 4.0, 200, 2
_OF_A_UNIFORM = 12.0
"""The precision of a place of which nothing is known."""


def precision_at(density: Density, likelihood: Likelihood, place: Floats) -> Floats:
    problem = density.problem

    def residuals(places: Floats) -> Floats:
        return problem.residuals(likelihood, problem.means(places, 1e-10), places)

    slopes = np.nan_to_num(slopes_at(residuals, place))
    # On a bound, the density falls with its slope.
    pressure = np.where(np.minimum(place, 1 - place) < 1e-6, slopes @ residuals(place[None])[0], 0)
    return np.asarray(slopes @ slopes.T + np.diag(pressure**2 + _OF_A_UNIFORM))


def _noise_places(
    density: Density, means: Floats, count: int, random: np.random.Generator
) -> Floats:
    """Places of the noises, each from its density at these means."""
    likelihood, prior, found = density.likelihood, density.prior, []
    grid = (np.arange(_NOISE_GRID) + 0.5) / _NOISE_GRID
    values = prior.cube.values(grid[:, None])
    pairs = zip(density.noisy(values).noises, likelihood.parts, strict=True)
    for at, (noise, part) in enumerate((p for p in pairs if p[0].bounds), density.targets):
        logs = noise.log_likelihood(means[part], likelihood.observed[part])
        logs += np.log(prior.cube.slopes(grid[:, None])[:, at])
        logs += prior.priors[at].log_density(values[:, at]) if at in prior.priors else 0
        places = random.choice(grid, count, p=special.softmax(np.nan_to_num(logs, nan=-1e300)))
        found.append(places + (random.random(count) - 0.5) / _NOISE_GRID)
    return np.reshape(found, (-1, count)).T


def cloud_size(density: Density) -> int:
    return 40 * (len(density.names) + 2)


def patch_over(
    density: Density, cloud: Floats, means: Floats, random: np.random.Generator, may_bend: bool
) -> Mixture:
    """Over those places of the targets, and the sizes of noise that suit those means."""
    places = np.hstack([cloud, _noise_places(density, means, len(cloud), random)])
    return fitted(density.prior.points(places), np.ones((1, len(cloud))), may_bend)


def _cloud(place: Floats, precision: Floats, count: int, random: np.random.Generator) -> Floats:
    """Laplace's approximation, turned back at the bounds."""
    strengths, axes = np.linalg.eigh(precision)
    normals = random.standard_normal((count, len(place)))
    moves = normals / np.sqrt(strengths.clip(_OF_A_UNIFORM)) @ axes.T
    outside = (np.abs(place + moves - 0.5) > 0.5).any(axis=1, keepdims=True)
    return np.asarray(1 - np.abs(1 - (place + np.where(outside, -moves, moves)) % 2))


def _where_as_good(
    density: Density,
    place: Floats,
    means: Floats,
    idle: Mask,
    count: int,
    random: np.random.Generator,
) -> Floats:
    """Places of the targets that do nothing here: their prior, as far as that stays so."""
    prior, size = density.prior, density.targets
    drawn = prior.cube.places(prior.values(prior.draw(count, random)))[:, :size]
    found = density.problem.means(np.where(idle, drawn, place), ROUGH)
    same = np.flatnonzero(np.isclose(found, means, rtol=1e-3).all(axis=1))
    return drawn[random.choice(same, count) if len(same) > 2 * size + 4 else slice(None)][:, idle]


def _after_the_data(density: Density, optimum: Optimum, threads: Executor) -> Floats:
    """The best fit with each day, and then with all, in the middle of what the data never see.

    It is no peak, but a plateau so wide that it can hold much of the posterior.
    """
    problem, none = density.problem, np.zeros((0, density.targets))
    if not (days := DayTargets.of(problem)):
        return none
    cube = problem.cube
    late = days.mask & ~days.durations & (cube.upper > days.last)
    if not late.any():
        return none
    shares = np.full(len(late), 0.5)
    shares[[start for start, _ in days.windows]], shares[[e for _, e in days.windows]] = 0.3, 0.7
    first = np.maximum(cube.lower, days.last)
    places = cube.places(first + shares * (cube.upper - first))
    held = np.unique(np.vstack([np.diag(late)[late], late]), axis=0)
    for start, end in days.windows:
        held[:, end] |= held[:, start] & late[end]
    surface = density.surface(optimum.likelihood, threads)
    origins = np.vstack([optimum.place, optimum.rivals[-_ORIGINS:]])
    noises = surface.noises.places(optimum.likelihood.sizes)
    starts = np.where(held[:, None], places, origins).reshape(-1, len(late))
    more = ((0, 0), (0, len(noises)))
    starts = np.pad(starts, more) + np.append(0 * places, noises)
    found, heights = surface.best(starts, np.pad(held.repeat(len(origins), axis=0), more))
    best = heights.reshape(len(held), -1).argmax(axis=1) + len(origins) * np.arange(len(held))
    return np.asarray(found[best, : len(late)])


def anchors_at(density: Density, optimum: Optimum, work: Work) -> Mixture:
    """The first is the best."""
    problem, count, random = density.problem, cloud_size(density), work.random
    late = _after_the_data(density, optimum, work.context.threads)
    places = np.vstack([optimum.place, late, optimum.rivals])
    means = np.vstack([optimum.means, problem.means(places[1:], ROUGH)])
    taken: list[tuple[Floats, Floats]] = []
    best, patches = problem.log_posterior(optimum.likelihood, means[0], places[0]), []
    for place, own in zip(places, means, strict=True):
        if len(taken) == _MOST_ANCHORS + len(late) or not np.isfinite(own).all():
            continue
        if any((place - at) @ precision @ (place - at) < _APART**2 for at, precision in taken):
            continue
        likelihood = optimum.likelihood.refitted(own)
        if taken and not problem.log_posterior(likelihood, own, place) > best - _HOPELESS:
            continue
        taken.append((place, precision := precision_at(density, likelihood, place)))
        cloud = _cloud(place, precision, count, random)
        if (idle := precision.diagonal() < 1.01 * _OF_A_UNIFORM).any():
            cloud[:, idle] = _where_as_good(density, place, own, idle, count, random)
        patches.append(patch_over(density, cloud, own, random, may_bend=False))
    return Mixture.joined([(1.0, each) for each in patches])
