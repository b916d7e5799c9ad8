"""The `ensemble` operation."""

import functools

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal
from lazaretto.models.scenario.clock import row_dates
from lazaretto.models.studies.batch import Chunk, Study
from lazaretto.models.studies.draws import Draws, draws_of, prepare_with
from lazaretto.models.studies.quantiles import row_quantiles
from lazaretto.models.studies.run_counts import RunCounts
from lazaretto.models.studies.sampling import seed_or_new
from lazaretto.schemas.studies import Ensemble, EnsembleRequest


def check_ensemble(request: EnsembleRequest, context: Context) -> tuple[Study, Draws]:
    if not (request.uncertain or request.draws):
        detail = "Give 'uncertain', with a distribution for each target, or 'draws' of the targets."
        raise Refusal("invalid_request", "/uncertain", detail)
    return prepare_bands(request, draws_of(request), context)


def prepare_bands(request: EnsembleRequest, draws: Draws, context: Context) -> tuple[Study, Draws]:
    series = request.series
    if series is None and request.metrics:
        series = []
    elif series and request.metrics is None:
        request = request.model_copy(update={"metrics": []})
    study, draws = prepare_with(request, draws, series, context)
    kept = study.numbers_a_run + len(study.metrics)
    working = draws.runs * (kept + 4 * len(study.targets))
    study.check_size(draws.runs, draws.runs_at, len(request.quantiles) * kept, working)
    return study, draws


def _by_figure(study: Study, values: Floats) -> tuple[Floats, RunCounts]:
    """A row for each metric, then for each series and time, with the solved runs along it."""
    chunk: Chunk = study.run_chunk(values)
    table = chunk.table.reshape(len(chunk.table), study.numbers_a_run)
    figures = np.empty((len(study.metrics) + study.numbers_a_run, len(table)))
    figures[: len(study.metrics)], figures[len(study.metrics) :] = (
        chunk.metrics[:, chunk.solved],
        table.T,
    )
    return figures, chunk.counts


def ensemble(request: EnsembleRequest, context: Context) -> Ensemble:
    study, draws = check_ensemble(request, context)
    seed = (request.seed or 0) if request.draws else seed_or_new(request.seed)
    times, metrics = study.setup.times, len(study.metrics)
    chunks = study.split(draws.values(seed))
    figures, counts = np.empty((metrics + study.numbers_a_run, draws.runs)), RunCounts()
    for part, own in context.map(functools.partial(_by_figure, study), chunks):
        figures[:, counts.runs - counts.failed :][:, : part.shape[1]] = part
        counts.add(own)
        counts.refuse_if_unsound(draws.at, draws.runs)
    bands = row_quantiles(
        figures[:, : counts.runs - counts.failed], request.quantiles, context.threads
    )
    series = bands[:, metrics:].reshape(len(bands), len(study.series), len(times))
    return Ensemble(
        scenario=study.scenario,
        runs=draws.runs,
        failed_runs=counts.failed,
        seed=seed,
        quantiles=request.quantiles,
        time=times,
        dates=row_dates(times, study.scenario.start_date),
        series={name: series[:, slot] for slot, name in enumerate(study.series)},
        metrics={metric.name: bands[:, slot] for slot, metric in enumerate(study.metrics)},
        warnings=counts.warnings("They are left out of the quantiles.") + draws.warnings(),
    )
