"""Differential evolution, with separate populations that advance in one batch.

The step is current-to-pbest/1 (Zhang and Sanderson 2009). It needs no slopes, so plateaus, kinks
and jumps do not stop it.
"""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.optimization.scores import Candidate, Score, best_of, violation

_LEADERS, _ONTO_THE_BOUND, _ALONG_AXES = 0.3, 0.3, 0.15


class Islands:
    """`points` and `scores` are by island and member."""

    def __init__(self, score: Score, points: Floats, scores: Floats, rng: np.random.Generator):
        self._score, self._rng = score, rng
        self.points, self.scores = points, scores
        self.best = [best_of(*each) for each in zip(points, scores, strict=True)]

    def advance(self, allowed: Floats) -> None:
        """On each island, a violation up to `allowed` counts as none.

        That lets a population cross to a thin feasible sliver (Takahama and Sakai 2006).
        """

        def misses(scores: Floats) -> Floats:
            found = violation(scores)
            return np.where(found <= allowed[:, None], 0.0, found)

        old = misses(self.scores)
        trials = self._trials(np.lexsort((self.scores[..., 0], old)))
        scores = self._score(trials.reshape(-1, trials.shape[2])).reshape(self.scores.shape)
        new = misses(scores)
        # A tie moves too, so that a population spreads over a plateau.
        taken = (new < old) | ((new == old) & (scores[..., 0] <= self.scores[..., 0]))
        self.points[taken], self.scores[taken] = trials[taken], scores[taken]
        found = violation(scores)
        for island, at in enumerate(np.lexsort((scores[..., 0], found))[:, 0].tolist()):
            if (found[island, at], scores[island, at, 0]) < self.best[island].rank:
                self.best[island] = Candidate(trials[island, at], scores[island, at])

    def _trials(self, order: np.ndarray) -> Floats:
        rng, points = self._rng, self.points
        islands, size, targets = points.shape
        shape, rows = (islands, size), np.arange(islands)[:, None]
        leaders = order[rows, rng.integers(max(2, int(_LEADERS * size)), size=shape)]
        first = rng.integers(size, size=shape)
        second = (first + rng.integers(1, size, size=shape)) % size
        step = points[rows, leaders] - points + points[rows, first] - points[rows, second]
        # Most steps move every target together, as a slanted ridge needs.
        rate = np.where(rng.random((*shape, 1)) < _ALONG_AXES, 0.2, 0.95)
        moved = rng.random(points.shape) < rate
        moved |= rng.integers(targets, size=(*shape, 1)) == np.arange(targets)
        trials = points + moved * rng.uniform(0.4, 1.0, (*shape, 1)) * step
        edge = trials.clip(0, 1)
        stays = (edge == trials) | (rng.random(points.shape) < _ONTO_THE_BOUND)
        return np.asarray(np.where(stays, edge, (points + edge) / 2))
