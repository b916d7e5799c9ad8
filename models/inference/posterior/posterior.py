"""The `posterior` operation."""

from collections.abc import Sequence

import numpy as np

from lazaretto.models.arrays import Floats, finite
from lazaretto.models.context import Context
from lazaretto.models.errors import check_limit, check_result_size, check_working_memory
from lazaretto.models.inference.fit import (
    Checked,
    check_fit,
    drift_fitting_of,
    nothing_ahead,
    reports_of,
    within_the_population,
)
from lazaretto.models.inference.fitting import Fitting
from lazaretto.models.inference.forecast import reports_within, too_sparse
from lazaretto.models.inference.misfit import gravest_first
from lazaretto.models.inference.observing.observer import Observer
from lazaretto.models.inference.observing.points import Points
from lazaretto.models.inference.posterior import findings
from lazaretto.models.inference.posterior.constant import sample_constants
from lazaretto.models.inference.posterior.drifting import sample_paths
from lazaretto.models.inference.posterior.sample import MOST_FOR_BANDS, Sample
from lazaretto.models.inference.results import forecast_series
from lazaretto.models.sampler.chains import diagnosed
from lazaretto.models.sampler.warm_up import population
from lazaretto.models.studies.run_counts import MOST_FAILED_SHARE
from lazaretto.models.studies.sampling import seed_or_new
from lazaretto.schemas.limits import Limits
from lazaretto.schemas.posterior import (
    Posterior,
    PosteriorRequest,
    SampledEstimate,
    SeriesBands,
    Spread,
)

_COPIES_OF_THE_DRAWS, _COPIES_OF_THE_MEANS, _COPIES_OF_THE_WALKERS = 12, 6, 200


def _observer_and_size(checked: Checked) -> tuple[Observer, int]:
    if isinstance(checked, Fitting):
        return checked.problem.observer, len(checked.estimates) + len(checked.reports)
    problem = drift_fitting_of(checked).posterior.problem
    return problem.observer, problem.size + len(problem.paths) + len(problem.observer.points)


def _check_size(request: PosteriorRequest, checked: Checked, limits: Limits) -> None:
    (observer, size), samples = _observer_and_size(checked), request.samples
    points, fix = len(observer.observed), "Ask for fewer 'samples'"
    check_limit(samples, limits.max_runs, "max_runs", "samples", "/samples")
    check_result_size(samples * size + 2 * len(request.quantiles) * points, limits, "/samples", fix)
    check_working_memory(8 * _COPIES_OF_THE_DRAWS * samples * size, limits, "/samples", fix)
    numbers = _COPIES_OF_THE_MEANS * MOST_FOR_BANDS * points
    numbers += _COPIES_OF_THE_WALKERS * population(size) * size
    fix = "Give fewer values, or estimate fewer targets"
    check_working_memory(8 * numbers, limits, "/observations", fix)


def check_posterior(request: PosteriorRequest, context: Context) -> tuple[Checked, list[Points]]:
    checked = check_fit(request, context, may_pool=False)
    _check_size(request, checked, context.limits)
    if request.horizon is None:
        return checked, nothing_ahead(checked)
    return checked, reports_within(request.horizon, checked, len(request.quantiles), context.limits)


def _spread(draws: Floats) -> dict[str, float | None]:
    known = draws[np.isfinite(draws)]
    if len(known) <= (1 - MOST_FAILED_SHARE) * len(draws):
        return dict.fromkeys(Spread.model_fields)
    with np.errstate(all="ignore"):
        found = known.mean(), known.std(ddof=1), *np.quantile(known, [0.5, 0.025, 0.975])
    return dict(zip(Spread.model_fields, map(finite, found), strict=True))


def _bands(
    sample: Sample, observer: Observer, quantiles: Sequence[float], seed: int
) -> list[SeriesBands]:
    random, bands = np.random.default_rng([seed, 6]), []
    drawn = sample.noisy.drawn(sample.means, observer.parts, observer.points, random)
    for series, part, reported in zip(sample.fitted, observer.parts, drawn, strict=True):
        median, *model = np.quantile(sample.means[:, part], [0.5, *quantiles], axis=0)
        own = {"values": median, "rmse": float(np.sqrt(np.mean((median - series.observed) ** 2)))}
        reports = np.quantile(reported, quantiles, axis=0)
        bands.append(SeriesBands(**vars(series) | own, model=np.array(model), reported=reports))
    return bands


def posterior(request: PosteriorRequest, context: Context) -> Posterior:
    (checked, future), seed = check_posterior(request, context), seed_or_new(request.seed)
    samples, quantiles = request.samples, request.quantiles
    if isinstance(checked, Fitting):
        sample = sample_constants(checked, future, samples, seed, context)
    else:
        sample = sample_paths(checked, future, quantiles, samples, seed, context)
    draws, chains, reports = sample.estimates | sample.paths, sample.chains, reports_of(checked)
    diagnostics = {name: diagnosed(drawn, chains.number) for name, drawn in draws.items()}
    estimates = {
        name: SampledEstimate(
            **_spread(drawn),
            r_hat=finite(diagnostics[name].r_hat),
            effective_samples=finite(diagnostics[name].bulk),
            effective_tail_samples=finite(diagnostics[name].tail),
        )
        for name, drawn in sample.estimates.items()
    }
    unsettled = list(findings.not_converged(diagnostics, samples))
    warnings = [*unsettled, *findings.several_modes(sample.estimates), *sample.warnings]
    forecasts = []
    if request.horizon is not None:
        uppers = {name: each.upper for name, each in estimates.items()}
        ahead = within_the_population(sample.future, checked, future, uppers)
        parts, start = zip(reports, future, ahead, strict=True), sample.scenario.start_date
        forecasts = [forecast_series(*part, quantiles, start) for part in parts]
        warnings += too_sparse(reports, future)
    return Posterior(
        scenario=sample.scenario,
        seed=seed,
        estimates=estimates,
        metrics={name: Spread(**_spread(drawn)) for name, drawn in sample.metrics.items()},
        draws=draws,
        chains=chains.number,
        converged=not unsettled,
        runs=sample.runs,
        quantiles=quantiles,
        fitted=_bands(sample, _observer_and_size(checked)[0], quantiles, seed),
        forecasts=forecasts,
        r_effective=sample.r_effective,
        choices=sample.choices,
        warnings=gravest_first(warnings),
    )
