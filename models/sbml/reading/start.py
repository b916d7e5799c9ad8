"""Sorts a network's symbols into states, parameters and rules, and finds each one's start."""

import graphlib
import math
import re
from dataclasses import dataclass

from lazaretto.models.language import terms
from lazaretto.models.language.terms import TIME, ZERO, Term, number
from lazaretto.models.sbml.reading.document import invalid
from lazaretto.models.sbml.reading.network import Network
from lazaretto.models.sbml.symbols import read_by, substituted

_COPASI_COPY = re.compile(r"(ModelValue|Metabolite|Compartment)_\d+")
"""COPASI makes one of these wherever a formula reads another's initial value."""


@dataclass
class Start:
    states: list[Term]
    varying: set[Term]
    """All that may change during a run, and time."""
    formulas: dict[Term, Term]
    """Each symbol at t = 0, from parameters and from rules that never change."""
    numbers: dict[Term, float]
    in_full: dict[Term, Term]
    """Each rule that varies, without any other that does."""

    def value(self, term: Term) -> float:
        return float(terms.values([term], lambda leaf: self.numbers.get(leaf, math.nan))[term])


def apply_everywhere(network: Network, values: dict[Term, Term]) -> None:
    for own in (network.initial, network.rules, network.rates):
        own.update(zip(list(own), terms.rewrite(list(own.values()), values.get), strict=True))
    network.reactions = [
        each._replace(
            rate=substituted(each.rate, values),
            changes={s: substituted(change, values) for s, change in each.changes.items()},
        )
        for each in network.reactions
    ]
    network.events = [
        each._replace(
            trigger=substituted(each.trigger, values),
            delay=substituted(each.delay, values),
            assignments={s: substituted(value, values) for s, value in each.assignments.items()},
        )
        for each in network.events
    ]


def _fix_the_unnamed(network: Network, assigned: set[Term]) -> None:
    """Volumes of 1 and stoichiometries become their numbers."""
    changed = {*assigned, *network.rules, *network.rates, *network.initial}
    fixed = {s: number(network.values[s]) for s in network.unnamed - changed if s in network.values}
    apply_everywhere(network, fixed)
    network.unnamed -= {*assigned, *network.rates}
    network.volumes = {s: volume for s, volume in network.volumes.items() if volume not in fixed}
    network.initial |= fixed


def _give_idle_species_a_parameter(network: Network, states: set[Term]) -> None:
    """Each stays a series, by a rule that reads the parameter."""
    own = {
        each: network.symbols.new(f"{network.symbols.names[each]}_0")
        for each in network.species
        if each not in states and each not in network.rules
    }
    network.rules |= own
    network.initial = {own.get(s, s): value for s, value in network.initial.items()}
    network.events = [
        each._replace(assignments={own.get(s, s): v for s, v in each.assignments.items()})
        for each in network.events
    ]


def _in_order(network: Network) -> list[Term]:
    needs = {s: read_by(value) for s, value in (network.initial | network.rules).items()}
    try:
        order = graphlib.TopologicalSorter(dict.fromkeys(network.symbols.names, ()) | needs)
        return [symbol for symbol in order.static_order() if symbol is not TIME]
    except graphlib.CycleError as error:
        circle = " needs ".join(map(network.name, error.args[1][::-1][:12]))
        raise invalid(f"Its rules and initial assignments go in a circle: {circle}.") from None


def find_start(network: Network) -> Start:
    """Leaves the network with idle species as rules, and copies of initial values as unnamed."""
    _fix_the_unnamed(network, {s for each in network.events for s in each.assignments})
    reacting = {symbol for each in network.reactions for symbol in each.changes}
    states = [
        s
        for s in dict.fromkeys([*network.species, *network.rates])
        if s in reacting or s in network.rates
    ]
    _give_idle_species_a_parameter(network, set(states))
    varying = {TIME, *states, *(s for each in network.events for s in each.assignments)}
    start, outside = Start(states, varying, {}, {TIME: 0.0}, {}), {TIME: ZERO}
    for symbol in _in_order(network):
        given = network.rules.get(symbol) or network.initial.get(symbol)
        if symbol in network.rules and not varying.isdisjoint(read_by(network.rules[symbol])):
            varying.add(symbol)
            start.in_full[symbol] = substituted(network.rules[symbol], start.in_full)
        formula = symbol if given is None else substituted(given, outside)
        if given is None and symbol in states:
            formula = number(network.values.get(symbol, math.nan))
        start.formulas[symbol] = formula
        start.numbers[symbol] = network.values.get(symbol, math.nan)
        start.numbers[symbol] = start.value(formula)
        if symbol in states or symbol in start.in_full:
            outside[symbol] = formula
        elif (
            given
            and symbol not in varying
            and _COPASI_COPY.fullmatch(network.symbols.names[symbol])
        ):
            network.unnamed.add(symbol)
        is_stated = formula is symbol or (symbol not in network.rules and not read_by(formula))
        if is_stated and not math.isfinite(start.numbers[symbol]):
            network.unreadable.setdefault(
                symbol, f"{network.name(symbol)} has no finite value at the start."
            )
    return start
