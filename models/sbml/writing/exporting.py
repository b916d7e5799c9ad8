"""A scenario as an SBML file of level 3, version 2."""

from collections.abc import Iterable
from typing import Any

import libsbml

from lazaretto.models.context import Context
from lazaretto.models.language.terms import ZERO, Term
from lazaretto.models.sbml.hints import annotation
from lazaretto.models.sbml.symbols import check_written_size, read_by
from lazaretto.models.sbml.writing.mathml import mathml
from lazaretto.models.sbml.writing.plain import DAY, SPACE, Event, Plain, Reaction, as_id
from lazaretto.models.sbml.writing.written_out import WrittenOut
from lazaretto.models.scenario.failures import check_constraints
from lazaretto.models.scenario.grouped_initial import grouped_disease_free
from lazaretto.models.scenario.resolve import resolve
from lazaretto.schemas.scenario import Scenario

_SECONDS_A_DAY = 86_400


class _Writer:
    def __init__(self, plain: Plain, model: Any) -> None:
        self.plain, self.model, self.ids = plain, model, plain.symbols.names
        self.space = plain.id_for(SPACE)

    def set_math(self, element: Any, term: Term, as_a_condition: bool = False) -> None:
        element.setMath(libsbml.readMathMLFromString(mathml(term, self.ids, as_a_condition)))

    def identify(self, element: Any, symbol: Term) -> None:
        element.setId(self.ids[symbol])
        if (name := self.plain.names[symbol]) != self.ids[symbol]:
            element.setName("".join(each for each in name if each.isprintable()))

    def units(self) -> None:
        model, day = self.model, self.model.createUnitDefinition()
        day.setId(DAY)
        unit = day.createUnit()
        unit.initDefaults()
        unit.setKind(libsbml.UNIT_KIND_SECOND)
        unit.setMultiplier(_SECONDS_A_DAY)
        model.setTimeUnits(DAY)
        model.setSubstanceUnits("item")
        model.setExtentUnits("item")
        space = model.createCompartment()
        space.setId(self.space)
        space.setSpatialDimensions(3)
        space.setUnits("dimensionless")
        space.setSize(1)
        space.setConstant(True)

    def quantities(self) -> None:
        plain, model = self.plain, self.model
        for symbol, people in plain.species.items():
            self.identify(species := model.createSpecies(), symbol)
            species.setCompartment(self.space)
            species.setInitialAmount(float(people))
            species.setHasOnlySubstanceUnits(True)
            species.setBoundaryCondition(False)
            species.setConstant(False)
        changing = {*plain.rules, *plain.rates, *(s for e in plain.events for s in e.assignments)}
        for symbol in (*plain.parameters, *plain.rules):
            self.identify(parameter := model.createParameter(), symbol)
            parameter.setConstant(symbol not in changing)
            if symbol in plain.parameters:
                parameter.setValue(float(plain.parameters[symbol]))
        for create, own in (
            (model.createAssignmentRule, plain.rules),
            (model.createRateRule, plain.rates),
        ):
            for symbol, formula in own.items():
                (rule := create()).setVariable(self.ids[symbol])
                self.set_math(rule, formula)

    def reaction(self, given: Reaction) -> None:
        (reaction := self.model.createReaction()).setId(given.id)
        reaction.setReversible(False)
        reaction.setAnnotation(annotation(given.hints))
        for create, species in (
            (reaction.createReactant, given.source),
            (reaction.createProduct, given.target),
        ):
            if species:
                (part := create()).setSpecies(self.ids[species])
                part.setStoichiometry(1)
                part.setConstant(True)
        for read in read_by(given.rate):
            if read in self.plain.species and read not in (given.source, given.target):
                reaction.createModifier().setSpecies(self.ids[read])
        self.set_math(reaction.createKineticLaw(), given.rate)

    def event(self, given: Event) -> None:
        (event := self.model.createEvent()).setId(given.id)
        event.setUseValuesFromTriggerTime(True)
        (trigger := event.createTrigger()).setInitialValue(False)
        trigger.setPersistent(True)
        self.set_math(trigger, given.trigger, as_a_condition=True)
        if given.delay is not ZERO:
            self.set_math(event.createDelay(), given.delay)
        for symbol, value in given.assignments.items():
            (assignment := event.createEventAssignment()).setVariable(self.ids[symbol])
            self.set_math(assignment, value)


def _disease_free(whole: WrittenOut) -> str | None:
    """As `id=people`, for each species that is not empty."""
    setup, ids = whole.setup, whole.plain.symbols.names
    if (given := setup.scenario.disease_free) is None:
        return None
    people = grouped_disease_free(whole.model, given, setup.shares, setup.inputs[-1:])[0].clip(0)
    return " ".join(
        f"{ids[stage[cell]]}={float(people[row, cell]) / len(stages)!r}"
        for row, stages in whole.stages.items()
        for stage in stages
        for cell in whole.cells.occupied
        if people[row, cell] or row == whole.model.people[0]
    )


def _hints(whole: WrittenOut) -> dict[str, object]:
    model, scenario, ids = whole.model, whole.setup.scenario, whole.plain.symbols.names

    def species_of(rows: Iterable[int]) -> str:
        stages = (stage for row in rows for stage in whole.stages[row])
        return " ".join(ids[stage[cell]] for stage in stages for cell in whole.cells.occupied)

    return {
        "infected": species_of(model.infected),
        "not_people": species_of(sorted(model.not_people)),
        "disease_free": _disease_free(whole),
        "period": model.definition.period,
        "start_date": scenario.start_date,
        "days": scenario.days,
        "step": scenario.step,
    }


def export_sbml(scenario: Scenario, context: Context) -> str:
    check_constraints(setup := resolve(scenario, context), context)
    whole = WrittenOut(setup, context.limits)
    plain, document = whole.plain, libsbml.SBMLDocument(3, 2)
    roots = [*plain.rules.values(), *plain.rates.values(), *(each.rate for each in plain.reactions)]
    roots += [value for each in plain.events for value in each.assignments.values()]
    fix = "Merge some labels, or move parts of its rates into derived values"
    check_written_size(roots, context.limits, "terms once it is written out", fix)
    title = scenario.model if isinstance(scenario.model, str) else "model"
    (model := document.createModel()).setId(plain.id_for(as_id(title)))
    model.setName(title)
    model.setAnnotation(annotation(_hints(whole)))
    writer = _Writer(plain, model)
    writer.units()
    writer.quantities()
    for reaction in plain.reactions:
        writer.reaction(reaction)
    for event in plain.events:
        writer.event(event)
    return str(libsbml.writeSBMLToString(document))
