"""An imported model stays right when its user changes it, and has the figures of one by hand."""

import math

import pytest
from scipy.optimize import brentq

from tests.helpers import codes, message_of, refusal_of, run
from tests.models.sbml.test_import import agrees, flows_of
from tests.sbml_files import imported, run_of, sbml, sir_file

RATES = {"beta": 0.3, "gamma": 0.1}


def scenario_of(found, **fields):
    return found.scenario.model_dump(exclude_none=True) | fields


def newly_infected(r0, susceptible, infected):
    """Kermack and McKendrick's final size, in shares."""
    return brentq(lambda z: susceptible * -math.expm1(-r0 * (z + infected)) - z, 1e-9, 1)


def country_file(italy=0):
    return sir_file(
        "beta * S * I / size",
        {"italy": italy, "size": None},
        rules={"size": "piecewise(6000, italy == 1, 1000)"},
        initial={"S": "size - 10"},
    )


def test_the_population_follows_the_files_own_switch():
    found, ours = agrees(country_file(), (country_file(1), {"italy": 1}), infected=["I"])
    assert found.scenario.model.population == "size"
    assert ours.summary.r0 == pytest.approx(3)
    assert ours.summary.attack_rate == pytest.approx(ours.summary.total_infected / 6000)


def test_a_seeding_adds_to_susceptibles_that_are_a_plain_number():
    def file(seeded):
        return sir_file(parameters={"I0": seeded}, initial={"I": "I0"})

    agrees(file(10), (file(300), {"I0": 300}))


@pytest.mark.parametrize(
    ("species", "rules", "rates"),
    [
        ("SIR", {"S": "1000 - I - R"}, {"I": "beta * S * I / 1000 - gamma * I", "R": "gamma * I"}),
        (
            "SIR",
            {"R": "1000 - (S + I)"},
            {"S": "-beta * S * I / 1000", "I": "beta * S * I / 1000 - gamma * I"},
        ),
        ("IR", {}, {"I": "beta * (1000 - I - R) * I / 1000 - gamma * I", "R": "gamma * I"}),
        (
            "SIR",
            {"dS": "-beta * S * I / 1000", "dI": "-dS - gamma * I", "dR": "gamma * I"},
            {"S": "dS", "I": "dI", "R": "dR"},
        ),
    ],
    ids=["S by a rule", "R by a rule", "S inside a rate", "derivatives by name"],
)
def test_each_way_to_write_sir_has_its_population_r0_and_final_size(species, rules, rates):
    people = {name: {"S": 590, "I": 10, "R": 400}[name] for name in species}
    parameters = RATES | {name: None for name in rules if name not in people}
    found, _ = agrees(sbml(people, parameters, rules=rules, rates=rates), infected=["I"])
    assert flows_of(found).keys() == {("S", "I"), ("I", "R")}
    summary = run_of(found, days=2000).summary
    assert summary.r0 == pytest.approx(3)
    assert summary.attack_rate == pytest.approx(newly_infected(3, 0.59, 0.01), rel=1e-6)


def test_ross_and_macdonald_in_fractions_keep_their_mosquitoes_apart():
    rates = {"x": "0.4 * y * (1 - x) - 0.05 * x", "y": "0.1 * x * (1 - y) - 0.2 * y"}
    text = sbml({"x": 0.01, "y": 0.02}, {}, rates=rates)
    found, ours = agrees(text, infected=["x", "y"], not_people=["y"])
    assert found.scenario.model.population == 1
    assert ours.summary.r0 == pytest.approx(math.sqrt(0.4 * 0.1 / (0.05 * 0.2)))


def test_room_under_a_carrying_capacity_is_nobody():
    births = ("births", "-> S", "0.01 * S * (5000 - S - I - R) / 5000")
    found, _ = agrees(sir_file(reactions=[births]), infected=["I"])
    assert found.scenario.model.population == 1000


def test_a_transfer_comes_out_of_a_susceptible_that_is_a_rule():
    rates = {"I": "beta * S * I / 1000 - gamma * I", "R": "gamma * I"}
    events = [("vaccination", "time >= 5", {"R": "R + 300"})]
    people = {"S": 990, "I": 10, "R": 0}
    agrees(sbml(people, RATES, (), events, rules={"S": "1000 - I - R"}, rates=rates))


def test_a_share_of_the_exposed_who_fall_ill_are_no_new_infections():
    rates = {"S": "-beta * S * I / 1000", "E": "beta * S * I / 1000 - k * E"}
    rates |= {"I": "p * k * E - gamma * I"}
    text = sbml({"S": 990, "E": 0, "I": 10}, RATES | {"k": 0.2, "p": 0.6}, rates=rates)
    result = run_of(imported(text, infected=["E", "I"], not_people=[""]))
    assert result.summary.r0 == pytest.approx(0.6 * 3)
    assert result.summary.total_infected == pytest.approx(990 - result.series["S"][-1])
    assert "separate_populations" not in codes(result)


def lockdown_file(day="T"):
    return sir_file(parameters={"T": 30}, events=[("lockdown", f"time >= {day}", {"beta": "0.25"})])


def test_a_parameter_with_events_is_scaled_through_its_factor():
    plain, steered = (imported(lockdown_file(day), infected=["I"]) for day in ("30", "T"))
    cut = {"kind": "scale", "parameter": "beta", "factor": 0.3, "start_day": 5}
    right = run_of(plain, interventions=[*scenario_of(plain)["interventions"], cut])
    by_factor = run_of(steered, interventions=[cut | {"parameter": "beta_factor"}])
    assert by_factor.summary.attack_rate == pytest.approx(right.summary.attack_rate, rel=1e-6)
    assert "idle_intervention" not in codes(by_factor)
    assert "'beta_factor'" in message_of(run_of(steered, interventions=[cut]), "idle_intervention")


def test_a_variant_that_loses_the_files_events_is_told():
    scenario = scenario_of(imported(lockdown_file("30"), infected=["I"]))
    cut = {"kind": "scale", "parameter": "gamma", "factor": 2}
    for kept, is_told in (([], True), (scenario["interventions"], False)):
        variants = [{"name": "care", "interventions": [*kept, cut]}]
        result = run("compare", scenario=scenario, variants=variants)
        assert ("events_dropped" in codes(result)) == is_told


@pytest.mark.parametrize(
    "events",
    [
        [("one", "time >= a", {"gamma": "0.2"}), ("two", "time >= 20", {"beta": "3 * gamma"})],
        [("vaccination", "time >= a", {"S": "S - 100", "R": "R + 100"})],
    ],
    ids=["past an event that reads it", "of a transfer"],
)
def test_a_day_that_the_model_cannot_follow_is_refused(events):
    found, _ = agrees(sir_file(parameters={"a": 10}, events=events))
    refusal = refusal_of(run, "simulate", **scenario_of(found, parameters={"a": 30}))
    assert refusal.faults[0][0] == "/parameters/a"


def test_fractions_that_add_up_to_a_little_over_1_are_not_run_by_chance():
    found = imported(sir_file("beta * S * I", species={"S": 1, "I": 1e-6}), infected=["I"])
    assert refusal_of(run, "stochastic", scenario=scenario_of(found)).code == "in_fractions"


def test_a_package_for_drawing_that_its_level_lacks_is_passed_over():
    mark = 'xmlns:layout_L2="http://projects.eml.org/bcb/sbml/level2" layout_L2:required="false"'
    text = sir_file(level=(2, 4)).replace("<sbml ", f"<sbml {mark} ")
    assert run_of(imported(text, infected=["I"])).summary.r0 == pytest.approx(3)


def test_a_file_without_species_is_refused_and_not_emptied():
    rates = {"S": "-beta * S * I", "I": "beta * S * I - gamma * I"}
    events = [("lockdown", "I > 0.1", {"beta": "0.1"})]
    text = sbml({}, RATES | {"S": 0.99, "I": 0.01}, (), events, rates=rates)
    assert "'lockdown'" in str(refusal_of(imported, text))
