"""From a model's flows, stages, campaigns and moves to the channels of a Markov chain."""

import math
from typing import NamedTuple

from lazaretto.models.engine.codegen.jit import Code
from lazaretto.models.engine.codegen.routine import compile_routine
from lazaretto.models.engine.equations.campaigns import Campaigns, by_size
from lazaretto.models.engine.equations.cancellation import without_cancellation
from lazaretto.models.engine.equations.right_hand_side import (
    RightHandSide,
    base_inputs,
    right_hand_side,
)
from lazaretto.models.engine.equations.stays import row_owners, staged, stays_of
from lazaretto.models.engine.stochastic.boundaries import gaps_in
from lazaretto.models.engine.stochastic.layout import ROUNDING
from lazaretto.models.engine.stochastic.ranges import ranges_of
from lazaretto.models.engine.variants import per_campaigns, per_variant, weight_with
from lazaretto.models.language.model import Model
from lazaretto.models.language.stays import per_head
from lazaretto.models.language.terms import (
    SUMMED,
    TIME,
    ZERO,
    Term,
    apply,
    in_order,
    input_,
    number,
    state,
)

_MAY_CANCEL = ("-", "neg", "sin", "cos", "log")


class Transition(NamedTuple):
    """A channel in every cell. Its ends are rows: a stage, where a compartment has them."""

    rate: Term
    source: int | None
    target: int | None
    flow: int | None = None
    """Its position among the model's, if it is one."""


def is_fixed(model: Model, row: int | None) -> bool:
    return row is not None and math.isinf(model.stages.get(row, 1))


def stage_rows(model: Model, row: int) -> range:
    """The rows that hold a compartment's people."""
    stay = stays_of(model).get(row)
    return range(row, row + 1) if stay is None or stay.departures else stay.hidden


@per_campaigns
def transitions(model: Model, campaigns: Campaigns) -> list[Transition]:
    """The ends of fixed stays come first, by compartment, with rates per head."""
    exits, found = [], []
    for at, flow in enumerate(model.flows):
        target = None if flow.target is None else stage_rows(model, flow.target)[0]
        if flow.source is None:
            found.append(Transition(flow.rate, None, target, at))
        elif is_fixed(model, flow.source):
            exits.append(Transition(per_head(flow.rate, flow.source), flow.source, target, at))
        else:
            source = stage_rows(model, flow.source)[-1]
            found.append(Transition(staged(model, flow).rate, source, target, at))
    for stay in stays_of(model).values():
        pace = number(len(stay.hidden)) * stay.exit_rate
        found += [Transition(pace * state(row), row, row + 1) for row in stay.hidden[:-1]]
    for position, (source, to, _) in enumerate(campaigns):
        wanted = input_(base_inputs(model) + position)
        found += _of_a_campaign(model, wanted, source, None if to < 0 else stage_rows(model, to)[0])
    rates = without_cancellation([each.rate for each in found])
    return sorted(exits, key=lambda each: each.source or 0) + [
        each._replace(rate=_while_any_are_left(each.source, rate))
        for each, rate in zip(found, rates, strict=True)
    ]


def ends_of(model: Model, rhs: RightHandSide, each: Transition) -> list[int | None]:
    """The rows that it changes, in the order of `layout.ENDS`."""
    owners = row_owners(model)
    wholes = [None if row in (None, owners[row or 0]) else owners[row or 0] for row in each[1:3]]
    if wholes[0] == wholes[1]:
        wholes = [None, None]
    total = infections = None
    if each.flow is not None:
        flow = model.flows[each.flow]
        total = rhs.total_rows.get(flow.name or "")
        if flow.infection and flow.target not in model.not_people:
            # It is a named flow's own row, if that has the same rate.
            is_own = rhs.infections_row not in rhs.total_rows.values()
            infections = rhs.infections_row if is_own else None
    return [each.source, wholes[0], each.target, wholes[1], total, infections]


def _while_any_are_left(source: int | None, rate: Term) -> Term:
    """It is never below 0 by rounding either, so that the running sums only rise."""
    kept = apply("if_less", rate, number(ROUNDING), rate, apply("if_less", rate, ZERO, ZERO, rate))
    rate = kept if any(term.op in _MAY_CANCEL for term in in_order([rate])) else rate
    return rate if source is None else apply("if_less", ZERO, state(source), rate, ZERO)


def _of_a_campaign(model: Model, wanted: Term, source: int, target: int | None) -> list[Transition]:
    if source < 0:
        return [
            Transition(wanted * by_size(model, wanted) if model.groups else wanted, None, target)
        ]
    everyone = state(source)
    if model.groups:
        everyone = apply(SUMMED, apply("if_zero", wanted, ZERO, everyone))
    each = apply("if_zero", wanted, ZERO, wanted / everyone)
    return [Transition(each * state(row), row, target) for row in stage_rows(model, source)]


@per_campaigns
def rates(model: Model, campaigns: Campaigns) -> Code:
    roots = [each.rate for each in transitions(model, campaigns)]
    return compile_routine(roots, right_hand_side(model, campaigns).placement)


@per_variant(weight_with)
def bounds(model: Model, campaigns: Campaigns, ramped: tuple[int, ...], upper: bool) -> Code:
    """After the usual inputs it reads each parameter's least, each one's most, and the end time."""
    placement, count = right_hand_side(model, campaigns).placement, base_inputs(model)
    first = len(placement.local)
    ranges = {input_(at): (input_(first + at), input_(first + count + at)) for at in ramped}
    ranges[TIME] = TIME, input_(first + 2 * count)
    found = ranges_of([each.rate for each in transitions(model, campaigns)], ranges)
    roots = [each[upper] for each in found]
    return compile_routine(roots, placement.then([*placement.local[:count] * 2, False]))


class Boundaries(NamedTuple):
    terms: list[Term]
    code: Code | None
    readers: list[list[int]]
    """For each, the transitions whose rate has it."""


@per_variant(weight_with)
def boundaries(model: Model, campaigns: Campaigns, series: tuple[Term, ...]) -> Boundaries:
    """Of the model's rates, and of those derived values."""
    readers: dict[Term, list[int]] = {gap: [] for gap in gaps_in(series)}
    for position, each in enumerate(transitions(model, campaigns)):
        for gap in () if each.flow is None else gaps_in([model.flows[each.flow].rate]):
            readers.setdefault(gap, []).append(position)
    placement = right_hand_side(model, campaigns).placement
    code = compile_routine(list(readers), placement) if readers else None
    return Boundaries(list(readers), code, list(readers.values()))
