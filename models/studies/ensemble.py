"""The `ensemble` operation."""

import functools

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.scenario.clock import row_dates
from lazaretto.models.studies.batch import Chunk, Study, prepare
from lazaretto.models.studies.quantiles import row_quantiles
from lazaretto.models.studies.run_counts import RunCounts
from lazaretto.models.studies.sampling import (
    Marginal,
    latin_hypercube,
    marginals,
    named_targets,
    seed_or_new,
)
from lazaretto.schemas.studies import Ensemble, EnsembleRequest


def check_ensemble(request: EnsembleRequest, context: Context) -> tuple[Study, list[Marginal]]:
    series = request.series
    if series is None and request.metrics:
        series = []
    elif series and request.metrics is None:
        request = request.model_copy(update={"metrics": []})
    study = prepare(request, named_targets(request.uncertain), series, context)
    kept = study.numbers_a_run + len(study.metrics)
    working = request.runs * (kept + 4 * len(study.targets))
    study.check_size(request.runs, "/runs", len(request.quantiles) * kept, working)
    return study, marginals(request.uncertain)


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
    study, laws = check_ensemble(request, context)
    seed, times, metrics = seed_or_new(request.seed), study.setup.times, len(study.metrics)
    chunks = study.split(latin_hypercube(laws, request.runs, seed))
    figures, counts = np.empty((metrics + study.numbers_a_run, request.runs)), RunCounts()
    for part, own in context.map(functools.partial(_by_figure, study), chunks):
        figures[:, counts.runs - counts.failed :][:, : part.shape[1]] = part
        counts.add(own)
        counts.refuse_if_unsound("/uncertain", request.runs)
    bands = row_quantiles(
        figures[:, : counts.runs - counts.failed], request.quantiles, context.threads
    )
    series = bands[:, metrics:].reshape(len(bands), len(study.series), len(times))
    return Ensemble(
        scenario=study.scenario,
        runs=request.runs,
        failed_runs=counts.failed,
        seed=seed,
        quantiles=request.quantiles,
        time=times,
        dates=row_dates(times, study.scenario.start_date),
        series={name: series[:, slot] for slot, name in enumerate(study.series)},
        metrics={metric.name: bands[:, slot] for slot, metric in enumerate(study.metrics)},
        warnings=counts.warnings("They are left out of the quantiles."),
    )
