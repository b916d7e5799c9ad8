"""What SBML does not say: who is infected, who is no person, and who takes the remainder."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from lazaretto.models.errors import Refusal, quoted, unknown
from lazaretto.models.language import terms
from lazaretto.models.language.terms import ONE, Term
from lazaretto.models.sbml.reading.equations import Equations
from lazaretto.models.sbml.reading.flows import Flow
from lazaretto.models.sbml.reading.pieces import polynomial_of, term_of
from lazaretto.models.sbml.symbols import read_by, substituted
from lazaretto.schemas.base import Notice

_DIGITS_LOST = 100
"""The remainder is a difference, so it must not be dwarfed by the rest."""


class Roles(NamedTuple):
    compartments: list[Term]
    """The first takes the remainder."""
    infected: list[Term]
    not_people: list[Term] | None
    """None if flows leave several populations apart, and nobody has said which are people."""
    population: float


def compartments_named(
    equations: Equations, renamed: dict[Term, str], given: Sequence[str], field: str
) -> list[Term]:
    names = equations.network.symbols.names
    known = {name: s for s in equations.initial for name in (names[s], renamed.get(s, names[s]))}
    for name in given:
        if name not in known and name in {names[each] for each in equations.network.species}:
            detail = f"No reaction or rate rule changes {quoted(name)}, so it is no compartment."
            raise Refusal(
                "unknown_name", f"/{field}", f"{detail} Name the species that it follows."
            )
        if name not in known:
            raise unknown("species", name, known, f"/{field}")
    return list(dict.fromkeys(known[name] for name in given))


def _populations(equations: Equations) -> dict[Term, int]:
    rows = {each: row for row, each in enumerate(equations.initial)}
    links = [(rows[e.source], rows[e.target]) for e in equations.flows if e.source and e.target]
    ends = np.array(links, dtype=int).reshape(-1, 2).T
    graph = sparse.coo_array((np.ones(len(links)), ends), shape=(len(rows), len(rows)))
    return dict(zip(rows, connected_components(graph, directed=False)[1].tolist(), strict=True))


def _is_progress(flow: Flow, equations: Equations, roles: Roles) -> bool:
    """Whether it brings some of those who leave another infected compartment, as p * k * E does."""
    if flow.source or flow.target in (roles.not_people or ()):
        return False
    written = equations.start.in_full | equations.constants
    read = set(read_by(substituted(flow.rate, written)))
    states = read & equations.initial.keys()
    leaving = (each.rate for each in equations.flows if each.source in states and not each.target)
    shared = read & {*read_by(*(substituted(rate, written) for rate in leaving))} - states
    return bool(shared) and states <= {*roles.infected} - {flow.target}


def infections(equations: Equations, roles: Roles) -> list[bool]:
    """For each flow. Our own exports say which they are."""
    is_marked = any(each.is_infection for each in equations.flows)
    return [
        each.target in roles.infected
        and (
            each.is_infection
            if is_marked
            else each.source not in roles.infected and not _is_progress(each, equations, roles)
        )
        for each in equations.flows
    ]


def population_formula(equations: Equations, roles: Roles, linked: Collection[Term]) -> Term | None:
    """The sum of the people at the start, if it reads other parameters than those `linked` to N."""
    people = [each for each in roles.compartments if each not in (roles.not_people or ())]
    whole = terms.total(equations.initial[each] for each in people)
    in_full = polynomial_of(substituted(whole, equations.constants))
    factors = (factor for powers, size in in_full.items() if size for factor, _ in powers)
    if set(read_by(*factors)) <= set(linked):
        return None
    order = {term: at for at, term in enumerate(terms.in_order([whole]))}
    return term_of({powers: n for powers, n in polynomial_of(whole).items() if n}, order)


def roles_of(equations: Equations, infected: list[Term], not_people: list[Term] | None) -> Roles:
    states, numbers, labels = (
        list(equations.initial),
        equations.start.numbers,
        _populations(equations),
    )
    linked = {end for e in equations.flows if e.source and e.target for end in (e.source, e.target)}
    drained = {each.source for each in equations.flows}
    species = set(equations.network.species)
    counted = [s for s in states if s in linked or (s in drained and s in species)] or states
    if not_people is None and len({labels[each] for each in counted}) == 1:
        not_people = [each for each in states if each not in counted]
    elif not_people is not None:
        theirs = {s for s, others in equations.complements.items() if others <= {*not_people}}
        not_people = [s for s in states if s in not_people or s in theirs or s not in counted]
    people = [each for each in states if each not in (not_people or ())]
    if not (population := sum(numbers[each] for each in people)):
        spare = equations.network.symbols.new("unused")
        equations.initial[spare] = ONE
        message = "Nobody is there at the start, and a population cannot be 0. 'unused' holds 1."
        equations.warnings.append(Notice(code="empty_start", message=message))
        return Roles([spare, *states], infected, not_people or [], 1.0)
    large = [each for each in people if _DIGITS_LOST * numbers[each] >= population]
    large = large or [max(people, key=numbers.__getitem__)]
    first = next((each for each in counted if each in people), people[0])
    at_risk = {each.source for each in equations.flows if each.target in infected}
    remainder = max(
        large, key=lambda s: (s not in infected, labels[s] == labels[first], s in at_risk)
    )
    order = [remainder, *(each for each in states if each is not remainder)]
    return Roles(order, infected, not_people, population)
