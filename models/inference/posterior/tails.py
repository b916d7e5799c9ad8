"""Patches of the proposal along the far ends of ridges.

Few walkers stand there, so the mixture learns those ends badly and may then never visit them. The
chains would agree with each other, and all be wrong. So each ridge is followed to its end.
"""

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from lazaretto.models.arrays import Floats
from lazaretto.models.inference.posterior.anchors import cloud_size, patch_over, precision_at
from lazaretto.models.inference.posterior.density import Density
from lazaretto.models.inference.profile.walks import Walk, best_at, follow
from lazaretto.models.inference.search import ROUGH, Optimum
from lazaretto.models.sampler.mixture import Mixture
from lazaretto.models.sampler.moves import Walkers
from lazaretto.models.sampler.work import Work

_OUTER_SHARE, _FARTHEST, _STEPS_A_PATCH, _PROBES = 0.03, 4.2, 5, 64
_LEAST_MASS, _COVERED, _MOST_PATCHES = 5e-4, 0.2, 12
_RUNS_A_WALK, _BUDGET_SHARE = 60, 0.1


def _walks(density: Density, optimum: Optimum, walkers: Walkers, work: Work) -> list[Walk]:
    """From the outer walkers, outwards."""
    prior, count = density.prior, density.targets
    places = prior.cube.places(prior.values(walkers.points))
    surface = density.surface(optimum.likelihood, work.context.threads)
    cost, rank = _RUNS_A_WALK * (count + 6) * work.seconds_a_point, int(_OUTER_SHARE * len(places))
    tied = np.flatnonzero(prior.straight)[: int(_BUDGET_SHARE * work.budget / cost / 2)].tolist()
    if not (ends := [(along, side) for along in tied for side in (-1, 1)]):
        return []
    starts = [places[None, np.argsort(-side * places[:, at])[rank]] for at, side in ends]
    found = best_at(surface, starts, [along for along, _ in ends])
    walks = [
        Walk(along, side * float(np.clip(places[:, along].std() / 4, 1e-9, 0.03)), [at], [height])
        for (along, side), (at, height) in zip(ends, found, strict=True)
    ]
    squares = float((density.problem.prior_residuals(optimum.place[None]) ** 2).sum())
    top = float(optimum.likelihood.log_likelihood(optimum.means)) - squares / 2
    follow(surface, walks, top, _FARTHEST)
    work.spent += len(walks) * cost
    return [each for each in walks if len(each.places) > 1]


def _patch(
    density: Density, optimum: Optimum, along: int, path: Floats, random: np.random.Generator
) -> Mixture:
    """Laplace's approximation across the path, and even along it."""
    size, count = density.targets, cloud_size(density)
    path, middle = path[path[:, along].argsort(), :size], path[len(path) // 2, :size]
    means = density.problem.means(middle[None], ROUGH)[0]
    others = np.delete(np.arange(size), along)
    precision = precision_at(density, optimum.likelihood.refitted(means), middle)
    strengths, axes = np.linalg.eigh(precision[np.ix_(others, others)])
    shares = (path[:, along] - path[0, along]) / np.ptp(path[:, along])
    apart = np.diff(shares, prepend=-1) > 1e-3
    places = CubicSpline(shares[apart], path[apart])(random.random(count))
    places[:, others] += (
        random.standard_normal((count, size - 1)) / strengths.clip(1) ** 0.5 @ axes.T
    )
    places = np.where(density.prior.straight[:size], places, 1 - np.abs(1 - places % 2))
    return patch_over(density, places, means, random, may_bend=True)


def tail_patches(
    density: Density, optimum: Optimum, walkers: Walkers, mixture: Mixture, work: Work
) -> list[Mixture]:
    """Those that find mass where the mixture, and the patches before them, would not."""
    level = float(np.median(walkers.heights - mixture.log_density(walkers.points)))
    found: list[Mixture] = []
    for walk in _walks(density, optimum, walkers, work):
        path = np.array(walk.places)
        for first in range(0, len(path) - 1, _STEPS_A_PATCH):
            stretch = path[first : first + _STEPS_A_PATCH + 1]
            patch = _patch(density, optimum, walk.along, stretch, work.random)
            points = patch.draw(_PROBES, work.random)
            heights = density(points) - level
            known = Mixture.joined([(1.0, mixture), *((0.05, each) for each in found)])
            missed = known.log_density(points) < heights + np.log(_COVERED)
            masses = np.where(missed, heights - patch.log_density(points), -np.inf)
            if special.logsumexp(masses) > np.log(_LEAST_MASS * _PROBES):
                found.append(patch)
    return found[:_MOST_PATCHES]
