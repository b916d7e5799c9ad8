"""Warnings about best values that could mislead."""

from collections.abc import Iterator

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.errors import quoted
from lazaretto.models.notices import listed
from lazaretto.models.optimization.descent import descend
from lazaretto.models.optimization.problem import Problem
from lazaretto.models.optimization.scores import Candidate, Score, violation
from lazaretto.schemas.base import Notice

_BEYOND, _WORTH_WIDENING, _STEPS_BEYOND = 0.02, 1e-5, 4
_SAME, _TICKS, _LEAST_RANGE = 1e-7, np.linspace(0, 1, 11), 0.15
_NUDGE, _JUMP = 1e-5, 0.02


def about_targets(problem: Problem, score: Score, point: Floats) -> Iterator[Notice]:
    best, axes = Candidate(point, score(point[None])[0]), np.eye(len(point), dtype=bool)
    lines = np.where(axes[:, None], _TICKS[:, None], point)
    along = score(lines.reshape(-1, len(point))).reshape(*lines.shape[:2], -1)
    idle = []
    for at, (name, scores) in enumerate(zip(problem.names, along, strict=True)):
        solved = scores[:, -1] <= 0
        size = np.append(abs(best.score[0]), np.maximum(1, np.abs(best.score[1:])))
        is_same = np.abs(scores - best.score) <= _SAME * size
        as_good = solved & is_same[:, 0] & (violation(scores) <= best.rank[0] * (1 + 1e-6))
        if solved.sum() > 1 and is_same[solved].all():
            idle.append(name)
        elif np.ptp(ticks := np.append(_TICKS[as_good], point[at])) >= _LEAST_RANGE:
            ends = np.where(axes[at], [[ticks.min()], [ticks.max()]], point)
            low, high = problem.values(ends)[:, at]
            message = (
                f"Other values of {quoted(name)} do as well, as far apart as {low:.6g} and "
                f"{high:.6g}. To choose among them, put its cost in 'minimize'."
            )
            yield Notice(code="not_unique", message=message)
        elif point[at] in (0, 1):
            yield from _about_bound(problem, score, best, at)
    if idle:
        message = (
            f"With the rest at their best values, {listed(idle)} changes neither the objective nor "
            "a condition, so the value given for it is arbitrary."
        )
        yield Notice(code="no_effect", message=message)
    yield from _about_jumps(problem, score, best, along[..., 0])


def _about_bound(problem: Problem, score: Score, best: Candidate, at: int) -> Iterator[Notice]:
    name, value = problem.names[at], problem.values(best.point)[at]
    # None of a thing, and a factor that changes nothing, are ends that nobody would widen.
    if value == 0 or (value == 1 and (name.endswith(".factor") or ".values." in name)):
        return
    lower, upper = np.zeros(len(best.point)), np.ones(len(best.point))
    side, bounds = ("upper", upper) if best.point[at] else ("lower", lower)
    bounds[at] += _BEYOND if best.point[at] else -_BEYOND
    wider = descend(score, best.point, _STEPS_BEYOND, box=(lower, upper))
    if wider.beats(best, _WORTH_WIDENING) and not 0 <= wider.point[at] <= 1:
        message = (
            f"{quoted(name)} is at its {side} bound, {value:.6g}, and going beyond it would do "
            "better. Widen the bound, unless it is a real limit."
        )
        yield Notice(code="at_bound", message=message)


def _about_jumps(
    problem: Problem, score: Score, best: Candidate, objectives: Floats
) -> Iterator[Notice]:
    if not best.is_feasible:
        return
    axes = _NUDGE * np.eye(len(best.point))
    scores = score(np.vstack([best.point + axes, best.point - axes]).clip(0, 1))
    usual = np.abs(objectives[np.isfinite(objectives)])
    size = max(abs(best.score[0]), float(np.median(usual)) if len(usual) else 0.0)
    is_worse = (scores[:, 0] > best.score[0] + _JUMP * size) | (violation(scores) > _JUMP)
    jumps = (is_worse & (scores[:, -1] <= 0)).reshape(2, -1).any(axis=0)
    if jumps.any():
        names = [name for name, jumps_here in zip(problem.names, jumps, strict=True) if jumps_here]
        message = (
            f"The slightest change in {listed(names)} makes the result jump for the worse, as when "
            "a trigger fires once more. Do not round these values: simulate those that you mean "
            "to use."
        )
        yield Notice(code="on_an_edge", message=message)
