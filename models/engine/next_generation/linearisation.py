"""F and V as slopes per head, so that F x are the new infections at any state x.

At the disease-free state they are the usual derivatives.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lazaretto.models.engine.cells import Placement, Places, base_placement, in_cells
from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.codegen.routine import compile_routine
from lazaretto.models.engine.equations.right_hand_side import base_inputs
from lazaretto.models.engine.equations.stays import staged
from lazaretto.models.engine.native.structs import Packed
from lazaretto.models.engine.next_generation.reproduction_number import NextGeneration
from lazaretto.models.engine.next_generation.splitting import gains_and_losses, split_flows
from lazaretto.models.engine.next_generation.susceptibles import (
    staged_susceptibles,
    with_protection,
)
from lazaretto.models.language import terms
from lazaretto.models.language.emptying import seeing_a_trace, vanishing
from lazaretto.models.language.model import Flow, Model, per_model
from lazaretto.models.language.stays import per_head
from lazaretto.models.language.tangents import Seeds, secants
from lazaretto.models.language.terms import ZERO, Term, input_, number


@dataclass(frozen=True)
class Slopes:
    """Past the base inputs, they read: the share unprotected, a direction, and the weights.

    There is a weight for the present, for each lag, and for the exits of each stay.
    """

    new: list[Term]
    moves: list[Term]
    lags: list[Term]
    first_direction: int
    placement: Placement
    weight_is_local: list[bool]


def _sides(model: Model, flow: Flow, seed: Seeds) -> tuple[Term, Term]:
    """For one that reads its infected source and other infected, as in a change of strain.

    Its loss is each leaver's, and the new infection is the infector's.
    """
    infected, own = set(model.infected), {flow.source or 0}

    def owed_to(rows: set[int]) -> Term:
        whole = flow.rate in vanishing([flow.rate], rows)
        return secants([flow.rate], seed, rows if whole else infected)[0]

    return owed_to(infected - own if flow.infection else own), owed_to(own)


@per_model
def slopes_of(model: Model) -> Slopes:
    split, infected, first = split_flows(model), set(model.infected), base_inputs(model) + 1
    flows = dict(enumerate([*with_protection(model, input_(first - 1)), *model.moves]))
    flows = {at: flow for at, flow in flows.items() if {flow.source, flow.target} & infected}
    flows |= {
        at: staged(model, f) for at, f in flows.items() if f.source in staged_susceptibles(model)
    }
    rates = seeing_a_trace([flow.rate for flow in flows.values()], infected)
    directions = {terms.state(row): input_(first + i) for i, row in enumerate(model.infected)}
    pasts = [term for term in terms.in_order(rates) if term.op == "past"]
    lags = list(dict.fromkeys(past.args[1] for past in pasts if past.args[0] in directions))
    kinds: list[Term | int | None] = [ZERO, *lags, *split.stays]
    weights = {kind: input_(first + len(directions) + i) for i, kind in enumerate(kinds)}

    def seed(term: Term) -> Term:
        leaf, lag = term.args or (term, ZERO)
        return directions[leaf] * weights[lag]

    arriving, leaving = [], []
    found = zip(
        flows.items(), rates, secants(rates, seed, infected), terms.read_by(rates), strict=True
    )
    for (at, flow), rate, slope, read in found:
        gain = loss = slope
        if at in split.exits and flow.source is not None:
            direction = directions[terms.state(flow.source)] * weights[flow.source]
            gain = loss = per_head(rate, flow.source) * direction
        elif flow.source in read & infected and len(read & infected) > 1:
            gain, loss = _sides(model, replace(flow, rate=rate), seed)
        arriving.append(replace(flow, rate=gain))
        leaving.append(replace(flow, rate=loss))
    new, moves = map(terms.without_delays, gains_and_losses(model, arriving, leaving))
    base = base_placement(model)
    is_local = [False, *base.are_local(lags), *[True] * len(split.stays)]
    placement = base.then([False, *[True] * len(directions), *is_local])
    return Slopes(new, moves, lags, first, placement, is_local)


class Linearised(NamedTuple):
    packed: Packed
    code: Code


def _packed(model: Model, code: Code, rows: Places, weights: int) -> Linearised:
    fields = {"routine": code, "infected": len(rows), "rows": rows, "weights": weights}
    fields["base_inputs"] = base_placement(model).size
    return Linearised(Packed(NextGeneration, [fields]), code)


@per_model
def linearised(model: Model) -> Linearised:
    slopes = slopes_of(model)
    code = compile_routine(slopes.new + slopes.moves, slopes.placement)
    weights = slopes.placement.starts(slopes.weight_is_local)[-1]
    return _packed(model, code, in_cells(model, model.infected), weights)


@per_model
def for_reproduction(model: Model) -> Linearised:
    """As `linearised`, but giving NaN for a model that has no next-generation matrix."""
    if split_flows(model).has_matrix:
        return linearised(model)
    code = compile_routine([number(float("nan"))] * 2, Placement())
    return _packed(model, code, np.zeros(1, np.int64), 1)
