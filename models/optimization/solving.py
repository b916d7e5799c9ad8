"""Spends the search's runs: on the one scenario, or on a few draws and then on all."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.optimization.problem import Problem, Runner
from lazaretto.models.optimization.refinement import Refinement
from lazaretto.models.optimization.scores import Candidate, Score, Scorer, scales_of
from lazaretto.models.optimization.search import effort_for, explore, finish, spread_points
from lazaretto.models.studies.draws import fair_sample
from lazaretto.models.studies.given_targets import given_values

_SECONDS, _FEW_DRAWS, _ENOUGH_EFFORT = 15.0, 24, 0.15
_LEAST_RUNS = 100
_LEAST_ROUNDS, _RIVAL_WITHIN, _WORTH_A_LOOK = 8, 0.05, 0.005


class Found(NamedTuple):
    best: Candidate
    whole: Scorer
    """On all draws."""
    nearby: Score
    """As good near the best point, and cheaper."""
    is_cut_short: bool


def find_best(problem: Problem, budget: int | None, seed: int, context: Context) -> Found:
    rng, runner, targets = np.random.default_rng(seed), Runner(problem, context), len(problem.lower)
    draws = problem.draws.values(seed) if problem.draws else np.empty((1, 0))
    given = given_values(problem.study.setup, problem.names, context)
    hints = [problem.point(np.array([given[name] for name in problem.names]))]
    first, some = np.vstack([*hints, spread_points(targets, 31, rng)]), fair_sample(draws, 2, seed)
    if budget is None:
        affordable = _SECONDS / runner.seconds_a_run(first[:16], some)
        # All draws are run once more for the result.
        budget = int(min(max(affordable - len(draws), _LEAST_RUNS), context.limits.max_runs))
    whole = Scorer(runner, scales_of(problem.goal, runner(first, some)), draws, len(draws))
    enough = _ENOUGH_EFFORT * effort_for(targets).points(targets)
    if len(draws) <= _FEW_DRAWS:
        effort = effort_for(targets, budget / len(draws))
        start = explore(whole, hints, effort, rng, context.between(0, 0.7))[0]
        only = _as_given(whole, whole, finish(whole, start, effort, rng), hints[0])
        return Found(only, whole, whole, budget / len(draws) < enough)

    # A few draws find the basins. Stand-ins then look again, in case those few misled.
    score: Score = replace(whole, draws=fair_sample(draws, _FEW_DRAWS, seed))
    effort = effort_for(targets, points := 0.3 * budget / _FEW_DRAWS)
    leader, *rivals = explore(score, hints, effort, rng, context.between(0, 0.4))
    leader = finish(score, leader, effort, rng)
    best = Refinement(whole, leader.point, 0.75 * budget).run()
    context.report(0.7)
    starts = [each.point for each in rivals[:1] if not leader.beats(each, _RIVAL_WITHIN)]
    if best.best.fails:
        score = replace(whole, draws=_with_failures(whole, best.best.point, seed))
    else:
        score = best.stand_ins.blurred
    effort = effort_for(targets, min(points / 3, 2 * enough))
    other = explore(score, [best.best.point], effort, rng, context.between(0.7, 0.85))[0]
    starts = [other.point] * other.beats(best.best, _WORTH_A_LOOK) + starts
    for start in starts:
        if runner.runs + _LEAST_ROUNDS * len(draws) < budget or not best.best.is_feasible:
            best = min(best, Refinement(whole, start, budget).run(), key=lambda x: x.best.rank)
    nearby: Score = whole if best.best.fails else best.stand_ins
    return Found(_as_given(whole, nearby, best.best, hints[0]), whole, nearby, points < enough)


def _as_given(whole: Scorer, nearby: Score, best: Candidate, given: Floats) -> Candidate:
    """A target that changes nothing keeps the scenario's value, rather than a random one."""
    point = best.point
    for axis in np.eye(len(point), dtype=bool):
        trial = np.where(axis, given, point)
        if not best.fails and np.allclose(nearby(trial[None])[0], best.score, 1e-9, 1e-9):
            point = trial
    if point is best.point:
        return best
    kept = Candidate(point, whole(point[None])[0])
    return best if best.beats(kept, 1e-7) else kept


def _with_failures(whole: Scorer, point: Floats, seed: int) -> Floats:
    """A few draws, of which half fail at the point, so that the search must leave it."""
    failed = whole.runner(point[None], whole.draws)[0, :, -1] > 0
    parts = (whole.draws[failed], whole.draws)
    return np.vstack([fair_sample(part, _FEW_DRAWS // 2, seed) for part in parts])
