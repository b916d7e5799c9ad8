"""What campaigns add to a model's rates."""

import graphlib

import numpy as np

from lazaretto.models.graphs import strong_components
from lazaretto.models.language.groups import Labels
from lazaretto.models.language.model import Model
from lazaretto.models.language.terms import (
    ONE,
    OWN_SIZE,
    SUMMED,
    ZERO,
    Term,
    apply,
    input_,
    state,
    total,
)

Campaigns = tuple[tuple[int, int, Labels], ...]
"""Each source and target that a campaign moves people between, and where. -1 is the outside."""
Drain = tuple[int, Labels]
"""A compartment that campaigns draw on, in some cells."""

_TERMS_A_LINK = 6


def _rounds(campaigns: Campaigns) -> list[tuple[list[int], int]]:
    """The sources, each after those that feed it, and the rounds that they need.

    Sources that feed each other in a circle come together. Each round passes people one link on.
    """
    sources = dict.fromkeys(source for source, _, _ in campaigns if source >= 0)
    links = [(source, to) for source, to, _ in campaigns if source >= 0 and to in sources]
    if not links:
        return [([source], 1) for source in sources]
    graph = np.zeros((max(sources) + 1,) * 2, dtype=bool)
    graph[tuple(np.transpose(links))] = True
    labels = strong_components(graph).tolist()
    circles: dict[int, list[int]] = {}
    for source in sources:
        circles.setdefault(labels[source], []).append(source)
    order = graphlib.TopologicalSorter[int](dict.fromkeys(circles, ()))
    for source, to in links:
        if labels[source] != labels[to]:
            order.add(labels[to], labels[source])
    in_order = (circles[label] for label in order.static_order())
    return [(circle, len(circle) + (len(circle) > 1)) for circle in in_order]


def campaign_terms(campaigns: Campaigns) -> int:
    """About how many terms they add: in proportion to their number, but for circles."""
    rounds = {source: count for circle, count in _rounds(campaigns) for source in circle}
    return _TERMS_A_LINK * sum(rounds.get(source, 1) for source, _, _ in campaigns)


def _share(rate: Term, weight: Term, otherwise: Term) -> Term:
    """A cell's part of the weight of all cells in which that rate is not 0."""
    own = apply("if_zero", rate, ZERO, weight)
    whole = apply(SUMMED, own)
    return apply("if_zero", whole, otherwise, own / whole)


def by_size(model: Model, rate: Term) -> Term:
    return _share(rate, apply(OWN_SIZE, input_(len(model.parameters))), ZERO)


def campaign_rates(
    model: Model, natural: list[Term], campaigns: Campaigns, first: int, drains: dict[Drain, int]
) -> tuple[list[Term], list[Term]]:
    """By compartment: the people a day who are brought, and who are taken.

    What the campaigns want is in the inputs from `first` on. Those on an empty source share
    whoever arrives there, up to what they want.
    """
    wanted = dict.fromkeys(drains, ZERO)
    arriving: list[list[tuple[Drain, Term]]] = [[] for _ in model.compartments]
    for position, (source, target, labels) in enumerate(campaigns):
        if source >= 0:
            wanted[source, labels] += input_(first + position)
        if target >= 0:
            arriving[target].append(((source, labels), input_(first + position)))
    taken = dict.fromkeys(drains, ZERO)
    drawing: dict[int, list[Drain]] = {}
    for drain in drains:
        drawing.setdefault(drain[0], []).append(drain)

    def moved(drain: Drain, rate: Term) -> Term:
        if drain[0] < 0:
            return rate * by_size(model, rate) if model.groups else rate
        return taken[drain] * apply("if_zero", wanted[drain], ONE, rate / wanted[drain])

    def brought(row: int) -> Term:
        return total(moved(drain, rate) for drain, rate in arriving[row])

    def drawn(source: int) -> tuple[dict[Drain, Term], Term]:
        supply = apply("max", natural[source] + brought(source), ZERO)
        own = {drain: (wanted[drain], input_(drains[drain])) for drain in drawing[source]}
        if model.groups:
            return _drawn_from_cells(model, source, supply, own)
        ((drain, (rate, is_empty)),) = own.items()
        loss = apply("if_zero", is_empty, rate, apply("min", rate, supply))
        return {drain: loss}, loss

    losses = [ZERO] * len(natural)
    for circle, count in _rounds(campaigns):
        for _ in range(count):
            for source, (parts, loss) in [(source, drawn(source)) for source in circle]:
                taken.update(parts)
                losses[source] = loss
    return [brought(row) for row in range(len(natural))], losses


def _drawn_from_cells(
    model: Model, source: int, supply: Term, drains: dict[Drain, tuple[Term, Term]]
) -> tuple[dict[Drain, Term], Term]:
    """Each cell gives by the size of its source or, once all are empty, by its arrivals.

    The whole loss is not the sum of the parts, whose rounding would stir an empty source.
    """
    present, asked = {}, {}
    for drain, (rate, is_empty) in drains.items():
        share = _share(rate, state(source), by_size(model, rate))
        present[drain] = apply("if_zero", is_empty, rate * share, ZERO)
        asked[drain] = apply("if_zero", is_empty, ZERO, rate * _share(rate, supply, ZERO))
    in_all = total(asked.values())
    granted = apply("if_less", supply, in_all, supply / in_all, ONE)
    parts = {drain: present[drain] + granted * asked[drain] for drain in drains}
    return parts, total(present.values()) + apply("min", in_all, supply)
