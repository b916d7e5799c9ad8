"""Checks the names of series and parameters in a request."""

from lazaretto.models.errors import Refusal, check_limit, quoted, unknown
from lazaretto.models.language.groups import split_labels
from lazaretto.models.language.model import R_EFFECTIVE, Model
from lazaretto.schemas.limits import Limits


def has_series(model: Model, series: str) -> bool:
    name, labels = split_labels(series)
    is_split = name != R_EFFECTIVE and all(label in model.groups.places for label in labels)
    return name in model.series and (is_split or not labels)


def check_series(model: Model, series: str, at: str, limits: Limits) -> None:
    name, labels = split_labels(series)
    if name == R_EFFECTIVE and not model.has_infection:
        detail = "r_effective needs 'infected' compartments and a flow marked 'infection'."
        raise Refusal("unknown_name", at, detail)
    if name not in model.series:
        raise unknown("series", name, model.series, at)
    model.groups.check(labels, at)
    if name == R_EFFECTIVE and labels:
        detail = "r_effective is one number for all groups together. Leave the labels out."
        raise Refusal("unknown_name", at, detail)
    if name == R_EFFECTIVE and model.groups:
        most, each = limits.max_compartments, len(model.infected)
        what = "infected compartments over all groups, for r_effective"
        fix = f"Use at most {most // each:,} groups, or read r0 and r_initial, which have no limit"
        check_limit(each * model.groups.cells, most, "max_compartments", what, at, fix)


def check_parameter(model: Model, name: str, at: str, instead: str) -> None:
    """`instead` says where labels belong."""
    base, labels = split_labels(name)
    if labels and base in model.parameters:
        detail = f"{quoted(name)} is a target, and no parameter. Name the labels in {instead}."
        raise Refusal("unknown_name", at, detail)
    if name not in model.parameters:
        raise unknown("parameter", name, model.parameters, at)
