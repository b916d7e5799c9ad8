"""An SBML file as a model, for the command line and the notebook. No route opens a path."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from lazaretto.schemas.base import Notice, Request
from lazaretto.schemas.sbml import ImportedModel

_KEPT_HERE = "events_as_interventions"


def is_sbml(model: object) -> bool:
    if isinstance(model, str | os.PathLike):
        return Path(model).suffix.lower() in (".xml", ".sbml")
    return isinstance(model, ImportedModel)


def _with_events(fields: dict[str, Any], events: list[Any]) -> dict[str, Any]:
    """The file's events are part of its model, so a request's own interventions add to them."""
    own = fields.get("interventions") or []
    return (
        fields | {"interventions": [*events, *own]} if events and isinstance(own, list) else fields
    )


def with_imported(
    request: dict[str, Any], schema: type[Request], read: Callable[[Any], ImportedModel]
) -> tuple[dict[str, Any], list[Notice]]:
    """The request with each file's scenario under its own fields, and the files' warnings."""
    warnings: list[Notice] = []

    def opened(fields: Any) -> tuple[Any, list[Any]]:
        fields = {"model": fields} if is_sbml(fields) else fields
        if not (isinstance(fields, dict) and is_sbml(model := fields.get("model"))):
            return fields, []
        found = model if isinstance(model, ImportedModel) else read(model)
        warnings.extend(each for each in found.warnings if each.code != _KEPT_HERE)
        given = found.scenario.model_dump(mode="json", exclude_none=True)
        events = given.pop("interventions", [])
        if "end_date" in fields:
            given.pop("days", None)
        return _with_events(given | fields | {"model": given["model"]}, events), events

    if "scenario" not in schema.model_fields:
        whole = opened(request)[0]
        is_a_definition = "compartments" in schema.model_fields and is_sbml(request.get("model"))
        return whole["model"] if is_a_definition else whole, warnings
    if is_sbml(request.get("model")) and "scenario" not in request:
        own = {name: value for name, value in request.items() if name != "model"}
        request = own | {"scenario": request["model"]}
    if "scenario" not in request:
        return request, warnings
    scenario, events = opened(request["scenario"])
    request = request | {"scenario": scenario}
    if isinstance(variants := request.get("variants"), list):
        request["variants"] = [
            _with_events(each, events)
            if isinstance(each, dict) and "model" not in each and "interventions" in each
            else opened(each)[0]
            for each in variants
        ]
    return request, warnings
