"""Lays out, once for each structure, what the driver must do."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lazaretto.models.engine.cells import base_placement, in_cells
from lazaretto.models.engine.codegen import model_code
from lazaretto.models.engine.codegen.kernel import block_size
from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.driver.entry import OUTCOME, TALLY, TRACK
from lazaretto.models.engine.driver.tableaus import ALL_COEFFICIENTS, COEFFICIENTS
from lazaretto.models.engine.driver.vectors import WIDE_BLOCK
from lazaretto.models.engine.equations.campaigns import Campaigns
from lazaretto.models.engine.equations.right_hand_side import (
    RightHandSide,
    base_inputs,
    has_delayed_outflow,
    right_hand_side,
)
from lazaretto.models.engine.equations.stays import stages_written_out
from lazaretto.models.engine.model_layout import listed, model_fields
from lazaretto.models.engine.native.structs import Packed
from lazaretto.models.engine.next_generation.linearisation import for_reproduction
from lazaretto.models.engine.outputs import Outputs, attach_outputs, rows_read, series_layout
from lazaretto.models.engine.variants import per_variant, weight_with
from lazaretto.models.language import terms
from lazaretto.models.language.groups import Labels, labelled, unlabelled
from lazaretto.models.language.model import R_EFFECTIVE, Model
from lazaretto.models.language.terms import READS_TIME, ZERO

_SHARE_OF_A_TOTAL = 1e-3
_KINKS = ("min", "max", "abs")
_CELLS_A_TERM = 4
"""A loop works out about this many cells in the time of one term."""


class InterventionForm(NamedTuple):
    """An intervention without its numbers. Its `kind` is one of the layout's."""

    kind: int
    parameter: int = -1
    source: int = -1
    target: int = -1
    trigger: str | None = None
    points: int = layout.NO_POINTS
    repeats: bool = False
    labels: Labels = ()


@dataclass(frozen=True)
class Plan:
    packed: Packed
    tracks: dict[str, int]
    report_words: int
    """Of one run: its outcome, tracks and tallies."""
    rows: int
    recurs: bool
    """Whether an intervention may switch any number of times."""
    rough: bool
    """Whether the rates have kinks, or switch at times that the solution sets."""
    cancels: bool
    """Whether a result is the small difference between large inflows and delayed outflows."""
    step_cost: int
    """Roughly, in terms evaluated for each stage."""
    segment_bytes: int
    memory: int
    """The doubles that its code needs for the groups' tables and its own work."""


def campaigns_of(interventions: Iterable[InterventionForm]) -> Campaigns:
    campaigns = (form for form in interventions if form.kind == layout.CAMPAIGN)
    return tuple({(form.source, form.target, form.labels): None for form in campaigns})


def _weight(model: Model, forms: tuple[InterventionForm, ...], outputs: Outputs, *_: int) -> int:
    campaigns, own = campaigns_of(forms), 100 + 2 * (len(forms) + sum(map(len, outputs)))
    own += (model.groups.cells - 1) * (len(model.compartments) + len(forms)) // _CELLS_A_TERM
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
    triggers = [form.trigger for form in interventions if form.trigger is not None]
    recurs = bool(triggers) or any(form.repeats for form in interventions)
    sources = [labelled(model.definition.compartments[row], own) for row, own in rhs.drains]
    names = dict.fromkeys([*sum(outputs, ()), *triggers, *sources])
    tracks = {name: position for position, name in enumerate(names)}
    series = {name: series_layout(model, rhs, name, width) for name in names}
    attach_outputs(series, outputs)
    reads = {name: rows_read(model, rhs, name) for name in set(map(unlabelled, names))}

    carried = sorted(set(range(rhs.state_size)).union(*reads.values()))
    followed = [*outputs.table, *outputs.peaks, *outputs.watches]
    followed += [name for name in names if series[name]["kind"] == layout.NEW]
    needed = set(terms.leaves([*rhs.remembered, *rhs.derived[rhs.inner.start :]], "state"))
    can_cut = bool(triggers or campaigns or rhs.conditions)
    dense = carried if can_cut else sorted(needed.union(*(reads[unlabelled(n)] for n in followed)))
    probed = [name for name in names if series[name]["kind"] > layout.NEW]
    shown = set(map(unlabelled, probed))
    derived = [
        term for name, term in zip(model.derived, rhs.derived, strict=False) if name in shown
    ]
    shows_time = any(term.reads & READS_TIME for term in derived)
    derived += [rhs.derived[at] for _, at, is_line in rhs.conditions if not is_line]
    pulses = rhs.inner if shows_time else rhs.inner_of_rates
    evaluates = bool(derived or pulses or rhs.conditions)
    ramped = {
        m.parameter for m in interventions if m.kind == layout.SCALE or m.points == layout.LINES
    }
    # Without groups, some totals that nobody reads cost less than compiling again.
    rows = carried[-1] + 1 if model.groups or carried[-1] < rhs.state_size else len(rhs.rates)
    kernel, lane_rates = model_code.kernel(model, campaigns, width, rows)
    linearised = for_reproduction(stages_written_out(model)) if R_EFFECTIVE in names else None
    code = {
        "lane_rates": lane_rates,
        "rates": model_code.rates(model, campaigns) if stiff else None,
        "derived": model_code.derived(model, campaigns) if evaluates else None,
        "constants": model_code.constants(model, campaigns),
    }
    fields, offsets = model_fields(model, rhs, pulses), rhs.placement.offsets
    plan: dict[str, Any] = {
        "width": width,
        "reads_time": any(term.reads & READS_TIME for term in rhs.rates + derived),
        **_paces(rhs, ramped, shows_time),
        "varying": bool(rhs.pasts or ramped),
        "coefficients": ALL_COEFFICIENTS,
        "kernel": kernel,
        **{name: each or 0 for name, each in code.items()},
        "derived_count": rhs.placement.starts(rhs.derived_is_local)[-1] if evaluates else 0,
        **_blocks(model, rhs, width, carried, dense),
        "interventions": [
            _intervention(model, rhs, campaigns, tracks, *each) for each in enumerate(interventions)
        ],
        "intervention_count": len(interventions),
        "recurs": recurs,
        "campaign_count": len(campaigns) * model.groups.cells,
        "can_cut": can_cut,
        "stops_at_rows": any(series[name]["kind"] == layout.NEW for name in triggers),
        "drains": [
            {"series": tracks[name], "empty_input": offsets[flag]}
            for flag, name in zip(rhs.drains.values(), sources, strict=True)
        ],
        "drain_count": len(sources),
        **listed("series", list(series.values())),
        **_observed(list(series.values()), width, block_size(width, model.groups.cells)),
        "has_easy_steps": width > 1
        and not (can_cut or rhs.exits or pulses)
        and model.log_scale is None,
        "watch_count": len(outputs.watches),
        "next_generation": linearised.packed if linearised else [],
        **fields,
    }
    size = model.size * math.ceil(model.groups.cells / _CELLS_A_TERM)
    per_probe = size + ((len(model.infected) * model.groups.cells) ** 3 if linearised else 0)
    probes = len(probed) + len(triggers) + fields["inner_count"] + fields["condition_count"]
    return Plan(
        packed=Packed(layout.Plan, [plan]),
        tracks=tracks,
        report_words=OUTCOME + TRACK * len(tracks) + TALLY * len(outputs.watches),
        rows=plan["size"],
        recurs=recurs,
        rough=can_cut
        or bool(rhs.exits)
        or any(term.op in _KINKS for term in terms.in_order(rhs.rates)),
        cancels=bool(has_delayed_outflow(model) & _felt(model, reads)),
        step_cost=size + probes * per_probe + 10 * (len(interventions) + len(outputs.watches)),
        segment_bytes=width * (40 + 64 * fields["remembered_count"]),
        memory=max(c.memory for c in (*code.values(), linearised and linearised.code) if c),
    )


def _paces(rhs: RightHandSide, ramped: set[int], shows_time: bool) -> dict[str, Any]:
    paces = rhs.paces[: 1 + shows_time]
    if all(pace is ZERO for pace in paces):
        return {}
    starts = rhs.placement.starts(rhs.constant_is_local)[-3:]
    return {
        "first_pace": starts[0],
        "pace_count": starts[len(paces)] - starts[0],
        "pace_may_ramp": not ramped.isdisjoint(terms.leaves(paces, "input")),
    }


def _observed(series: list[dict[str, Any]], width: int, block: int) -> dict[str, Any]:
    plain = [each for each in series if each["slot"] >= 0 and each.get("plain")]
    blocks = [divmod(each["rows"][0] * width, block) for each in plain]
    followed = [
        index
        for index, each in enumerate(series)
        if each.get("peaked")
        or each["watch_count"]
        or each["kind"] == layout.NEW
        or (each["slot"] >= 0 and not each.get("plain"))
    ]
    return {
        **listed("plain_slots", [each["slot"] for each in plain]),
        "plain_curves": [whole * block * COEFFICIENTS + within for whole, within in blocks],
        **listed("followed", followed),
    }


def _blocks(
    model: Model, rhs: RightHandSide, width: int, carried: list[int], dense: list[int]
) -> dict[str, Any]:
    cells = model.groups.cells
    block, n, size = block_size(width, cells), rhs.state_size * cells, len(rhs.rates) * cells
    rows = block // width
    size += -size % rows
    return {
        "block": block,
        "is_wide": rows == WIDE_BLOCK,
        "size": size,
        "state_blocks": math.ceil(n / rows),
        "shares": np.repeat([1.0, _SHARE_OF_A_TOTAL], [n * width, (size - n) * width]),
        **listed("carried", in_cells(model, carried)),
        **listed("carried_blocks", np.unique(in_cells(model, carried) // rows)),
        **listed("dense_blocks", np.unique(in_cells(model, dense) // rows)),
    }


def _felt(model: Model, reads: dict[str, set[int]]) -> set[int]:
    """The compartments that a result depends on. One that only drains itself is not, as such."""
    passed_on = [flow.rate for flow in model.flows if flow.target is not None]
    return set(terms.leaves(passed_on, "state")).union(*reads.values())


def _intervention(
    model: Model,
    rhs: RightHandSide,
    campaigns: Campaigns,
    tracks: dict[str, int],
    position: int,
    form: InterventionForm,
) -> dict[str, Any]:
    slot, cells, drain = form.parameter, model.groups.cells, -1
    if form.kind == layout.CAMPAIGN:
        slot = base_inputs(model) + campaigns.index((form.source, form.target, form.labels))
        drain = list(rhs.drains).index((form.source, form.labels)) if form.source >= 0 else -1
    span = rhs.placement.width(slot < 0 or rhs.placement.local[slot])
    first = base_placement(model).size + len(model.compartments) * cells
    return {
        "kind": form.kind,
        "column": first + layout.INTERVENTION_NUMBERS * position,
        "input": -1 if slot < 0 else rhs.placement.offsets[slot],
        "source": max(-1, form.source * cells),
        "target": max(-1, form.target * cells),
        "span": span,
        "acts_in": model.groups.mask(form.labels)[:span],
        "drain": drain,
        "points": form.points,
        "trigger": -1 if form.trigger is None else tracks[form.trigger],
    }
