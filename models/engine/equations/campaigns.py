"""What campaigns add to a model's rates."""

import graphlib

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from lazaretto.models.language.model import Model
from lazaretto.models.language.terms import ONE, ZERO, Term, apply, input_, total

Campaigns = tuple[tuple[int, int], ...]
"""Each pair of source and target that a campaign moves people between. -1 is the outside."""

_TERMS_A_LINK = 6


def _rounds(campaigns: Campaigns) -> list[tuple[list[int], int]]:
    """The sources, each after those that feed it, and the rounds that they need.

    Sources that feed each other in a circle come together. Each round passes people one link on.
    """
    sources = dict.fromkeys(source for source, _ in campaigns if source >= 0)
    links = [(source, to) for source, to in campaigns if source >= 0 and to in sources]
    if not links:
        return [([source], 1) for source in sources]
    graph = coo_array((np.ones(len(links)), np.transpose(links)), shape=(max(sources) + 1,) * 2)
    labels = connected_components(graph, connection="strong")[1].tolist()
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
    return _TERMS_A_LINK * sum(rounds.get(source, 1) for source, _ in campaigns)


def campaign_rates(
    model: Model, natural: list[Term], campaigns: Campaigns, first: int, drains: dict[int, int]
) -> tuple[list[Term], list[Term]]:
    """By compartment: the people a day who are brought, and who are taken.

    What the campaigns want is in the inputs from `first` on. Those on an empty source share
    whoever arrives there, up to what they want.
    """
    wanted = dict.fromkeys(drains, ZERO)
    arriving: list[list[tuple[int, Term]]] = [[] for _ in model.compartments]
    for position, (source, target) in enumerate(campaigns):
        if source >= 0:
            wanted[source] += input_(first + position)
        if target >= 0:
            arriving[target].append((source, input_(first + position)))
    taken = dict.fromkeys(drains, ZERO)

    def moved(source: int, rate: Term) -> Term:
        if source < 0:
            return rate
        return taken[source] * apply("if_zero", wanted[source], ONE, rate / wanted[source])

    def brought(row: int) -> Term:
        return total(moved(source, rate) for source, rate in arriving[row])

    def drawn(source: int) -> Term:
        supply = apply("max", natural[source] + brought(source), ZERO)
        available = apply("min", wanted[source], supply)
        return apply("if_zero", input_(drains[source]), wanted[source], available)

    for circle, count in _rounds(campaigns):
        for _ in range(count):
            taken.update({source: drawn(source) for source in circle})
    rows = range(len(natural))
    return [brought(row) for row in rows], [taken.get(row, ZERO) for row in rows]
