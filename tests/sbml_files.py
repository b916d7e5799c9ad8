"""Small SBML files from formulas, and libRoadRunner as the independent solver."""

import warnings

import libsbml
import numpy as np

from lazaretto.models.context import Context
from lazaretto.models.sbml.reading.importing import import_sbml
from lazaretto.schemas.sbml import ImportQuery
from tests.helpers import run


def imported(text, **query):
    content = text.encode() if isinstance(text, str) else text
    return import_sbml(content, ImportQuery(**query), Context())


def run_of(found, operation="simulate", **fields):
    return run(operation, **found.scenario.model_dump(exclude_none=True) | fields)


def with_roadrunner(text, selections, days, rows):
    """By selection and row."""
    import roadrunner

    roadrunner.Logger.setLevel(roadrunner.Logger.LOG_FATAL)
    with warnings.catch_warnings(action="ignore"):
        runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = 1e-11, 1e-16
    runner.integrator.maximum_num_steps = 500_000
    runner.integrator.maximum_time_step = days / 2000
    return np.array(runner.simulate(0, days, rows, selections)).T


def _math(element, formula):
    parsed = libsbml.parseL3Formula(formula)
    assert parsed is not None, formula
    element.setMath(parsed)


def _reaction(model, name, equation, law, local=None):
    reaction = model.createReaction()
    reaction.initDefaults()
    reaction.setId(name)
    sides = zip(
        equation.split("->"), (reaction.createReactant, reaction.createProduct), strict=True
    )
    for side, create in sides:
        for *count, species in (part.split() for part in side.split("+") if part.strip()):
            part = create()
            part.setSpecies(species)
            part.setStoichiometry(float(count[0]) if count else 1)
            part.setConstant(True)
    _math(reaction.createKineticLaw(), law)
    for own, value in (local or {}).items():
        law = reaction.getKineticLaw()
        parameter = law.createLocalParameter() if model.getLevel() > 2 else law.createParameter()
        parameter.setId(own)
        parameter.setValue(value)


def _event(model, name, trigger, assignments, delay=None):
    event = model.createEvent()
    event.setId(name)
    event.setUseValuesFromTriggerTime(True)
    _math(event.createTrigger(), trigger)
    event.getTrigger().setInitialValue(False)
    event.getTrigger().setPersistent(True)
    if delay is not None:
        _math(event.createDelay(), delay)
    for variable, formula in assignments.items():
        (assignment := event.createEventAssignment()).setVariable(variable)
        _math(assignment, formula)


def sbml(species, parameters, reactions=(), events=(), level=(3, 2), edit=None, **formulas):
    """`formulas` are `functions`, `rules`, `rates` and `initial`. `edit` gets libSBML's model."""
    document = libsbml.SBMLDocument(*level)
    model = document.createModel()
    (town := model.createCompartment()).initDefaults()
    town.setId("town")
    town.setSize(1)
    changing = {*formulas.get("rules", ()), *formulas.get("rates", ())}
    for name, value in species.items():
        (one := model.createSpecies()).initDefaults()
        one.setId(name)
        one.setCompartment("town")
        one.setInitialConcentration(value)
    changing |= {variable for event in events for variable in event[2]}
    for name, value in parameters.items():
        (one := model.createParameter()).setId(name)
        one.setConstant(name not in changing)
        if value is not None:
            one.setValue(value)
    for kind, create, name_it in (
        ("functions", model.createFunctionDefinition, "setId"),
        ("rules", model.createAssignmentRule, "setVariable"),
        ("rates", model.createRateRule, "setVariable"),
        ("initial", model.createInitialAssignment, "setSymbol"),
    ):
        for name, formula in formulas.get(kind, {}).items():
            getattr(one := create(), name_it)(name)
            _math(one, formula)
    for each in reactions:
        _reaction(model, *each)
    for each in events:
        _event(model, *each)
    if edit:
        edit(model)
    return libsbml.writeSBMLToString(document)


def sir_file(infection="beta * S * I / 1000", parameters=None, species=None, **more):
    reactions = [("infections", "S -> I", infection), ("recoveries", "I -> R", "gamma * I")]
    return sbml(
        {"S": 990, "I": 10, "R": 0} | (species or {}),
        {"beta": 0.3, "gamma": 0.1} | (parameters or {}),
        [*reactions, *more.pop("reactions", ())],
        **more,
    )
