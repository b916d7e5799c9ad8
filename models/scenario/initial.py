"""The state at t = 0, and the disease-free state where a scenario gives one."""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.errors import Refusal, pointer, quoted, unknown
from lazaretto.models.language import terms
from lazaretto.models.language.build import initial_values
from lazaretto.models.language.groups import split_labels
from lazaretto.models.language.model import Model
from lazaretto.models.language.terms import Term
from lazaretto.schemas.limits import Limits
from lazaretto.schemas.scenario import Scenario


@dataclass(frozen=True)
class Initial:
    given: dict[str, float | str]
    """Without the compartment that takes the remainder."""
    state: Floats
    expressions: dict[int, Term]
    pinned: frozenset[int]
    """The parameters in the remainder's own expression whose change would break the sum."""


def _invalid(at: str, detail: str) -> Refusal:
    return Refusal("invalid_scenario", at, detail)


def _left_over(population: Any, seeded: Any) -> Any:
    left = population - seeded
    return left * (abs(left) > 4 * sys.float_info.epsilon * population) + 0.0


def fill_remainder(model: Model, states: Floats, population: Floats) -> None:
    """In each row of `states`. It is negative where too many are seeded."""
    first, *others = model.people
    with np.errstate(all="ignore"):
        states[:, first] = _left_over(population, states[:, others].sum(axis=1))


def follow_expressions(expressions: Mapping[int, Term], inputs: Floats, states: Floats) -> None:
    if expressions:
        found = terms.values_at(list(expressions.values()), None, inputs.T)
        for row, values in zip(expressions, found, strict=True):
            states[:, row] = values


def _check_names(model: Model, given: Mapping[str, object], field: str) -> None:
    for name in given:
        if name not in model.compartments:
            model.groups.check(split_labels(name)[1], pointer(field, name))
            raise unknown("compartment", name, model.compartments, pointer(field, name))


def given_initial(model: Model, scenario: Scenario, population: float) -> dict[str, float | str]:
    given = dict(model.definition.initial if scenario.initial is None else scenario.initial)
    if scenario.initial is None and model.definition.population not in (None, population):
        given.pop(model.definition.compartments[model.people[0]], None)
    return given


def resolve_initial(model: Model, scenario: Scenario, inputs: Floats, limits: Limits) -> Initial:
    first, population = model.people[0], float(inputs[-1])
    given, name = given_initial(model, scenario, population), model.definition.compartments[first]
    _check_names(model, given, "initial")
    state = np.array(
        [[0.0 if isinstance(v := given.get(c, 0), str) else v for c in model.compartments]], float
    )
    texts = {name: value for name, value in given.items() if isinstance(value, str)}
    found = initial_values(model, texts, limits) if texts else {}
    expressions = {model.compartments[name]: term for name, term in found.items()}
    follow_expressions(expressions, inputs[None], state)
    for each, text in texts.items():
        if not 0 <= (value := state[0, model.compartments[each]]) < np.inf:
            detail = f"{quoted(text)} comes to {value:.6g}. Make it a count of at least 0."
            raise _invalid(pointer("initial", each), detail)
    stated = None if given.pop(name, None) is None else float(state[0, first])
    counts = state[0].tolist()
    state[0, first] = _left_over(population, sum(counts[row] for row in model.people[1:]))
    _check_sum(model, state[0], stated, population)
    state[0, first] = max(state[0, first], 0.0)
    pinned = _pinned(model, expressions, inputs, state[0]) if first in expressions else frozenset()
    expressions.pop(first, None)
    return Initial(given, state[0], expressions, pinned)


def _check_sum(model: Model, state: Floats, stated: float | None, population: float) -> None:
    remainder, name = float(state[model.people[0]]), model.names(model.people)[0]
    hint = "" if model.not_people else " Vectors and germs belong in the model's 'not_people'."
    if stated is not None and abs(stated - remainder) > 1e-12 * population + 1e-9 * stated:
        raise _invalid(
            "/initial",
            f"'initial' sums to {population - remainder + stated:.15g}, but the population is "
            f"{population:.15g}. Make them match, or leave {quoted(name)} out so that it takes the "
            f"remainder.{hint}",
        )
    if remainder < 0 and stated is None:
        raise _invalid(
            "/initial",
            f"'initial' holds {population - remainder:.15g} people, more than the population of "
            f"{population:.15g}. Seed fewer, or raise 'population'.{hint}",
        )


def _pinned(
    model: Model, expressions: dict[int, Term], inputs: Floats, state: Floats
) -> frozenset[int]:
    read = [i for i in terms.leaves([expressions[model.people[0]]], "input") if i < len(inputs) - 1]
    nudged, states = np.tile(inputs, (len(read), 1)), np.tile(state, (len(read), 1))
    nudged[np.arange(len(read)), read] += 0.01 * (np.abs(inputs[read]) + 0.01)
    follow_expressions(expressions, nudged, states)
    gaps = np.abs(states[:, model.people].sum(axis=1) / inputs[-1] - 1)
    return frozenset(index for index, gap in zip(read, gaps, strict=True) if gap > 1e-12)


def stated_disease_free(model: Model, given: Mapping[str, float], population: Floats) -> Floats:
    """A row for each population."""
    state = np.array([given.get(name, 0.0) for name in model.compartments], dtype=np.float64)
    states, first = np.tile(state, (len(population), 1)), model.people[0]
    if model.definition.compartments[first] not in given and first not in model.infected:
        fill_remainder(model, states, population)
    return states.clip(0)


def check_disease_free(model: Model, given: Mapping[str, float], population: float) -> None:
    _check_names(model, given, "disease_free")
    if not model.has_infection:
        detail = "The model marks no infection, so it has no R0 to take. Leave 'disease_free' out."
        raise _invalid("/disease_free", detail)
    for name, people in given.items():
        if people and model.compartments[name] in model.infected:
            detail = f"{quoted(name)} is infected, so it is empty in 'disease_free'. Leave it out."
            raise _invalid(pointer("disease_free", name), detail)
    first, *others = model.names(model.people)
    if first not in given and sum(given.get(name, 0) for name in others) > population * (1 + 1e-12):
        detail = (
            f"This holds more than the population, and leaves none for {quoted(first)}. State it."
        )
        raise _invalid("/disease_free", detail)
