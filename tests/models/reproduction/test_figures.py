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
    run,
    scale,
    simulate,
    sir,
)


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


def test_relapse_is_pointed_out_beside_reinfection_but_imports_are_not_taken_for_it():
    again = [infection("R", "I", "0.1 * R * I / N"), flow("R", "I", "0.01 * R")]
    assert "'R'" in message_of(simulate(sir(flows=again)), "unlisted_carriers")
    imported = sir(
        "S * (beta * I + 1) / N",
        flows=[infection("R", "I", "R * (I + 1) / N"), flow("R", "S", "R")],
    )
    assert codes(simulate(imported)) == {"imported_infection", "not_over"}
