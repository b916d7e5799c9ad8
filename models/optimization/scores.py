"""How good a point is: its objective, and by how much it misses each condition.

A score is a row: the objective, each inequality's scaled excess, and last an excess for failing.
The point is feasible if no excess is above 0.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.optimization.goal import Goal
from lazaretto.models.optimization.problem import Runner
from lazaretto.models.studies.run_counts import MOST_FAILED_SHARE

Score = Callable[[Floats], Floats]
"""From points to their scores."""

# Runs in a batch are good to about 1e-8, and a single run must still find the condition met.
MARGIN = 2e-7
FAILING = 1e30


class Candidate(NamedTuple):
    point: Floats
    score: Floats

    @property
    def rank(self) -> tuple[float, float]:
        """Less is better."""
        return float(violation(self.score)), float(self.score[0])

    @property
    def is_feasible(self) -> bool:
        return bool((self.score[1:] <= 0).all())

    @property
    def fails(self) -> bool:
        return bool(self.score[-1] > 0)

    def beats(self, other: "Candidate", by: float) -> bool:
        """By more than that share, in the violation or else in the objective."""
        (miss, value), (other_miss, other_value) = self.rank, other.rank
        if abs(miss - other_miss) > by * other_miss:
            return miss < other_miss
        return value < other_value - by * abs(other_value) if other_value < math.inf else False


def violation(scores: Floats) -> Floats:
    """Rounded, so that among misses that differ by the solver's noise the cheaper wins."""
    total = scores[..., 1:].clip(0, 1e35).sum(axis=-1)
    return np.asarray(np.maximum(total.astype(np.float32), 1e-30 * (total > 0)), np.float64)


def best_of(points: Floats, scores: Floats) -> Candidate:
    at = np.lexsort((scores[:, 0], violation(scores)))[0]
    return Candidate(points[at].copy(), scores[at].copy())


def excess_of(goal: Goal, runs: Floats) -> Floats:
    """By inequality, last: how far the value is on the wrong side of its limit, in its units."""
    signs = [1.0 if each.operator[0] == "<" else -1.0 for each in goal.inequalities]
    return np.asarray((runs[..., 1:-1:2] - runs[..., 2:-1:2]) * signs)


def holds(goal: Goal, runs: Floats) -> Mask:
    """Exactly as written. Nothing holds in a failed run."""
    excess = excess_of(goal, runs)
    strict = [len(each.operator) == 1 for each in goal.inequalities]
    return np.asarray(np.where(strict, excess < 0, excess <= 0), bool)


def needed(share: float, count: int) -> int:
    return max(1, math.ceil(share * count - 1e-9))


def scales_of(goal: Goal, runs: Floats) -> Floats:
    """The usual size of each limit, or of the value where the limit is 0."""
    rows = np.abs(runs.reshape(-1, runs.shape[-1]))
    rows = rows[rows[:, -1] == 0]
    scales = np.ones(len(goal.inequalities))
    for at in range(len(scales)):
        for side in (rows[:, 1 + 2 * at], rows[:, 2 + 2 * at]):
            if side.any():
                scales[at] = np.median(side[side > 0])
    return scales


@dataclass(frozen=True)
class Scorer:
    """Scores points on some of the draws, which stand for all."""

    runner: Runner
    scales: Floats
    draws: Floats
    """Without uncertainty, one draw of no targets."""
    count: int
    """Of all draws."""

    def __call__(self, points: Floats) -> Floats:
        return self.scores(self.runner(points, self.draws))

    @property
    def needed(self) -> list[int]:
        """For each excess, the draws in which it must not be above 0."""
        own = needed(self.runner.problem.confidence, self.count)
        return [*[own] * len(self.scales), needed(1 - MOST_FAILED_SHARE, self.count)]

    def by_draw(self, runs: Floats) -> Floats:
        """A score for each point and draw. The objective of a failed run is NaN."""
        goal, faults = self.runner.problem.goal, runs[..., -1:]
        excess = excess_of(goal, runs)
        margins = [MARGIN * each.is_solved_for for each in goal.inequalities]
        sizes = np.maximum(np.abs(runs[..., 1:-1:2]), np.abs(runs[..., 2:-1:2]))
        # Sides that are exactly equal owe nothing to the solver, as with a peak on day 0.
        at_limit = [MARGIN * (len(each.operator) == 1) for each in goal.inequalities]
        with np.errstate(over="ignore"):
            excess = np.where(excess == 0, at_limit, (excess + sizes * margins) / self.scales)
        excess = excess.clip(-FAILING / 1e3, FAILING / 1e3)
        if faults.any():
            worst = np.fmax.reduce(excess, axis=1, keepdims=True, initial=0.0)
            excess = np.where(faults > 0, worst + 1, excess)
        failing = np.where(faults > 0, FAILING * faults, -1.0)
        return np.concatenate([runs[..., :1], excess, failing], axis=-1)

    def scores(self, runs: Floats) -> Floats:
        each = self.by_draw(runs)
        found, size = each[:, 0].copy(), each.shape[1]
        if size > 1:
            with np.errstate(invalid="ignore", over="ignore"):
                found[:, 0] = np.nansum(each[..., 0], axis=1) / (each[..., -1] <= 0).sum(axis=1)
            for column, wanted in enumerate(self.needed, 1):
                rank = needed(wanted / self.count, size) - 1
                found[:, column] = np.partition(each[..., column], rank, axis=1)[:, rank]
        found[~np.isfinite(found[:, 0]), 0] = np.inf
        return found
