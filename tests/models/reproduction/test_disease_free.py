import math

import numpy as np
import pytest
from pytest import approx

from tests.helpers import (
    analyze,
    codes,
    flow,
    infection,
    message_of,
    model_of,
    refusal_of,
    run,
    simulate,
    sir,
)

MALARIA = model_of(
    "Sh Ih Sv Iv",
    "Ih Iv",
    [
        infection("Sh", "Ih", "0.1 * Sh * Iv / (Sh + Ih)"),
        infection("Sv", "Iv", "0.2 * Sv * Ih / (Sh + Ih)"),
        flow("Ih", "Sh", "0.05 * Ih"),
        flow("Iv", "Sv", "0.25 * Iv"),
    ],
    not_people=["Sv", "Iv"],
    parameters={"m": 4},
    population=1000,
    initial={"Ih": 50, "Sv": "m * N - 100", "Iv": 100},
)
GROUPS = model_of(
    "S1 S2 I1 I2 R",
    "I1 I2",
    [
        infection("S1", "I1", "b * S1 * (9 * I1 / 3e5 + 2 * I2 / 7e5)"),
        infection("S2", "I2", "b * S2 * (I1 / 3e5 + 5 * I2 / 7e5)"),
        flow("I1", "R", "0.2 * I1"),
        flow("I2", "R", "0.2 * I2"),
    ],
    parameters={"b": 0.04},
    initial={"S2": 6.9e5, "I2": 1e4, "I1": 10},
)
GROUPS_R0 = max(np.linalg.eigvals(0.2 * np.array([[9, 2 * 3 / 7], [7 / 3, 5]])))
CHOLERA = model_of(
    "S I R W",
    "I W",
    [
        infection("S", "I", "0.5 * S * W / (1e4 + W)"),
        flow("I", "R", "0.2 * I"),
        flow(None, "W", "I"),
        flow("W", None, "W / 10"),
    ],
    not_people=["W"],
    population=2000,
    initial={"W": 1000},
)


def test_hosts_and_mosquitoes_keep_their_numbers():
    result, r0 = analyze(MALARIA), math.sqrt(0.1 / 0.25 * 0.2 * 4 / 0.05)
    assert result.disease_free.state == {"Sh": 1000, "Ih": 0, "Sv": 4000, "Iv": 0}
    assert (result.r0, result.disease_free.stability) == (approx(r0), "unstable")
    assert result.herd_immunity_threshold == approx(1 - 1 / r0**2)
    assert result.r0_elasticities == approx({"m": 0.5})
    assert "separate_populations" not in codes(result)


def test_only_people_count_as_infected_and_the_first_of_them_takes_the_remainder():
    flows = [each | {"name": each["target"] + "_in"} for each in MALARIA["flows"]]
    model = MALARIA | {"compartments": ["Sv", "Iv", "Sh", "Ih"], "flows": flows}
    result = simulate(model, series=["Sh", "total_Ih_in"])
    assert result.series["Sh"][0] == 950
    assert result.summary.attack_rate == approx(result.series["total_Ih_in"][-1] / 1000)


def test_unlinked_compartments_are_named_until_the_model_says_what_they_are():
    unsaid = MALARIA | {"not_people": None, "population": 5000, "initial": {"Sv": 4000}}
    assert "'Sv', 'Iv'" in message_of(simulate(unsaid), "separate_populations")
    assert "separate_populations" in codes(run("validate", **unsaid))
    assert "separate_populations" not in codes(simulate(unsaid | {"not_people": []}))
    assert "separate_populations" not in codes(simulate("asiqr"))


def test_two_closed_groups_have_one_r0_in_a_run_a_sweep_and_a_fit():
    result = simulate(GROUPS, days=30)
    vary = [{"target": "b", "values": [0.04]}]
    swept = run("sweep", scenario={"model": GROUPS}, vary=vary, metrics=["r0"])
    observed = [
        {"series": "I1", "time": result.time.tolist(), "values": result.series["I1"].tolist()}
    ]
    estimate = [{"target": "b", "lower": 0.01, "upper": 0.1}]
    fit = run("fit", scenario={"model": GROUPS}, observations=observed, estimate=estimate, seed=0)
    assert [result.summary.r0, swept.metrics["r0"][0], fit.metrics["r0"].value] == approx(
        [GROUPS_R0] * 3
    )


def test_the_immune_of_a_shared_compartment_go_back_in_proportion():
    state = analyze(GROUPS, initial={"S2": 3e5, "R": 5e5}).disease_free.state
    assert (state["S1"], state["S2"], state["R"]) == approx((4e5, 6e5, 0))


def test_immunity_that_no_flow_gives_moves_only_r_initial():
    result = simulate(sir() | {"compartments": ["S", "I", "R", "V"]}, initial={"V": 7e5, "I": 1})
    assert (result.summary.r0, result.summary.r_initial) == approx((3, 0.9), rel=1e-5)
    assert "start_differs" in codes(result)


def test_germs_in_the_water_take_nobody_from_the_susceptible():
    result = simulate(CHOLERA)
    assert result.series["S"][0] == 2000
    assert result.summary.r0 == approx(0.5 * 2000 / 1e4 / 0.2 * 10)
    ill = np.flatnonzero(result.series["I"] >= 1)[-1]
    assert ill < result.summary.duration < ill + 1


def test_germs_count_in_r0_even_if_infected_omits_them_and_people_draw_a_warning():
    assert simulate(CHOLERA | {"infected": ["I"]}).summary.r0 == approx(5)
    relapsing = sir(flows=[flow("R", "I", "0.01 * R"), flow("R", None, "0.02 * R")])
    assert "'R'" in message_of(simulate(relapsing), "unlisted_carriers")


def test_vectors_that_are_never_born_are_counted_as_they_start():
    dying = MALARIA | {"flows": [*MALARIA["flows"], flow("Sv", None, "0.01 * Sv")]}
    result = simulate(dying)
    assert result.summary.r0 == approx(math.sqrt(6.4))
    assert "no_disease_free_state" in codes(result)


def test_a_stated_disease_free_state_is_taken_as_it_is():
    assert simulate("sir", disease_free={"R": 5e5}).summary.r0 == approx(1.5)
    moving = analyze("sqir", disease_free={"S": 300})
    assert moving.r0 == approx(analyze("sqir").r0 / 2)
    assert (moving.disease_free.stability, "not_at_rest" in codes(moving)) == (None, True)
    assert "susceptibles_absent" in codes(simulate(MALARIA, disease_free={"Sh": 1000}))


@pytest.mark.parametrize(
    ("model", "fields", "at", "words"),
    [
        (sir(not_people=["W"]), {}, "/model/not_people/0", "Unknown compartment"),
        (sir(not_people=["R", "R"]), {}, "/model/not_people/1", "twice"),
        (sir(not_people=["S", "I", "R"]), {}, "/model/not_people", "Leave the people out"),
        (sir(period=0), {}, "/model/period", "greater than 0"),
        ("sir", {"disease_free": {"X": 1}}, "/disease_free/X", "Unknown compartment"),
        ("sir", {"disease_free": {"I": 1}}, "/disease_free/I", "Leave it out"),
        ("sir", {"disease_free": {"R": 2e6}}, "/disease_free", "more than the population"),
        (MALARIA | {"not_people": None}, {}, "/initial", "'not_people'"),
    ],
)
def test_a_bad_field_is_named(model, fields, at, words):
    ((pointer, detail),) = refusal_of(simulate, model, **fields).faults
    assert pointer == at
    assert words in detail


def test_vectors_keep_their_number_when_only_the_hosts_infections_are_marked():
    flows = [each | {"infection": each["target"] == "Ih"} for each in MALARIA["flows"]]
    summary = simulate(MALARIA | {"flows": flows}, initial={"Iv": 4000}).summary
    assert (summary.r0, summary.herd_immunity_threshold) == approx((6.4, 1 - 1 / 6.4))


def test_those_infected_from_birth_are_no_germs():
    model = sir(
        flows=[flow(None, "C", "0.01 * I"), flow("C", "R", "0.1 * C")],
        compartments=["S", "I", "R", "C"],
        infected=["I", "C"],
    )
    assert analyze(model, initial={"C": 5e4}).disease_free.state["S"] == 1e6


def test_those_immune_to_both_strains_go_back_to_the_naive():
    flows = []
    for own, other, beta in (("1", "2", 0.3), ("2", "1", 0.2)):
        force = f"{beta} * (I{own} + J{own}) / N"
        flows += [
            infection("S", f"I{own}", f"S * {force}"),
            flow(f"I{own}", f"R{own}", f"I{own} / 10"),
        ]
        flows += [
            infection(f"R{other}", f"J{own}", f"R{other} * {force} / 2"),
            flow(f"J{own}", "R", f"J{own} / 10"),
        ]
    model = model_of("S I1 I2 R1 R2 J1 J2 R", "I1 I2 J1 J2", flows)
    assert simulate(model, initial={"R": 5e5, "R2": 1}, days=1).summary.r0 == approx(3, rel=1e-5)


def test_a_fixed_protection_written_by_hand_holds_its_people():
    flows = [flow("S", "V", "0.002 * S"), flow("V", "S", "0.002 * delay(S, 200)")]
    model = sir(flows=flows, compartments=["S", "I", "R", "V"])
    assert simulate(model, days=1).summary.r0 == approx(3 / 1.4)


@pytest.mark.parametrize("signed", [False, True])
def test_a_model_written_one_term_a_flow_keeps_its_people(signed):
    losses = {"S": "b * S * (I + A) / N", "E": "s * E", "I": "g * I", "A": "g * A"}
    flows = [
        flow(None, c, f"-({rate})") if signed else flow(c, None, rate) for c, rate in losses.items()
    ]
    flows += [
        infection(None, "E", losses["S"]),
        flow(None, "I", "q * s * E"),
        flow(None, "A", "(1 - q) * s * E"),
        flow(None, "R", "g * (I + A)"),
    ]
    model = model_of(
        "S E I A R", "E I A", flows, parameters={"b": 0.3, "g": 0.1, "s": 0.2, "q": 0.4}
    )
    summary = simulate(model, initial={"I": 2e5, "R": 1e5}, days=1).summary
    assert (summary.r0, summary.herd_immunity_threshold) == approx((3, 2 / 3))


def test_germs_that_the_model_does_not_declare_still_go_to_zero():
    assert analyze(CHOLERA | {"not_people": None}).disease_free.state == {
        "S": 1000,
        "I": 0,
        "R": 0,
        "W": 0,
    }


def test_a_model_without_susceptibles_is_told_who_starts_infected():
    flows = [infection(None, "x", "0.4 * x * (1 - x)"), flow("x", None, "0.1 * x")]
    result = simulate(model_of("x", "x", flows, population=1))
    assert result.summary.herd_immunity_threshold == approx(0.75)
    assert "remainder_infected" in codes(result)
