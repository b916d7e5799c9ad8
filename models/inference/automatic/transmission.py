"""Finds the parameters that stand for transmission in any model."""

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.next_generation.susceptibles import susceptible_rows
from lazaretto.models.language import terms
from lazaretto.models.language.emptying import vanishing
from lazaretto.models.language.model import Model, per_model
from lazaretto.models.scenario.resolve import Setup
from lazaretto.schemas.definition import ModelDefinition

_ROOM = 30.0
"""A parameter must be free to grow by this factor. A share is not."""


@per_model
def _transmitting(model: Model) -> list[bool]:
    """For each flow: whether it infects, or takes away the susceptible who are being infected."""
    needs_infection = vanishing([flow.rate for flow in model.flows], set(model.infected))
    susceptible = susceptible_rows(model)
    return [
        flow.infection or (flow.source in susceptible and flow.rate in needs_infection)
        for flow in model.flows
    ]


def _at(roots: list[terms.Term], state: Floats, inputs: Floats) -> Floats:
    """By root and row of `inputs`, on an arbitrary day."""
    found = terms.values_at(terms.without_delays(roots), state[:, None], inputs.T, 0.37)
    return np.array([np.broadcast_to(each, len(inputs)) for each in found]).reshape(-1, len(inputs))


def rates_when_doubled(setup: Setup) -> tuple[Floats, Floats]:
    """A state with nothing empty, and the flows there: as is, then with each parameter doubled."""
    size = len(setup.model.parameters)
    state = setup.initial + setup.inputs[-1] * np.linspace(1e-3, 2e-3, len(setup.initial))
    doubled = setup.inputs * np.vstack([np.ones(size + 1), 1 + np.eye(size + 1)[:size]])
    return state, _at([flow.rate for flow in setup.model.flows], state, doubled)


def transmission_parameters(setup: Setup) -> tuple[str, ...]:
    """The fewest that, scaled together, scale the infections of people and no other flow."""
    model, size = setup.model, len(setup.model.parameters)
    transmits = np.array(_transmitting(model))
    wanted = np.array([f.infection and f.target not in model.not_people for f in model.flows])
    state, rates = rates_when_doubled(setup)
    raised = setup.inputs * (1 + (_ROOM - 1) * np.eye(size + 1)[:size])
    with np.errstate(all="ignore"):
        shares = np.nan_to_num(rates[:, 1:] / rates[:, :1] - 1)
        margins = (
            _at([each.margin for each in model.constraints], state, raised) if size else shares
        )
    wanted &= rates[:, 0] != 0
    elsewhere = [flow.rate for flow, own in zip(model.flows, transmits, strict=True) if not own]
    barred = {*terms.leaves(elsewhere, "input"), *model.lag_inputs}
    by_label = [name for name, labels in model.groups.by_label if labels]
    barred |= {model.parameters[name] for name in (*by_label, *model.groups.layers)}
    chosen: list[int] = []
    covered = np.zeros(len(shares))
    for index in (-shares[wanted].sum(axis=0).round(6)).argsort(kind="stable").tolist():
        own = shares[:, index]
        fits = (own[wanted] > 1e-9).any() and (own > -1e-9).all() and (covered + own < 1.001).all()
        if fits and index not in barred and (margins[:, index] >= 0).all():
            chosen, covered = [*chosen, index], covered + own
    # Imported cases may come beside those that transmission makes.
    is_whole = (
        wanted.any() and float(covered[wanted] @ rates[wanted, 0] / rates[wanted, 0].sum()) > 0.5
    )
    return tuple(list(model.parameters)[index] for index in sorted(chosen)) if is_whole else ()


def with_a_factor(model: Model) -> tuple[ModelDefinition, str]:
    """For a model that has no such parameter: its definition with one added, and the name."""
    definition, name = model.definition, "transmission"
    while name in {*model.series, *model.parameters}:
        name += "_"
    flows = []
    for flow, transmits in zip(definition.flows, _transmitting(model), strict=True):
        field = "rate" if flow.rate is not None else "per_capita"
        scaled = {field: f"{name} * ({getattr(flow, field)})"}
        flows.append(flow.model_copy(update=scaled) if transmits else flow)
    parameters = definition.parameters | {name: 1.0}
    return definition.model_copy(update={"flows": flows, "parameters": parameters}), name
