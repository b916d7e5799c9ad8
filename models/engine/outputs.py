"""What is to be read off a run, and how the driver finds each series."""

from typing import Any, NamedTuple

import numpy as np

from lazaretto.models.engine.codegen.kernel import block_size
from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.driver.vectors import WIDE_BLOCK
from lazaretto.models.engine.equations.dependencies import Weights, linear_derived
from lazaretto.models.engine.equations.right_hand_side import RightHandSide
from lazaretto.models.language import terms
from lazaretto.models.language.groups import split_labels, unlabelled
from lazaretto.models.language.model import R_EFFECTIVE, Model, per_model
from lazaretto.models.language.scaling import degrees

INFECTED, TOTAL_INFECTED = "#infected", "#total_infected"
"""Series that the engine offers beside the model's own, to models that have infection."""
PEOPLE = "#people"


class Outputs(NamedTuple):
    """The series to read. Each of them also has its final value."""

    table: tuple[str, ...] = ()
    peaks: tuple[str, ...] = ()
    finals: tuple[str, ...] = ()
    watches: tuple[str, ...] = ()


@per_model
def summed_over_cells(model: Model) -> set[str]:
    """The derived values that grow with their group. The others are averaged."""
    found = degrees(model.derived.values())
    return {name for name, term in model.derived.items() if found[term] == 1}


def _weights(model: Model, rhs: RightHandSide, name: str) -> Weights | None:
    """Of the rows that it adds up, if it does."""
    if name in model.compartments:
        return {model.compartments[name]: 1}
    if name in model.derived or name == R_EFFECTIVE:
        return linear_derived(model).get(name)
    if name == PEOPLE:
        return dict.fromkeys(model.people, 1)
    if name == INFECTED:
        return dict.fromkeys(model.infected_people, 1)
    if name == TOTAL_INFECTED and rhs.infections_row is not None:
        return {rhs.infections_row: 1}
    return {rhs.total_rows[name.partition("_")[2]]: 1}


def series_layout(model: Model, rhs: RightHandSide, series: str, width: int) -> dict[str, Any]:
    (name, labels), count = split_labels(series), model.groups.cells
    weights, cells = _weights(model, rhs, name), model.groups.chosen(labels)
    if name == R_EFFECTIVE:
        return {"kind": layout.REPRODUCTION}
    if weights is None:
        found = {"kind": layout.DERIVED, "derived": list(model.derived).index(name) * count}
        is_mean = name not in summed_over_cells(model)
        of_cells = {"cells": cells, "cells_count": len(cells), "is_mean": is_mean}
        return found | of_cells if model.groups else found
    kind = layout.NEW if model.is_increment(name) else layout.LINEAR
    rows = np.add.outer(np.array(list(weights)) * count, cells)
    is_wide = width == 1 and block_size(width, count) == WIDE_BLOCK
    return {
        "kind": kind,
        "terms": len(weights) * len(cells),
        "plain": kind == layout.LINEAR and list(weights.values()) == [1] and len(cells) == 1,
        "rows": rows.ravel(),
        "whole_blocks": _whole_blocks(rows).ravel() if is_wide else np.zeros(rows.size),
        "weights": np.repeat(list(weights.values()), len(cells)),
        "counts_people": min(weights.values()) > 0,
    }


def _whole_blocks(rows: np.ndarray) -> np.ndarray:
    """`rows` has those of each weight, ascending."""
    count = rows.shape[1]
    ends = np.append(np.flatnonzero(np.diff(rows[0]) != 1) + 1, count)
    in_a_row = ends[ends.searchsorted(np.arange(count), "right")] - np.arange(count)
    return np.where(rows % WIDE_BLOCK == 0, in_a_row // WIDE_BLOCK, 0)


def attach_outputs(series: dict[str, dict[str, Any]], outputs: Outputs) -> None:
    for each in series.values():
        each |= {"slot": -1, "watches": [], "watch_count": 0}
    for slot, name in enumerate(outputs.table):
        series[name]["slot"] = slot
    for name in outputs.peaks:
        series[name]["peaked"] = True
    for watch, name in enumerate(outputs.watches):
        series[name]["watches"].append(watch)
        series[name]["watch_count"] += 1


def rows_read(model: Model, rhs: RightHandSide, series: str) -> set[int]:
    """Counted as if there were no groups."""
    if (name := unlabelled(series)) == R_EFFECTIVE:
        hidden = range(len(model.compartments), rhs.state_size)
        return {*terms.leaves([flow.rate for flow in model.flows], "state"), *hidden}
    if (weights := _weights(model, rhs, name)) is None:
        return set(terms.leaves([rhs.derived[list(model.derived).index(name)]], "state"))
    return set(weights)
