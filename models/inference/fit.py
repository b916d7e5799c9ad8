"""The `fit` operation, and the choice between the three kinds of fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.inference import estimation
from lazaretto.models.inference.automatic.blend import automatic_outlook
from lazaretto.models.inference.automatic.plan import Automatic, plan
from lazaretto.models.inference.ceilings import capped
from lazaretto.models.inference.drift import estimation as drift_estimation
from lazaretto.models.inference.drift import prediction as drift_prediction
from lazaretto.models.inference.drift.estimation import DriftFitted
from lazaretto.models.inference.drift.fitting import DriftFitting, with_drift, without_old_paths
from lazaretto.models.inference.fitting import Fitting, read_request, set_up
from lazaretto.models.inference.observing.points import Points, upcoming
from lazaretto.models.inference.observing.reports import Report
from lazaretto.models.inference.prediction import draw_observations
from lazaretto.models.inference.results import Outlook
from lazaretto.models.scenario.resolve import Setup
from lazaretto.models.studies.sampling import seed_or_new
from lazaretto.schemas.fitting import USUAL_QUANTILES, Fit, FitRequest

Checked = Fitting | DriftFitting | Automatic


def check_fit(request: FitRequest, context: Context, may_pool: bool = True) -> Checked:
    request, replaced = without_old_paths(request)
    if request.estimate is None:
        planned = plan(request, context)
        planned.choices.extend(notice.message for notice in replaced)
        return planned
    fitting = set_up(request, *read_request(request, context), may_pool)
    fitting.warnings.extend(replaced)
    return with_drift(fitting) if request.drift else fitting


def reports_of(checked: Checked) -> list[Report]:
    return checked.fitting.reports if isinstance(checked, Automatic) else checked.reports


def drift_fitting_of(checked: DriftFitting | Automatic) -> DriftFitting:
    return checked.fitting if isinstance(checked, Automatic) else checked


def setup_of(checked: Checked) -> Setup:
    if isinstance(checked, Fitting):
        return checked.problem.study.setup
    return drift_fitting_of(checked).posterior.problem.plain


def drift_outlook(
    checked: DriftFitting | Automatic,
    fitted: DriftFitted,
    future: Sequence[Points],
    quantiles: Sequence[float],
) -> Outlook:
    if isinstance(checked, Automatic):
        return automatic_outlook(checked, fitted, future, quantiles)
    return drift_prediction.outlook(fitted, future, quantiles)


def within_the_population(
    draws: Sequence[Floats],
    checked: Checked,
    future: Sequence[Points],
    uppers: Mapping[str, float | None],
) -> list[Floats]:
    """`uppers` are the upper ends of the estimates' intervals."""

    def at_most(target: str, given: float) -> float:
        return uppers.get(target, given) or np.inf

    setup, parts = setup_of(checked), zip(draws, reports_of(checked), future, strict=True)
    population = at_most("population", float(setup.inputs[-1]))
    return [
        capped(
            drawn,
            report,
            points,
            setup,
            population,
            at_most(f"{report.name}.reporting", report.given.reporting or 1),
        )
        for drawn, report, points in parts
    ]


def outlook_of(
    checked: Checked,
    future: Sequence[Points],
    quantiles: Sequence[float],
    seed: int,
    context: Context,
) -> Outlook:
    if isinstance(checked, Fitting):
        fitted = estimation.optimise(checked, seed, context.between(0, 0.5))
        described = estimation.describe(fitted)
        warnings = list(described.warnings)
        draws = draw_observations(fitted, future, warnings, context.between(0.5, 1))
        found = Outlook(described, described.scenario, draws, warnings)
    else:
        paths = drift_estimation.optimise(drift_fitting_of(checked), seed, context)
        found = drift_outlook(checked, paths, future, quantiles)
    uppers = {name: each.upper for name, each in found.fit.estimates.items()}
    return replace(found, draws=within_the_population(found.draws, checked, future, uppers))


def nothing_ahead(checked: Checked) -> list[Points]:
    return [upcoming(report, float(report.times[-1]), None) for report in reports_of(checked)]


def fit(request: FitRequest, context: Context) -> Fit:
    checked, seed = check_fit(request, context), seed_or_new(request.seed)
    if isinstance(checked, Fitting):
        return estimation.describe(estimation.optimise(checked, seed, context))
    return outlook_of(checked, nothing_ahead(checked), USUAL_QUANTILES, seed, context).fit
