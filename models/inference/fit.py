"""The `fit` operation."""

from dataclasses import dataclass, replace

import numpy as np

from lazaretto.models.arrays import Floats, finite
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal, check_working_memory, within
from lazaretto.models.inference.diagnostics import diagnose
from lazaretto.models.inference.observations import Report, points_to_fit, read_report
from lazaretto.models.inference.problem import Cube, Problem
from lazaretto.models.inference.search import FINE, Optimum, search
from lazaretto.models.inference.uncertainty import Uncertainty, assess, slopes_at
from lazaretto.models.notices import distinct
from lazaretto.models.scenario.clock import check_calendar, row_dates
from lazaretto.models.scenario.targets import scenario_with
from lazaretto.models.studies.batch import Study, prepare
from lazaretto.models.studies.metrics import find_metrics
from lazaretto.models.studies.sampling import seed_or_new
from lazaretto.schemas.base import Notice
from lazaretto.schemas.fitting import Estimated, Fit, FitRequest, FittedSeries, Interval
from lazaretto.schemas.studies import StudyRequest

_WORKING_ROWS = 64


@dataclass(frozen=True)
class Fitting:
    """A fit that is checked and ready to search."""

    request: FitRequest
    reports: list[Report]
    problem: Problem
    warnings: list[Notice]


@dataclass(frozen=True)
class Fitted(Fitting):
    seed: int
    optimum: Optimum
    uncertainty: Uncertainty


def read_request(request: FitRequest, context: Context) -> tuple[Study, list[Report]]:
    targets = [(each.target, f"/estimate/{i}/target") for i, each in enumerate(request.estimate)]
    asked = StudyRequest(scenario=request.scenario, metrics=request.metrics or [])
    study, reports = prepare(asked, targets, [], context, FINE), []
    model, start = study.setup.model, study.scenario.start_date
    for position, observation in enumerate(request.observations):
        with within(f"/observations/{position}"):
            reports.append(read_report(observation, model, start))
    last = max(float(report.times.max(initial=0)) for report in reports)
    check_calendar(last, start, "/observations")
    if last > (study.scenario.days or 0):
        study = replace(study, scenario=study.scenario.model_copy(update={"days": last}))
    if request.metrics is None and model.has_infection:
        study = replace(study, metrics=find_metrics(model, ["r0", "growth_rate"]))
    with within("/scenario"):
        _ = study.setup
    return study, reports


def set_up(request: FitRequest, study: Study, reports: list[Report]) -> Fitting:
    warnings: list[Notice] = []
    points, counts = [], request.likelihood != "least_squares"
    for position, report in enumerate(reports):
        with within(f"/observations/{position}"):
            points.append(points_to_fit(report, study.setup.model, counts, warnings))
    problem = Problem(study, Cube.of(request.estimate), tuple(points))
    count, size = len(problem.observed), len(study.targets)
    if count <= size or problem.times[-1] == 0:
        detail = (
            f"{count} usable value(s) cannot fix {size} target(s) and the noise too. "
            "Give more values after t = 0, or estimate fewer targets."
        )
        raise Refusal("invalid_observations", "/observations", detail)
    check_working_memory(8 * _WORKING_ROWS * count * (size + 32), study.limits, "/observations")
    return Fitting(request, reports, problem, warnings)


def check_fit(request: FitRequest, context: Context) -> Fitting:
    return set_up(request, *read_request(request, context))


def optimise(fitting: Fitting, seed: int, context: Context) -> Fitted:
    problem, estimates = fitting.problem, fitting.request.estimate
    current = problem.study.setup.numbers[[target.column for target in problem.study.targets]]
    given = np.array([each.start for each in estimates], dtype=float)
    hints = np.unique([current, np.where(np.isnan(given), current, given)], axis=0)
    likelihood = fitting.request.likelihood
    optimum = search(problem, likelihood, problem.cube.places(hints), seed, context)
    uncertainty = assess(problem, optimum)
    warnings = [*fitting.warnings, *diagnose(problem, optimum, uncertainty)]
    # The run itself may warn, whichever metrics are asked for.
    observed = replace(problem.study, metrics=(), series=problem.series)
    best = observed.run_chunk(problem.cube.values(optimum.place[None]), problem.times)
    warnings += best.counts.warnings("The best fit could not be checked.")
    return Fitted(fitting.request, fitting.reports, problem, warnings, seed, optimum, uncertainty)


def fit(request: FitRequest, context: Context) -> Fit:
    return describe(optimise(check_fit(request, context), seed_or_new(request.seed), context))


def estimates_of(fitted: Fitted) -> dict[str, float]:
    values = fitted.problem.cube.values(fitted.optimum.place).tolist()
    return {t.name: value for t, value in zip(fitted.problem.study.targets, values, strict=True)}


def describe(fitted: Fitted) -> Fit:
    problem, optimum, likelihood = fitted.problem, fitted.optimum, fitted.request.likelihood
    log_likelihood = optimum.noise.log_likelihood(optimum.means, problem.observed)
    noises = {"least_squares": 1, "poisson": 0, "negative_binomial": len(problem.points)}
    warnings = list(fitted.warnings)
    metrics = _metrics(fitted, warnings)
    return Fit(
        scenario=scenario_with(problem.study.setup, estimates_of(fitted)),
        likelihood=likelihood,
        seed=fitted.seed,
        estimates=_estimates(fitted),
        metrics=metrics,
        fitted=_series(fitted),
        log_likelihood=log_likelihood,
        aic=2 * (len(optimum.place) + noises[likelihood] - log_likelihood),
        converged=optimum.converged,
        warnings=distinct(warnings),
    )


def _estimates(fitted: Fitted) -> dict[str, Estimated]:
    cube, place, errors = fitted.problem.cube, fitted.optimum.place, fitted.uncertainty.errors
    reach = fitted.uncertainty.multiplier * errors
    lower, upper = (cube.values((place + side).clip(0, 1)) for side in (-reach, reach))
    columns = zip(
        estimates_of(fitted).items(), errors * cube.slopes(place), lower, upper, strict=True
    )
    return {
        name: Estimated(
            value=value, standard_error=finite(error), lower=finite(low), upper=finite(high)
        )
        for (name, value), error, low, high in columns
    }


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


def _series(fitted: Fitted) -> list[FittedSeries]:
    problem, noise, found = fitted.problem, fitted.optimum.noise, []
    for report, points, part in zip(fitted.reports, problem.points, problem.parts, strict=True):
        means, dispersion = (
            fitted.optimum.means[part],
            np.broadcast_to(noise.dispersion, len(problem.observed)),
        )
        found.append(
            FittedSeries(
                series=report.series,
                difference=report.difference,
                time=points.times,
                dates=row_dates(points.times, problem.study.scenario.start_date),
                observed=points.values,
                values=means,
                rmse=float(np.sqrt(np.mean((means - points.values) ** 2))),
                dispersion=dispersion[part.start] if noise.kind == "negative_binomial" else None,
            )
        )
    return found
