"""The best fit with some unknowns held, from many starts at once."""

import functools
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.context import Executor
from lazaretto.models.inference.cube import Cube
from lazaretto.models.inference.descent import descend
from lazaretto.models.inference.observing.likelihoods import Likelihood

_TOLERANCE, _NUDGE, _ITERATIONS, _ENOUGH = 1e-9, 2e-6, 20, 5e-4
_MOST_NOISE_ROUNDS, _LEVEL, _STARTS_AT_ONCE, _ROUGH_ITERATIONS = 4, 5e-3, 8, 2


class Fittable(Protocol):
    """As a `Problem`."""

    def means(self, places: Floats, tolerance: float) -> Floats: ...

    def prior_residuals(self, places: Floats) -> Floats: ...


@dataclass(frozen=True)
class Surface:
    """A place has the problem's unknowns, and then each noise that is estimated."""

    problem: Fittable
    likelihood: Likelihood
    noises: Cube
    threads: Executor
    shifts: Floats | None = None
    """Moves that may reach a neighbouring optimum."""

    def _split(self, places: Floats) -> tuple[Floats, Floats]:
        """The problem's places, and the sizes of the noises."""
        count = places.shape[1] - len(self.noises.lower)
        return places[:, :count], self.noises.values(places[:, count:])

    def _residuals(self, sizes: Floats, places: Floats, owners: NDArray[np.intp]) -> Floats:
        means, noisy = self.problem.means(places, _TOLERANCE), self.likelihood.sized(sizes[owners])
        return np.hstack([noisy.residuals(means), self.problem.prior_residuals(places)])

    def _heights(self, places: Floats, means: Floats) -> Floats:
        own, sizes = self._split(places)
        found = self.likelihood.sized(sizes).log_likelihood(means)
        found -= (self.problem.prior_residuals(own) ** 2).sum(axis=1) / 2
        return np.where(found < np.inf, found, -np.inf)

    def _best_of_some(self, roughly: bool, task: tuple[Floats, Mask]) -> tuple[Floats, Floats]:
        places, held = task[0].copy(), task[1]
        count = places.shape[1] - len(self.noises.lower)
        heights, live = np.full(len(places), -np.inf), np.arange(len(places))
        iterations = _ROUGH_ITERATIONS if roughly else _ITERATIONS
        enough = _ENOUGH / len(self.likelihood.observed)
        with np.errstate(all="ignore"):
            for _ in range(_MOST_NOISE_ROUNDS):
                own, sizes = self._split(places[live])
                if not (fixed := held[live, :count]).all():
                    residuals = functools.partial(self._residuals, sizes)
                    found = descend(residuals, own, iterations, _NUDGE, enough, fixed, True)
                    own = np.where(fixed, own, found.places)
                means, places[live, :count] = self.problem.means(own, _TOLERANCE), own
                heights[live] = before = self._heights(places[live], means)
                if roughly:
                    break
                refitted = np.array([self.likelihood.refitted(each).sizes for each in means])
                noises = self.noises.places(refitted)
                places[live, count:] = np.where(held[live, count:], places[live, count:], noises)
                heights[live] = self._heights(places[live], means)
                if not len(live := live[heights[live] - before > _LEVEL]):
                    break
        return places, heights

    def best(self, starts: Floats, held: Mask, roughly: bool = False) -> tuple[Floats, Floats]:
        """The places, and the log-likelihood there less the priors' penalty."""
        at_once = _STARTS_AT_ONCE * (4 if roughly else 1)
        cuts = range(at_once, len(starts), at_once)
        tasks = list(zip(np.split(starts, cuts), np.split(held, cuts), strict=True))
        places, heights = zip(
            *self.threads(functools.partial(self._best_of_some, roughly), tasks), strict=True
        )
        return np.vstack(places), np.concatenate(heights)
