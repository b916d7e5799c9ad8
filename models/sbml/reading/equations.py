"""Takes a network to equations that the model language can hold."""

import math
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field

from lazaretto.models.language import terms
from lazaretto.models.language.terms import Term
from lazaretto.models.notices import listed
from lazaretto.models.sbml.reading.complements import (
    closed_with,
    complements_in,
    is_susceptible,
    name_complements,
)
from lazaretto.models.sbml.reading.events import Timeline, read_events
from lazaretto.models.sbml.reading.flows import Flow, flows_of
from lazaretto.models.sbml.reading.network import Network
from lazaretto.models.sbml.reading.start import Start, find_start
from lazaretto.models.sbml.symbols import read_by, substituted, unsupported
from lazaretto.schemas.base import Notice

_MOST_REASONS = 3
_A_POPULATION = re.compile(r"N(_?(0|h|tot|total|pop))?(_0)?|.*(pop|total).*", re.IGNORECASE)


@dataclass
class Equations:
    network: Network
    start: Start
    timeline: Timeline
    parameters: dict[Term, float]
    derived: dict[Term, Term]
    constants: dict[Term, Term]
    """The derived values that never change, from the parameters alone."""
    initial: dict[Term, Term]
    """Of each compartment."""
    flows: list[Flow]
    warnings: list[Notice]
    complements: dict[Term, set[Term]] = field(default_factory=dict)
    """The compartments that the file has as a total less some others, with those others."""

    def sizes_of_the_population(self) -> list[Term]:
        """The parameters that are named like one, and that a rate or a start reads."""
        roots = [
            *self.derived.values(),
            *self.initial.values(),
            *(each.rate for each in self.flows),
        ]
        read, names = set(read_by(*roots)), self.network.symbols.names
        return [s for s in self.parameters if s in read and _A_POPULATION.fullmatch(names[s])]


def _mark_what_has_no_form(network: Network, start: Start) -> None:
    for symbol in start.states:
        if start.numbers[symbol] < 0:
            reason = f"{network.name(symbol)} starts below 0, which no compartment can."
            network.unreadable.setdefault(symbol, reason)
    for symbol, volume in network.volumes.items():
        if volume in start.varying and symbol not in network.ruled:
            reason = (
                f"The 'compartment' {network.name(volume)} changes its size, and holds the "
                f"concentration {network.name(symbol)}. Give that 'hasOnlySubstanceUnits'."
            )
            network.unreadable.setdefault(symbol, reason)


def _lost(network: Network, start: Start) -> dict[Term, str]:
    """All that depends on something unreadable, with the reason."""
    readers = defaultdict(list)
    links = [*network.rules.items(), *network.rates.items()]
    links += [(s, formula) for s, formula in start.formulas.items() if s not in network.rules]
    links += [
        (s, each.rate * change) for each in network.reactions for s, change in each.changes.items()
    ]
    links += [
        (s, v)
        for each in network.events
        for s in each.assignments
        for v in (each.trigger, each.assignments[s])
    ]
    for symbol, term in links:
        for read in read_by(term):
            readers[read].append(symbol)
    lost, waiting = dict(network.unreadable), list(network.unreadable)
    while waiting:
        cause = waiting.pop(0)
        fresh = [each for each in dict.fromkeys(readers[cause]) if each not in lost]
        lost |= dict.fromkeys(fresh, lost[cause])
        waiting += fresh
    return lost


def _drop_or_refuse(network: Network, start: Start) -> tuple[set[Term], list[Notice]]:
    lost, needed = _lost(network, start), network.species or start.states
    if reasons := list(dict.fromkeys(lost[each] for each in needed if each in lost)):
        raise unsupported(" ".join(reasons[:_MOST_REASONS]))
    by_reason = defaultdict(list)
    for symbol, reason in lost.items():
        if symbol not in network.unnamed and network.symbols.names[symbol]:
            by_reason[reason].append(network.symbols.names[symbol])
    network.rates = {s: rate for s, rate in network.rates.items() if s not in lost}
    return set(lost), [
        Notice(
            code="left_out", message=f"No species depends on {listed(names)}, left out here. {why}"
        )
        for why, names in by_reason.items()
    ]


def _add_complements(
    equations: Equations,
    found: dict[Term, set[Term]],
    infected: set[Term],
    inline: dict[Term, Term],
) -> None:
    start, flows = equations.start, equations.flows
    transfers = [each for each in equations.timeline.interventions if each["kind"] == "transfer"]
    for symbol, others in found.items():
        are_people = symbol in equations.network.species or is_susceptible(
            symbol, others, flows, start, infected
        )
        if not (are_people and symbol in equations.derived):
            continue
        if closed := closed_with(symbol, others, equations.flows, transfers):
            del equations.derived[symbol]
            equations.flows, equations.complements[symbol] = closed, others
            equations.initial[symbol] = substituted(start.formulas[symbol], inline)


def equations_of(network: Network, infected_ids: Collection[str]) -> Equations:
    start = find_start(network)
    infected = {s for s in start.states if network.symbols.names[s] in infected_ids}
    if name_complements(network, start, infected):
        start = find_start(network)
    timeline = read_events(network, start)
    _mark_what_has_no_form(network, start)
    lost, warnings = _drop_or_refuse(network, start)
    names, states = network.symbols.names, [each for each in start.states if each not in lost]
    courses = {s: course for s, course in timeline.courses.items() if s not in lost}
    present = {symbol: network.symbols.new(f"{names[symbol]}_now") for symbol in courses}
    parameters, derived, constants = {}, {}, dict[Term, Term]()
    inline = dict[Term, Term]()
    for symbol, formula in start.formulas.items():
        if symbol in lost or symbol in start.states or symbol not in names:
            continue
        if symbol in network.rules:
            formula = substituted(network.rules[symbol], present)
        formula = substituted(formula, inline)
        if symbol in network.unnamed:
            inline[symbol] = formula
        elif formula is symbol or (formula.op == "number" and symbol not in network.species):
            parameters[symbol] = start.numbers[symbol]
        else:
            derived[symbol] = formula
        if symbol not in start.varying and symbol not in parameters:
            constants[symbol] = substituted(formula, constants)
    for symbol, course in courses.items():
        # An intervention on the parameter itself would end at its first event.
        factor = network.symbols.new(f"{names[symbol]}_factor")
        parameters[factor], derived[present[symbol]] = 1.0, factor * substituted(course, inline)
        network.descriptions[factor] = f"Multiplies {names[symbol]}, before and after its events"
    complements = complements_in(start, infected)
    found = flows_of(network, start, constants, complements)
    rates = terms.rewrite(terms.rewrite([each.rate for each in found], present.get), inline.get)
    flows = [each._replace(rate=rate) for each, rate in zip(found, rates, strict=True)]
    timeline.orders = {
        (substituted(a, inline), substituted(b, inline)): None
        for a, b in timeline.orders
        if lost.isdisjoint(read_by(a, b))
    }
    timeline.interventions = [
        each
        for each in timeline.interventions
        if lost.isdisjoint(each.get(field) for field in ("parameter", "source", "target"))
    ]
    start.varying |= set(present.values())
    in_file_order = sorted(parameters, key=lambda each: each.index)
    equations = Equations(
        network,
        start,
        timeline,
        {each: parameters[each] for each in in_file_order if math.isfinite(parameters[each])},
        dict(sorted(derived.items(), key=lambda each: each[0].index)),
        constants,
        {each: substituted(start.formulas[each], inline) for each in states},
        flows,
        warnings + timeline.warnings,
    )
    _add_complements(equations, complements, infected, inline)
    return equations
