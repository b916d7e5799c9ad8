"""The parts of a result that every kind of fit shares."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.errors import Refusal
from lazaretto.models.inference.observing.likelihoods import Likelihood
from lazaretto.models.inference.observing.observer import Observer
from lazaretto.models.inference.observing.points import Points
from lazaretto.models.inference.observing.reports import WITH_NOISE, Report
from lazaretto.models.scenario.clock import row_dates
from lazaretto.models.studies.run_counts import MOST_FAILED_SHARE
from lazaretto.schemas.base import Notice
from lazaretto.schemas.fitting import Bands, Fit, FittedSeries, ForecastSeries
from lazaretto.schemas.scenario import Scenario

_LARGEST_MEAN = 1e15


@dataclass(frozen=True)
class Outlook:
    """A fit, and draws of what follows."""

    fit: Fit
    scenario: Scenario
    draws: list[Floats]
    """For each observation, by draw and future point."""
    warnings: list[Notice]
    r_effective: Bands | None = None
    choices: list[str] = field(default_factory=list)


def from_monday(factors: Floats, start: datetime.date | None) -> list[float]:
    return [float(each) for each in np.roll(factors, start.weekday() if start else 0)]


def fitted_series(
    reports: Sequence[Report],
    observer: Observer,
    likelihood: Likelihood,
    means: Floats,
    values: Floats,
    start: datetime.date | None,
) -> list[FittedSeries]:
    """`values` are those of the targets."""
    found = []
    for at, (report, points) in enumerate(zip(reports, observer.points, strict=True)):
        noise, reporting = likelihood.noises[at], observer.reportings[at]
        own, size = means[observer.parts[at]], float(noise.size)
        if likelihood.pooled:
            size = float(np.sqrt(np.mean((means - observer.observed) ** 2)))
        factors = reporting.weekday_factors(values[None])[0]
        found.append(
            FittedSeries(
                name=report.name,
                series=report.series,
                difference=report.difference,
                time=points.times,
                dates=row_dates(points.times, start),
                observed=points.values,
                values=own,
                rmse=float(np.sqrt(np.mean((own - points.values) ** 2))),
                likelihood=noise.kind,
                noise=size if noise.kind in WITH_NOISE else None,
                dispersion=1 / size if noise.kind == "negative_binomial" else None,
                weekday=from_monday(factors, start) if reporting.weekdays else None,
            )
        )
    return found


def forecast_series(
    report: Report,
    points: Points,
    drawn: Floats,
    quantiles: Sequence[float],
    start: datetime.date | None,
) -> ForecastSeries:
    reported = report.values[-1] + drawn.cumsum(axis=1) if report.difference else drawn
    return ForecastSeries(
        name=report.name,
        series=report.series,
        time=points.times,
        dates=row_dates(points.times, start),
        values=np.quantile(reported, quantiles, axis=0),
        increments=np.quantile(drawn, quantiles, axis=0) if report.difference else None,
    )


def usable_runs(means: Floats, warnings: list[Notice], largest: float = _LARGEST_MEAN) -> Mask:
    """Which of a forecast's plausible runs reach its end. Refuses if too few do."""
    solved = np.asarray((np.abs(means) < largest).all(axis=1))
    if not solved.all():
        message = (
            f"{np.sum(~solved)} of {len(means)} plausible runs fail or pass {largest:.0e} within "
            "the horizon."
        )
        if np.mean(~solved) > MOST_FAILED_SHARE:
            fix = "Shorten it, or narrow the bounds."
            raise Refusal("too_many_failed_runs", "/horizon", f"{message} {fix}")
        warnings.append(Notice(code="failed_runs", message=f"{message} They are left out."))
    return solved
