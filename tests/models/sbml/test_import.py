"""Imported models against libRoadRunner, and what is made of them."""

import libsbml
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.helpers import assert_exact, codes, message_of, refusal_of
from tests.sbml_files import imported, run_of, sbml, sir_file, with_roadrunner

DAYS, ROWS = 100.37, 11


def agrees(text, changed=None, **query):
    """`changed` is the same file with other values of its parameters, and those values."""
    found, (theirs, parameters) = imported(text, **query), changed or (text, {})
    ours = run_of(found, days=DAYS, step=DAYS / (ROWS - 1), parameters=parameters)
    document = libsbml.readSBMLFromString(text)
    species = {
        each.getId(): each.getId() if each.getHasOnlySubstanceUnits() else f"[{each.getId()}]"
        for each in document.getModel().getListOfSpecies()
    }
    rows = [ours.series[found.renamed.get(name, name)] for name in species]
    assert_exact(rows, with_roadrunner(theirs, list(species.values()), DAYS, ROWS))
    return found, ours


def flows_of(found):
    return {(each.source, each.target): each.rate for each in found.scenario.model.flows}


@pytest.mark.parametrize("level", [(2, 1), (2, 4), (3, 1), (3, 2)])
def test_it_reads_like_a_model_written_by_hand(level):
    functions = {"force": "lambda(b, i, n, b * i / n)"}
    text = sir_file("town * force(beta, I, N) * S", {"N": 1000}, functions=functions, level=level)
    found, run = agrees(text, infected=["I"])
    assert flows_of(found) == {("S", "I"): "beta * I / N * S", ("I", "R"): "gamma * I"}
    assert found.scenario.model.parameters == {"beta": 0.3, "gamma": 0.1}
    assert (found.renamed, found.warnings) == ({"N": "N_"}, [])
    assert run.summary.r0 == pytest.approx(3)
    assert run_of(found, population=1e6).summary.r0 == pytest.approx(3)


def test_an_n_that_is_not_the_sum_stays_the_files_own():
    found, run = agrees(sir_file("beta * S * I / N", {"N": 990}), infected=["I"])
    assert run.summary.r0 == pytest.approx(3 * 1000 / 990)
    assert "'N_' is 990" in message_of(found, "own_population")


def test_ids_that_the_language_keeps_are_renamed_and_every_species_is_a_series():
    def edit(model):
        model.getSpecies("held").setBoundaryCondition(True)
        model.getSpecies("R").setName("Recovered people")

    found, _ = agrees(
        sir_file(
            "beta * S * I / N * t * population * N_",
            {"t": 1.2, "population": 0.9, "N_": 1.1},
            {"N": 0, "held": 7, "total_infections": 0},
            rules={"N": "S + I + R"},
            reactions=[("spill", "held -> total_infections", "0.01 * held")],
            edit=edit,
        )
    )
    assert found.renamed == {"N": "N__2", "t": "t_", "population": "population_"}
    assert found.descriptions == {"R": "Recovered people"}


def test_stoichiometry_local_parameters_volumes_and_conversion():
    def edit(model):
        model.getCompartment("town").setSize(2.5)
        model.getSpecies("B").setHasOnlySubstanceUnits(True)
        model.getSpecies("C").setInitialAmount(4)
        model.getSpecies("C").setConversionFactor("k")
        model.getReaction("split").getProduct(0).setId("yield")

    reactions = [
        ("join", "2 A + B -> 3 B + 0.5 C", "k * A * B", {"k": 1e-3}),
        ("split", "B -> A + A", "k * B + 0.01 * join", {"k": 0.02}),
        ("swap", "A -> C", "town * (k * A - 0.1 * C)"),
    ]
    text = sbml(
        {"A": 50, "B": 5, "C": 0}, {"k": 0.03}, reactions, edit=edit, initial={"yield": "2 * k"}
    )
    found, _ = agrees(text)
    assert {"k", "join_k", "split_k", "town"} == found.scenario.model.parameters.keys()
    assert "concentrations" in codes(found)


@pytest.mark.parametrize(
    "factor",
    [
        "piecewise(0.5, time > 20 && time <= 40, 2, time > 70 || I > 250, 1)",
        "piecewise(0.5, !(xor(time > 20, time > 50)), 1.5)",
        "piecewise(2, gamma == 0.1, 1) * piecewise(2, gamma != 0.1, 1)",
        "1 + (time > 30) - (10 < time < 20) / 2",
        "1 + ceil(time / 30) / 9 + floor(time / 45) / 9",
        "1 + rem(-time, 17) / 40 + quotient(-time, 33) / 9",
        "log(2, 4 + I) / root(3, 30 + R) + log10(5) + ln(2) - sqrt(0.3)",
        "1 + tan(0.3) * sinh(time / 90) - cosh(0.1) / sec(time / 70) / 3 + tanh(-gamma)^2",
        "min(2, 1 + time / 50, 3) * max(0.5, abs(cos(pi * time / 40))) * exponentiale^-0.1",
        "2^-(-1)^2 * -(-2) - (1 - 2) / (4 / 2) / -3",
    ],
)
def test_mathml(factor):
    agrees(sir_file(f"beta * S * I / 1000 * ({factor})"))


EXPRESSIONS = st.recursive(
    st.sampled_from(["a", "b", "c", "2", "0.5", "-3"]),
    lambda parts: (
        st.builds("({} {} {})".format, parts, st.sampled_from("+-*/"), parts)
        | st.builds("(-{})".format, parts)
        | st.builds("({})^2".format, parts)
        | st.builds("piecewise({}, {} < {} || !(a > b), {})".format, parts, parts, parts, parts)
    ),
    max_leaves=12,
)


@given(EXPRESSIONS)
def test_brackets_keep_every_meaning(formula):
    values = {"a": 1.7, "b": 0.3, "c": -2.9}
    text = sir_file(parameters=values, species={"x": 0}, rules={"x": formula})
    wanted = with_roadrunner(text, ["[x]"], 1, 2)[0, 0]
    if np.isfinite(wanted) and "/" not in formula.partition("piecewise")[2]:
        assert run_of(imported(text), days=1).series["x"][0] == pytest.approx(wanted, abs=1e-12)


SEIR_RATES = {
    "S": "mu * 1000 - (beta * (I + 0.5 * A) / 1000 + mu) * S",
    "E": "beta * S * (I + 0.5 * A) / 1000 - (sigma + mu) * E",
    "I": "p * sigma * E - leaving * I",
    "A": "(1 - p) * E * sigma - gamma * A - mu * A",
    "R": "gamma * (I + A) - mu * R",
    "reported": "p * sigma * E",
}
SEIR = {"beta": 0.5, "sigma": 0.2, "gamma": 0.1, "mu": 0.01, "p": 0.6, "leaving": None}
SEIR_R0 = 0.5 * 0.2 / 0.21 * (0.6 + 0.4 * 0.5) / 0.11
SEEDED = dict.fromkeys(SEIR_RATES, 0) | {"S": 990, "E": 10}


@pytest.mark.parametrize("as_reactions", [False, True])
def test_equations_become_flows_with_the_right_r0(as_reactions):
    halves = [(f"d{name}", f"-> {name}", rate) for name, rate in SEIR_RATES.items()]
    form = {"reactions": halves} if as_reactions else {"rates": SEIR_RATES}
    text = sbml(SEEDED, SEIR, rules={"leaving": "gamma + mu"}, **form)
    found, run = agrees(text, infected=["E", "I", "A"])
    assert run.summary.r0 == pytest.approx(SEIR_R0)
    assert found.scenario.model.not_people == ["reported"]
    flows = flows_of(found)
    assert (flows["E", "A"], flows["E", None], flows["I", None]) == (
        "(1 - p) * E * sigma",
        "mu * E",
        "mu * I",
    )


def test_a_reversible_reaction_is_two_flows():
    text = sbml(
        {"S": 990, "I": 10}, {"b": 3e-4, "g": 0.1}, [("net", "S -> I", "b * S * I - g * I")]
    )
    assert agrees(text, infected=["I"])[1].summary.r0 == pytest.approx(3)


def test_mosquitoes_are_not_taken_for_people_in_silence():
    reactions = [
        ("bites", "S -> I", "0.002 * S * W"),
        ("heals", "I -> S", "0.1 * I"),
        ("feeds", "M -> W", "0.001 * M * I"),
        ("dies", "W -> M", "0.2 * W"),
    ]
    text = sbml({"S": 99, "I": 1, "M": 500, "W": 0}, {}, reactions)
    found, run = agrees(text, infected=["I", "W"])
    assert "separate_populations" in codes(found) & codes(run)
    found, run = agrees(text, infected=["I", "W"], not_people=["M", "W"])
    assert (found.scenario.model.population, found.warnings) == (100, [])
    assert run.summary.r0 == pytest.approx((0.2 / 0.2 * 0.5 / 0.1) ** 0.5)


def test_initial_assignments_follow_their_parameters():
    def file(seeded):
        initial = {
            "I": "2 * seeded",
            "S": "1000 - I",
            "gamma": "1 / 7",
            "beta": "3 * gamma + I / 1000",
        }
        return sir_file(parameters={"seeded": seeded}, initial=initial)

    found, _ = agrees(file(5), (file(20), {"seeded": 20}))
    assert found.scenario.model.parameters == {"gamma": 1 / 7, "seeded": 5}


def test_a_model_that_starts_empty_runs():
    found, run = agrees(sbml({"X": 0}, {}, [("in", "-> X", "2")]))
    assert run.series["X"][-1] == pytest.approx(2 * DAYS)
    assert "empty_start" in codes(found)


def test_a_sum_too_long_for_one_expression_is_split():
    many = {f"weight_of_group_{at}": 1e-3 for at in range(900)}
    found, _ = agrees(sir_file(f"beta * S * I / 1000 * ({' + '.join(many)})", many))
    assert "part" in found.scenario.model.derived


def test_events_with_plain_numbers_become_interventions():
    events = [
        ("lock", "time >= 20", {"beta": "0.1", "gamma": "0.12"}, "0"),
        ("open", "50 < time && time < 60", {"beta": "0.4"}),
    ]
    found, run = agrees(sir_file(events=events), infected=["I"])
    schedule, single = found.scenario.interventions
    assert (schedule.time, schedule.values, single.start_day) == ([20, 50], [0.1, 0.4], 20)
    assert run.summary.r0 == pytest.approx(3)
    assert codes(found) == {"events_as_interventions"}


def test_events_that_read_parameters_go_on_following_them():
    def file(**values):
        events = [
            ("lock", "on == 1 && time / 7 > week", {"beta": "beta * share"}),
            ("ease", "clock >= 60", {"beta": "(beta + first) / 2 + time / 1000"}),
        ]
        values = {"on": 0, "week": 3, "share": 0.3, "first": None, "clock": None} | values
        return sir_file(
            parameters=values, events=events, initial={"first": "beta"}, rules={"clock": "time + 2"}
        )

    agrees(file())
    changes = {"on": 1, "week": 2, "share": 0.5, "beta": 0.35}
    found, _ = agrees(file(), (file(**changes), changes))
    assert refusal_of(run_of, found, parameters={"week": 20}).code == "constraint_broken"


@pytest.mark.parametrize(
    ("level", "trigger"),
    [((2, 4), "time >= 0"), ((3, 1), "time >= 0"), ((2, 4), "time < 5 || time > 30")],
)
def test_a_trigger_that_is_true_at_the_start_fires_as_its_level_has_it(level, trigger):
    agrees(sir_file(events=[("early", trigger, {"beta": "0.5"})], level=level))


@pytest.mark.parametrize(
    "assignments",
    [
        {"I": "I + 30"},
        {"I": "5"},
        {"S": "0.6 * S", "R": "R + 0.3 * S + I", "I": "0.1 * S"},
        {"S": "S - 20", "I": "I + 20"},
        {"S": "S * (1 - beta)", "R": "R + beta * S"},
    ],
)
def test_events_on_species_become_transfers(assignments):
    found, _ = agrees(sir_file(events=[("jump", "time >= 15", assignments)]))
    assert ("fixed_numbers" in codes(found)) == ("beta" in str(assignments))
    assert ("capped_transfer" in codes(found)) == ("- 20" in str(assignments))


def test_an_event_that_only_records_is_left_out_with_a_warning():
    events = [("peak", "rateOf(I) < 0", {"day": "time"})]
    text = sir_file(parameters={"day": 0, "week": None}, events=events, rules={"week": "day / 7"})
    found = imported(text)
    assert "'day', 'week'" in message_of(found, "left_out")
    assert_exact(run_of(found).series["I"], run_of(imported(sir_file())).series["I"])


@pytest.mark.parametrize(
    ("seconds", "word"), [(86_400, None), (31_536_000, "years"), (1, "seconds")]
)
def test_a_stated_unit_of_time_other_than_days_is_warned_of(seconds, word):
    def edit(model):
        (definition := model.createUnitDefinition()).setId("tick")
        (unit := definition.createUnit()).initDefaults()
        unit.setKind(libsbml.UNIT_KIND_SECOND)
        unit.setMultiplier(seconds)
        model.setTimeUnits("tick")

    found = imported(sir_file(edit=edit), infected=["I"])
    assert word in message_of(found, "time_unit") if word else not found.warnings
