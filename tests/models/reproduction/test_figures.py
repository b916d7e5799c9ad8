import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize

from tests.helpers import (
    codes,
    flow,
    infection,
    message_of,
    model_of,
    refusal_of,
    run,
    scale,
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


def analyze(model, **fields):
    return run("analyze", model=model, **fields)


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


def latent(rate):
    flows = [
        infection("S", "E", "beta * S * I / N"),
        flow("E", "I", rate),
        flow("I", "R", "0.2 * I"),
    ]
    return model_of(
        "S E I R", "E I", flows, parameters={"beta": 0.1}, history="disease_free", initial={"I": 10}
    )


def test_a_declining_outbreak_with_a_fixed_latency_declines():
    rate = optimize.brentq(lambda x: 0.1 * math.exp(-4 * x) - 0.2 - x, -1, 0)
    by_hand = simulate(latent("delay(beta * S * I / N, 4)"), days=5)
    staged = simulate(latent("E / 4"), stages={"E": "fixed"}, days=5)
    assert [by_hand.summary.growth_rate, staged.summary.growth_rate] == approx([rate, rate])


@pytest.mark.parametrize("beta", [0.05, 0.5])
def test_a_fixed_illness_written_by_hand_with_deaths_and_a_latency(beta):
    flows = [
        infection("S", "E", "beta * S * I / N"),
        flow("E", "I", "exp(-mu * a) * delay(beta * S * I / N, a)"),
        flow("I", "R", "beta * exp(-mu * (a + b)) * delay(S, b + a) * delay(I, a + b) / N"),
        *(flow(name, None, f"mu * {name}") for name in "EI"),
    ]
    parameters = {"beta": beta, "mu": 0.02, "a": 3, "b": 6}
    result = simulate(model_of("S E I R", "E I", flows, parameters=parameters), days=1).summary

    def offspring(x):
        return beta * (math.exp(-3 * (x + 0.02)) - math.exp(-9 * (x + 0.02))) / (x + 0.02)

    assert result.r0 == approx(offspring(0))
    assert offspring(result.growth_rate) == approx(1)


def test_a_ward_that_empties_slowly_is_not_the_growth_of_new_infections():
    result = simulate("siqr", parameters={"beta": 0.01, "gamma": 0.001}, days=1)
    assert result.summary.growth_rate == approx(0.01 - 0.06)


def test_tracing_with_a_fixed_latency_grows_as_the_run_does():
    model = latent("E / 4")
    model["flows"].append(flow(None, "I", "-0.01 * E"))
    result = simulate(
        model, parameters={"beta": 0.5}, stages={"E": "fixed"}, population=1e40, days=300
    )
    rate = math.log(result.series["I"][300] / result.series["I"][280]) / 20
    assert result.summary.growth_rate == approx(rate, rel=1e-6)


def born_infected(share):
    births = [
        flow(None, "S", f"0.1 * (N - {share} * I)"),
        infection(None, "I", f"0.1 * {share} * I"),
    ]
    return sir(
        flows=[*births, *(flow(name, None, f"0.1 * {name}") for name in "SIR")],
        parameters={"beta": 0.5},
    )


def test_protection_does_not_reach_infection_at_birth():
    summary = simulate(born_infected(0.5), days=1).summary
    assert (summary.r0, summary.herd_immunity_threshold) == approx((2.75, 1 - 0.15 / 0.5))
    lasting = simulate(born_infected(0.5), parameters={"gamma": -0.06}, days=1)
    assert lasting.summary.herd_immunity_threshold is None
    assert "no_herd_immunity_threshold" in codes(lasting)


@pytest.mark.parametrize(
    ("incidence", "threshold"),
    [
        ("beta * S * I / (S + I + R)", 2 / 3),
        ("beta * (N - I - R) * I / N", 2 / 3),
        ("beta * (S / N)^2 * I", 1 - 3**-0.5),
        ("2 * beta * S * I / (N + S + 5 * I)", 0.8),
    ],
)
def test_the_protected_are_not_susceptible_but_are_still_counted(incidence, threshold):
    assert simulate(sir(incidence), days=1).summary.herd_immunity_threshold == approx(threshold)


def strains(**fields):
    flows = [
        infection("S", "A", "beta * S * A / N"),
        infection("S", "B", "0.4 * S * B / N"),
        *(flow(name, "R", f"0.1 * {name}") for name in "AB"),
    ]
    return model_of("S A B R", "A B", flows, parameters={"beta": 0.2}, initial={"A": 10}, **fields)


def test_r_effective_counts_a_strain_from_the_day_it_arrives():
    arrival = {"kind": "transfer", "target": "B", "amount": 1, "start_day": 130}
    result = simulate(strains(), interventions=[arrival], series=["S", "r_effective"], days=140)
    expected = np.where(result.time < 130, 2, 4) * result.series["S"] / 1e6
    assert result.series["r_effective"] == approx(expected)
    assert (result.summary.r0, result.summary.r_initial) == approx((4, 2), rel=1e-4)


@pytest.mark.parametrize(
    ("incidence", "recovery"),
    [
        ("0.2 * S * log(1 + 5 * beta * I / N)", "gamma * I"),
        ("S * (1 - exp(-beta * I / N))", "gamma * I"),
        ("S * (1 - (1 + beta * I / N / 2)^-2)", "gamma * I"),
        ("beta * S * I / N / (1 + (I / 1e5)^2)", "gamma * I"),
        ("beta * S * I / N", "gamma * I + 1e4 * (1 - exp(-I / 1e5))"),
        ("beta * S * I / N", "gamma * I + if(I < 1e4, I / 100, 50)"),
        ("beta * S * I / N", "gamma * I + min(I / 100, 500)"),
        ("S * min(beta * I / N, 0.02)", "gamma * I"),
    ],
)
def test_r_effective_is_one_at_rest_and_r0_at_a_trace(incidence, recovery):
    model = sir(incidence, recovery, flows=[flow("R", "S", "R")])
    result = simulate(model, days=1500, initial={"I": 1e-3}, series=["r_effective"])
    assert result.series["r_effective"][[0, -1]] == approx([result.summary.r0, 1], rel=1e-7)


def test_r_effective_is_one_where_one_strain_takes_over_the_others_cases():
    model = strains()
    model["flows"] += [infection("B", "A", "2 * B * A / N"), flow("R", "S", "R")]
    result = simulate(
        model,
        parameters={"beta": 0.09},
        initial={"A": 10, "B": 10},
        days=6000,
        series=["A", "B", "r_effective"],
    )
    assert min(result.series["A"][-1], result.series["B"][-1]) > 1000
    assert result.series["r_effective"][-1] == approx(1)


def test_each_strain_is_watched_for_regrowth_in_a_run_and_in_a_study():
    model = strains()
    model["flows"].append(flow("R", "S", "R"))
    boost = [scale(4, start_day=300)]
    scenario = {"model": model, "initial": {"A": 10, "B": 10}, "interventions": boost, "days": 900}
    result = simulate(**scenario)
    assert (result.series["A"] + result.series["B"]).min() >= 20
    day = 300 + np.argmax(result.series["A"][300:] > 1)
    assert any(
        f"near day {each}" in message_of(result, "below_one_person") for each in (day - 1, day)
    )
    vary = [{"target": "scale_1.factor", "values": [1, 4]}]
    assert message_of(run("sweep", scenario=scenario, vary=vary), "below_one_person").startswith(
        "In 1 of 2"
    )


def test_a_model_in_fractions_has_no_duration_and_no_word_of_one_person():
    result = simulate("sir", population=1, initial={"I": 1e-4})
    assert (result.summary.duration, codes(result)) == (None, {"in_fractions"})


def test_a_peak_that_moves_by_whole_rows_has_no_elasticity():
    metrics = ["peak_day.new_infections", "peak_day.I"]
    result = run("sensitivity", scenario={"model": "sir"}, method="local", metrics=metrics)
    assert [result.indices[name]["beta"]["elasticity"] is None for name in metrics] == [True, False]
    assert "'peak_day.new_infections'" in message_of(result, "not_smooth")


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


def test_relapse_is_pointed_out_beside_reinfection_but_imports_are_not_taken_for_it():
    again = [infection("R", "I", "0.1 * R * I / N"), flow("R", "I", "0.01 * R")]
    assert "'R'" in message_of(simulate(sir(flows=again)), "unlisted_carriers")
    imported = sir(
        "S * (beta * I + 1) / N",
        flows=[infection("R", "I", "R * (I + 1) / N"), flow("R", "S", "R")],
    )
    assert codes(simulate(imported)) == {"imported_infection", "not_over"}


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
