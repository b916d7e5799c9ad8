"""An SBML model's elements as terms, with SBML's own meanings.

A species stands for its concentration, unless it has only substance units.
"""

import math
from collections import ChainMap, Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from lazaretto.models.errors import check_limit, quoted
from lazaretto.models.language.terms import ONE, ZERO, Term, number
from lazaretto.models.sbml.hints import hints_of
from lazaretto.models.sbml.reading.document import invalid
from lazaretto.models.sbml.reading.mathml import MathReader
from lazaretto.models.sbml.symbols import Symbols, as_condition, check_written_size, unsupported
from lazaretto.schemas.limits import Limits


class Reaction(NamedTuple):
    name: str
    rate: Term
    changes: dict[Term, Term]
    """Of each species, for each unit of the rate."""
    is_infection: bool = False


class Event(NamedTuple):
    name: str
    trigger: Term
    was_true: bool
    """Whether the trigger counts as true before the start."""
    delay: Term
    assignments: dict[Term, Term]
    is_plain: bool
    """Whether it is persistent, and takes its values when it is triggered."""


@dataclass
class Network:
    symbols: Symbols = field(default_factory=Symbols)
    species: list[Term] = field(default_factory=list)
    volumes: dict[Term, Term] = field(default_factory=dict)
    """Of the species that are concentrations."""
    values: dict[Term, float] = field(default_factory=dict)
    initial: dict[Term, Term] = field(default_factory=dict)
    rules: dict[Term, Term] = field(default_factory=dict)
    ruled: set[Term] = field(default_factory=set)
    """Those that the file itself gives a rule."""
    rates: dict[Term, Term] = field(default_factory=dict)
    reactions: list[Reaction] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    unreadable: dict[Term, str] = field(default_factory=dict)
    """With the reason, as a sentence."""
    unnamed: set[Term] = field(default_factory=set)
    """Those that no modeller would name. They are written out where they are used."""
    descriptions: dict[Term, str] = field(default_factory=dict)

    def name(self, symbol: Term) -> str:
        return quoted(self.symbols.names[symbol])

    def without_a_term(self, reason: str) -> Term:
        self.unreadable[symbol := self.symbols.add("")] = reason
        return symbol


class _Reader:
    def __init__(self, model: Any, limits: Limits) -> None:
        self.model, self.network, self.ids = model, Network(), dict[str, Term]()
        self.math = MathReader(model, self.network.without_a_term, limits)
        self.reacting: dict[str, Term] = {}
        """What a unit of each species' stoichiometry adds to it."""

    def declare(self, element: Any, value: float = math.nan) -> Term:
        if (name := element.getId()) in self.ids:
            raise invalid(f"Two elements have the id {quoted(name)}. Rename one.")
        self.ids[name] = symbol = self.network.symbols.add(name)
        self.network.values |= {symbol: value} if math.isfinite(value) else {}
        self.network.descriptions[symbol] = element.getName()
        return symbol

    def symbol(self, name: str, where: str) -> Term:
        if name not in self.ids:
            raise invalid(f"{where} names {quoted(name)}, which is not declared.")
        return self.ids[name]

    def declarations(self) -> None:
        model, network = self.model, self.network
        for each in model.getListOfCompartments():
            self.declare(each, each.getSize() if each.isSetSize() else 1.0)
        for each in model.getListOfParameters():
            self.declare(each, each.getValue() if each.isSetValue() else math.nan)
        network.species += map(self.declare, model.getListOfSpecies())
        for each in model.getListOfReactions():
            network.unnamed.add(self.declare(each))
            for part in (*each.getListOfReactants(), *each.getListOfProducts()):
                if part.isSetId() and model.getLevel() > 2:
                    network.unnamed.add(self.declare(part, part.getStoichiometry()))

    def species(self, each: Any) -> None:
        network, symbol, where = self.network, self.ids[each.getId()], quoted(each.getId())
        volume = self.symbol(each.getCompartment(), f"The 'species' {where}")
        is_a_point = (
            self.model.getCompartment(each.getCompartment()).getSpatialDimensionsAsDouble() == 0
        )
        unit = ONE if each.getHasOnlySubstanceUnits() or is_a_point else volume
        if unit is volume:
            network.volumes[symbol] = volume
        if each.isSetInitialAmount():
            network.initial[symbol] = number(each.getInitialAmount()) / unit
        elif each.isSetInitialConcentration():
            stated = number(each.getInitialConcentration())
            network.initial[symbol] = stated if unit is volume else stated * volume
        factor = each.getConversionFactor() or self.model.getConversionFactor()
        if not (each.getBoundaryCondition() or each.getConstant()):
            self.reacting[each.getId()] = (self.symbol(factor, where) if factor else ONE) / unit

    def rules(self) -> None:
        network = self.network
        for each in self.model.getListOfInitialAssignments():
            where = f"The 'initialAssignment' to {quoted(each.getSymbol())}"
            if each.isSetMath():
                found = self.math.term(each.getMath(), self.ids, where)
                network.initial[self.symbol(each.getSymbol(), where)] = found
        for each in self.model.getListOfRules():
            if each.isAlgebraic():
                raise unsupported(
                    "An 'algebraicRule' is not read. Solve it, and make it an 'assignmentRule'."
                )
            where = f"The '{each.getElementName()}' for {quoted(each.getVariable())}"
            symbol = self.symbol(each.getVariable(), where)
            if symbol in network.rules or symbol in network.rates:
                raise invalid(f"{network.name(symbol)} has two rules. Keep one.")
            if each.isSetMath():
                own = network.rates if each.isRate() else network.rules
                network.ruled.add(symbol)
                own[symbol] = self.math.term(each.getMath(), self.ids, where)

    def stoichiometry(self, part: Any, where: str) -> Term:
        if part.isSetStoichiometryMath():
            return self.math.term(part.getStoichiometryMath().getMath(), self.ids, where)
        if part.isSetId() and self.model.getLevel() > 2:
            return self.ids[part.getId()]
        if math.isnan(part.getStoichiometry()):
            return self.network.without_a_term(f"{where} lacks a 'stoichiometry'.")
        return number(part.getStoichiometry())

    def reaction(self, each: Any, local_ids: Counter[str]) -> None:
        network, law, where = (
            self.network,
            each.getKineticLaw(),
            f"The 'reaction' {quoted(each.getId())}",
        )
        if each.isSetFast() and each.getFast():
            raise unsupported(f"{where} is 'fast', which is not read. Give it a high rate instead.")
        local = {}
        for parameter in law.getListOfParameters() if law else ():
            is_unique = local_ids[name := parameter.getId()] == 1 and name not in self.ids
            local[name] = network.symbols.new(name if is_unique else f"{each.getId()}_{name}")
            if parameter.isSetValue() and math.isfinite(parameter.getValue()):
                network.values[local[name]] = parameter.getValue()
        if law is None:
            rate = network.without_a_term(f"{where} has no 'kineticLaw'.")
        else:
            rate = self.math.term(law.getMath(), ChainMap(local, self.ids), where)
        counts: dict[str, Term] = {}
        for sign, parts in ((-ONE, each.getListOfReactants()), (ONE, each.getListOfProducts())):
            for part in parts:
                name, count = part.getSpecies(), self.stoichiometry(part, where)
                self.symbol(name, where)
                counts[name] = counts.get(name, ZERO) + (count if sign is ONE else -count)
        changes = {
            self.ids[n]: c * self.reacting[n] for n, c in counts.items() if n in self.reacting
        }
        if ruled := [s for s in changes if s in network.rules or s in network.rates]:
            raise invalid(f"{where} changes {network.name(ruled[0])}, which also has a rule.")
        network.rules[self.ids[each.getId()]], hints = rate, hints_of(each)
        changes = {symbol: change for symbol, change in changes.items() if change is not ZERO}
        name = hints.get("flow", each.getId())
        network.reactions.append(Reaction(name, rate, changes, "infection" in hints))

    def event(self, each: Any, position: int) -> None:
        name = each.getId() or f"event_{position}"
        where, trigger, delay = f"The 'event' {quoted(name)}", each.getTrigger(), each.getDelay()
        if trigger is None or not trigger.isSetMath():
            return
        is_older = self.model.getLevel() < 3
        assignments = {
            self.symbol(one.getVariable(), where): self.math.term(one.getMath(), self.ids, where)
            for one in each.getListOfEventAssignments()
            if one.isSetMath()
        }
        event = Event(
            name,
            as_condition(self.math.term(trigger.getMath(), self.ids, where)),
            is_older or trigger.getInitialValue(),
            self.math.term(delay.getMath(), self.ids, where)
            if delay and delay.isSetMath()
            else ZERO,
            assignments,
            (is_older or trigger.getPersistent()) and each.getUseValuesFromTriggerTime(),
        )
        self.network.events.append(event)


def read_network(model: Any, limits: Limits) -> Network:
    check_limit(model.getNumReactions(), limits.max_flows, "max_flows", "reactions", "")
    reader = _Reader(model, limits)
    reader.declarations()
    for each in model.getListOfSpecies():
        reader.species(each)
    reader.rules()
    laws = (each.getKineticLaw() for each in model.getListOfReactions() if each.isSetKineticLaw())
    local_ids = Counter(each.getId() for law in laws for each in law.getListOfParameters())
    for each in model.getListOfReactions():
        reader.reaction(each, local_ids)
    for position, each in enumerate(model.getListOfEvents(), 1):
        reader.event(each, position)
    network = reader.network
    roots = [*network.rules.values(), *network.rates.values(), *network.initial.values()]
    roots += [t for e in network.events for t in (e.trigger, e.delay, *e.assignments.values())]
    check_written_size(roots, limits, "terms once its functions are written out", "Simplify them")
    volumes = [reader.ids[each.getId()] for each in model.getListOfCompartments()]
    network.unnamed |= {each for each in volumes if network.values.get(each) == 1}
    return network
