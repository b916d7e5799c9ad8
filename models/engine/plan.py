"""Lays out, once for each structure, what the driver must do."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from lazaretto.models.engine.codegen import model_code
from lazaretto.models.engine.codegen.kernel import block_size
from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.equations.breakpoints import breakpoints
from lazaretto.models.engine.equations.campaigns import Campaigns
from lazaretto.models.engine.equations.dependencies import guarded_rows
from lazaretto.models.engine.equations.right_hand_side import (
    RightHandSide,
    base_inputs,
    has_delayed_outflow,
    right_hand_side,
)
from lazaretto.models.engine.equations.stays import row_owners, stays_of
from lazaretto.models.engine.native.structs import Packed
from lazaretto.models.engine.next_generation.linearisation import for_reproduction
from lazaretto.models.engine.next_generation.strains import strains
from lazaretto.models.engine.outputs import Outputs, attach_outputs, rows_read, series_layout
from lazaretto.models.engine.variants import per_variant, weight_with
from lazaretto.models.language import terms
from lazaretto.models.language.model import R_EFFECTIVE, Model
from lazaretto.models.language.terms import READS_TIME

_LONGEST_STEP_READING_TIME = 0.25
_SHARE_OF_A_TOTAL = 1e-3
_KINKS = ("min", "max", "abs")
_CONDITIONS = {"<": layout.BELOW, "<=": layout.AT_MOST, "floor": layout.FLOOR}


class InterventionForm(NamedTuple):
    """An intervention without its numbers. Its `kind` is one of the layout's."""

    kind: int
    parameter: int = -1
    source: int = -1
    target: int = -1
    trigger: str | None = None
    points: int = layout.NO_POINTS
    repeats: bool = False


@dataclass(frozen=True)
class Plan:
    packed: Packed
    tracks: dict[str, int]
    recurs: bool
    """Whether an intervention may switch any number of times."""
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


def campaigns_of(interventions: Iterable[InterventionForm]) -> Campaigns:
    return tuple({(m.source, m.target): None for m in interventions if m.kind == layout.CAMPAIGN})


def _weight(model: Model, forms: tuple[InterventionForm, ...], outputs: Outputs, *_: int) -> int:
    campaigns, own = campaigns_of(forms), 100 + 2 * (len(forms) + sum(map(len, outputs)))
    # A plan keeps its campaigns' code alive.
    return own + (weight_with(model, campaigns) if campaigns else 0)


# This takes time in proportion to its arguments, so a quick attempt may do it too.
@per_variant(_weight)
def plan_for(
    model: Model,
    interventions: tuple[InterventionForm, ...],
    outputs: Outputs,
    width: int,
    stiff: bool,
) -> Plan:
    campaigns = campaigns_of(interventions)
    rhs = right_hand_side(model, campaigns)
    n = rhs.state_size
    triggers = [form.trigger for form in interventions if form.trigger is not None]
    recurs = bool(triggers) or any(form.repeats for form in interventions)
    sources = [model.definition.compartments[row] for row in rhs.drains]
    names = dict.fromkeys([*sum(outputs, ()), *triggers, *sources])
    tracks = {name: position for position, name in enumerate(names)}
    series = {name: series_layout(model, rhs, name) for name in names}
    attach_outputs(series, outputs)
    reads = {name: rows_read(model, rhs, each) for name, each in series.items()}

    carried = sorted(set(range(n)).union(*reads.values()))
    followed = [*outputs.table, *outputs.peaks, *outputs.watches]
    followed += [name for name in names if series[name]["kind"] == layout.NEW]
    inner = rhs.inner
    needed = set(terms.leaves([*rhs.remembered, *rhs.derived[inner.start :]], "state"))
    can_cut = bool(triggers or campaigns or rhs.conditions)
    dense = carried if can_cut else sorted(needed.union(*(reads[name] for name in followed)))
    probed = [each for each in series.values() if each["kind"] > layout.NEW]
    derived = [rhs.derived[each["derived"]] for each in probed if "derived" in each]
    derived += [rhs.derived[at] for _, at, is_line in rhs.conditions if not is_line]
    reads_time = any(term.reads & READS_TIME for term in rhs.rates + derived)
    evaluates = bool(derived or inner or rhs.conditions)
    ramps = any(m.kind == layout.SCALE or m.points == layout.LINES for m in interventions)
    kernel, lane_rates = model_code.kernel(model, campaigns, width)
    plan = {
        "width": width,
        "longest_step": _LONGEST_STEP_READING_TIME if reads_time else math.inf,
        "varying": bool(rhs.pasts) or ramps,
        "kernel": kernel,
        "lane_rates": lane_rates or 0,
        "rates": model_code.rates(model, campaigns) if stiff else 0,
        "derived": model_code.derived(model, campaigns) if evaluates else 0,
        "derived_count": len(rhs.derived) if evaluates else 0,
        **_listed("carried", carried),
        **_blocks(n, len(rhs.rates), width, carried, dense),
        "interventions": [
            _intervention(model, campaigns, tracks, *each) for each in enumerate(interventions)
        ],
        "intervention_count": len(interventions),
        "recurs": recurs,
        "campaign_count": len(campaigns),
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
        recurs=recurs,
        rough=can_cut
        or bool(rhs.exits)
        or any(term.op in _KINKS for term in terms.in_order(rhs.rates)),
        cancels=bool(has_delayed_outflow(model) & _felt(model, reads)),
        step_cost=model.size
        + (len(probed) + len(triggers) + len(inner) + len(rhs.conditions)) * per_probe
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
    owners, n = row_owners(model), len(model.compartments)
    emptied = model.infected if model.definition.history == "disease_free" else ()
    remembered = [leaf.index if leaf.op == "state" else -1 - leaf.index for leaf in rhs.remembered]
    constants = len(rhs.lags) + len(breakpoints(model)) + len(model.constraints)
    conditions = [
        {
            "kind": _CONDITIONS[op],
            "argument": [{"kind": layout.DERIVED, "derived": at}],
            "is_line": line,
        }
        for op, at, line in rhs.conditions
    ]
    return {
        "compartments": rhs.state_size,
        "declared": n,
        **_listed("guarded", guarded_rows(model)),
        "base_inputs": base_inputs(model),
        "first_condition": rhs.first_condition,
        "first_past": rhs.first_past,
        "inputs": rhs.first_past + len(rhs.pasts),
        "constants": model_code.constants(model, campaigns),
        "constant_count": constants + sum(map(len, rhs.exits.values())),
        "lag_count": len(rhs.lags),
        "breakpoint_count": len(breakpoints(model)),
        "constraint_count": len(model.constraints),
        "strict": [constraint.strict for constraint in model.constraints],
        "pasts": [
            {"lag": lag, "remembered": kept, "slope": remembered[kept] >= n}
            for lag, kept in rhs.pasts
        ],
        "past_count": len(rhs.pasts),
        **_listed("remembered", remembered),
        "emptied_before": [row in emptied or row >= n for row in remembered],
        "conditions": conditions,
        "condition_count": len(conditions),
        "stays": _stays(model, rhs, constants),
        "stay_count": len(model.stages),
        "strains": [_listed("rows", rows) for rows in strains(model)],
        "strain_count": len(strains(model)),
        "log_scale": -1 if model.log_scale is None else model.log_scale,
        "is_infected": [owner in model.infected for owner in owners],
    }


def _stays(model: Model, rhs: RightHandSide, first_gain: int) -> list[dict[str, Any]]:
    found = []
    for row, stay in stays_of(model).items():
        fields: dict[str, Any] = {
            "row": row,
            "first": stay.hidden.start,
            "stages": len(stay.hidden),
        }
        if stay.departures:
            arrivals, lag = stay.departures.args
            fields |= {"fixed": True, "lag": rhs.lags.index(lag), "first_gain": first_gain}
            fields |= {"remembered": rhs.remembered.index(arrivals)}
            fields |= _listed("exits", list(rhs.exits[row]))
            first_gain += len(rhs.exits[row])
        found.append(fields)
    return found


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
        "points": form.points,
        "trigger": -1 if form.trigger is None else tracks[form.trigger],
    }
