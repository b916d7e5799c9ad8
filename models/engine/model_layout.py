"""The part of a plan that follows from the model and its campaigns, in the places of all cells."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from lazaretto.models.engine.cells import base_placement, by_place, in_cells
from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.equations.breakpoints import breakpoints
from lazaretto.models.engine.equations.dependencies import guarded_rows
from lazaretto.models.engine.equations.right_hand_side import RightHandSide
from lazaretto.models.engine.equations.stays import row_owners, stays_of
from lazaretto.models.engine.next_generation.strains import strains
from lazaretto.models.language.model import Model

_CONDITIONS = {"<": layout.BELOW, "<=": layout.AT_MOST, "floor": layout.FLOOR}


def listed(field: str, items: Any) -> dict[str, Any]:
    return {field: items, f"{field}_count": len(items)}


class _Run:
    """Values that lie one after another, some with a place for each cell."""

    def __init__(self, rhs: RightHandSide, local: list[bool]) -> None:
        self.local, self.starts = local, rhs.placement.starts(local)

    def at(self, position: int, cell: int) -> int:
        return self.starts[position] + cell * self.local[position]

    def places(self, positions: Iterable[int]) -> list[int]:
        return [at for each in positions for at in range(*self.starts[each : each + 2])]


def model_fields(model: Model, rhs: RightHandSide, pulses: range) -> dict[str, Any]:
    """`pulses` are the inner terms that are to be watched."""
    cells, offsets = model.groups.cells, rhs.placement.offsets
    constants, derived = _Run(rhs, rhs.constant_is_local), _Run(rhs, rhs.derived_is_local)
    remembered = _Run(rhs, rhs.placement.are_local(rhs.remembered))
    lag_count = constants.starts[len(rhs.lags)]
    first_margin = len(rhs.lags) + len(breakpoints(model))
    margins = by_place(model, [each.margin for each in model.constraints])
    stays = _stays(model, rhs, constants, remembered, first_margin + len(model.constraints))
    stay_of_row = np.full(len(model.compartments) * cells, -1)
    stay_of_row[[stay["row"] for stay in stays]] = np.arange(len(stays))
    inner = [{"kind": layout.DERIVED, "derived": at} for at in derived.places(pulses)]
    conditions = _conditions(rhs, derived)
    return {
        "cells": cells,
        "compartments": rhs.state_size * cells,
        "declared": len(model.compartments) * cells,
        **listed("guarded", in_cells(model, guarded_rows(model))),
        "is_guarded": np.isin(range(rhs.state_size), guarded_rows(model)).repeat(cells),
        "base_inputs": base_placement(model).size,
        "first_condition": offsets[rhs.first_condition],
        "first_past": offsets[rhs.first_past],
        "inputs": rhs.placement.size,
        "constant_count": constants.starts[-1],
        "lag_count": lag_count,
        "breakpoint_count": constants.starts[first_margin] - lag_count,
        "constraint_count": len(margins),
        "strict": [model.constraints[at].strict for at, _ in margins],
        **_past(model, rhs, constants, remembered),
        **listed("inner", inner),
        "conditions": conditions,
        "condition_count": len(conditions),
        "stays": stays,
        "stay_count": len(stays),
        "stay_of_row": stay_of_row,
        "strains": [listed("rows", in_cells(model, rows)) for rows in strains(model)],
        "strain_count": len(strains(model)),
        "log_scale": -1 if model.log_scale is None else model.log_scale * cells,
        "is_infected": np.isin(row_owners(model), model.infected).repeat(cells),
    }


def _conditions(rhs: RightHandSide, derived: _Run) -> list[dict[str, Any]]:
    return [
        {
            "kind": _CONDITIONS[op],
            "argument": [{"kind": layout.DERIVED, "derived": argument}],
            "is_line": is_line,
            "slope": slope,
        }
        for op, at, is_line in rhs.conditions
        for argument, slope in zip(derived.places([at]), derived.places([at + 1]), strict=True)
    ]


def _past(model: Model, rhs: RightHandSide, constants: _Run, remembered: _Run) -> dict[str, Any]:
    placement, n = rhs.placement, len(model.compartments)
    emptied = model.infected if model.definition.history == "disease_free" else ()
    is_hidden = [leaf.op == "state" and leaf.index >= n for leaf in rhs.remembered]
    rows: list[int] = []
    starts_empty: list[bool] = []
    for leaf, hidden in zip(rhs.remembered, is_hidden, strict=True):
        if leaf.op == "state":
            own = in_cells(model, [leaf.index]).tolist()
        else:
            own = [-1 - at for at in range(*placement.offsets[leaf.index : leaf.index + 2])]
        rows += own
        starts_empty += [hidden or (leaf.op == "state" and leaf.index in emptied)] * len(own)
    pasts = [
        {
            "lag": constants.at(lag, cell),
            "remembered": remembered.at(kept, cell),
            "slope": is_hidden[kept],
        }
        for (lag, kept), local in zip(rhs.pasts, placement.local[rhs.first_past :], strict=True)
        for cell in range(placement.width(local))
    ]
    return {
        "pasts": pasts,
        "past_count": len(pasts),
        **listed("remembered", rows),
        "emptied_before": starts_empty,
    }


def _stays(
    model: Model, rhs: RightHandSide, constants: _Run, remembered: _Run, first_gain: int
) -> list[dict[str, Any]]:
    found, cells = [], model.groups.cells
    for row, stay in stays_of(model).items():
        for cell in range(cells):
            fields: dict[str, Any] = {
                "row": row * cells + cell,
                "first": stay.hidden.start * cells + cell,
                "stages": len(stay.hidden),
            }
            if stay.departures:
                arrivals, lag = stay.departures.args
                fields |= {"fixed": True, "lag": constants.at(rhs.lags.index(lag), cell)}
                fields |= {"first_gain": constants.starts[first_gain] + cell}
                fields |= {"remembered": remembered.at(rhs.remembered.index(arrivals), cell)}
                fields |= listed("exits", [to * cells + cell for to in rhs.exits[row]])
            found.append(fields)
        first_gain += len(rhs.exits.get(row, ()))
    return found
