"""Erlang and fixed stays, as hidden rows beside the compartment, which stays their total.

An Erlang stay has a row for each stage. A fixed stay has one that counts arrivals: its slope one
stay ago is the rate of departures.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lazaretto.models.arrays import Floats
from lazaretto.models.engine.cells import inputs_by_cell, states_by_cell, states_by_run
from lazaretto.models.language import terms
from lazaretto.models.language.model import Flow, Model, per_model
from lazaretto.models.language.stays import exit_rate, per_head
from lazaretto.models.language.terms import ONE, ZERO, Term, apply, number, state

_NOBODY = number(1e-9)


@dataclass(frozen=True)
class Stay:
    row: int
    hidden: range
    exit_rate: Term
    departures: Term | None
    """Only a fixed stay has this `past` term."""


@per_model
def stays_of(model: Model) -> dict[int, Stay]:
    stays, first = {}, len(model.compartments)
    for row, stages in model.stages.items():
        rate, fixed = exit_rate(model.flows, row), math.isinf(stages)
        hidden = range(first, first + (1 if fixed else int(stages)))
        departures = apply("past", state(first), ONE / rate) if fixed else None
        stays[row], first = Stay(row, hidden, rate, departures), hidden.stop
    return stays


def row_owners(model: Model) -> list[int]:
    """The compartment that each row of the state belongs to."""
    hidden = [row for row, stay in stays_of(model).items() for _ in stay.hidden]
    return [*range(len(model.compartments)), *hidden]


def exit_shares(model: Model, stay: Stay) -> list[Flow]:
    """Its outflows, each with the share of leavers who take it in place of a rate."""
    return [replace(f, rate=_share(f, stay)) for f in model.flows if f.source == stay.row]


def _share(flow: Flow, stay: Stay) -> Term:
    return apply("if_zero", stay.exit_rate, ZERO, per_head(flow.rate, stay.row) / stay.exit_rate)


def staged(model: Model, flow: Flow) -> Flow:
    """With people leaving only at the end of their stay."""
    if flow.source is None or (stay := stays_of(model).get(flow.source)) is None:
        return flow
    if stay.departures:
        return replace(flow, rate=_share(flow, stay) * stay.departures)
    last = number(len(stay.hidden)) * state(stay.hidden[-1])
    return replace(flow, rate=terms.rewrite([flow.rate], {state(stay.row): last}.get)[0])


def with_stages(model: Model, states: Floats, inputs: Floats, at_rest: bool) -> Floats:
    """Adds the hidden rows. People have just arrived or, at rest, are spread over the stages."""
    states, inputs = states_by_cell(model, states), inputs_by_cell(model, inputs)
    parts = [states]
    for row, stay in stays_of(model).items():
        count = len(stay.hidden)
        (rate,) = terms.values_at([stay.exit_rate], states.T, inputs.T) if at_rest else (0.0,)
        shares = np.where(np.reshape(rate, (-1, 1)) > 0, 1 / count, np.eye(1, count))
        parts.append(states[:, [row]] * shares)
    return states_by_run(model, np.hstack(parts))


@per_model
def stages_written_out(model: Model) -> Model:
    """With a compartment for each hidden row, if people change groups during their stay.

    Its R0 then depends on the stages. The compartment that they make up is left empty.
    """
    if not (model.moving and model.stages):
        return model
    stays, owners, names = stays_of(model), row_owners(model), list(model.compartments)
    names += [f"{names[row]}.{at + 1}" for row in stays for at in range(len(stays[row].hidden))]
    flows = []
    for flow in model.flows:
        source = stays[flow.source].hidden[-1] if flow.source in stays else flow.source
        target = stays[flow.target].hidden[0] if flow.target in stays else flow.target
        flows.append(replace(staged(model, flow), source=source, target=target))
    for stay in stays.values():
        pace = number(len(stay.hidden)) * stay.exit_rate
        flows += [Flow(None, row, row + 1, pace * state(row)) for row in stay.hidden[:-1]]
    sums = {state(row): terms.total(map(state, stay.hidden)) for row, stay in stays.items()}
    rates = terms.rewrite([flow.rate for flow in flows], sums.get)

    def parts(rows: Iterable[int]) -> tuple[int, ...]:
        return tuple(at for row in rows for at in (stays[row].hidden if row in stays else [row]))

    return replace(
        model,
        definition=model.definition.model_copy(update={"compartments": names}),
        compartments={name: row for row, name in enumerate(names)},
        infected=parts(model.infected),
        derived={},
        flows=tuple(replace(flow, rate=rate) for flow, rate in zip(flows, rates, strict=True)),
        not_people=frozenset(row for row, owner in enumerate(owners) if owner in model.not_people),
        stages={},
        moving=parts(model.moving),
    )


def hidden_rates(stay: Stay, arrivals: Term, taken: Term) -> list[Term]:
    """Campaigns take from all stages alike, and from the newcomers once nobody else is left."""
    if stay.departures:
        return [arrivals]
    rates: list[Term] = []
    everyone = state(stay.row)
    for row in stay.hidden:
        onward = number(len(stay.hidden)) * stay.exit_rate * state(row)
        when_empty = ZERO if rates else ONE
        share = apply("if_less", apply("abs", everyone), _NOBODY, when_empty, state(row) / everyone)
        rates.append(arrivals - onward - taken * share)
        arrivals = onward
    return rates
