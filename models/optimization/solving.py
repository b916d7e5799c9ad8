"""Spends the search's runs: on the one scenario, or on a few draws and then on all."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.optimization.descent import descend
from lazaretto.models.optimization.problem import Problem, Runner
from lazaretto.models.optimization.refinement import Refinement
from lazaretto.models.optimization.scores import Candidate, Score, Scorer, scales_of
from lazaretto.models.optimization.search import Effort, effort_for, explore, finish, spread_points
from lazaretto.models.studies.draws import fair_sample
from lazaretto.models.studies.given_targets import given_values

_SECONDS, _LEAST_RUNS, _ENOUGH_EFFORT, _GLOBAL_SHARE = 20.0, 100, 0.15, 0.35
_FEWEST_DRAWS, _FEW_DRAWS, _SOME_DRAWS, _PASSES = 3, 24, 400, 25
_LEAST_ROUNDS, _RIVAL_WITHIN, _WORTH_A_LOOK = 8, 0.05, 0.005
_MANY_TARGETS, _MOST_SEARCHES, _AGREEING = 4, 8, 4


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
    search = _on_few_draws if len(draws) <= _FEW_DRAWS else _on_many_draws
    found = search(whole, hints, budget, rng, context)
    return found._replace(best=_as_given(whole, found.nearby, found.best, hints[0]))


def _is_too_few(points: float, targets: int) -> bool:
    return points < _ENOUGH_EFFORT * effort_for(targets).points(targets)


def _explored_until_agreed(
    whole: Scorer,
    hints: list[Floats],
    effort: Effort,
    budget: int,
    rng: np.random.Generator,
    context: Context,
) -> Candidate:
    """With several measures, one search finds the best basin only about half of the time."""
    rounds, found = _MOST_SEARCHES if len(hints[0]) >= _MANY_TARGETS else 1, list[Candidate]()
    for done in range(rounds):
        stage = context.between(done / rounds, (done + 1) / rounds)
        found.append(explore(whole, hints, effort, rng, stage)[0])
        best = min(found, key=lambda each: each.rank)
        agreeing = sum(not best.beats(each, _WORTH_A_LOOK) for each in found)
        if agreeing == _AGREEING or whole.runner.runs * (done + 3) / (done + 1) > budget:
            break
    return best


def _on_few_draws(
    whole: Scorer, hints: list[Floats], budget: int, rng: np.random.Generator, context: Context
) -> Found:
    targets, points = len(hints[0]), budget / whole.count
    effort = effort_for(targets, points)
    start = _explored_until_agreed(whole, hints, effort, budget, rng, context.between(0, 0.7))
    return Found(finish(whole, start, effort, rng), whole, whole, _is_too_few(points, targets))


def _on_many_draws(
    whole: Scorer, hints: list[Floats], budget: int, rng: np.random.Generator, context: Context
) -> Found:
    """A few draws find the basins. Stand-ins then look again, in case those few misled."""
    targets, runner, seed = len(hints[0]), whole.runner, int(rng.integers(2**31))
    wanted = 2 * _ENOUGH_EFFORT * effort_for(targets).points(targets)
    few = int(np.clip(_GLOBAL_SHARE * budget / wanted, _FEWEST_DRAWS, _FEW_DRAWS))
    score: Score = replace(whole, draws=fair_sample(whole.draws, few, seed))
    effort = effort_for(targets, points := _GLOBAL_SHARE * budget / few)
    is_cut_short = _is_too_few(points, targets) or few < _FEW_DRAWS / 2
    leader, *rivals = explore(score, hints, effort, rng, context.between(0, 0.4))
    start = (
        descend(score, leader.point, effort.steps, 1e-4)
        if few < _FEW_DRAWS
        else finish(score, leader, effort, rng)
    ).point
    if budget < _PASSES * whole.count and whole.count > 2 * _SOME_DRAWS:
        # All draws can be run only a few times, so get close on some.
        some = replace(whole, draws=fair_sample(whole.draws, _SOME_DRAWS, seed), count=_SOME_DRAWS)
        start = Refinement(some, start, runner.runs + _PASSES * _SOME_DRAWS).run().best.point
    first = Refinement(whole, start, max(0.9 * budget, runner.runs + 3 * whole.count)).run()
    first_spent = runner.runs
    context.report(0.7)

    def may_go_on(best: Candidate) -> bool:
        is_doubtful = best.fails or (leader.is_feasible and not best.is_feasible)
        return is_doubtful or runner.runs + _LEAST_ROUNDS * whole.count < budget

    starts = [each.point for each in rivals[:1] if not leader.beats(each, _RIVAL_WITHIN)]
    if may_go_on(best := first.best):
        if best.fails:
            score = replace(whole, draws=_with_failures(whole, best.point, seed))
        else:
            score = first.stand_ins.blurred
        effort = effort_for(targets, effort.points(targets) / 3)
        other = explore(score, [best.point], effort, rng, context.between(0.7, 0.85))[0]
        starts = [other.point] * other.beats(best, _WORTH_A_LOOK) + starts
    kept = first
    for start in starts:
        if may_go_on(kept.best):
            kept = min(kept, Refinement(whole, start, budget).run(), key=lambda x: x.best.rank)
    is_cut_short |= first_spent > budget
    return Found(kept.best, whole, whole if kept.best.fails else kept.stand_ins, is_cut_short)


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
