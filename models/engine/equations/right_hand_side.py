"""A model as the driver sees it: one rate a row, with conditions and the past as inputs.

The inputs are the parameters, N, the campaigns' rates, whether each of their sources is empty, the
held conditions, and the past values. Rows and inputs are counted as if there were no groups.
"""

from dataclasses import dataclass, replace

from lazaretto.models.engine.cells import Placement, base_placement
from lazaretto.models.engine.equations.breakpoints import breakpoints, inner_terms
from lazaretto.models.engine.equations.campaigns import Campaigns, Drain, campaign_rates
from lazaretto.models.engine.equations.cancellation import without_cancellation
from lazaretto.models.engine.equations.conditions import hold_conditions, located_switches
from lazaretto.models.engine.equations.stays import (
    exit_shares,
    hidden_rates,
    staged,
    stays_of,
)
from lazaretto.models.engine.equations.time_scale import pace_of
from lazaretto.models.engine.variants import per_campaigns
from lazaretto.models.language import terms
from lazaretto.models.language.model import Flow, Model
from lazaretto.models.language.terms import READS_PAST, ZERO, Term, apply, input_, total


@dataclass(frozen=True)
class RightHandSide:
    rates: list[Term]
    """The compartments, the hidden rows of their stays, then the totals."""
    state_size: int
    derived: list[Term]
    """The model's derived values, the inner terms of its pulses, then two for each condition."""
    inner: range
    inner_of_rates: range
    conditions: list[tuple[str, int, bool]]
    """Each one's operation, the place of its argument in `derived`, and whether a slope follows."""
    total_rows: dict[str, int]
    infections_row: int | None
    exits: dict[int, dict[int, Term]]
    """For each fixed stay: what one person who leaves adds to other rows."""
    drains: dict[Drain, int]
    """For each source of campaigns, the input that says whether it is empty."""
    first_condition: int
    first_past: int
    lags: list[Term]
    remembered: list[Term]
    pasts: list[tuple[int, int]]
    """Positions in `lags` and `remembered`, in the order of the inputs."""
    paces: list[Term]
    """In time: that of the rates and conditions, then that of the derived values."""
    constants: list[Term]
    """The lags, breakpoints in time, constraints' margins, fixed stays' exits and any paces."""
    placement: Placement
    derived_is_local: list[bool]
    constant_is_local: list[bool]


def base_inputs(model: Model) -> int:
    return len(model.parameters) + 1


def _totals(model: Model, flows: list[Flow]) -> list[Term]:
    """Each named flow's rate, then that of infections of people."""
    of_people = (f.rate for f in flows if f.infection and f.target not in model.not_people)
    return [*model.named_rates(flows), total(of_people)]


def _state_rates(
    model: Model, flows: list[Flow], campaigns: Campaigns, drains: dict[Drain, int]
) -> list[Term]:
    natural = model.net_rates([*flows, *model.moves])
    brought, taken = campaign_rates(model, natural, campaigns, base_inputs(model), drains)
    rates = [own + more - less for own, more, less in zip(natural, brought, taken, strict=True)]
    for row, stay in stays_of(model).items():
        arrivals = total(flow.rate for flow in flows if flow.target == row) + brought[row]
        for hidden, rate in zip(stay.hidden, hidden_rates(stay, arrivals, taken[row]), strict=True):
            arriving, leaving = model.moved(terms.state(hidden) if row in model.moving else ZERO)
            rates.append(rate + arriving - leaving)
    return rates


def _exits(model: Model, state_size: int, rows: int) -> dict[int, dict[int, Term]]:
    exits = {}
    for row, stay in stays_of(model).items():
        if stay.departures:
            shares = [replace(flow, source=None) for flow in exit_shares(model, stay)]
            gains = [
                *enumerate(model.net_rates(shares)),
                *enumerate(_totals(model, shares), state_size),
            ]
            exits[row] = {to: gain for to, gain in gains if gain is not ZERO and to < rows}
    return exits


@per_campaigns
def right_hand_side(model: Model, campaigns: Campaigns) -> RightHandSide:
    first_flag = base_inputs(model) + len(campaigns)
    sources = dict.fromkeys((source, labels) for source, _, labels in campaigns if source >= 0)
    drains = {source: first_flag + position for position, source in enumerate(sources)}
    flows = [staged(model, flow) for flow in model.flows]
    *totals, infections = _totals(model, flows)
    if model.has_infection and infections not in totals:
        totals.append(infections)
    rates = _state_rates(model, flows, campaigns, drains)
    n, first_condition = len(rates), first_flag + len(drains)
    rates += totals
    of_rates, of_derived = inner_terms(model)
    held, conditions = hold_conditions(model, rates + of_rates + of_derived, first_condition)
    # A series is its expression as written, even at the very instant of a switch.
    derived = [*model.derived.values(), *held[len(rates) :]]
    inner = range(len(model.derived), len(derived))
    derived += [term for each in conditions for term in (each.argument, each.slope or ZERO)]
    roots = without_cancellation(held[: len(rates)] + derived)

    watched = [each.argument for each in conditions]
    paces = [pace_of(roots[: len(rates)], watched), pace_of([], derived[: inner.start])]

    departures = [stay.departures for stay in stays_of(model).values() if stay.departures]
    pasts = [term for term in terms.in_order(roots + departures) if term.op == "past"]
    lags = {lag: position for position, lag in enumerate(dict.fromkeys(p.args[1] for p in pasts))}
    kept = {leaf: position for position, leaf in enumerate(dict.fromkeys(p.args[0] for p in pasts))}
    pasts.sort(key=lambda past: lags[past.args[1]])
    first_past = first_condition + len(conditions)
    as_inputs = {past: input_(first_past + position) for position, past in enumerate(pasts)}
    for past in set(pasts) - set(departures):
        as_inputs[past] = apply("if_zero", past.args[1], past.args[0], as_inputs[past])
    if pasts:
        roots = terms.rewrite(roots, as_inputs.get)
    base, exits = base_placement(model), _exits(model, n, len(rates))
    switch_is_local = base.are_local(located_switches(model))
    placement = base.then([True] * len(campaigns) + [False] * len(drains) + switch_is_local)
    placement = placement.then(placement.are_local(pasts))
    constants = [*lags, *breakpoints(model), *(each.margin for each in model.constraints)]
    gains = [gain for each in exits.values() for gain in each.values()]
    # An empty cell gives 1 for every constant, which must not count as the greatest.
    negated = [-pace for pace in paces] if paces != [ZERO, ZERO] else []
    return RightHandSide(
        rates=roots[: len(rates)],
        state_size=n,
        derived=roots[len(rates) :],
        inner=inner,
        inner_of_rates=inner[: len(of_rates)],
        conditions=[
            (each.op, inner.stop + 2 * position, each.slope is not None)
            for position, each in enumerate(conditions)
        ],
        total_rows={name: n + position for position, name in enumerate(model.flow_names)},
        infections_row=n + totals.index(infections) if model.has_infection else None,
        exits=exits,
        drains=drains,
        first_condition=first_condition,
        first_past=first_past,
        lags=list(lags),
        remembered=list(kept),
        pasts=[(lags[past.args[1]], kept[past.args[0]]) for past in pasts],
        paces=paces,
        constants=constants + gains + negated,
        placement=placement,
        derived_is_local=[True] * inner.start
        + base.are_local(of_rates + of_derived)
        + [is_local for is_local in switch_is_local for _ in range(2)],
        constant_is_local=base.are_local(constants)
        + [True] * len(gains)
        + placement.are_local(negated),
    )


def has_delayed_outflow(model: Model) -> set[int]:
    return {f.source for f in model.flows if f.source is not None and f.rate.reads & READS_PAST}
