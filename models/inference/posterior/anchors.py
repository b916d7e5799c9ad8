"""A patch of the proposal at each optimum that the search found.

Tempering finds modes by their breadth, and can pass a narrow one by. The search finds those.
"""

import numpy as np
from scipy import special

from lazaretto.models.arrays import Floats
from lazaretto.models.inference.observing.likelihoods import Likelihood
from lazaretto.models.inference.posterior.density import Density
from lazaretto.models.inference.search import ROUGH, Optimum
from lazaretto.models.inference.uncertainty import slopes_at
from lazaretto.models.sampler.learning import fitted
from lazaretto.models.sampler.mixture import Mixture

_MOST_ANCHORS, _HOPELESS, _APART, _NOISE_GRID = 6, 15.0, 4.0, 200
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


def noise_places(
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


def _cloud(place: Floats, precision: Floats, count: int, random: np.random.Generator) -> Floats:
    """Laplace's approximation, turned back at the bounds."""
    strengths, axes = np.linalg.eigh(precision)
    normals = random.standard_normal((count, len(place)))
    moves = normals / np.sqrt(strengths.clip(_OF_A_UNIFORM)) @ axes.T
    outside = (np.abs(place + moves - 0.5) > 0.5).any(axis=1, keepdims=True)
    return np.asarray(1 - np.abs(1 - (place + np.where(outside, -moves, moves)) % 2))


def anchors_at(density: Density, optimum: Optimum, random: np.random.Generator) -> Mixture:
    """The first is the best."""
    problem, count = density.problem, 40 * (len(density.names) + 2)
    places = np.vstack([optimum.place, optimum.rivals])
    means = np.vstack([optimum.means, problem.means(optimum.rivals, ROUGH)])
    taken: list[tuple[Floats, Floats]] = []
    best, patches = problem.log_posterior(optimum.likelihood, means[0], places[0]), []
    for place, own in zip(places, means, strict=True):
        if len(taken) == _MOST_ANCHORS or not np.isfinite(own).all():
            continue
        if any((place - at) @ precision @ (place - at) < _APART**2 for at, precision in taken):
            continue
        likelihood = optimum.likelihood.refitted(own)
        if taken and not problem.log_posterior(likelihood, own, place) > best - _HOPELESS:
            continue
        taken.append((place, precision_at(density, likelihood, place)))
        cloud = np.hstack(
            [_cloud(*taken[-1], count, random), noise_places(density, own, count, random)]
        )
        patches.append(fitted(density.prior.points(cloud), np.ones((1, count)), may_bend=False))
    return Mixture.joined([(1.0, each) for each in patches])
