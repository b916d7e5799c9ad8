"""The `backtest` operation."""

import datetime
import functools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal, check_result_size
from lazaretto.models.inference.automatic.reading import first_date
from lazaretto.models.inference.fit import Checked, check_fit, outlook_of, reports_of, setup_of
from lazaretto.models.inference.forecast import check_drawable, horizon_of
from lazaretto.models.inference.misfit import gravest_first
from lazaretto.models.inference.observing.points import Points, as_reported
from lazaretto.models.inference.observing.reports import Report
from lazaretto.models.inference.origins import Origin, known_by, origins_of
from lazaretto.models.inference.results import forecast_series
from lazaretto.models.scenario.clock import date_of, row_dates
from lazaretto.models.studies.sampling import seed_or_new
from lazaretto.schemas.base import Notice
from lazaretto.schemas.fitting import (
    Backtest,
    BacktestRequest,
    ObservedSeries,
    OriginScores,
    Scores,
)
from lazaretto.schemas.limits import Limits


@dataclass(frozen=True)
class _Past:
    """The whole request, on the clock that all origins share."""

    request: BacktestRequest
    reports: list[Report]
    horizon: float
    start: datetime.date | None
    limits: Limits


@dataclass(frozen=True)
class _Scored:
    origin: OriginScores
    scores: list[Floats]
    """By series."""
    warnings: list[Notice]
    choices: list[str]


@contextmanager
def _at(origin: Origin, lead: str = "") -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise Refusal(refusal.code, origin.pointer, lead + refusal.faults[0][1]) from None


def _held_out(whole: Report, seen: Report, day: float, end: float) -> Points:
    """The values that followed, taken as the origin took those before."""
    later = (whole.times > day) & (whole.times <= end)
    times, values = whole.times[later], whole.values[later]
    if seen.difference:
        starts = np.append(seen.times[-1], times)[:-1]
        return Points(seen.source, times, starts, values=np.diff(values, prepend=seen.values[-1]))
    days = None if seen.intervals is None else seen.intervals[-1]
    if whole.has_own_intervals and whole.intervals is not None:
        days = whole.intervals[later]
    trials = None if whole.trials is None else whole.trials[later]
    return Points(
        seen.source,
        times,
        None if days is None else (times - days).round(9),
        values=values,
        factors=trials,
    )


def _as_at(past: _Past, origin: Origin) -> tuple[Checked, list[Points]]:
    seen = [known_by(each, origin.day, past.start) for each in past.request.observations]
    with _at(origin, "Too little is known by this origin. "):
        checked = check_fit(
            past.request.model_copy(update={"observations": seen}), Context(past.limits)
        )
    pairs = zip(past.reports, reports_of(checked), strict=True)
    return checked, [_held_out(*pair, origin.day, origin.day + past.horizon) for pair in pairs]


def check_backtest(
    request: BacktestRequest, context: Context
) -> tuple[_Past, list[Origin], Checked]:
    if request.estimate is None and request.origin_days and first_date(request):
        detail = "Days need the scenario's 'start_date'. Give that, or use 'origin_dates'."
        raise Refusal("invalid_request", "/origin_days", detail)
    whole = check_fit(request, context)
    reports, start = reports_of(whole), setup_of(whole).scenario.start_date
    dated = request.model_copy(
        update={"scenario": request.scenario.model_copy(update={"start_date": start})}
    )
    past = _Past(dated, reports, horizon_of(request, reports), start, context.limits)
    origins, total = origins_of(request, reports, past.horizon, start), 0
    for origin in origins:
        if not (count := sum(len(points.values) for points in _as_at(past, origin)[1])):
            detail = "No observation follows this origin within the horizon. Move it earlier."
            raise Refusal("invalid_request", origin.pointer, detail)
        check_drawable(count, len(request.quantiles), context.limits)
        total += count
    fix = "Use fewer origins or quantiles"
    check_result_size(2 * len(request.quantiles) * total, context.limits, "/horizon", fix)
    return past, origins, whole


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
    elif held_out.factors is not None and seen.trials is not None:
        last *= held_out.factors / max(seen.trials[-1], 1)
    elif seen.has_own_intervals and seen.intervals is not None:
        last *= held_out.exposures / seen.intervals[-1]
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


def _on_one_scale(
    whole: Report, seen: Report, held_out: Points, draws: Floats
) -> tuple[Report, Points, Floats]:
    """An early origin may not yet know running totals for what they are, but scores must agree."""
    if seen.difference == whole.difference or not draws.size:
        return seen, held_out, draws
    last, times = seen.values[-1], held_out.times
    seen = replace(seen, given=whole.given, series=whole.series)
    if not whole.difference:
        return (
            seen,
            replace(held_out, values=last + held_out.values.cumsum()),
            last + draws.cumsum(axis=1),
        )
    # Sorted, each draw keeps to one quantile of the totals, and so has a rise of its own.
    rises = np.diff(np.sort(draws, axis=0), axis=1, prepend=last).clip(0)
    starts, values = np.append(seen.times[-1], times)[:-1], np.diff(held_out.values, prepend=last)
    return seen, replace(held_out, starts=starts, values=values), rises


def _score(past: _Past, seed: int, context: Context | None, origin: Origin) -> _Scored:
    (checked, held_out), quantiles = _as_at(past, origin), past.request.quantiles
    with _at(origin):
        found = outlook_of(checked, held_out, quantiles, seed, context or Context(past.limits))
    read = zip(past.reports, reports_of(checked), held_out, found.draws, strict=True)
    parts = [_on_one_scale(*part) for part in read]
    scores = [_scores(quantiles, *part) for part in parts]
    described = OriginScores(
        day=origin.day,
        date=date_of(origin.day, past.start),
        estimates={name: e.value for name, e in found.fit.estimates.items() if e.value is not None},
        forecasts=[forecast_series(*part, quantiles, past.start) for part in parts],
        **_means(np.hstack(scores)),
    )
    return _Scored(described, scores, found.warnings, found.choices)


def _warnings(scored: Sequence[_Scored], overall: dict[str, Any]) -> Iterator[Notice]:
    warned: dict[str, list[tuple[OriginScores, str]]] = defaultdict(list)
    for each in scored:
        for code, message in {w.code: w.message for w in reversed(each.warnings)}.items():
            warned[code].append((each.origin, message))
    for code, found in warned.items():
        first, message = found[0]
        when = first.date or f"day {first.day:g}"
        yield Notice(code=code, message=f"At {len(found)} origin(s), first on {when}: {message}")
    if overall["wis"] > overall["baseline_wis"]:
        message = "Carrying the last value forward scores better than this model's forecasts."
        yield Notice(code="baseline_wins", message=message)


def _observed(report: Report, start: datetime.date | None, scores: Floats) -> ObservedSeries:
    points = as_reported(report)
    return ObservedSeries(
        name=report.name,
        series=report.series,
        difference=report.difference,
        likelihood=report.likelihood,
        time=points.times,
        dates=row_dates(points.times, start),
        values=points.values,
        scores=Scores(**_means(scores)) if scores.size else None,
    )


def backtest(request: BacktestRequest, context: Context) -> Backtest:
    (past, origins, whole), seed = check_backtest(request, context), seed_or_new(request.seed)
    if len(origins) == 1:
        scored = [_score(past, seed, context, origins[0])]
    else:
        scored = list(context.map(functools.partial(_score, past, seed, None), origins))
    by_series = [np.hstack(own) for own in zip(*(each.scores for each in scored), strict=True)]
    overall = _means(np.hstack(by_series))
    return Backtest(
        scenario=setup_of(whole).scenario,
        seed=seed,
        quantiles=request.quantiles,
        origins=[each.origin for each in scored],
        observed=[
            _observed(r, past.start, s) for r, s in zip(past.reports, by_series, strict=True)
        ],
        choices=max(scored, key=lambda each: each.origin.day).choices,
        warnings=gravest_first(_warnings(scored, overall)),
        **overall,
    )
