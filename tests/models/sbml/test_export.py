"""Exports, as libSBML validates them, libRoadRunner solves them, and we read them back."""

import libsbml
import numpy as np
import pytest

from lazaretto.models import catalog
from lazaretto.models.context import Context
from lazaretto.models.language.groups import labelled
from lazaretto.models.sbml.writing.exporting import export_sbml
from lazaretto.models.sbml.writing.plain import as_id
from lazaretto.schemas.scenario import Scenario
from tests.helpers import assert_exact, codes, flow, refusal_of, scale, simulate, sir
from tests.sbml_files import imported, run_of, with_roadrunner

DAYS, STEP = 203.3, 10.7
AGES = {
    "name": "age",
    "labels": ["0-19", "20-64", "65+"],
    "sizes": [2e5, 6e5, 2e5],
    "contacts": {
        "school": [[8, 0.9, 0], [0.3, 0.1, 0], [0, 0, 0]],
        "other": [[3, 4.5, 0.4], [1.5, 7, 0.8], [0.4, 2.4, 2]],
    },
}
TOWNS = {
    "name": "town",
    "labels": ["north", "south", "nowhere"],
    "sizes": [3, 1, 0],
    "moves": [{"source": "north", "target": "south", "per_capita": 0.002}],
}
WITHOUT_DELAY = [
    name for name, e in catalog.entries().items() if "delay(" not in e.definition.model_dump_json()
]
TRIGGER = {"series": "I", "on_above": 30_000, "off_below": 10_000}


def exported(**scenario):
    return export_sbml(Scenario(**{"days": DAYS, "step": STEP} | scenario), Context())


def check(comes_back=True, **scenario):
    text, ours = exported(**scenario), simulate(**{"days": DAYS, "step": STEP} | scenario)
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    assert document.getNumErrors(libsbml.LIBSBML_SEV_ERROR) == 0, document.getErrorLog().toString()
    ids = [as_id(name) for name in ours.series]
    wanted = np.array(list(ours.series.values()))
    assert_exact(with_roadrunner(text, ids, DAYS, len(ours.time)), wanted)
    if not comes_back:
        assert refusal_of(imported, text).code == "unsupported_sbml"
        return None
    again = run_of(imported(text), series=ids)
    assert_exact(list(again.series.values()), wanted)
    return ours, again


@pytest.mark.parametrize("groups", [None, [AGES]], ids=["plain", "ages"])
@pytest.mark.parametrize("model", WITHOUT_DELAY)
def test_a_catalog_model_with_an_intervention_runs_alike_elsewhere_and_comes_back(model, groups):
    definition = catalog.entry(model).definition
    cut = scale(0.4, next(iter(definition.parameters)), start_day=30, end_day=90)
    series = [*definition.compartments, *definition.derived]
    series += [labelled(name, ["65+"]) for name in definition.compartments if groups]
    ours, again = check(model=model, groups=groups, interventions=[cut], series=series)
    assert again.summary.r0 == pytest.approx(ours.summary.r0, rel=1e-6)
    assert again.summary.total_infected == pytest.approx(ours.summary.total_infected, rel=1e-6)


def schedule(**fields):
    points = {"time": [-5, 20, 50.5, 70], "values": [0.3, 0.2, 0.5, 0.25]}
    return {"kind": "schedule", "parameter": "beta"} | points | fields


def on_people(kind, source="S", target="R", **fields):
    return {"kind": kind, "source": source, "target": target, "start_day": 20} | fields


INTERVENTIONS = {
    "overlapping scales": [scale(0.5, start_day=-3, end_day=40), scale(1.4, start_day=20, lag=3)],
    "a ramp": [scale(0.3, start_day=30, ramp=20), scale(2, "gamma", end_day=9, ramp=20)],
    "weekends": [scale(0.3, start_day=-9, end_day=-7, every=7)],
    "sets under a scale": [
        scale(0.8),
        {"kind": "set", "parameter": "beta", "value": 0.5, "start_day": 10, "end_day": 25},
        {"kind": "set", "parameter": "beta", "value": 0.2, "start_day": 25, "end_day": 60},
    ],
    "steps": [schedule(end_day=60)],
    "lines": [schedule(interpolation="linear", start_day=10, lag=2)],
    "seasons": [schedule(interpolation="linear", every=80)],
    "a trigger": [scale(0.2, trigger=TRIGGER)],
    "a late trigger": [scale(0.2, trigger=TRIGGER, lag=3, start_day=45, end_day=120)],
    "a trigger on a total": [scale(0.5, trigger=TRIGGER | {"series": "total_infections"})],
    "an amount": [
        on_people("transfer", amount=3e5),
        on_people("transfer", amount=9e5, start_day=40),
    ],
    "fractions": [on_people("transfer", fraction=0.1, every=30, end_day=80)],
    "arrivals": [on_people("transfer", None, "I", amount=50, start_day=0)],
    "a campaign that runs dry": [on_people("campaign", per_day=9000)],
    "a campaign from outside": [on_people("campaign", None, "I", per_day=3, end_day=50)],
}


@pytest.mark.parametrize("name", INTERVENTIONS)
def test_each_kind_of_intervention(name):
    check(model="sir", interventions=INTERVENTIONS[name])


@pytest.mark.parametrize("name", ["a ramp", "a trigger", "fractions", "a campaign that runs dry"])
def test_crossed_groups_with_moves_stages_and_an_intervention_in_some(name):
    ages = AGES | {"parameters": {"gamma": {"65+": 0.07}}}
    own = [each | {"groups": ["0-19", "65+"]} for each in INTERVENTIONS[name]]
    check(
        model="seir",
        groups=[ages, TOWNS],
        stages={"E": 3},
        initial={"I[north]": 500, "E": 40},
        interventions=[*own, scale(0, "contacts.school", start_day=50)],
    )


@pytest.mark.parametrize("groups", [None, [AGES]], ids=["plain", "ages"])
@pytest.mark.parametrize(
    ("fields", "r0"),
    [({"interventions": [scale(0.5, end_day=50)]}, 3), ({"disease_free": {"R": 4e5}}, 1.8)],
    ids=["a measure from day 0", "immune for good"],
)
def test_r0_comes_back(fields, r0, groups):
    _, again = check(model="sir", groups=groups, **fields)
    assert again.summary.r0 == pytest.approx(r0)
    assert "separate_populations" not in codes(again)


def test_an_amount_shared_among_groups_is_written_but_not_read():
    check(False, model="sir", groups=[AGES], interventions=[on_people("transfer", amount=3e5)])


def test_conditions_functions_and_names_that_sbml_cannot_spell():
    model = sir(
        "β * S * I / N * if(5 <= mod(t, 30) < 20, 1, 0.5) * (1 + 0.1 * cos(2 * pi * t / 50))",
        "max(gamma, 0.01) * I^1.01",
        parameters={"β": 0.4, "time": 2, "región": 1},
        derived={"load": "sqrt(abs(I)) + log(1 + I) * tanh(time) - exp(-región)"},
        flows=[flow("R", "S", "1e-3 * R")],
    )
    check(model=model)


@pytest.mark.parametrize(
    ("scenario", "at", "word"),
    [
        ({"model": "asiqr"}, "/model", "'delay'"),
        ({"model": "seir", "stages": {"I": "fixed"}}, "/stages", "'fixed'"),
        (
            {"interventions": [scale(0.5, trigger=TRIGGER | {"series": "new_infections"})]},
            "/interventions/0/trigger/series",
            "'new_infections'",
        ),
        (
            {"interventions": [scale(0.5, trigger=TRIGGER, ramp=3)]},
            "/interventions/0/trigger",
            "'ramp'",
        ),
    ],
)
def test_what_is_not_written_is_refused_by_name(scenario, at, word):
    refusal = refusal_of(exported, **{"model": "sir"} | scenario)
    assert (refusal.code, refusal.faults[0][0]) == ("unsupported_sbml", at)
    assert word in str(refusal)


def test_too_many_groups_are_refused_before_they_are_written():
    many = {"name": "town", "labels": [f"t{at}" for at in range(3000)], "sizes": [1] * 3000}
    assert (
        refusal_of(exported, model="seir", groups=[many], population=1e7).code == "limit_exceeded"
    )
