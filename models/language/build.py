"""Checks a definition, pass by pass, and keeps the models that are in use."""

import graphlib
import threading

from cachetools import LRUCache

from lazaretto.models.errors import Refusal, check_limit, pointer, within
from lazaretto.models.language import terms
from lazaretto.models.language.declarations import check_declarations
from lazaretto.models.language.lowering import Scope
from lazaretto.models.language.model import Constraint, Flow, Model
from lazaretto.models.language.parser import (
    Expression,
    least_terms,
    parse_constraint,
    parse_expression,
)
from lazaretto.models.language.terms import Term
from lazaretto.schemas.definition import FlowDefinition, ModelDefinition
from lazaretto.schemas.limits import Limits

# In terms. Even a tiny model holds some pages of machine code, hence the least weight.
_CACHE_CAPACITY, _LEAST_WEIGHT = 256_000, 4_000
_MODELS: LRUCache[tuple[str, Limits], Model] = LRUCache(
    _CACHE_CAPACITY, lambda model: min(_CACHE_CAPACITY, max(_LEAST_WEIGHT, model.size))
)
_LOCK = threading.Lock()


def load_model(definition: ModelDefinition, limits: Limits) -> Model:
    """Like `build_model`, but a model seen lately comes back with its compiled code."""
    key = (definition.model_dump_json(), limits)
    with _LOCK:
        model = _MODELS.get(key)
    if model is None:
        model = build_model(definition, limits)
        with _LOCK:
            _MODELS[key] = model
    return model


def build_model(definition: ModelDefinition, limits: Limits) -> Model:
    check_declarations(definition, limits)
    compartments = {name: index for index, name in enumerate(definition.compartments)}
    parameters = {name: index for index, name in enumerate(definition.parameters)}
    scope = Scope(compartments, parameters, limits)
    _check_size(definition, scope)
    derived = _derived_values(definition, scope)
    flows = []
    for position, flow in enumerate(definition.flows):
        with within(pointer("flows", position)):
            flows.append(_flow(flow, compartments, scope))
    constraints = _constraints(definition, scope)
    return Model(
        definition=definition,
        compartments=compartments,
        parameters=parameters,
        infected=tuple(compartments[name] for name in definition.infected),
        derived=derived,
        flows=tuple(flows),
        constraints=tuple(constraints),
        lag_inputs=frozenset(terms.leaves(scope.lags, "input")),
        size=scope.size,
    )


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
