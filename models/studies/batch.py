"""The path of sweeps, ensembles and sensitivity: fixed chunks of runs, on any executor."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lazaretto.models.arrays import Floats, Mask
from lazaretto.models.context import Context
from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.engine.solve import BATCH_TOLERANCE, LANES, solve
from lazaretto.models.errors import (
    check_limit,
    check_result_size,
    check_working_memory,
    quoted,
    within,
)
from lazaretto.models.language import terms
from lazaretto.models.language.groups import unlabelled
from lazaretto.models.language.model import R_EFFECTIVE
from lazaretto.models.notices import RunNotice
from lazaretto.models.reproduction.figures import about_time
from lazaretto.models.reproduction.populations import about_the_model
from lazaretto.models.scenario.failures import broken_constraint, explain
from lazaretto.models.scenario.group_notices import about_final_sizes, size_series
from lazaretto.models.scenario.labelled_targets import with_room_for
from lazaretto.models.scenario.names import check_series
from lazaretto.models.scenario.resolve import Setup, resolve
from lazaretto.models.scenario.run_notices import run_notices
from lazaretto.models.scenario.targets import Target, find_targets, numbers_with
from lazaretto.models.scenario.trials import Trials, try_runs
from lazaretto.models.studies.metrics import Metric, find_metrics, outputs_for, read_metrics
from lazaretto.models.studies.run_counts import RunCounts
from lazaretto.schemas.limits import Limits
from lazaretto.schemas.scenario import Scenario
from lazaretto.schemas.studies import StudyRequest

_MOST_RUNS_A_CHUNK, _MOST_NUMBERS_A_CHUNK, _LEAST_CHUNKS = 1024, 200_000, 16


@dataclass(frozen=True)
class Chunk:
    solved: Mask
    metrics: Floats
    """By metric and run."""
    table: Floats
    """By run, series and time. It has the solved runs only."""
    counts: RunCounts


@dataclass(frozen=True)
class Study:
    """It can be sent to another process, which then compiles the model for itself."""

    scenario: Scenario
    targets: tuple[Target, ...]
    metrics: tuple[Metric, ...]
    series: tuple[str, ...]
    limits: Limits
    tolerance: float = BATCH_TOLERANCE

    @functools.cached_property
    def setup(self) -> Setup:
        return resolve(self.scenario, Context(self.limits))

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "setup"}

    @property
    def numbers_a_run(self) -> int:
        return len(self.series) * len(self.setup.times)

    def check_size(self, runs: int, at: str, result: float, working: float) -> None:
        """`result` and `working` count numbers."""
        limits, fix = self.limits, "Ask for fewer runs, series or rows"
        check_limit(runs, limits.max_runs, "max_runs", "runs", at)
        check_result_size(result, limits, at, fix)
        check_working_memory(8 * working, limits, at, fix)

    def split(self, values: Floats) -> list[Floats]:
        """The size of a chunk depends on the study alone, never on the workers."""
        by_memory = _MOST_NUMBERS_A_CHUNK // (self.numbers_a_run + self.setup.run_size)
        size = min(_MOST_RUNS_A_CHUNK, len(values) // _LEAST_CHUNKS, by_memory)
        size = max(size // LANES * LANES, min(2 * LANES, 50 * by_memory), 1)
        return [values[first : first + size] for first in range(0, len(values), size)]

    def run(self, values: Floats, context: Context) -> Iterator[Chunk]:
        """`values` has a row for each run and a column for each target."""
        return context.map(self.run_chunk, self.split(values))

    def metrics_at(self, values: Floats, context: Context) -> tuple[Floats, Mask, RunCounts]:
        metrics, solved = np.empty((len(self.metrics), len(values))), np.empty(len(values), bool)
        counts = RunCounts()
        for chunk in self.run(values, context):
            place = slice(counts.runs, counts.runs + chunk.counts.runs)
            metrics[:, place], solved[place] = chunk.metrics, chunk.solved
            counts.add(chunk.counts)
        return metrics, solved, counts

    def trials(self, values: Floats, times: Floats, outputs: Outputs) -> Trials:
        numbers, context = numbers_with(self.setup, self.targets, values), Context(self.limits)
        return try_runs(self.setup, numbers, times, outputs, context, self.tolerance, verify=True)

    def run_chunk(self, values: Floats, times: Floats | None = None) -> Chunk:
        setup, context, counts = self.setup, Context(self.limits), RunCounts(len(values))
        outputs = outputs_for(self.metrics, self.series)
        if times is None:
            # R0 alone needs no epidemic, only the check of its constraints.
            times = setup.times if outputs != Outputs() else np.zeros(1)
        if times[-1] > 0:
            outputs = outputs._replace(finals=(*outputs.finals, *size_series(setup.model)))
        numbers = (trials := self.trials(values, times, outputs)).numbers
        for cause, runs, refusal in trials.failures(context):
            counts.fail(cause, runs, self.where(values[runs.argmax()]) + refusal.faults[0][1])
        solution, valid, solved = trials.solution, trials.valid, trials.solved
        metrics = np.full((len(self.metrics), len(valid)), np.nan)
        metrics[:, valid], notices = read_metrics(
            setup, self.metrics, numbers[valid], solution, context
        )
        table = solution.table if solved.all() else solution.table[solution.solved]
        counts.warn([*setup.notices, *about_the_model(setup.model), *notices])
        counts.warn(run_notices(setup.model, numbers[valid], solution, dated=False))
        counts.warn(about_final_sizes(setup.model, setup.tables, solution))
        counts.warn(self._about_results(metrics[:, solved], table))
        for name in outputs.peaks:
            message = f"{quoted(name)} is highest at the end, so its peak may lie later."
            at_the_end = solution.solved & (solution.track(name)["peak_day"] == times[-1])
            counts.warn([RunNotice("peak_not_reached", message, at_the_end)])
        return Chunk(solved, metrics, table, counts)

    def _about_results(self, metrics: Floats, table: Floats) -> Iterator[RunNotice]:
        gaps = {
            metric.name: np.isnan(row) for metric, row in zip(self.metrics, metrics, strict=True)
        }
        for slot, name in enumerate(self.series):
            if unlabelled(name) in self.setup.model.derived or name == R_EFFECTIVE:
                gaps[name] = np.isnan(table[:, slot].min(axis=1))
        for name, runs in gaps.items():
            message = f"{quoted(name)} does not exist, and what depends on it is null."
            yield RunNotice("undefined_values", message, runs)
        if R_EFFECTIVE in self.series:
            yield from about_time(self.setup.model)

    def where(self, values: Floats) -> str:
        pairs = zip(self.targets[:6], values, strict=False)
        named = ", ".join(f"{target.name} = {value:.6g}" for target, value in pairs)
        return f"at {named or 'the given values'}: "


def prepare(
    request: StudyRequest,
    targets: Sequence[tuple[str, str]],
    series: Sequence[str] | None,
    context: Context,
    tolerance: float = BATCH_TOLERANCE,
    outside: Sequence[str] = (),
) -> Study:
    """`targets` are names with their pointers. Without `series`, it takes the scenario's."""
    with within("/scenario"):
        setup = resolve(request.scenario, context)
    for position, name in enumerate(series or ()):
        check_series(setup.model, name, f"/series/{position}", context.limits)
    setup = with_room_for(setup, targets, context)
    study = Study(
        setup.scenario,
        tuple(find_targets(setup, targets, outside)),
        find_metrics(setup.model, request.metrics, context.limits),
        setup.series if series is None else tuple(dict.fromkeys(series)),
        context.limits,
        tolerance,
    )
    with within("/scenario"):
        _check_fixed_constraints(setup, study.targets, context)
    return study


def _check_fixed_constraints(setup: Setup, targets: Sequence[Target], context: Context) -> None:
    """Refuses a broken constraint that no value of the targets could mend."""
    solution = solve(setup.runs(times=np.zeros(1)), Outputs(), context)
    outcome = solution.outcomes[0]
    if outcome["status"] == layout.BROKEN_CONSTRAINT and not outcome["events"]:
        read = terms.leaves([broken_constraint(setup.model, outcome)[0].margin], "input")
        columns = (setup.model.parameters.get(unlabelled(t.name), t.column) for t in targets)
        if not any(column in read for column in columns):
            raise explain(setup, solution, context)
