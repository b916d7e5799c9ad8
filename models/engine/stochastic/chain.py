"""Lays out the channels of all cells, for the compiled walk."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from lazaretto.models.engine.cells import Places, in_cells, moves_between_cells
from lazaretto.models.engine.driver import layout as driver
from lazaretto.models.engine.equations.right_hand_side import RightHandSide, right_hand_side
from lazaretto.models.engine.equations.stays import row_owners, stays_of
from lazaretto.models.engine.model_layout import listed
from lazaretto.models.engine.native.structs import Packed
from lazaretto.models.engine.outputs import Outputs, rows_read, series_layout
from lazaretto.models.engine.plan import Plan, campaigns_of
from lazaretto.models.engine.solve import Runs
from lazaretto.models.engine.stochastic import channels, layout
from lazaretto.models.engine.stochastic.boundaries import gaps_in
from lazaretto.models.engine.stochastic.channels import Transition, ends_of, is_fixed, stage_rows
from lazaretto.models.engine.stochastic.inlined import can_be_inlined, inlined_events
from lazaretto.models.language import terms
from lazaretto.models.language.groups import split_labels
from lazaretto.models.language.model import R_EFFECTIVE, Model

_EVENTS_A_LEAP_COSTS = (12.0, 60.0)
"""Without inlined code, and with it."""


Levels = Sequence[tuple[str, float]]
"""The series and the value of each threshold."""


class Chain(NamedTuple):
    packed: Packed
    memory: int
    flows: list[int | None]
    """For each transition, which of the model's it is."""


def chain_for(runs: Runs, plan: Plan, outputs: Outputs, levels: Levels, ramps: bool) -> Chain:
    """`ramps` says whether an intervention may change a parameter between two stops."""
    model, forms, campaigns = runs.model, runs.interventions, campaigns_of(runs.interventions)
    rhs, every = right_hand_side(model, campaigns), channels.transitions(model, campaigns)
    cells, exits = model.groups.cells, [each for each in every if is_fixed(model, each.source)]
    changing = (f for f in forms if ramps and (f.kind == driver.SCALE or f.points == driver.LINES))
    ramped = tuple(sorted({form.parameter for form in changing}))
    code = channels.rates(model, campaigns)
    bounds = channels.bounds(model, campaigns, ramped, True) if ramped or model.reads_time else None
    floors = channels.bounds(model, campaigns, ramped, False) if model.reads_time else None
    stays = _fixed_stays(model, rhs, exits)
    stay_of_row = np.full(plan.rows + layout.SPARE_ROWS, -1)
    stay_of_row[[stay["row"] for stay in stays]] = np.arange(len(stays))
    columns = _channels(runs, rhs, every, plan.rows)
    triggers = [form.trigger for form in forms if form.trigger]
    followed = [
        _followed(model, rhs, plan, name) for name in outputs.peaks if not model.is_increment(name)
    ]
    names = [
        name for name in dict.fromkeys([*outputs.peaks, *triggers]) if not model.is_increment(name)
    ]
    edges = channels.boundaries(model, campaigns, _derived(model, names))
    levels = [(name, level) for name, level in levels if not model.is_increment(name)]
    inlined = None
    if R_EFFECTIVE not in names and can_be_inlined(model, campaigns, len(names)):
        inlined = inlined_events(model, campaigns, tuple(_term(model, rhs, name) for name in names))
    fields = {
        "inlined": inlined or 0,
        **listed("watched", [plan.tracks[name] for name in names]),
        "events_a_leap_costs": _EVENTS_A_LEAP_COSTS[bool(inlined)],
        "rates": code,
        "bounds": bounds or 0,
        "floors": floors or 0,
        "has_stages": bool(model.stages),
        "gaps": edges.code or 0,
        "boundaries": _boundaries(model, edges, gaps_in(_derived(model, triggers))),
        "boundary_count": len(edges.terms) * cells,
        **listed("levels", [level for _, level in levels]),
        "level_series": [plan.tracks[name] for name, _ in levels],
        "channels": Packed.from_columns(
            layout.Channel, columns | {"stay": stay_of_row[columns["target"]]}
        ),
        "first": len(exits) * cells,
        "first_move": len(every) * cells,
        "count": len(columns["source"]),
        "stays": stays,
        "stay_count": len(stays),
        "fixed_stay_of_row": stay_of_row,
        "roles": _roles(model, rhs, every).repeat(cells),
        **listed("people", model.people),
        **listed("followed", followed),
        "reads_time": model.reads_time,
        "has_triggers": bool(triggers),
        "time_drives_triggers": any(
            series_layout(model, rhs, name, 1)["kind"] > driver.NEW for name in triggers
        ),
    }
    memory = max(plan.memory, *(each.memory for each in (code, bounds, floors, edges.code) if each))
    return Chain(Packed(layout.Chain, [fields]), memory, [each.flow for each in every])


def _derived(model: Model, series: Sequence[str]) -> tuple[terms.Term, ...]:
    names = dict.fromkeys(split_labels(name)[0] for name in series)
    return tuple(model.derived[name] for name in names if name in model.derived)


def _boundaries(
    model: Model, edges: channels.Boundaries, of_triggers: list[terms.Term]
) -> list[dict[str, Any]]:
    cells = model.groups.cells
    return [
        listed("readers", [at * cells + cell for at in readers])
        | {"is_of_a_trigger": gap in of_triggers}
        for gap, readers in zip(edges.terms, edges.readers, strict=True)
        for cell in range(cells)
    ]


def _term(model: Model, rhs: RightHandSide, name: str) -> terms.Term:
    if "rows" not in (series := series_layout(model, rhs, name, 1)):
        return model.derived[name]
    pairs = zip(series["weights"].tolist(), series["rows"].tolist(), strict=True)
    return terms.total(terms.number(weight) * terms.state(row) for weight, row in pairs)


def _channels(
    runs: Runs, rhs: RightHandSide, every: list[Transition], spare: int
) -> dict[str, Any]:
    model, cells = runs.model, np.arange(runs.model.groups.cells)

    def places(row: int | None, own: Places, end: int) -> Places:
        return np.full(len(own), spare + end) if row is None else row * len(cells) + own

    found = [
        [
            *(places(row, cells, end) for end, row in enumerate(ends_of(model, rhs, each))),
            0.0 * cells,
        ]
        for each in every
    ]
    if model.moving:
        sources, targets, rates = moves_between_cells(model.groups, runs.tables)
        for whole in model.moving:
            for row in stage_rows(model, whole):
                own = None if row == whole else whole
                ends = [(row, sources), (own, sources), (row, targets), (own, targets)]
                ends += [(None, sources)] * 2
                found.append([*(places(*each, end) for end, each in enumerate(ends)), rates])
    columns = [np.concatenate(parts) for parts in zip(*found, strict=True)] or [cells[:0]] * 7
    return dict(zip([*layout.ENDS, "per_capita"], columns, strict=True))


def _fixed_stays(model: Model, rhs: RightHandSide, exits: list[Transition]) -> list[dict[str, int]]:
    cells, sources, found = model.groups.cells, [each.source for each in exits], []
    starts = rhs.placement.starts(rhs.constant_is_local)
    for row, stay in stays_of(model).items():
        if stay.departures:
            lag = rhs.lags.index(stay.departures.args[1])
            found += [
                {
                    "row": row * cells + cell,
                    "lag": starts[lag] + cell * rhs.constant_is_local[lag],
                    "first_exit": sources.index(row) * cells + cell,
                    "exit_count": sources.count(row),
                }
                for cell in range(cells)
            ]
    return found


def _roles(model: Model, rhs: RightHandSide, every: list[Transition]) -> np.ndarray:
    roles, owners = np.full(rhs.state_size, layout.UNREAD), np.array(row_owners(model))
    roles[[row for whole in model.moving for row in stage_rows(model, whole)]] = layout.READ
    roles[[each.source for each in every if each.source is not None]] = layout.READ
    for each, read in zip(every, terms.read_by([each.rate for each in every]), strict=True):
        for row in read - {each.source}:
            roles[row] = layout.DRIVES_OTHERS
    # The totals of compartments that are infected decide when an outbreak is over.
    roles[list(model.infected)] = np.maximum(roles[list(model.infected)], layout.READ)
    is_counted = [
        row >= len(model.compartments) and is_fixed(model, int(whole))
        for row, whole in enumerate(owners)
    ]
    return np.where(is_counted, layout.UNREAD, roles)


def _followed(model: Model, rhs: RightHandSide, plan: Plan, name: str) -> dict[str, Any]:
    cells = model.groups.chosen(split_labels(name)[1])
    rows = in_cells(model, sorted(rows_read(model, rhs, name))).reshape(-1, model.groups.cells)
    return {"series": plan.tracks[name], **listed("rows", rows[:, cells].ravel())}
