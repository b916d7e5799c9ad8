"""The `stochastic` operation."""

import functools
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import stats

from lazaretto.models.arrays import Floats, finite
from lazaretto.models.context import Context
from lazaretto.models.engine.outputs import INFECTED
from lazaretto.models.errors import Refusal, within
from lazaretto.models.reproduction.figures import NO_INFECTION
from lazaretto.models.scenario.clock import row_dates
from lazaretto.models.scenario.targets import OUTSIDE, Target
from lazaretto.models.studies.batch import Study
from lazaretto.models.studies.chance import RandomStudy, check_for_chance
from lazaretto.models.studies.draws import Draws, draws_of
from lazaretto.models.studies.ensemble import prepare_bands
from lazaretto.models.studies.metrics import find_metrics
from lazaretto.models.studies.quantiles import row_quantiles
from lazaretto.models.studies.run_counts import RunCounts
from lazaretto.models.studies.sampling import seed_or_new
from lazaretto.schemas.base import Notice
from lazaretto.schemas.stochastic import Stochastic, StochasticRequest

_OUTBREAK, _PARTS_OF_A_SMALL_POPULATION = 100.0, 10
_UNDECIDED, _NUMBERS_AT_ONCE, _EXAMPLES = 0.01, 100_000, 3


@dataclass(frozen=True)
class _Checked:
    asked: Study
    study: RandomStudy
    """It also reads what the chances need."""
    draws: Draws
    values: Floats
    outbreak_size: float


def check_stochastic(request: StochasticRequest, context: Context) -> _Checked:
    asked, draws = prepare_bands(request, draws_of(request, may_repeat=True), context)
    setup, limits, seed = asked.setup, context.limits, seed_or_new(request.seed)
    with within("/scenario"):
        check_for_chance(setup, limits)
    if request.trajectories > draws.runs:
        detail = f"There are only {draws.runs:,} runs. Ask for fewer, or raise 'runs'."
        raise Refusal("invalid_request", "/trajectories", detail)
    shown = (len(request.quantiles) + 2 + (request.trajectories or _EXAMPLES)) * asked.numbers_a_run
    asked.check_size(draws.runs, "/trajectories", shown, 0)
    names = [each.name for each in asked.metrics] + ["total_infected"] * setup.model.has_infection
    names += [f"peak.{each.series}" for each in setup.scenario.thresholds or []]
    study = RandomStudy(
        **{field.name: getattr(asked, field.name) for field in fields(asked)},
        seed=seed,
        may_leap=request.method == "auto",
        drawn_at=draws.at,
    )
    study = replace(
        study,
        targets=(*asked.targets, Target("run", OUTSIDE)),
        metrics=find_metrics(setup.model, names, limits),
        series=(*asked.series, *[INFECTED] * bool(setup.model.infected_people)),
    )
    values = np.column_stack([draws.values(seed), np.arange(draws.runs)])
    if not study.may_leap:
        study.check_events(values)
    usual = min(_OUTBREAK, float(np.ceil(setup.inputs[-1] / _PARTS_OF_A_SMALL_POPULATION)))
    return _Checked(asked, study, draws, values, request.outbreak_size or usual)


@dataclass(frozen=True)
class _Part:
    figures: Floats
    """A row for each metric, then for each series and time, with the solved runs along it."""
    extinct: Floats
    """Runs, by row."""
    undecided: int
    """Runs that end below the outbreak's size, with people still infected."""
    counts: RunCounts


def _part(study: RandomStudy, outbreak_size: float, values: Floats) -> _Part:
    chunk = study.run_chunk(values)
    metrics, table = chunk.metrics[:, chunk.solved], chunk.table
    is_over = np.ones((len(table), table.shape[2]), dtype=bool)
    if INFECTED in study.series:
        table, is_over = table[:, :-1], table[:, -1] == 0
    names = [each.name for each in study.metrics]
    is_small = "total_infected" in names and metrics[names.index("total_infected")] < outbreak_size
    figures = np.vstack([metrics, table.reshape(len(table), table.shape[1] * table.shape[2]).T])
    return _Part(
        figures, is_over.sum(axis=0), int(np.sum(is_small & ~is_over[:, -1])), chunk.counts
    )


def _deviations(rows: Floats) -> Floats:
    """Some rows at a time, as NumPy copies all that it is given."""
    blocks = np.array_split(rows, 1 + rows.size // _NUMBERS_AT_ONCE)
    return np.concatenate([block.std(axis=1, ddof=int(rows.shape[1] > 1)) for block in blocks])


def _outbreaks(infected: Floats | None, size: float) -> dict[str, Any]:
    found: list[float | None] = [None] * 3
    if infected is not None:
        test = stats.binomtest(int(np.sum(infected >= size)), len(infected))
        found = [test.statistic, *test.proportion_ci(method="wilson")]
    names = ("outbreak_probability", "outbreak_probability_lower", "outbreak_probability_upper")
    return dict(zip(names, found, strict=True))


def stochastic(request: StochasticRequest, context: Context) -> Stochastic:
    checked = check_stochastic(request, context)
    asked, study, size = checked.asked, checked.study, checked.outbreak_size
    times, first, draws = asked.setup.times, len(study.metrics), checked.draws
    figures, counts = np.empty((first + asked.numbers_a_run, draws.runs)), RunCounts()
    extinct, undecided = np.zeros(len(times)), 0
    for part in context.map(functools.partial(_part, study, size), study.split(checked.values)):
        figures[:, counts.runs - counts.failed :][:, : part.figures.shape[1]] = part.figures
        extinct, undecided = extinct + part.extinct, undecided + part.undecided
        counts.add(part.counts)
        counts.refuse_if_unsound(draws.at, draws.runs)
    figures = figures[:, : (solved := counts.runs - counts.failed)]

    def by_series(rows: Floats) -> dict[str, Floats]:
        """From something by figure and anything else."""
        own = rows[first:].reshape(len(asked.series), len(times), *rows.shape[1:])
        return {name: each.T.copy() for name, each in zip(asked.series, own, strict=True)}

    metrics = dict(zip((each.name for each in study.metrics), figures, strict=False))
    means, whole_runs = (
        figures.mean(axis=1),
        by_series(figures[:, : request.trajectories or _EXAMPLES]),
    )
    found = {
        "means": by_series(means),
        "deviations": by_series(_deviations(figures)),
        "metric_means": {m.name: finite(x) for m, x in zip(asked.metrics, means, strict=False)},
        "trajectories": whole_runs if request.trajectories else {},
        "examples": {} if request.trajectories else whole_runs,
        "exceedance": {
            each.name: float(np.mean(metrics[f"peak.{each.series}"] > each.value))
            for each in asked.scenario.thresholds or []
        },
        **_outbreaks(metrics.get("total_infected"), size),
    }
    bands = row_quantiles(figures, request.quantiles, context.threads, interpolate=False).T
    return Stochastic(
        scenario=asked.scenario,
        runs=draws.runs,
        failed_runs=counts.failed,
        seed=study.seed,
        method=request.method,
        quantiles=request.quantiles,
        time=times,
        dates=row_dates(times, asked.scenario.start_date),
        series=by_series(bands),
        metrics={m.name: row.copy() for m, row in zip(asked.metrics, bands, strict=False)},
        extinction=extinct / solved if INFECTED in study.series else None,
        outbreak_size=size,
        warnings=[
            *counts.warnings("They are left out."),
            *_warnings(asked, undecided, solved),
            *draws.warnings(),
        ],
        **found,
    )


def _warnings(study: Study, undecided: int, solved: int) -> list[Notice]:
    if not study.setup.model.has_infection:
        return [NO_INFECTION]
    message = (
        f"{undecided:,} of {solved:,} runs end below 'outbreak_size' with people still infected, "
        "so the chance of an outbreak may be higher. Run for more days."
    )
    return [Notice(code="undecided", message=message)] * (undecided > _UNDECIDED * solved)
