"""Lays out, once for each structure, what the driver must do."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from lazaretto.models.engine.codegen import model_code
from lazaretto.models.engine.codegen.kernel import block_size
from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.equations.breakpoints import breakpoints
from lazaretto.models.engine.equations.dependencies import Weights, guarded_rows, linear_derived
from lazaretto.models.engine.equations.right_hand_side import (
    Campaigns,
    RightHandSide,
    base_inputs,
    has_delayed_outflow,
    right_hand_side,
)
from lazaretto.models.engine.native.structs import Packed
from lazaretto.models.engine.next_generation.linearisation import for_reproduction
from lazaretto.models.language import terms
from lazaretto.models.language.model import R_EFFECTIVE, Model, per_model
from lazaretto.models.language.terms import READS_TIME

INFECTED, TOTAL_INFECTED = "#infected", "#total_infected"
"""Series that the engine offers beside the model's own, to models that have infection."""

_LONGEST_STEP_READING_TIME = 0.25
_SHARE_OF_A_TOTAL = 1e-3
_KINKS = ("min", "max", "abs")


class InterventionForm(NamedTuple):
    """An intervention without its numbers. Its `kind` is one of the layout's."""

    kind: int
    parameter: int = -1
    source: int = -1
    target: int = -1
    trigger: str | None = None


class Outputs(NamedTuple):
    """The series to read. Each of them also has its final value."""

    table: tuple[str, ...] = ()
    peaks: tuple[str, ...] = ()
    finals: tuple[str, ...] = ()
    watches: tuple[str, ...] = ()


@dataclass(frozen=True)
class Plan:
    packed: Packed
    tracks: dict[str, int]
    triggered: bool
    rough: bool
    """Whether the rates have kinks, or switch at times that the solution sets."""
    cancels: bool
    """Whether a result is the small difference between large inflows and delayed outflows."""
    step_cost: int
    """Roughly, in terms evaluated for each stage."""
    segment_bytes: int


def intervention_column(model: Model, position: int) -> int:
    """A run's numbers are its parameters, N, its initial state, and those of each intervention."""
    return base_inputs(model) + len(model.compartments) + layout.INTERVENTION_NUMBERS * position


@per_model
def plan_for(
    model: Model,
    interventions: tuple[InterventionForm, ...],
    outputs: Outputs,
    width: int,
    stiff: bool,
) -> Plan:
    campaigns = tuple(
        {(m.source, m.target): None for m in interventions if m.kind == layout.CAMPAIGN}
    )
    rhs, n = right_hand_side(model, campaigns), len(model.compartments)
    triggers = [
        intervention.trigger for intervention in interventions if intervention.trigger is not None
    ]
    sources = [model.definition.compartments[row] for row in rhs.drains]
    names = dict.fromkeys([*sum(outputs, ()), *triggers, *sources])
    tracks = {name: position for position, name in enumerate(names)}
    series = {name: _series(model, rhs, name) for name in names}
    _attach_outputs(series, outputs)
    reads = {name: _rows_read(model, rhs, each) for name, each in series.items()}

    carried = sorted(set(range(n)).union(*reads.values()))
    followed = [*outputs.table, *outputs.peaks, *outputs.watches]
    followed += [name for name in names if series[name]["kind"] == layout.NEW]
    inner = range(len(model.derived), len(rhs.derived))
    needed = set(terms.leaves([*rhs.remembered, *rhs.derived[inner.start :]], "state"))
    can_cut = bool(triggers or campaigns)
    dense = carried if can_cut else sorted(needed.union(*(reads[name] for name in followed)))
    probed = [each for each in series.values() if each["kind"] > layout.NEW]
    derived = [rhs.derived[each["derived"]] for each in probed if "derived" in each]
    reads_time = any(term.reads & READS_TIME for term in rhs.rates + derived)
    kernel, lane_rates = model_code.kernel(model, campaigns, width)
    plan = {
        "width": width,
        "longest_step": _LONGEST_STEP_READING_TIME if reads_time else math.inf,
        "varying": bool(rhs.pasts) or any(m.kind == layout.SCALE for m in interventions),
        "kernel": kernel,
        "lane_rates": lane_rates or 0,
        "rates": model_code.rates(model, campaigns) if stiff else 0,
        "derived": model_code.derived(model, campaigns) if derived or inner else 0,
        "derived_count": len(rhs.derived) if derived or inner else 0,
        **_listed("carried", carried),
        **_blocks(n, len(rhs.rates), width, carried, dense),
        "interventions": [
            _intervention(model, campaigns, tracks, *each) for each in enumerate(interventions)
        ],
        "intervention_count": len(interventions),
        "can_cut": can_cut,
        "stops_at_rows": any(series[name]["kind"] == layout.NEW for name in triggers),
        "drains": [
            {"source": row, "series": tracks[name], "empty_input": flag}
            for (row, flag), name in zip(rhs.drains.items(), sources, strict=True)
        ],
        "drain_count": len(sources),
        **_listed("series", list(series.values())),
        "slot_count": len(outputs.table),
        "only_plain": not (outputs.peaks or outputs.watches)
        and all(series[name].get("plain") for name in followed),
        "watch_count": len(outputs.watches),
        **_listed("inner", [{"kind": layout.DERIVED, "derived": index} for index in inner]),
        "next_generation": for_reproduction(model) if R_EFFECTIVE in names else [],
        **_model_fields(model, campaigns, rhs),
    }
    per_probe = model.size + (len(model.infected) ** 3 if R_EFFECTIVE in names else 0)
    return Plan(
        packed=Packed(layout.Plan, [plan]),
        tracks=tracks,
        triggered=bool(triggers),
        rough=can_cut or any(term.op in _KINKS for term in terms.in_order(rhs.rates)),
        cancels=bool(has_delayed_outflow(model) & _felt(model, reads)),
        step_cost=model.size
        + (len(probed) + len(triggers) + len(inner)) * per_probe
        + 10 * (len(interventions) + len(outputs.watches)),
        segment_bytes=width * (40 + 64 * len(rhs.remembered)),
    )


def _listed(field: str, items: list[Any]) -> dict[str, Any]:
    return {field: items, f"{field}_count": len(items)}


def _blocks(n: int, size: int, width: int, carried: list[int], dense: list[int]) -> dict[str, Any]:
    rows = block_size(width) // width
    size += -size % rows
    return {
        "block": block_size(width),
        "size": size,
        "state_blocks": math.ceil(n / rows),
        "shares": [1.0] * n * width + [_SHARE_OF_A_TOTAL] * (size - n) * width,
        **_listed("carried_blocks", sorted({row // rows for row in carried})),
        **_listed("dense_blocks", sorted({row // rows for row in dense})),
    }


def _felt(model: Model, reads: dict[str, set[int]]) -> set[int]:
    """The compartments that a result depends on. One that only drains itself is not, as such."""
    passed_on = [flow.rate for flow in model.flows if flow.target is not None]
    return set(terms.leaves(passed_on, "state")).union(*reads.values())


def _model_fields(model: Model, campaigns: Campaigns, rhs: RightHandSide) -> dict[str, Any]:
    n = len(model.compartments)
    emptied = model.infected if model.definition.history == "disease_free" else ()
    remembered = [leaf.index if leaf.op == "state" else -1 - leaf.index for leaf in rhs.remembered]
    return {
        "compartments": n,
        **_listed("guarded", guarded_rows(model)),
        "base_inputs": base_inputs(model),
        "first_past": rhs.first_past,
        "inputs": rhs.first_past + len(rhs.pasts),
        "constants": model_code.constants(model, campaigns),
        "lag_count": len(rhs.lags),
        "breakpoint_count": len(breakpoints(model)),
        "constraint_count": len(model.constraints),
        "strict": [constraint.strict for constraint in model.constraints],
        "pasts": [{"lag": lag, "remembered": kept} for lag, kept in rhs.pasts],
        "past_count": len(rhs.pasts),
        **_listed("remembered", remembered),
        "emptied_before": [row in emptied for row in remembered],
    }


def _intervention(
    model: Model,
    campaigns: Campaigns,
    tracks: dict[str, int],
    position: int,
    form: InterventionForm,
) -> dict[str, int]:
    slot = form.parameter
    if form.kind == layout.CAMPAIGN:
        slot = base_inputs(model) + campaigns.index((form.source, form.target))
    return {
        "kind": form.kind,
        "column": intervention_column(model, position),
        "input": slot,
        "source": form.source,
        "target": form.target,
        "trigger": -1 if form.trigger is None else tracks[form.trigger],
    }


def _sum(kind: int, weights: Weights) -> dict[str, Any]:
    return {
        "kind": kind,
        "terms": len(weights),
        "plain": kind == layout.LINEAR and list(weights.values()) == [1],
        "rows": list(weights),
        "weights": list(weights.values()),
        "counts_people": min(weights.values()) > 0,
    }


def _series(model: Model, rhs: RightHandSide, name: str) -> dict[str, Any]:
    if name in model.compartments:
        return _sum(layout.LINEAR, {model.compartments[name]: 1})
    if name in linear_derived(model):
        return _sum(layout.LINEAR, linear_derived(model)[name])
    if name in model.derived:
        return {"kind": layout.DERIVED, "derived": list(model.derived).index(name)}
    if name == R_EFFECTIVE:
        return {"kind": layout.REPRODUCTION}
    if name == INFECTED:
        return _sum(layout.LINEAR, dict.fromkeys(model.infected, 1))
    if name == TOTAL_INFECTED and rhs.infections_row is not None:
        return _sum(layout.LINEAR, {rhs.infections_row: 1})
    prefix, _, flow = name.partition("_")
    return _sum(layout.NEW if prefix == "new" else layout.LINEAR, {rhs.total_rows[flow]: 1})


def _attach_outputs(series: dict[str, dict[str, Any]], outputs: Outputs) -> None:
    for each in series.values():
        each |= {"slot": -1, "watches": [], "watch_count": 0}
    for slot, name in enumerate(outputs.table):
        series[name]["slot"] = slot
    for name in outputs.peaks:
        series[name]["peaked"] = True
    for watch, name in enumerate(outputs.watches):
        series[name]["watches"].append(watch)
        series[name]["watch_count"] += 1


def _rows_read(model: Model, rhs: RightHandSide, series: dict[str, Any]) -> set[int]:
    if series["kind"] == layout.DERIVED:
        return set(terms.leaves([rhs.derived[series["derived"]]], "state"))
    if series["kind"] == layout.REPRODUCTION:
        return set(terms.leaves([flow.rate for flow in model.flows], "state"))
    return set(series["rows"])
