"""Whom infection draws on, and how the flows change when some of them are protected."""

import math
from dataclasses import replace

from lazaretto.models.engine.next_generation.splitting import split_flows
from lazaretto.models.language import terms
from lazaretto.models.language.emptying import vanishing
from lazaretto.models.language.model import Flow, Model, per_model
from lazaretto.models.language.terms import ONE, Term


@per_model
def drawn_on(model: Model) -> list[set[int]]:
    """For each flow: the uninfected compartments that it infects, even across a delay."""
    flows, infected = split_flows(model).flows, set(model.infected)
    rates, healthy = [flow.rate for flow in flows], set(range(len(model.compartments))) - infected
    needs_infection = vanishing(rates, infected)
    exposed = {flow.source for flow in flows if flow.rate in needs_infection}
    bare = terms.rewrite(rates, dict.fromkeys(_head_counts(rates, healthy), ONE).get)

    def drawn(flow: Flow, rate: Term, read: set[int]) -> set[int]:
        if flow.source is not None and flow.source in healthy:
            # Unmarked, as when R0 is to count from host to host, it still infects.
            infects = flow.infection or (flow.target in infected and flow.rate in needs_infection)
            # From a latent stage, it read its susceptibles long ago. From S, it may read N - I - R.
            is_direct = flow.source in read or not read & exposed
            return ({flow.source} if is_direct else read & exposed) if infects else set()
        if not flow.infection:
            return set()
        return read & exposed or {row for row in read if rate in vanishing([rate], {row})}

    found = zip(flows, bare, terms.read_by(bare), strict=True)
    return [drawn(flow, rate, read & healthy) for flow, rate, read in found]


@per_model
def susceptible_rows(model: Model) -> list[int]:
    return sorted(set().union(*drawn_on(model)))


def _head_counts(roots: list[Term], susceptible: set[int]) -> set[Term]:
    """The sums of the susceptible with others, such as S + I + R. The protected stay in them."""
    counted: dict[Term, set[int]] = {}
    for term in terms.in_order(roots):
        parts = [counted[arg] for arg in term.args if arg in counted]
        is_weighted = term.op == "*" and len(parts) == 1 and not all(a.reads for a in term.args)
        if term.op == "state":
            counted[term] = {term.index}
        elif (term.op == "+" and len(parts) == 2) or (term.op == "past" and parts) or is_weighted:
            counted[term] = set().union(*parts)
    return {term for term, rows in counted.items() if rows - susceptible and rows & susceptible}


def with_protection(model: Model, unprotected: Term) -> list[Flow]:
    """The split flows, with only that share of the susceptible people left to infect."""
    flows, everyone = split_flows(model).flows, set(susceptible_rows(model))
    people, rates = everyone - model.not_people, [flow.rate for flow in flows]
    whole = _head_counts(rates, everyone)

    def thinned(term: Term) -> Term | None:
        leaf = term.args[0] if term.op == "past" else term
        if leaf.op == "state" and leaf.index in people:
            return unprotected * term
        return term if term in whole else None

    protected = []
    for flow, rate, rows in zip(flows, terms.rewrite(rates, thinned), drawn_on(model), strict=True):
        # The model may write the susceptible as N - I, or have no compartment for them at all.
        infects = rows & people if everyone else flow.infection and flow.target in model.people
        is_implicit = rate is flow.rate and infects
        protected.append(replace(flow, rate=unprotected * rate if is_implicit else rate))
    return protected


@per_model
def staged_susceptibles(model: Model) -> list[int]:
    """Infection takes people only from their last stage, like any other outflow."""
    return [row for row in susceptible_rows(model) if model.stages.get(row, math.inf) < math.inf]
