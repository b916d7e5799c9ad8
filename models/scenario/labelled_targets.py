"""Targets that name labels, such as `gamma[65+]` and `initial.I[65+]`."""

from collections.abc import Sequence

from lazaretto.models.context import Context
from lazaretto.models.errors import Refusal, quoted, within
from lazaretto.models.language.groups import split_labels, unlabelled
from lazaretto.models.scenario.resolve import Setup, resolve
from lazaretto.models.scenario.spreading import spelt_in_order
from lazaretto.schemas.scenario import Scenario

INITIAL = "initial."


def target_in_order(setup: Setup, name: str, at: str) -> str:
    """As the resolved scenario spells it."""
    base, labels = split_labels(name)
    if not (labels and setup.spreading):
        return name
    if name.startswith(INITIAL):
        return INITIAL + spelt_in_order(setup.model, name.removeprefix(INITIAL), at)
    if base not in setup.model.parameters:
        return name
    setup.model.groups.check(labels, at)
    if len(labels) > 1:
        detail = f"A parameter varies along one dimension. Give {quoted(base)} one label."
        raise Refusal("invalid_target", at, detail)
    return f"{base}[{labels[0]}]"


def with_label_value(scenario: Scenario, axis: int, name: str, value: float) -> Scenario:
    (base, (label,)), groups = split_labels(name), list(scenario.groups or [])
    parameters = groups[axis].parameters or {}
    own = parameters.get(base, {}) | {label: value}
    groups[axis] = groups[axis].model_copy(update={"parameters": parameters | {base: own}})
    return scenario.model_copy(update={"groups": groups})


def with_room_for(setup: Setup, named: Sequence[tuple[str, str]], context: Context) -> Setup:
    """The same scenario, in which each of those targets is a number of its own."""
    if not (spreading := setup.spreading):
        return setup
    model, scenario, initial = setup.model, setup.scenario, dict(setup.scenario.initial or {})
    axes = {name: model.groups.places[own[0]][0] for name, own in model.groups.by_label if own}
    states = spreading.counts(setup.numbers[None])[0]
    for given, at in named:
        name = target_in_order(setup, given, at)
        base, labels = split_labels(entry := name.removeprefix(INITIAL))
        if name != entry and model.compartments.get(base, model.people[0]) != model.people[0]:
            if isinstance(initial.get(entry), str) or (labels and entry not in initial):
                row, cells = model.compartments[base], model.groups.chosen(labels)
                initial[entry] = float(states[row, cells].sum())
        elif labels and base in model.parameters and name not in spreading.columns:
            if axes.setdefault(base, axis := model.groups.places[labels[0]][0]) != axis:
                along = model.groups.dimensions[axes[base]].name
                detail = (
                    f"{quoted(base)} varies along {quoted(along)}, and one parameter varies along "
                    "one dimension. Choose a label of that."
                )
                raise Refusal("invalid_target", at, detail)
            value = float(setup.inputs[model.parameters[base]])
            scenario = with_label_value(scenario, axis, name, value)
    if scenario is setup.scenario and initial == scenario.initial:
        return setup
    with within("/scenario"):
        return resolve(scenario.model_copy(update={"initial": initial}), context)


def is_overridden(setup: Setup, name: str) -> bool:
    """Whether every label has a value of its own, so that the scenario's is never read."""
    index = setup.model.parameters.get(name)
    return bool(setup.spreading and index is not None and index not in setup.spreading.sources)


def parameter_columns(setup: Setup) -> dict[str, int]:
    """Each parameter that is read, then each value by label."""
    columns = setup.spreading.columns if setup.spreading else {}
    own = {name: at for name, at in columns.items() if unlabelled(name) in setup.model.parameters}
    return {n: at for n, at in setup.model.parameters.items() if not is_overridden(setup, n)} | own
