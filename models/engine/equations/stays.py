"""Erlang and fixed stays, as hidden rows beside the compartment, which stays their total.

An Erlang stay has a row for each stage. A fixed stay has one that counts arrivals: its slope one
stay ago is the rate of departures.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from lazaretto.models.arrays import Floats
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
    parts = [states]
    for row, stay in stays_of(model).items():
        count = len(stay.hidden)
        (rate,) = terms.values_at([stay.exit_rate], states.T, inputs.T) if at_rest else (0.0,)
        shares = np.where(np.reshape(rate, (-1, 1)) > 0, 1 / count, np.eye(1, count))
        parts.append(states[:, [row]] * shares)
    return np.hstack(parts)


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
