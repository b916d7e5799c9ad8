"""The `compare` operation."""

from collections.abc import Iterator, Sequence
from typing import Any

from lazaretto.models import catalog
from lazaretto.models.arrays import finite
from lazaretto.models.context import Context
from lazaretto.models.errors import (
    Refusal,
    check_result_size,
    quoted,
    unknown,
    within,
)
from lazaretto.models.language.groups import unlabelled
from lazaretto.models.notices import listed
from lazaretto.models.reproduction.figures import FIGURES
from lazaretto.models.scenario.failures import check_constraints
from lazaretto.models.scenario.resolve import Setup, chosen_model, overridden, resolve
from lazaretto.models.scenario.schedules import DRIFT
from lazaretto.models.simulation.simulate import describe_run, solve_run
from lazaretto.models.studies import metrics as measuring
from lazaretto.models.studies.paired import Pairing, pair_up, paired_quantiles
from lazaretto.schemas.base import Notice
from lazaretto.schemas.comparison import (
    ComparedRun,
    ComparedVariant,
    Comparison,
    ComparisonRequest,
    Variant,
)
from lazaretto.schemas.sbml import FILE_EVENT
from lazaretto.schemas.scenario import Scenario

_UNDRAWN_SHARE = 0.05


def _scenario_of(variant: Variant, given: Scenario, baseline: Setup, context: Context) -> Scenario:
    fields = dict(vars(baseline.scenario))
    changes = {
        name: value for name, value in vars(variant).items() if name not in ("name", "preset")
    }
    if variant.groups and variant.population is None:
        changes["population"] = given.population
    if variant.model is not None:
        model = chosen_model(variant.model, context)
        chosen = baseline.series != (*baseline.model.compartments, *baseline.model.derived)
        shared = [name for name in baseline.series if chosen and unlabelled(name) in model.series]
        fields |= dict.fromkeys(("parameters", "initial", "stages", "disease_free"))
        fields |= {"series": shared or None, "population": float(baseline.inputs[-1])}
    if variant.preset is not None:
        model_id = variant.model or baseline.scenario.model
        presets = catalog.entry(model_id).presets if isinstance(model_id, str) else {}
        if variant.preset not in presets:
            raise unknown("preset", variant.preset, presets, "/preset")
        fields = overridden(fields, vars(presets[variant.preset].scenario))
    return baseline.scenario.model_copy(update=overridden(fields, changes))


def check_comparison(
    request: ComparisonRequest, context: Context
) -> tuple[dict[str, Setup], list[str], Pairing | None]:
    """Gives each run by its pointer, the baseline first, the metrics, and how all are drawn."""
    with within("/scenario"):
        baseline = resolve(request.scenario, context)
        check_constraints(baseline, context)
    setups, names, numbers = (
        {"/scenario": baseline},
        set(),
        len(baseline.times) * len(baseline.series),
    )
    for position, variant in enumerate(request.variants):
        with within(at := f"/variants/{position}"):
            if variant.name in names:
                detail = f"Another variant is named {quoted(variant.name)}. Choose another name."
                raise Refusal("invalid_request", "/name", detail)
            names.add(variant.name)
            setups[at] = setup = resolve(
                _scenario_of(variant, request.scenario, baseline, context), context
            )
            check_constraints(setup, context)
        numbers += len(setup.times) * (len(setup.series) + 1)
        fix = "Ask for fewer variants, series or rows"
        check_result_size(numbers, context.limits, "/variants", fix)
    metrics = (
        measuring.default_metrics(baseline.model) if request.metrics is None else request.metrics
    )
    for position, name in enumerate(metrics):
        if not any(measuring.has_metric(setup.model, name) for setup in setups.values()):
            raise measuring.no_such_metric(baseline.model, name, f"/metrics/{position}")
    return setups, metrics, pair_up(request, list(setups.values()), metrics, context)


def _run(
    name: str, setup: Setup, names: Sequence[str], warnings: list[Notice], context: Context
) -> dict[str, Any]:
    model = setup.model
    of_the_run = [n for n in names if measuring.has_metric(model, n) and n not in FIGURES]
    metrics = measuring.find_metrics(model, of_the_run, context.limits)
    solution = solve_run(setup, measuring.outputs_for(metrics), context)
    simulation = describe_run(setup, solution, context)
    values: dict[str, float | None] = dict.fromkeys(names)
    values |= {name: getattr(simulation.summary, name) for name in names if name in FIGURES}
    rows, _ = measuring.read_metrics(setup, metrics, setup.numbers[None], solution, context)
    values |= {metric.name: finite(row[0]) for metric, row in zip(metrics, rows, strict=True)}
    notices = list(simulation.warnings)
    if missing := [quoted(metric) for metric, value in values.items() if value is None]:
        message = f"This model has no value for {', '.join(missing[:12])}."
        notices.append(Notice(code="undefined_values", message=message))
    warnings += [Notice(code=n.code, message=f"{quoted(name)}: {n.message}") for n in notices]
    shown = ("scenario", "time", "dates", "series", "summary")
    return {"name": name, "metrics": values} | {
        field: getattr(simulation, field) for field in shown
    }


def _about_dropped(name: str, variant: Setup, baseline: Setup) -> Iterator[Notice]:
    """A variant's `interventions` replace the baseline's, where a fit and a file keep their own."""
    kept = {each.name for each in variant.interventions}
    lost = [each for each in baseline.interventions if each.name not in kept]
    fix = "Its 'interventions' replace the baseline's: repeat those, and add its own."
    if paths := [each.name for each in lost if each.form.points and each.name.startswith(DRIFT)]:
        message = (
            f"{quoted(name)} lacks the fitted path {listed(paths)}, so even its past differs from "
            f"the baseline's. {fix}"
        )
        yield Notice(code="drift_dropped", message=message)
    if events := [each.name for each in lost if each.name.startswith(FILE_EVENT)]:
        message = (
            f"{quoted(name)} lacks {listed(events)}, from the events of the model's file. {fix}"
        )
        yield Notice(code="events_dropped", message=message)


def _difference(a: float | None, b: float | None) -> float | None:
    return None if a is None or b is None else a - b


def compare(request: ComparisonRequest, context: Context) -> Comparison:
    setups, metrics, pairing = check_comparison(request, context)
    names = ["baseline", *(variant.name for variant in request.variants)]
    runs: list[dict[str, Any]] = []
    warnings: list[Notice] = []
    for name, (at, setup) in zip(names, setups.items(), strict=True):
        warnings += _about_dropped(name, setup, setups["/scenario"])
        with within(at):
            runs.append(_run(name, setup, metrics, warnings, context))
        context.report((_UNDRAWN_SHARE if pairing else 1) * len(runs) / len(names))
    overall: dict[str, Any] = {}
    if pairing:
        found = paired_quantiles(pairing, request, metrics, context.between(_UNDRAWN_SHARE, 1))
        runs = [run | own for run, own in zip(runs, found.by_run, strict=True)]
        overall = {"runs": pairing.draws.runs, "quantiles": request.quantiles, "seed": found.seed}
        warnings += found.warnings
    baseline = ComparedRun(**runs[0])
    variants = [
        ComparedVariant(
            **run,
            change={m: _difference(run["metrics"][m], baseline.metrics[m]) for m in metrics},
            infections_averted=_difference(
                baseline.summary.total_infected, run["summary"].total_infected
            ),
        )
        for run in runs[1:]
    ]
    return Comparison(
        scenario=baseline.scenario,
        baseline=baseline,
        variants=variants,
        warnings=warnings,
        **overall,
    )
