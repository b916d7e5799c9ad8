"""The `optimize` operation."""

from dataclasses import replace
from typing import Any

import numpy as np

from lazaretto.models.arrays import Floats, finite
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal, check_result_size, quoted
from lazaretto.models.optimization.conditions import about_conditions, conditions_at
from lazaretto.models.optimization.confirming import confirmed, scenario_at, shown_series, simulated
from lazaretto.models.optimization.diagnostics import about_targets
from lazaretto.models.optimization.horizon import about_the_end
from lazaretto.models.optimization.problem import Problem, check_problem
from lazaretto.models.optimization.scores import holds
from lazaretto.models.optimization.solving import Found, find_best
from lazaretto.models.scenario.clock import row_dates
from lazaretto.models.scenario.resolve import resolve
from lazaretto.models.studies.draws import fair_sample
from lazaretto.models.studies.quantiles import row_quantiles
from lazaretto.models.studies.run_counts import MOST_FAILED_SHARE
from lazaretto.models.studies.sampling import seed_or_new
from lazaretto.schemas.base import Notice
from lazaretto.schemas.optimization import Optimization, OptimizationRequest
from lazaretto.schemas.scenario import Scenario
from lazaretto.schemas.simulation import Simulation

_MOST_BAND_DRAWS, _MOST_BAND_NUMBERS, _DRAWS_RUN_ON = 1000, 10_000_000, 200


def check_optimization(request: OptimizationRequest, context: Context) -> Problem:
    problem = check_problem(request, context)
    setup, shown = problem.study.setup, len(shown_series(problem))
    curves = len(setup.series) + shown * (2 + len(request.quantiles) * bool(problem.draws))
    fix = "Ask for fewer 'series' or a longer 'step'"
    check_result_size(len(setup.times) * curves, context.limits, "/scenario", fix)
    return problem


def optimize(request: OptimizationRequest, context: Context) -> Optimization:
    problem, seed = check_optimization(request, context), seed_or_new(request.seed)
    found = find_best(problem, request.search_runs, seed, context.between(0, 0.9))
    whole, searched, after = found.whole, found.whole.runner.runs, context.between(0.9, 0.9)
    if found.best.fails:
        raise _nothing_runs(request, problem, found, after)
    single = None if problem.draws else confirmed(problem, found, seed, context)
    point = single.point if single else found.best.point
    values, scenario = problem.runs_at(point[None], whole.draws), scenario_at(problem, point)
    metrics, solved, counts = problem.study.metrics_at(values, after)
    if single:
        metrics, runs = single.metrics, single.runs[0]
    else:
        runs = problem.read(values, metrics)
        runs[~solved | (runs[:, -1] > 0)] = [*[np.nan] * (runs.shape[1] - 1), 1]
    run = single.simulation if single else _run_if_possible(scenario, problem, context)
    metrics, failed = metrics[:, solved | bool(single)], runs[:, -1] > 0
    if (undefined := failed & solved).any():
        counts.fail("undefined", undefined, "the objective or a condition has no value there.")
    conditions = conditions_at(problem, runs, whole.scales)
    warnings = [
        *about_conditions(problem, conditions),
        *about_the_end(problem, fair_sample(values, _DRAWS_RUN_ON, seed)),
        *about_targets(problem, found.nearby, point),
        *_about_the_search(found, searched),
        *counts.warnings("They count as missing every condition, and are left out of the means."),
        *(problem.draws.warnings() if problem.draws else []),
    ]
    series, names = shown_series(problem), [metric.name for metric in problem.goal.metrics]
    setup = problem.study.setup
    given = _run_if_possible(setup.scenario.model_copy(update={"series": series}), problem, context)
    spread: dict[str, Any] = dict.fromkeys(
        ("runs", "confidence", "share_meeting_all", "quantiles", "metric_quantiles", "bands")
    )
    means = dict(zip(names, map(finite, metrics.mean(axis=1)), strict=True))
    if problem.draws:
        levels = row_quantiles(metrics, request.quantiles, context.threads).T.copy()
        spread = {
            "runs": len(runs),
            "confidence": problem.confidence,
            "share_meeting_all": float(np.mean(holds(problem.goal, runs).all(axis=1) & ~failed)),
            "quantiles": request.quantiles,
            "metric_quantiles": dict(zip(names, levels, strict=True)),
            "bands": _bands(problem, values[solved], request.quantiles, seed, after),
        }
    context.report(1)
    return Optimization(
        scenario=scenario,
        values=dict(zip(problem.names, problem.values(point).tolist(), strict=True)),
        objective=_mean(runs[~failed, 0]),
        feasible=all(each.holds for each in conditions),
        metrics=means,
        conditions=conditions,
        seed=seed,
        search_runs=searched,
        failed_runs=int(failed.sum()),
        time=setup.times,
        dates=row_dates(setup.times, scenario.start_date),
        series={name: run.series[name] for name in series} if run else {},
        series_as_given=given.series if given else {},
        events=run.events if run else [],
        warnings=warnings,
        **spread,
    )


def _mean(values: Floats) -> float:
    """Exact if all are equal, as a cost that reads no drawn number is."""
    return float(values[0] if (values == values[0]).all() else np.sum(values / len(values)))


def _run_if_possible(scenario: Scenario, problem: Problem, context: Context) -> Simulation | None:
    """The request's own value of an adjusted or drawn target is only a stand-in, and may fail."""
    try:
        return simulated(resolve(scenario, context), problem, context)[0]
    except Refusal:
        return None


def _bands(
    problem: Problem, values: Floats, quantiles: list[float], seed: int, context: Context
) -> dict[str, Floats]:
    study = replace(problem.study, metrics=(), series=tuple(shown_series(problem)))
    count = max(20, min(_MOST_BAND_DRAWS, _MOST_BAND_NUMBERS // study.numbers_a_run))
    table = np.vstack([c.table for c in study.run(fair_sample(values, count, seed), context)])
    return {
        name: row_quantiles(table[:, slot].T.copy(), quantiles, context.threads)
        for slot, name in enumerate(study.series)
    }


def _about_the_search(found: Found, runs: int) -> list[Notice]:
    message = (
        f"The search stopped after {runs:,} runs, which is few for this problem. The values do "
        "what is reported, but better ones may exist. Raise 'search_runs', in a job if it takes "
        "long, or adjust fewer targets."
    )
    return [Notice(code="search_cut_short", message=message)] * found.is_cut_short


def _nothing_runs(
    request: OptimizationRequest, problem: Problem, found: Found, context: Context
) -> Refusal:
    values = problem.runs_at(found.best.point[None], found.whole.draws)
    metrics, _, counts = problem.study.metrics_at(values, context)
    if counts.failed > MOST_FAILED_SHARE * len(values):
        example = counts.examples[counts.failures.most_common(1)[0][0]]
        at, fix = "/adjust", "Change the bounds."
        what = "No values were found within the bounds at which the scenario can be run"
        if problem.draws and counts.failed < len(values):
            at, fix = problem.draws.at, "Narrow the draws, or change the bounds."
            what += f" in nine draws of ten. {counts.failed:,} of {len(values):,} fail"
        return Refusal("too_many_failed_runs", at, f"{what}, as {example} {fix}")
    goal, read = problem.goal, problem.read(values, metrics)
    column = int((~np.isfinite(read)).sum(axis=0).argmax())
    text = goal.inequalities[(column - 1) // 2].text if column else request.minimize
    at = f"/subject_to/{request.subject_to.index(text)}" if column else "/minimize"
    detail = (
        f"{quoted(text)} has no value at any of the values tried. Look for a division by zero, a "
        "root or log of a negative number, or a metric that this scenario does not have."
    )
    return Refusal("invalid_expression", at, detail)
