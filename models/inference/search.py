"""Finds the best fit from bounds alone: screen the cube, descend from many places, polish a few.

If some targets are days, a scan over them comes before the polish.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal
from lazaretto.models.inference.day_scan import scan_days
from lazaretto.models.inference.day_targets import DayTargets
from lazaretto.models.inference.descent import Descended, Residuals, costs_of, descend
from lazaretto.models.inference.fitting import FINE, WEEKDAY
from lazaretto.models.inference.observing.likelihoods import Guide, Likelihood
from lazaretto.models.inference.problem import Problem

ROUGH = 1e-6
_SCREENED_A_TARGET, _SCREENED_AT_ONCE = 128, 256
_STARTS_A_TARGET, _MOST_STARTS, _STARTS_AT_ONCE = 8, 96, 8
_STARTS_SPARED_A_DAY, _RIVALS = 4, 24
_MOST_NOISE_ROUNDS = 6

Measure = Likelihood | Guide


@dataclass(frozen=True)
class Optimum:
    place: Floats
    means: Floats
    likelihood: Likelihood
    converged: bool
    rivals: Floats
    """Where the other starts ended."""


def _residuals(
    problem: Problem, measure: Measure, tolerance: float, places: Floats, _: NDArray[np.intp]
) -> Floats:
    return problem.residuals(measure, problem.means(places, tolerance), places)


def _measures(likelihood: Likelihood) -> list[Measure]:
    observed = likelihood.observed
    return [Guide("logarithmic", observed), Guide("root", observed), likelihood]


def _screen(problem: Problem, likelihood: Likelihood, places: Floats) -> Floats:
    means = problem.means(places, ROUGH)
    with np.errstate(all="ignore"):
        return np.array(
            [costs_of(problem.residuals(each, means, places)) for each in _measures(likelihood)]
        )


def _roughly(problem: Problem, measure: Measure, starts: Floats, iterations: int) -> Descended:
    return descend(
        functools.partial(_residuals, problem, measure, ROUGH), starts, iterations, 2e-5, 1e-4
    )


def _explore(problem: Problem, likelihood: Likelihood, task: tuple[Measure, Floats]) -> Descended:
    guide, starts = task
    return _roughly(problem, likelihood, _roughly(problem, guide, starts, 10).places, 8)


def polish(problem: Problem, likelihood: Likelihood, start: Floats) -> Optimum:
    """The targets and the sizes of the noise take turns."""
    place, before = start[None], math.inf
    converged = True
    for _ in range(_MOST_NOISE_ROUNDS if len(start) else 0):
        likelihood = likelihood.refitted(problem.means(place, FINE)[0])
        found = descend(
            functools.partial(_residuals, problem, likelihood, FINE), place, 60, 2e-7, 1e-9
        )
        place, cost, converged = found.places, float(found.costs[0]), bool(found.converged[0])
        if not any(each.bounds for each in likelihood.noises):
            break
        if any(each.kind in ("least_squares", "lognormal") for each in likelihood.noises):
            # Their squares sum to the same at any fit, once the sd has followed.
            cost = -2 * likelihood.log_posterior(problem.means(place, FINE)[0])
        if not abs(cost - before) > 1e-3:
            break
        before = cost
    means = problem.means(place, FINE)[0]
    return Optimum(place[0], means, likelihood.refitted(means), converged, place)


def _best_apart(places: Floats, costs: Floats, count: int, apart: float) -> Floats:
    chosen = np.zeros((0, places.shape[1]))
    for index in costs.argsort(kind="stable"):
        if len(chosen) == count or math.isinf(costs[index]):
            break
        if (np.abs(chosen - places[index]).max(axis=1, initial=0) > apart).all():
            chosen = np.vstack([chosen, places[index]])
    return chosen


def _in_chunks(places: Floats, size: int) -> list[Floats]:
    return [places[first : first + size] for first in range(0, len(places), size)]


def _joined(found: list[Descended]) -> tuple[Floats, Floats]:
    return np.vstack([each.places for each in found]), np.hstack([each.costs for each in found])


def search(
    problem: Problem, likelihood: Likelihood, hints: Floats, seed: int, context: Context
) -> Optimum:
    """`hints` are places to start from, whatever the screening finds."""
    # The data alone tell the weekday factors well, so those are not screened.
    size = sum(not target.name.startswith(WEEKDAY) for target in problem.study.targets)
    if not size:
        return _finish(problem, likelihood, hints[-1:], np.zeros(1), context)
    power = math.ceil(math.log2(_SCREENED_A_TARGET * size))
    sample = hints[-1:].repeat(2**power, axis=0)
    sample[:, :size] = stats.qmc.Sobol(size, rng=seed).random_base2(power)
    if days := DayTargets.of(problem):
        return _search_with_days(problem, days, likelihood, hints, sample, context)
    starts = min(_STARTS_A_TARGET * size, _MOST_STARTS)
    likelihood, places, misfits = _multistart(
        problem, likelihood, hints, sample, starts, 4 + 2 * size, context.between(0, 0.9)
    )
    return _finish(problem, likelihood, places, misfits, context.between(0.9, 1))


def _search_with_days(
    whole: Problem,
    days: DayTargets,
    likelihood: Likelihood,
    hints: Floats,
    sample: Floats,
    context: Context,
) -> Optimum:
    problem, size = days.narrowed(whole, sample), len(days.mask)
    hints, sample = problem.cube.places(whole.cube.values(hints)), days.spread(problem.cube, sample)
    # Runs spent on the scan find more days than runs spent on further starts.
    starts = min(_STARTS_A_TARGET * size - _STARTS_SPARED_A_DAY * days.mask.sum(), _MOST_STARTS)
    likelihood, places, misfits = _multistart(
        problem, likelihood, hints, sample, starts, 2 + size, context.between(0, 0.3)
    )
    near = functools.partial(_residuals_near, problem, likelihood)
    places, misfits = scan_days(
        problem, days, near, places[misfits.argsort(kind="stable")], context.between(0.3, 0.9)
    )
    best = _finish(problem, likelihood, places, misfits, context.between(0.9, 1))
    place, rivals = (
        whole.cube.places(problem.cube.values(each))
        for each in (best.place, _best_apart(places, misfits, _RIVALS, 0.01))
    )
    # The narrow range hides that a day may as well lie long after the data.
    late = np.where(np.eye(size)[days.mask], 1.0, place)
    return replace(best, place=place, rivals=np.vstack([late, rivals]))


def _residuals_near(problem: Problem, likelihood: Likelihood, place: Floats) -> Residuals:
    likelihood = likelihood.refitted(problem.means(place[None], ROUGH)[0])
    return functools.partial(_residuals, problem, likelihood, ROUGH)


def _multistart(
    problem: Problem,
    likelihood: Likelihood,
    hints: Floats,
    sample: Floats,
    explored: int,
    refined: int,
    context: Context,
) -> tuple[Likelihood, Floats, Floats]:
    """The noise that suits the best local optimum, and the optima with their misfits."""
    places = np.vstack([hints, sample])
    screen = functools.partial(_screen, problem, likelihood)
    costs = np.hstack(
        list(context.between(0, 0.1).map(screen, _in_chunks(places, _SCREENED_AT_ONCE)))
    )
    if np.isinf(costs[-1]).all():
        raise _nothing_solves(problem, places)
    each = max(4, explored // len(costs))
    tasks: list[tuple[Measure, Floats]] = [(likelihood, hints)]
    tasks += [
        (guide, starts)
        for guide, row in zip(_measures(likelihood), costs, strict=True)
        for starts in _in_chunks(_best_apart(places, row, each, 0.1), _STARTS_AT_ONCE)
    ]
    places, misfits = _joined(
        list(context.between(0.1, 0.8).map(functools.partial(_explore, problem, likelihood), tasks))
    )

    likelihood = likelihood.refitted(problem.means(places[[misfits.argmin()]], ROUGH)[0])
    refine = functools.partial(_roughly, problem, likelihood, iterations=40)
    chunks = _in_chunks(_best_apart(places, misfits, refined, 0.01), _STARTS_AT_ONCE)
    return likelihood, *_joined(list(context.between(0.8, 1).map(refine, chunks)))


def _finish(
    problem: Problem, likelihood: Likelihood, places: Floats, misfits: Floats, context: Context
) -> Optimum:
    close = np.where(misfits <= 1.05 * misfits.min(), misfits, np.inf)
    finalists = list(_best_apart(places, close, 2, 0.02))
    polished = list(context.map(functools.partial(polish, problem, likelihood), finalists))
    usable = [each for each in polished if np.isfinite(each.means).all()]
    if not usable:
        raise _nothing_solves(problem, places)
    best = max(
        usable, key=lambda each: problem.log_posterior(each.likelihood, each.means, each.place)
    )
    return Optimum(
        best.place, best.means, best.likelihood, best.converged, places[np.isfinite(misfits)]
    )


def _nothing_solves(problem: Problem, places: Floats) -> Refusal:
    counts = problem.study.run_chunk(
        problem.cube.values(places[-1:]), problem.observer.times
    ).counts
    cause = next(iter(counts.examples.values()), "where a series has no value, or is too large.")
    detail = f"No trial within the bounds could be solved and compared. One failed {cause}"
    return Refusal("fit_failed", "/estimate", detail)
