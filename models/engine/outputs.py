"""What is to be read off a run, and how the driver finds each series."""

from typing import Any, NamedTuple

from lazaretto.models.engine.driver import layout
from lazaretto.models.engine.equations.dependencies import Weights, linear_derived
from lazaretto.models.engine.equations.right_hand_side import RightHandSide
from lazaretto.models.language import terms
from lazaretto.models.language.model import R_EFFECTIVE, Model

INFECTED, TOTAL_INFECTED = "#infected", "#total_infected"
"""Series that the engine offers beside the model's own, to models that have infection."""


class Outputs(NamedTuple):
    """The series to read. Each of them also has its final value."""

    table: tuple[str, ...] = ()
    peaks: tuple[str, ...] = ()
    finals: tuple[str, ...] = ()
    watches: tuple[str, ...] = ()


def _sum(kind: int, weights: Weights) -> dict[str, Any]:
    return {
        "kind": kind,
        "terms": len(weights),
        "plain": kind == layout.LINEAR and list(weights.values()) == [1],
        "rows": list(weights),
        "weights": list(weights.values()),
        "counts_people": min(weights.values()) > 0,
    }


def series_layout(model: Model, rhs: RightHandSide, name: str) -> dict[str, Any]:
    if name in model.compartments:
        return _sum(layout.LINEAR, {model.compartments[name]: 1})
    if name in linear_derived(model):
        return _sum(layout.LINEAR, linear_derived(model)[name])
    if name in model.derived:
        return {"kind": layout.DERIVED, "derived": list(model.derived).index(name)}
    if name == R_EFFECTIVE:
        return {"kind": layout.REPRODUCTION}
    if name == INFECTED:
        return _sum(layout.LINEAR, dict.fromkeys(model.infected_people, 1))
    if name == TOTAL_INFECTED and rhs.infections_row is not None:
        return _sum(layout.LINEAR, {rhs.infections_row: 1})
    prefix, _, flow = name.partition("_")
    return _sum(layout.NEW if prefix == "new" else layout.LINEAR, {rhs.total_rows[flow]: 1})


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


def rows_read(model: Model, rhs: RightHandSide, series: dict[str, Any]) -> set[int]:
    if series["kind"] == layout.DERIVED:
        return set(terms.leaves([rhs.derived[series["derived"]]], "state"))
    if series["kind"] == layout.REPRODUCTION:
        hidden = range(len(model.compartments), rhs.state_size)
        return {*terms.leaves([flow.rate for flow in model.flows], "state"), *hidden}
    return set(series["rows"])
