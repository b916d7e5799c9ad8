"""Carries each plausible path on, and reads what would be reported."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.inference.drift.estimation import DriftFitted, describe
from lazaretto.models.inference.drift.roughness import roughened
from lazaretto.models.inference.misfit import gravest_first
from lazaretto.models.inference.observing.points import Points
from lazaretto.models.inference.results import Outlook, usable_runs
from lazaretto.models.language.model import R_EFFECTIVE
from lazaretto.models.notices import that_hold
from lazaretto.models.reproduction.figures import about_time
from lazaretto.models.scenario.clock import row_dates
from lazaretto.schemas.fitting import Bands

_NOISES_A_RUN = 16

Onward = Callable[[DriftFitted, Floats, np.random.Generator], Floats]
"""Gives each path's change since the last data, by draw, path and future knot."""


def random_walk(fitted: DriftFitted, knots: Floats, random: np.random.Generator) -> Floats:
    problem, paces = fitted.problem, fitted.fitting.posterior.paces(fitted.draws.scales)
    shocks = random.standard_normal((len(paces) // 2 + 1, len(problem.paths), len(knots)))
    shocks = random.permutation(np.concatenate([shocks, -shocks])[1 : len(paces) + 1])
    weeks = np.diff(knots, prepend=problem.knots.times[-1]) / problem.knots.week
    return np.asarray(paces[..., None] * (shocks * np.sqrt(weeks)).cumsum(axis=2))


def _continued(
    fitted: DriftFitted, end: float, onward: Onward, random: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """The knots, each draw's paths, and the likeliest past with the middle future."""
    problem, best = fitted.problem, fitted.best_logs
    future, logs = problem.knots.ahead(end), problem.logs(fitted.draws.places)
    if len(future):
        changes = onward(fitted, future, random)
        logs = np.concatenate([logs, logs[..., -1:] + changes], axis=2)
        best = np.hstack(
            [best, best[:, -1:] + np.median(changes, axis=0) * (onward is not random_walk)]
        )
    return np.append(problem.knots.times, future), logs, best


def _bands(fitted: DriftFitted, times: Floats, drawn: Floats, quantiles: Sequence[float]) -> Bands:
    return Bands(
        time=times,
        dates=row_dates(times, fitted.problem.setup.scenario.start_date),
        quantiles=list(quantiles),
        values=np.quantile(drawn, quantiles, axis=0),
    )


def outlook(
    fitted: DriftFitted,
    future: Sequence[Points],
    quantiles: Sequence[float],
    onward: Onward = random_walk,
) -> Outlook:
    problem, reports = fitted.problem, fitted.fitting.reports
    random, model = np.random.default_rng([fitted.seed, 2]), problem.setup.model
    past = np.unique(np.concatenate([report.times for report in reports]))
    times = np.unique(np.concatenate([past, *(points.times for points in future)]))
    knots, logs, best = _continued(fitted, float(times[-1]), onward, random)
    observer = replace(problem.observer, points=tuple(future), also_at=tuple(times.tolist()))
    also = R_EFFECTIVE if model.has_infection else None
    means, numbers = problem.observe(observer, fitted.values, knots, logs, also)
    fit, bands = describe(fitted), None
    if also:
        fit.warnings = gravest_first([*fit.warnings, *that_hold(about_time(model))])
    warnings = list(fit.warnings)
    solved = usable_runs(means, warnings, max(1e15, 1e6 * np.abs(problem.observer.observed).max()))
    if also:
        shocks = np.random.default_rng([fitted.seed, 4])
        rough = roughened(fitted, times, numbers[solved], (knots, best), shocks)
        bands = _bands(fitted, times, rough, quantiles)
        fit.r_effective = _bands(fitted, past, rough[:, np.isin(times, past)], quantiles)
    means = means[solved].repeat(_NOISES_A_RUN, axis=0)
    noisy = fitted.fitting.posterior.noisy(
        fitted.draws.scales[solved].repeat(_NOISES_A_RUN, axis=0)
    )
    draws = noisy.drawn(means, observer.parts, future, random)
    return Outlook(fit, fitted.scenario(knots, best, float(times[-1])), draws, warnings, bands)
