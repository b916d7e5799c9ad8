"""Which targets a scenario has, and the values that it gives them."""

from collections.abc import Sequence
from typing import Any

from lazaretto.models.context import Context
from lazaretto.models.engine.driver import layout
from lazaretto.models.errors import Refusal
from lazaretto.models.scenario.labelled_targets import INITIAL, target_in_order, with_room_for
from lazaretto.models.scenario.resolve import Setup
from lazaretto.models.scenario.targets import OUTSIDE, find_targets

# These may have been given as dates.
_WINDOW = {"start_day": layout.START, "end_day": layout.END}


def given_values(setup: Setup, names: Sequence[str], context: Context) -> dict[str, float]:
    """For those of the names that are its targets."""
    named = [(name, "") for name in names]
    try:
        roomy = with_room_for(setup, named, context)
        targets = find_targets(roomy, named, outside=names)
    except Refusal:
        if len(names) == 1:
            return {}
        half = len(names) // 2
        first, second = names[:half], names[half:]
        return given_values(setup, first, context) | given_values(setup, second, context)
    return {each.name: _value(roomy, each.name) for each in targets if each.column != OUTSIDE}


def plain_targets(setup: Setup, context: Context) -> list[str]:
    """Without labels or the points of schedules. They serve as suggestions."""
    names = [*setup.model.parameters, "population"]
    names += [INITIAL + name for name in setup.model.compartments]
    for each in setup.interventions:
        fields = [*vars(each.given), "trigger.on_above", "trigger.off_below"]
        names += [f"{each.name}.{field}" for field in fields]
    return list(given_values(setup, names, context))


def _value(setup: Setup, given: str) -> float:
    name, model = target_in_order(setup, given, ""), setup.model
    if name == "population":
        return float(setup.inputs[-1])
    if name in model.parameters:
        return float(setup.inputs[model.parameters[name]])
    if setup.spreading and name in setup.spreading.columns:
        return float(setup.numbers[setup.spreading.columns[name]])
    if name.startswith(INITIAL) and name.removeprefix(INITIAL) in model.compartments:
        return float(setup.initial[model.compartments[name.removeprefix(INITIAL)]])
    owners = (each for each in setup.interventions if name.startswith(f"{each.name}."))
    owner = max(owners, key=lambda each: len(each.name))
    if (field := name[len(owner.name) + 1 :]) in _WINDOW:
        return owner.numbers[_WINDOW[field]]
    value: Any = owner.given
    for step in field.split("."):
        value = value[int(step)] if step.isdigit() else getattr(value, step)
    return float(value)
