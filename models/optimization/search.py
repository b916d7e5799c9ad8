"""The global search: a wide sample, evolution on islands, and descent from the best of each."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.optimization.descent import descend, runs_a_step
from lazaretto.models.optimization.evolution import Islands
from lazaretto.models.optimization.scores import Candidate, Score, best_of, violation

# The share of each island's first members whose violation is at first forgiven.
_FORGIVEN = (0.0, 0.3, 0.0, 0.6, 0.1, 0.0)
_SAMPLES_A_MEMBER, _MOST_DESCENTS, _APART = 6, 4, 0.02
_LEAST_MEMBERS, _LEAST_GENERATIONS, _PATIENCE = 8, 8, 12


class Effort(NamedTuple):
    islands: int
    members: int
    generations: int
    descents: int
    steps: int
    """Of each descent."""

    def points(self, targets: int) -> int:
        """About the most that are scored."""
        evolving = self.members * (self.islands + 2) * (self.generations + _SAMPLES_A_MEMBER)
        return evolving + (self.descents + 2) * self.steps * runs_a_step(targets)


def effort_for(targets: int, points: float = math.inf) -> Effort:
    """What that many targets deserve, cut down to the points that can be afforded."""
    members, generations = min(10 + 4 * targets, 60), min(15 + 8 * targets, 200)
    effort = Effort(len(_FORGIVEN), members, generations, _MOST_DESCENTS, 25 + 8 * targets)
    while effort.points(targets) > points:
        less = Effort(
            max(1, effort.islands - 1),
            max(_LEAST_MEMBERS, int(0.93 * effort.members)),
            max(_LEAST_GENERATIONS, int(0.9 * effort.generations)),
            max(1, effort.descents - 1),
            max(3, int(0.9 * effort.steps)),
        )
        if less == effort:
            break
        effort = less
    return effort


def spread_points(targets: int, count: int, rng: np.random.Generator) -> Floats:
    """A Sobol sample, of which an eighth is pressed onto faces, where best values often lie."""
    points = qmc.Sobol(targets, rng=rng).random_base2(math.ceil(math.log2(count)))[:count]
    points[::8] = (2 * points[::8] - 0.5).clip(0, 1)
    return np.asarray(points)


def explore(
    score: Score,
    hints: Sequence[Floats],
    effort: Effort,
    rng: np.random.Generator,
    context: Context,
) -> list[Candidate]:
    """The bottom of each basin that was found, roughly, and the best first."""
    targets, islands, members = len(hints[0]), effort.islands, effort.members
    points = spread_points(targets, islands * members * _SAMPLES_A_MEMBER, rng)
    points[1 : 1 + len(hints)] = hints
    points, scores = (x.reshape(islands, -1, x.shape[1]) for x in (points, score(points)))
    rows, chosen = np.arange(islands)[:, None], np.lexsort((scores[..., 0], violation(scores)))
    first = points[rows, chosen[:, :members]], scores[rows, chosen[:, :members]]
    population = Islands(score, *first, rng)
    forgiven = np.zeros(islands)
    for island, (own, share) in enumerate(zip(scores, _FORGIVEN, strict=False)):
        if share and len(misses := violation(own[own[:, -1] <= 0])) and misses.any():
            forgiven[island] = np.quantile(misses[misses > 0], share / 2)
    for generation in range(effort.generations):
        population.advance(forgiven * max(0.0, 1 - generation / (0.7 * effort.generations)) ** 3)
        context.report(0.7 * generation / effort.generations)
    starts = _apart(population.best)[: effort.descents]
    found = _apart([descend(score, each.point, effort.steps // 2, 1e-4) for each in starts])
    context.report(1)
    return found


def _apart(candidates: Sequence[Candidate]) -> list[Candidate]:
    kept: list[Candidate] = []
    for each in sorted(candidates, key=lambda candidate: candidate.rank):
        if all(np.abs(each.point - other.point).max() > _APART for other in kept):
            kept.append(each)
    return kept


def around(point: Floats, radii: Floats, rng: np.random.Generator) -> Floats:
    """A random point at about each distance."""
    return np.asarray(point + radii[:, None] * rng.normal(size=(len(radii), len(point)))).clip(0, 1)


def finish(score: Score, start: Candidate, effort: Effort, rng: np.random.Generator) -> Candidate:
    """Descent does best on slopes and kinks. Evolution then follows jumps, which have no slope."""
    best, size = descend(score, start.point, effort.steps), 2 * effort.members
    points = around(best.point, np.geomspace(1e-4, 0.1, size), rng)
    points[0] = best.point
    population, last, idle = Islands(score, points[None], score(points)[None], rng), best, 0
    for _ in range(3 * effort.generations):
        population.advance(np.zeros(1))
        last, idle = (new, 0) if (new := population.best[0]).beats(last, 1e-6) else (last, idle + 1)
        if idle >= _PATIENCE * (1 if last is best else 2):
            break
    if last is not best:
        best = descend(score, population.best[0].point, effort.steps)
    return _onto_bounds(score, best)


def _onto_bounds(score: Score, best: Candidate) -> Candidate:
    """A value that only rounding keeps from its bound is that bound."""
    ends = best.point.round()
    point = np.where(np.abs(best.point - ends) < 1e-6, ends, best.point)[None]
    snapped = best_of(point, score(point))
    return best if best.beats(snapped, 1e-7) else snapped
