"""Checks a definition, pass by pass, and keeps the models that are in use."""

import graphlib
import math
import threading
from collections.abc import Mapping

from cachetools import LRUCache

from lazaretto.models.errors import Refusal, check_limit, pointer, quoted, within
from lazaretto.models.language import terms
from lazaretto.models.language.declarations import check_declarations
from lazaretto.models.language.emptying import unlisted_carriers
from lazaretto.models.language.groups import NO_GROUPS, Groups
from lazaretto.models.language.lowering import Scope
from lazaretto.models.language.model import Constraint, Flow, Model
from lazaretto.models.language.parser import (
    Expression,
    least_terms,
    parse_constraint,
    parse_expression,
)
from lazaretto.models.language.stays import checked_stages, exit_rate
from lazaretto.models.language.terms import ONE, Term
from lazaretto.models.unstoppable import may_build
from lazaretto.schemas.definition import FlowDefinition, ModelDefinition
from lazaretto.schemas.limits import Limits

# In terms. Even a tiny model holds some pages of machine code, hence the least weight.
_CACHE_CAPACITY, _LEAST_WEIGHT = 256_000, 4_000
_TERMS_A_STAGE = 4
_MODELS: LRUCache[tuple[str, Limits, Groups], Model] = LRUCache(
    _CACHE_CAPACITY,
    lambda model: min(_CACHE_CAPACITY, max(_LEAST_WEIGHT, model.size + model.groups.cells)),
)
_LOCK = threading.Lock()


def load_model(definition: ModelDefinition, limits: Limits, groups: Groups = NO_GROUPS) -> Model:
    """Like `build_model`, but a model seen lately comes back with its compiled code."""
    may_build()
    key = (definition.model_dump_json(), limits, groups)
    with _LOCK:
        model = _MODELS.get(key)
    if model is None:
        model = build_model(definition, limits, groups)
        with _LOCK:
            _MODELS[key] = model
    return model


def build_model(definition: ModelDefinition, limits: Limits, groups: Groups = NO_GROUPS) -> Model:
    check_declarations(definition, limits)
    compartments = {name: index for index, name in enumerate(definition.compartments)}
    parameters = {
        name: index for index, name in enumerate([*definition.parameters, *groups.layers])
    }
    scope = Scope(compartments, parameters, limits, groups)
    _check_size(definition, scope)
    derived = _derived_values(definition, scope)
    flows = []
    for position, flow in enumerate(definition.flows):
        with within(pointer("flows", position)):
            flows.append(_flow(flow, compartments, scope))
    constraints = _constraints(definition, scope)
    constraints += [Constraint(f"{name} >= 0", scope.names[name], False) for name in groups.layers]
    stages = checked_stages(definition.stages or {}, compartments, flows)
    stays = {row: ONE / exit_rate(flows, row) for row in stages if math.isinf(stages[row])}
    for row, stay in stays.items():
        constraints.append(
            Constraint(f"the stay in {definition.compartments[row]} > 0", stay, True)
        )
    scope.grow(_TERMS_A_STAGE * sum(int(n) if n < math.inf else 2 for n in stages.values()))
    for name, value in definition.initial.items():
        if isinstance(value, str):
            with within(pointer("initial", name)):
                _initial_value(value, scope)
    infected = [compartments[name] for name in definition.infected]
    not_people = frozenset(compartments[name] for name in definition.not_people or [])
    if infected and not_people:
        healthy = {flow.source for flow in flows if flow.target in infected}
        infected += [
            row for row in unlisted_carriers(flows, infected, healthy) if row in not_people
        ]
    return Model(
        definition=definition,
        compartments=compartments,
        parameters=parameters,
        infected=tuple(infected),
        derived=derived,
        flows=tuple(flows),
        constraints=tuple(constraints),
        lag_inputs=frozenset(terms.leaves([*scope.lags, *stays.values()], "input")),
        conditions=scope.conditions,
        not_people=not_people,
        stages=stages,
        size=scope.size,
        groups=groups,
        moving=tuple(sorted(set(compartments.values()) - not_people)) if groups.moving_axes else (),
        met=tuple(scope.met),
        population=_population(definition, scope),
    )


def initial_values(model: Model, texts: Mapping[str, str], limits: Limits) -> dict[str, Term]:
    """The expressions in a scenario's `initial`."""
    scope, found = Scope(model.compartments, model.parameters, limits, model.groups), {}
    scope.names |= model.derived
    for name, text in texts.items():
        with within(pointer("initial", name)):
            found[name] = _initial_value(text, scope)
    return found


def _is_constant(value: Term) -> bool:
    return not (value.reads or any(term.op in terms.ACROSS for term in terms.in_order([value])))


def _initial_value(text: str, scope: Scope) -> Term:
    value = scope.lower(_parsed(text, scope))
    if not _is_constant(value):
        detail = (
            f"{quoted(text)} reads a compartment, t, a delay or other groups. Use parameters and N "
            "only."
        )
        raise Refusal("invalid_expression", "", detail)
    return value


def _population(definition: ModelDefinition, scope: Scope) -> Term | None:
    if not isinstance(text := definition.population, str):
        return None
    with within("/population"):
        value = scope.lower(_parsed(text, scope))
        if not _is_constant(value) or scope.population in terms.in_order([value]):
            detail = f"{quoted(text)} reads N, a compartment, t or a delay. Use parameters only."
            raise Refusal("invalid_expression", "", detail)
    return value


def _check_size(definition: ModelDefinition, scope: Scope) -> None:
    """Refuses a model that is too large before seconds are spent on parsing it."""
    texts: dict[tuple[str | int, ...], str] = {
        ("derived", name): text for name, text in definition.derived.items()
    }
    for position, flow in enumerate(definition.flows):
        field = "rate" if flow.per_capita is None else "per_capita"
        texts["flows", position, field] = flow.per_capita or flow.rate or ""
    texts |= {("constraints", at): text for at, text in enumerate(definition.constraints)}
    size, most = scope.size, scope.limits.max_model_terms
    if size + sum(map(len, texts.values())) <= most:
        return
    what, fix = "terms in the model so far", "Simplify the model"
    for place, text in texts.items():
        if len(text) > scope.limits.max_expression_length:
            return  # The parser refuses this one, and says why.
        size += least_terms(text)
        check_limit(size, most, "max_model_terms", what, pointer(*place), fix)


def _parsed(text: str, scope: Scope) -> Expression:
    expression = parse_expression(text, scope.limits)
    scope.grow(len(expression))
    return expression


def _derived_values(definition: ModelDefinition, scope: Scope) -> dict[str, Term]:
    parsed = {}
    for name, text in definition.derived.items():
        with within(pointer("derived", name)):
            parsed[name] = _parsed(text, scope)
    needs = {
        name: [step.text for step in expression if step.kind == "name" and step.text in parsed]
        for name, expression in parsed.items()
    }
    try:
        order = list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        raise Refusal(
            "invalid_model",
            pointer("derived", circle[0]),
            f"Derived values go in a circle: {' needs '.join(circle[:20])}. Break the circle.",
        ) from None
    for name in order:
        with within(pointer("derived", name)):
            scope.names[name] = scope.lower(parsed[name])
    return {name: scope.names[name] for name in definition.derived}


def _flow(flow: FlowDefinition, compartments: dict[str, int], scope: Scope) -> Flow:
    source, target = compartments.get(flow.source or ""), compartments.get(flow.target or "")
    if flow.per_capita is not None and source is not None:
        with within("/per_capita"):
            rate = scope.lower(_parsed(flow.per_capita, scope)) * terms.state(source)
    else:
        with within("/rate"):
            rate = scope.lower(_parsed(flow.rate or "", scope))
    return Flow(flow.name, source, target, rate, flow.infection)


def _constraints(definition: ModelDefinition, scope: Scope) -> list[Constraint]:
    constraints = []
    for position, text in enumerate(definition.constraints):
        with within(pointer("constraints", position)):
            for comparison in parse_constraint(text, scope.limits):
                scope.grow(len(comparison.left) + len(comparison.right))
                constraints.append(scope.constraint(text, comparison))
    return constraints + [Constraint("the lag of a delay >= 0", lag, False) for lag in scope.lags]
