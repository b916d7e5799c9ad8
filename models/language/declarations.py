"""Checks on what a definition declares, before any expression is read."""

from collections.abc import Collection, Mapping

from lazaretto.models.errors import Refusal, check_limit, pointer, quoted, unknown, within
from lazaretto.models.language.model import R_EFFECTIVE
from lazaretto.models.language.parser import RESERVED
from lazaretto.schemas.definition import FlowDefinition, ModelDefinition
from lazaretto.schemas.limits import Limits


def check_declarations(definition: ModelDefinition, limits: Limits) -> None:
    compartments = dict.fromkeys(definition.compartments)
    check_limit(
        len(definition.compartments),
        limits.max_compartments,
        "max_compartments",
        "compartments",
        "/compartments",
    )
    check_limit(len(definition.flows), limits.max_flows, "max_flows", "flows", "/flows")
    _check_names(definition)
    _check_listed("infected", definition.infected, compartments)
    _check_listed("not_people", definition.not_people or [], compartments)
    if len(definition.not_people or []) == len(compartments):
        raise _invalid("/not_people", "'not_people' lists every compartment. Leave the people out.")
    _check_stages(definition.stages or {}, compartments, limits)
    for position, flow in enumerate(definition.flows):
        with within(pointer("flows", position)):
            _check_flow(flow, compartments, definition.infected)
    for name in definition.initial:
        if name not in compartments:
            raise unknown("compartment", name, compartments, pointer("initial", name))


def _invalid(at: str, detail: str) -> Refusal:
    return Refusal("invalid_model", at, detail)


def _check_identifier(name: str, at: str) -> None:
    if not name.isidentifier():
        raise _invalid(
            at, f"{quoted(name)} is not a name. Use letters, digits and _, and no digit first."
        )


def _check_names(definition: ModelDefinition) -> None:
    taken = {"t": "time", "N": "the population", "pi": "a constant", R_EFFECTIVE: "a series"}
    taken |= dict.fromkeys(RESERVED, "a function")
    for flow in definition.flows:
        if flow.name is not None:
            meaning = f"a series of the flow {quoted(flow.name)}"
            taken |= {f"total_{flow.name}": meaning, f"new_{flow.name}": meaning}
    declared: list[tuple[str, str, tuple[str, str | int]]] = [
        *((n, "a compartment", ("compartments", i)) for i, n in enumerate(definition.compartments)),
        *((name, "a parameter", ("parameters", name)) for name in definition.parameters),
        *((name, "a derived value", ("derived", name)) for name in definition.derived),
    ]
    for name, meaning, path in declared:
        _check_identifier(name, pointer(*path))
        if name in taken:
            raise _invalid(
                pointer(*path), f"{quoted(name)} already names {taken[name]}. Choose another name."
            )
        taken[name] = meaning
    if "population" in definition.parameters:
        raise _invalid(
            "/parameters/population",
            "'population' already names a target, and expressions read it as N. "
            "Choose another name.",
        )


def _check_listed(field: str, names: list[str], compartments: Collection[str]) -> None:
    for position, name in enumerate(names):
        at = pointer(field, position)
        if name not in compartments:
            raise unknown("compartment", name, compartments, at)
        if name in names[:position]:
            raise _invalid(at, f"{quoted(name)} is listed twice. Keep one.")


def _check_stages(
    stages: Mapping[str, int | str], compartments: Collection[str], limits: Limits
) -> None:
    count, what = len(compartments), "compartments, counting each of its 'stages'"
    for name, given in stages.items():
        if name not in compartments:
            raise unknown("compartment", name, compartments, pointer("stages", name))
        count += given - 1 if isinstance(given, int) else 0
        fix = "Use fewer stages or 'fixed'"
        check_limit(
            count, limits.max_compartments, "max_compartments", what, pointer("stages", name), fix
        )


def _check_flow(flow: FlowDefinition, compartments: Collection[str], infected: list[str]) -> None:
    if flow.name is not None:
        _check_identifier(flow.name, "/name")
    for at, name in (("/source", flow.source), ("/target", flow.target)):
        if name is not None and name not in compartments:
            raise unknown("compartment", name, compartments, at)
    if flow.source == flow.target:
        raise _invalid("", "A flow needs a source, a target, or both, and they must differ.")
    if (flow.rate is None) == (flow.per_capita is None):
        raise _invalid("", "Give a flow either 'rate' or 'per_capita'.")
    if flow.per_capita is not None and flow.source is None:
        raise _invalid("/per_capita", "'per_capita' needs a source. Give one, or use 'rate'.")
    if flow.infection and infected and flow.target not in infected:
        raise _invalid(
            "/target",
            "A flow marked 'infection' must end in an infected compartment. "
            "Add its target to 'infected', or remove the mark.",
        )
