"""Each result in a few tables."""

import functools
from collections.abc import Iterator

from rich.console import RenderableType

from lazaretto.schemas.analysis import Analysis, Bifurcation
from lazaretto.schemas.base import Result
from lazaretto.schemas.catalog import CatalogModel, ModelDescription, ModelList
from lazaretto.schemas.comparison import Comparison
from lazaretto.schemas.data import CaseSeries, Inspection
from lazaretto.schemas.fitting import Backtest, Fit, Forecast
from lazaretto.schemas.growth import Growth
from lazaretto.schemas.simulation import Simulation, Summary
from lazaretto.schemas.studies import Ensemble, Sensitivity, Sweep
from lazaretto.service.cli.text import figures, plain, shown, table

Parts = Iterator[RenderableType]


@functools.singledispatch
def summary_of(result: Result) -> Parts:
    yield plain("This result has no summary. Use --json or --output.")


def _outset(result: Summary | Analysis) -> dict[str, object]:
    return {
        "R0": result.r0,
        "Growth rate, a day": result.growth_rate,
        "Doubling time, days": result.doubling_time,
        "Halving time, days": result.halving_time,
        "Herd immunity threshold": result.herd_immunity_threshold,
    }


def _levels(quantiles: list[float]) -> list[str]:
    return [f"{100 * quantile:g}%" for quantile in quantiles]


@summary_of.register
def _simulation(result: Simulation) -> Parts:
    summary = result.summary
    course = {"Infected in all": summary.total_infected, "Attack rate": summary.attack_rate}
    yield figures(_outset(summary) | course | {"Over on day": summary.duration})
    rows = [
        (
            name,
            peak.value,
            peak.day,
            (peak.date or "") if peak.reached else "the end",
            summary.final[name],
        )
        for name, peak in summary.peaks.items()
    ]
    yield table(["Series", "Peak", "On day", "", "Final"], rows)
    if summary.thresholds:
        rows_above = [(t.name, t.first_day, t.last_day, t.days_above) for t in summary.thresholds]
        yield table(["Threshold", "First day", "Last day", "Days above"], rows_above)
    if result.events:
        events = [(e.intervention, e.action, e.day, e.date or "") for e in result.events]
        yield table(["Intervention", "", "Day", ""], events)


@summary_of.register
def _analysis(result: Analysis) -> Parts:
    early = {f"Early share of {n}": share for n, share in (result.early_composition or {}).items()}
    yield figures(_outset(result) | early | {"Formula for R0": result.r0_formula})
    if result.r0_elasticities:
        yield table(["Parameter", "Elasticity of R0"], result.r0_elasticities.items())
    if result.disease_free:
        states = [result.disease_free, *result.endemic]
        kinds = ["Disease-free", *["Endemic"] * len(result.endemic)]
        headings = [
            f"{kind}, {each.stability or 'no slope'}"
            for kind, each in zip(kinds, states, strict=True)
        ]
        yield table(
            ["", *headings], ((n, *(each.state[n] for each in states)) for n in states[0].state)
        )


@summary_of.register
def _bifurcation(result: Bifurcation) -> Parts:
    yield figures(
        {f"R0 is 1 at {result.along.target}": result.threshold, "Direction": result.direction}
    )
    rows = [
        (
            point.value,
            point.r0,
            point.disease_free and point.disease_free.stability,
            "; ".join(
                f"{shown(sum(each.state[name] or 0 for name in result.infected))} {each.stability}"
                for each in point.endemic
            ),
        )
        for point in result.points
    ]
    yield table([result.along.target, "R0", "Disease-free", "Infected when endemic"], rows)


@summary_of.register
def _comparison(result: Comparison) -> Parts:
    rows: list[tuple[object, ...]] = []
    for metric, value in result.baseline.metrics.items():
        rows.append((metric, "baseline", value, None))
        rows += [
            ("", each.name, each.metrics[metric], each.change[metric]) for each in result.variants
        ]
    yield table(["Metric", "Run", "Value", "Change"], rows)


@summary_of.register
def _sweep(result: Sweep) -> Parts:
    columns = [*result.inputs.values(), *result.metrics.values()]
    yield table([*result.inputs, *result.metrics], zip(*columns, strict=True))


@summary_of.register
def _ensemble(result: Ensemble) -> Parts:
    yield figures({"Runs": result.runs, "Failed": result.failed_runs, "Seed": str(result.seed)})
    rows = [(name, *values) for name, values in result.metrics.items()]
    rows += [
        (f"final.{name}", *(band[-1] for band in bands)) for name, bands in result.series.items()
    ]
    yield table(["", *_levels(result.quantiles)], rows)


@summary_of.register
def _sensitivity(result: Sensitivity) -> Parts:
    yield figures({"Runs": result.runs, "Seed": None if result.seed is None else str(result.seed)})
    for metric, targets in result.indices.items():
        names = [
            name.rpartition("_")[2] if name.endswith(("_lower", "_upper")) else name
            for name in next(iter(targets.values()))
        ]
        yield table([metric, *names], ((name, *each.values()) for name, each in targets.items()))


@summary_of.register
def _growth(result: Growth) -> Parts:
    pairs = (("Scale a", result.scale), ("Growth rate b", result.growth_rate))
    yield table(["", "Value", "Standard error"], ((n, c.value, c.standard_error) for n, c in pairs))
    yield figures({"Doubling time, days": result.doubling_time})


@summary_of.register
def _fit(result: Fit) -> Parts:
    intervals = [*result.estimates.items(), *result.metrics.items()]
    yield table(
        ["", "Value", "95% from", "to"], ((n, i.value, i.lower, i.upper) for n, i in intervals)
    )
    errors = {f"RMSE of {each.series}": each.rmse for each in result.fitted}
    yield figures(
        {**errors, "AIC": result.aic, "Converged": result.converged, "Seed": str(result.seed)}
    )


@summary_of.register
def _forecast(result: Forecast) -> Parts:
    yield from _fit(result.fit)
    for each in result.forecasts:
        rows = zip(each.dates or each.time, *each.values, strict=True)
        yield table([each.series, *_levels(result.quantiles)], rows)


@summary_of.register
def _backtest(result: Backtest) -> Parts:
    named = [*((each.date or each.day, each) for each in result.origins), ("All", result)]
    rows = [(n, s.wis, s.baseline_wis, s.coverage_50, s.coverage_90) for n, s in named]
    yield table(["Origin", "Score", "Baseline's", "In 50% band", "In 90% band"], rows)


@summary_of.register
def _catalog(result: ModelList) -> Parts:
    yield table(["Id", "Model"], ((model.id, model.title) for model in result.models))


@summary_of.register
def _model(result: CatalogModel) -> Parts:
    definition = result.definition
    yield figures({"Model": result.title, "": result.description, "Source": result.citation})
    defaults = {
        name: shown(value) + (" (illustrative)" if name in result.illustrative else "")
        for name, value in definition.parameters.items()
    }
    meanings = result.descriptions.items()
    yield table(
        ["Name", "Default", "Meaning"], ((n, defaults.get(n, ""), text) for n, text in meanings)
    )
    flows = [
        (f.source or "", f.target or "", f.rate or f"{f.per_capita} a head")
        for f in definition.flows
    ]
    yield table(["From", "To", "People a day"], flows)
    yield table(["Preset", ""], ((name, each.description) for name, each in result.presets.items()))
    yield table(["Notes"], ([note] for note in result.notes))


@summary_of.register
def _validation(result: ModelDescription) -> Parts:
    yield figures({"Valid": True, "Series": ", ".join(result.series)})


@summary_of.register
def _inspection(result: Inspection) -> Parts:
    span = result.date_headers and f"{result.date_headers.first} to {result.date_headers.last}"
    about = {"Layout": result.layout, "Rows": result.rows, "Date columns": span}
    yield figures({**about, "Sheets": ", ".join(result.sheets) or None})
    yield table(
        ["Column", "Kind", "Samples"],
        ((c.name, c.kind, ", ".join(c.samples)) for c in result.columns),
    )


@summary_of.register
def _cases(result: CaseSeries) -> Parts:
    yield table(
        ["Date", result.value_column or "Value"], zip(result.dates, result.values, strict=True)
    )
