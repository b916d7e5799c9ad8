"""The `backtest` operation."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal
from lazaretto.models.inference.fit import Fitting, estimates_of, optimise, read_request, set_up
from lazaretto.models.inference.forecast import check_drawable
from lazaretto.models.inference.observations import Points, Report
from lazaretto.models.inference.prediction import draw_observations
from lazaretto.models.scenario.clock import date_of, day_of
from lazaretto.models.studies.sampling import seed_or_new
from lazaretto.schemas.base import Notice
from lazaretto.schemas.fitting import Backtest, BacktestRequest, OriginScores


@dataclass(frozen=True)
class _Origin:
    day: float
    pointer: str
    fitting: Fitting
    held_out: list[Points]


def _held_out(report: Report, seen: Report, end: float) -> Points:
    first, later = len(seen.times), report.until(end)
    values = np.diff(later.values[first - 1 :]) if report.difference else later.values[first:]
    return replace(report.at(later.times[first:], seen.times[-1]), values=values)


def check_backtest(request: BacktestRequest, context: Context) -> list[_Origin]:
    study, reports = read_request(request, context)
    if (request.origin_days is None) == (request.origin_dates is None):
        raise Refusal(
            "invalid_request", "/origin_days", "Give either 'origin_days' or 'origin_dates'."
        )
    set_up(request, study, reports)
    at, start = (
        "/origin_days" if request.origin_days else "/origin_dates",
        study.scenario.start_date,
    )
    days = request.origin_days or [day_of(date, start, at) for date in request.origin_dates or []]
    origins = []
    for position, day in enumerate(days):
        seen, pointer = [report.until(day) for report in reports], f"{at}/{position}"
        try:
            fitting = set_up(request, study, seen)
        except Refusal as refusal:
            detail = f"Too little is known by this origin. {refusal.faults[0][1]}"
            raise Refusal(refusal.code, pointer, detail) from None
        held_out = [
            _held_out(*pair, day + request.horizon) for pair in zip(reports, seen, strict=True)
        ]
        if not (count := sum(len(points.values) for points in held_out)):
            detail = "No observation follows this origin within the horizon. Move it earlier."
            raise Refusal("invalid_request", pointer, detail)
        check_drawable(count, len(request.quantiles), context.limits)
        origins.append(_Origin(day, pointer, fitting, held_out))
    return origins


def interval_scores(quantiles: Sequence[float], forecast: Floats, observed: Floats) -> Floats:
    """Twice the mean pinball loss: the weighted interval score of Bracher and others (2021)."""
    levels, miss = np.array(quantiles)[:, None], observed - forecast
    return np.asarray(2 * np.maximum(levels * miss, (levels - 1) * miss).mean(axis=0))


def _scores(quantiles: Sequence[float], seen: Report, held_out: Points, draws: Floats) -> Floats:
    """Each point's four scores."""
    observed = held_out.values
    last = np.full(len(observed), seen.values[-1])
    if seen.difference and held_out.starts is not None:
        per_day = (seen.values[-1] - seen.values[-2]) / (seen.times[-1] - seen.times[-2])
        last = per_day * (held_out.ends - held_out.starts)
    q05, q25, q75, q95 = np.quantile(draws, [0.05, 0.25, 0.75, 0.95], axis=0)
    return np.array(
        [
            interval_scores(quantiles, np.quantile(draws, quantiles, axis=0), observed),
            interval_scores(quantiles, last[None], observed),
            (q25 <= observed) & (observed <= q75),
            (q05 <= observed) & (observed <= q95),
        ]
    )


def _means(scores: Floats) -> dict[str, Any]:
    names = ("wis", "baseline_wis", "coverage_50", "coverage_90")
    return dict(zip(names, scores.mean(axis=1).tolist(), strict=True), points=scores.shape[1])


def backtest(request: BacktestRequest, context: Context) -> Backtest:
    origins, seed = check_backtest(request, context), seed_or_new(request.seed)
    scenario = origins[0].fitting.problem.study.scenario
    scored, by_origin = [], []
    warned: dict[str, list[tuple[float, str]]] = defaultdict(list)
    for position, origin in enumerate(origins):
        stage = context.between(position / len(origins), (position + 1) / len(origins))
        try:
            fitted = optimise(origin.fitting, seed, stage.between(0, 0.5))
            draws = draw_observations(
                fitted, origin.held_out, fitted.warnings, stage.between(0.5, 1)
            )
        except Refusal as refusal:
            raise Refusal(refusal.code, origin.pointer, refusal.faults[0][1]) from None
        parts = zip(fitted.reports, origin.held_out, draws, strict=True)
        scored.append(np.hstack([_scores(request.quantiles, *part) for part in parts]))
        date = date_of(origin.day, scenario.start_date)
        by_origin.append(
            OriginScores(
                day=origin.day, date=date, estimates=estimates_of(fitted), **_means(scored[-1])
            )
        )
        for notice in fitted.warnings:
            warned[notice.code].append((origin.day, notice.message))
    warnings = [
        Notice(
            code=code,
            message=f"At {len(dict(found))} origin(s), first on day {found[0][0]:g}: {found[0][1]}",
        )
        for code, found in warned.items()
    ]
    overall = _means(np.hstack(scored))
    if overall["wis"] > overall["baseline_wis"]:
        message = "Carrying the last value forward scores better than this model's forecasts."
        warnings.append(Notice(code="baseline_wins", message=message))
    return Backtest(
        scenario=scenario,
        seed=seed,
        quantiles=request.quantiles,
        origins=by_origin,
        warnings=warnings,
        **overall,
    )
