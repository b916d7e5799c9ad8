"""The fit of targets that stay constant, with their intervals."""

from dataclasses import dataclass, replace

import numpy as np

from lazaretto.models.arrays import Floats, finite
from lazaretto.models.context import Context
from lazaretto.models.inference.diagnostics import diagnose
from lazaretto.models.inference.fitting import WEEKDAY, Fitting
from lazaretto.models.inference.misfit import gravest_first, poor_fits
from lazaretto.models.inference.observing.noise import Noise
from lazaretto.models.inference.results import fitted_series
from lazaretto.models.inference.search import Optimum, search
from lazaretto.models.inference.uncertainty import Uncertainty, assess, slopes_at
from lazaretto.models.scenario.targets import OUTSIDE, scenario_with
from lazaretto.schemas.base import Notice
from lazaretto.schemas.fitting import Estimated, Fit, Interval

ADVICE = "Leave 'estimate' out, so that transmission may change, or add 'drift' or an intervention."


@dataclass(frozen=True)
class Fitted(Fitting):
    seed: int
    optimum: Optimum
    uncertainty: Uncertainty


def _hints(fitting: Fitting) -> Floats:
    """The request's own values, and those with each `start`."""
    study, current = fitting.problem.study, np.array([e.start for e in fitting.estimates], float)
    given = current.copy()
    for reporting in fitting.problem.observer.reportings:
        for field, place in reporting.targets.items():
            current[place] = reporting.fixed[field]
    for place, target in enumerate(study.targets):
        if target.column != OUTSIDE:
            current[place] = study.setup.with_schedules[target.column]
    hints = np.array([current, np.where(np.isnan(given), current, given)])
    return fitting.problem.cube.places(np.unique(hints, axis=0) if len(current) else hints)


def best_optimum(fitting: Fitting, seed: int, context: Context) -> Optimum:
    return search(fitting.problem, fitting.likelihood, _hints(fitting), seed, context)


def optimise(fitting: Fitting, seed: int, context: Context) -> Fitted:
    problem, optimum = fitting.problem, best_optimum(fitting, seed, context)
    uncertainty = assess(problem, optimum)
    warnings = [*fitting.warnings, *diagnose(problem, optimum, uncertainty)]
    warnings += poor_fits(fitting.reports, problem.observer, optimum.means, ADVICE)
    # The run itself may warn, whichever metrics are asked for.
    observed = replace(problem.study, metrics=(), series=problem.observer.series)
    best = observed.run_chunk(problem.cube.values(optimum.place[None]), problem.observer.times)
    warnings += best.counts.warnings("The best fit could not be checked.")
    return Fitted(
        **vars(replace(fitting, warnings=warnings)),
        seed=seed,
        optimum=optimum,
        uncertainty=uncertainty,
    )


def estimates_of(fitted: Fitted) -> dict[str, float]:
    return {name: each.value for name, each in _estimates(fitted).items() if each.value is not None}


def describe(fitted: Fitted) -> Fit:
    problem, optimum, likelihood = fitted.problem, fitted.optimum, fitted.optimum.likelihood
    log_likelihood = float(likelihood.log_likelihood(optimum.means))
    warnings = list(fitted.warnings)
    metrics, values = _metrics(fitted, warnings), problem.cube.values(optimum.place)
    pairs = zip(problem.study.targets, values.tolist(), strict=True)
    own = {target.name: value for target, value in pairs if target.column != OUTSIDE}
    start = problem.study.scenario.start_date
    return Fit(
        scenario=scenario_with(problem.study.setup, own),
        likelihood=fitted.request.likelihood,
        seed=fitted.seed,
        estimates=_estimates(fitted),
        metrics=metrics,
        fitted=fitted_series(
            fitted.reports, problem.observer, likelihood, optimum.means, values, start
        ),
        log_likelihood=log_likelihood,
        aic=2 * (len(optimum.place) + likelihood.sizes_estimated - log_likelihood),
        converged=optimum.converged,
        warnings=gravest_first(warnings),
    )


def _estimates(fitted: Fitted) -> dict[str, Estimated]:
    cube, place, errors = fitted.problem.cube, fitted.optimum.place, fitted.uncertainty.errors
    reach = fitted.uncertainty.multiplier * errors
    lower, upper = (cube.values((place + side).clip(0, 1)) for side in (-reach, reach))
    columns = cube.values(place), errors * cube.slopes(place), lower, upper
    found = {
        each.target: Estimated(
            value=value, standard_error=finite(error), lower=finite(low), upper=finite(high)
        )
        for each, value, error, low, high in zip(fitted.estimates, *columns, strict=True)
        if not each.target.startswith(WEEKDAY)
    }
    likelihood = fitted.optimum.likelihood
    for name, at in fitted.noise_targets.items():
        part = likelihood.parts[at]
        means, observed = fitted.optimum.means[part], likelihood.observed[part]
        found[name] = _noise_estimate(likelihood.noises[at], means, observed)
    return found


def _noise_estimate(noise: Noise, means: Floats, observed: Floats) -> Estimated:
    """From the curvature on the log scale. The size of the noise is orthogonal to the means."""
    size, step = float(noise.size), 0.05
    below, best, above = (
        replace(noise, size=size * np.exp(side)).log_posterior(means, observed)
        for side in (-step, 0, step)
    )
    curvature = (2 * best - below - above) / step**2
    error = curvature**-0.5 if curvature > 1e-3 else np.nan
    lower, upper = np.clip(size * np.exp([-1.96 * error, 1.96 * error]), *noise.bounds or (0, None))
    return Estimated(
        value=size, standard_error=finite(size * error), lower=finite(lower), upper=finite(upper)
    )


def _metrics(fitted: Fitted, warnings: list[Notice]) -> dict[str, Interval]:
    """The delta method, on the logarithm of a metric that cannot be negative."""
    study, cube, uncertainty = fitted.problem.study, fitted.problem.cube, fitted.uncertainty

    def metrics_at(places: Floats) -> Floats:
        return study.run_chunk(cube.values(places)).metrics.T.copy()

    best = study.run_chunk(cube.values(fitted.optimum.place[None]))
    warnings += best.counts.warnings("The metrics are null.")
    intervals, gradients = {}, slopes_at(metrics_at, fitted.optimum.place).T
    for position, (metric, gradient) in enumerate(zip(study.metrics, gradients, strict=True)):
        value, sides = best.metrics[position, 0], np.array([-1, 1])
        with np.errstate(all="ignore"):
            reach = uncertainty.multiplier * uncertainty.error_of(gradient) * sides
            positive = value > 0 and metric.kind != "growth_rate"
            lower, upper = value * np.exp(reach / value) if positive else value + reach
        # It goes no further than the targets can take it within their own intervals.
        moves = np.nan_to_num(uncertainty.multiplier * uncertainty.errors, nan=1.0)
        corners = fitted.optimum.place + np.outer(sides, np.nan_to_num(np.sign(gradient)) * moves)
        if ((corners < 0) | (corners > 1)).any():
            least, most = metrics_at(corners.clip(0, 1))[:, position]
            if least <= value <= most:
                lower, upper = np.clip([lower, upper], least, most)
        intervals[metric.name] = Interval(
            value=finite(value), lower=finite(lower), upper=finite(upper)
        )
    return intervals
