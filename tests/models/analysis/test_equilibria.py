"""Every endemic state is found, and judged rightly, whatever the kind of model."""

import math

import numpy as np
import pytest
from pytest import approx

from tests.helpers import codes, flow, refusal_of, run, simulate, sir

N = 1e6


def infection(source, target, rate):
    return flow(source, target, rate, infection=True)


def model(compartments, infected, flows, initial=None, **parameters):
    names = {"compartments": compartments.split(), "infected": infected.split()}
    return names | {
        "flows": flows,
        "parameters": parameters,
        "population": N,
        "initial": initial or {},
    }


def analyze(definition, **parameters):
    return run("analyze", model=definition, parameters=parameters)


def along(definition, target, lower, upper, **parameters):
    scenario = {"model": definition, "parameters": parameters}
    span = {"target": target, "lower": lower, "upper": upper, "points": 3}
    return run("bifurcation", scenario=scenario, along=span)


def settled(definition, days=20_000):
    return simulate(definition, days=days, step=days).summary.final


def sirs(rate="beta * S * I / N"):
    return sir(rate, flows=[flow("R", "S", "w * R")], parameters={"w": 0.01})


TREATED = model(
    "S I",
    "I",
    [infection("S", "I", "beta*S*I/N"), flow("I", "S", "gamma*I + r*I/(1 + I/k)")],
    beta=0.3,
    gamma=0.1,
    r=0.4,
    k=1e4,
)


@pytest.mark.parametrize("rate", ["beta * S * I / N", "beta * S * I / (S + I + R)"])
@pytest.mark.parametrize(
    ("r0", "gamma", "w"), [(3, 0.1, 0.01), (1.00001, 0.1, 0.01), (20, 1e3, 1e-5)]
)
def test_waning_immunity_in_a_closed_population(rate, r0, gamma, w):
    result = analyze(sirs(rate), beta=r0 * gamma, gamma=gamma, w=w)
    i = N * (1 - 1 / r0) * w / (w + gamma)
    [endemic] = result.endemic
    assert endemic.state == approx({"S": N / r0, "I": i, "R": gamma * i / w}, rel=1e-9)
    force = r0 * gamma * i / N
    roots = np.sort(np.roots([1, force + w, force * (gamma + w)]).astype(complex))[::-1]
    assert [complex(e.real, e.imag) for e in endemic.eigenvalues] == approx(list(roots))
    assert (endemic.stability, codes(result)) == ("stable", set())


@pytest.mark.parametrize("definition", [sir(), sirs()])
def test_the_threshold_itself_is_marginal(definition):
    result = analyze(definition, beta=0.1)
    assert (result.disease_free.stability, result.endemic, codes(result)) == (
        "marginal",
        [],
        {"no_growth"},
    )


@pytest.mark.parametrize(("gap", "count"), [(1e-2, 2), (1e-9, 2), (-1e-9, 0)])
def test_both_states_are_found_next_to_a_fold(gap, count):
    gamma, r, k = 0.1, 0.4, 1e4
    fold = (math.sqrt(gamma * (N + k) + r * k) + math.sqrt(r * k)) ** 2 * N / (N + k) ** 2
    beta = fold * (1 + gap)
    roots = np.roots([-beta / N / k, (beta - gamma) / k - beta / N, beta - gamma - r])
    endemic = analyze(TREATED, beta=beta).endemic
    assert [each.state["I"] for each in endemic] == approx(
        sorted(roots[roots.imag == 0].real), rel=1e-9
    )
    assert [each.stability for each in endemic] == ["unstable", "stable"][:count]


def test_each_strain_has_its_boundary_state():
    flows = [flow(None, "S", "mu * N")] + [flow(c, None, f"mu * {c}") for c in "SABR"]
    for strain in "AB":
        flows += [
            infection("S", strain, f"b{strain} * S * {strain} / N"),
            flow(strain, "R", f"0.09 * {strain}"),
        ]
    result = analyze(model("S A B R", "A B", flows, mu=0.01, bA=0.2, bB=0.4))
    assert result.r0_formula.startswith("max(")
    assert [(each.state, each.stability) for each in result.endemic] == [
        (approx({"S": 5e5, "A": 5e4, "B": 0, "R": 4.5e5}), "unstable"),
        (approx({"S": 2.5e5, "A": 0, "B": 7.5e4, "R": 6.75e5}), "stable"),
    ]


def test_hosts_and_vectors_with_logistic_growth_or_a_fixed_total():
    flows = [
        infection("S", "I", "a*S*W/N"),
        flow("I", "S", "0.1*I"),
        infection("V", "W", "a*V*I/N"),
    ]
    closed = model("S I V W", "I W", [*flows, flow("W", "V", "0.2*W")], {"V": 4e5, "I": 9}, a=0.5)
    result = analyze(closed)
    assert [each.state for each in result.endemic] == [approx(settled(closed), rel=1e-7)]
    assert result.r0 == approx((0.5 * 0.6 / 0.2 * 0.5 * 0.4 / 0.1) ** 0.5)
    deaths = [flow("W", None, "0.2*W"), flow("V", None, "0.2*V")]
    births = flow(None, "V", "0.5*(V + W)*(1 - (V + W)/N)")
    breeding = closed | {"flows": [*flows, *deaths, births]}
    assert [each.state for each in analyze(breeding).endemic] == [
        approx(settled(breeding), rel=1e-7)
    ]
    fed = closed | {"flows": [*flows, *deaths, flow(None, "V", "0.4*N")]}
    result = analyze(fed)
    assert result.r0 == approx(math.sqrt(0.5 * 0.6 * 0.5 * 2 / (0.1 * 0.2)))
    assert eval(
        result.r0_formula.replace("^", "**"), {"a": 0.5, "N": N, "S": 0.6 * N, "sqrt": math.sqrt}
    ) == approx(result.r0)
    assert along(fed, "a", 0, 1).direction == "forward"


def test_a_leaky_vaccine_and_a_count_of_deaths():
    flows = [
        infection("S", "I", "0.5*S*I/N"),
        infection("V", "I", "0.1*V*I/N"),
        flow("S", "V", "v*S"),
    ]
    flows += [flow("I", "R", "0.1*I"), flow(None, "S", "mu*N")] + [
        flow(c, "D", f"mu*{c}") for c in "SVIR"
    ]
    definition = model("S V I R D", "I", flows, {"I": 10}, v=0.01, mu=0.01)
    result, final = analyze(definition), settled(definition)
    assert result.r0 == approx(0.3 / 0.11)
    assert eval(result.r0_formula, {"v": 0.01, "mu": 0.01}) == approx(result.r0)
    assert result.endemic[0].state == {c: approx(final[c], rel=1e-7) for c in "SVIR"} | {"D": None}
    assert (result.endemic[0].stability, "accumulating" in codes(result)) == ("stable", True)


def test_an_infection_that_nobody_leaves_takes_everyone():
    [endemic] = analyze(model("S I", "I", [infection("S", "I", "0.3*S*I/N")])).endemic
    assert (endemic.state, endemic.stability) == (approx({"S": 0, "I": N}), "stable")


@pytest.mark.parametrize("history", ["initial", "disease_free"])
def test_people_in_a_delay_count_towards_the_total(history):
    waning = flow("R", "S", "delay(gamma * I, 10)")
    definition = sir(flows=[waning], history=history, initial={"I": 1000, "R": 5000})
    [endemic] = analyze(definition).endemic
    assert (endemic.state, endemic.stability) == (
        approx(settled(definition, 3000), rel=1e-6),
        "stable",
    )


@pytest.mark.parametrize(("share", "stability"), [(0.999, "stable"), (1.001, "unstable")])
def test_stability_changes_at_the_critical_lag(share, stability):
    # Hutchinson's equation, I' = r I (1 - I(t - lag)/K), is stable while r lag < pi/2.
    flows = [infection("S", "I", "0.3 * I * (1 - delay(I, lag)/N)"), flow("I", "S", "0.1 * I")]
    [endemic] = analyze(model("S I", "I", flows, lag=1), lag=share * math.pi / 2 / 0.2).endemic
    assert (endemic.state["I"], endemic.stability) == (approx(N * 2 / 3), stability)
    assert endemic.eigenvalues[0].imag == approx(0.2, rel=0.01)


def test_a_closed_delay_model_below_threshold_is_stable():
    assert analyze("asiqr-conserving", beta=0.1).disease_free.stability == "stable"


def test_what_is_left_out_is_said():
    seasonal = sir("beta * (1 + 0.5 * cos(t)) * S * I / N")
    lockdown = {"kind": "scale", "parameter": "beta", "factor": 0.1, "start_day": 0}
    result = run("analyze", model=seasonal, interventions=[lockdown])
    assert (result.r0, codes(result)) == (approx(4.5), {"time_frozen", "interventions_ignored"})
    twins = [infection("S", c, f"0.3*S*{c}/N") for c in "AB"] + [
        flow(c, "S", f"0.1*{c}") for c in "AB"
    ]
    assert "endemic_not_isolated" in codes(analyze(model("S A B", "A B", twins)))


@pytest.mark.parametrize(
    ("k", "direction"), [(1, "backward"), (7.99e5, "backward"), (8.01e5, "forward")]
)
def test_the_direction_turns_where_theory_says(k, direction):
    # Backward if and only if r / k > beta / N at the threshold, beta = gamma + r.
    result = along(TREATED, "beta", 0.01, 3, k=k)
    assert (result.threshold, result.direction) == (approx(0.5, rel=1e-12), direction)


def test_a_threshold_along_a_rate_that_lowers_r0():
    result = along(sirs(), "gamma", 0, 100)
    assert (result.threshold, result.direction) == (approx(0.3, rel=1e-12), "forward")
    assert codes(along(sirs(), "beta", 0.2, 1)) == {"no_threshold"}
    assert codes(along("sir", "beta", 0, 1)) == {"no_direction"}


def test_a_bad_range_is_refused():
    assert refusal_of(along, "sir", "beta", -1, 1).code == "constraint_broken"
    assert refusal_of(along, "sir", "beta", 1, 1).faults[0][0] == "/along/upper"
    assert refusal_of(along, "sir", "population", -5, 100).code == "invalid_target"


@pytest.mark.parametrize("population", [1, 600, 1e12])
@pytest.mark.parametrize("excess", [-1e-8, 0, 1e-8, 1e-4])
def test_a_tiny_endemic_state_appears_just_above_the_threshold(population, excess):
    omega = 0.00005 + 0.5 + 0.02 + 0.98
    parameters = {"beta1": 0, "beta2": omega / 600 * (1 + excess)}
    result = run("analyze", model="sqir", population=population, parameters=parameters)
    infected = approx(0.03 / omega * excess / (1 + excess), rel=1e-6, abs=0)
    assert [(e.state["I"], e.stability) for e in result.endemic] == [(infected, "stable")] * (
        excess > 0
    )
    assert result.disease_free.stability == ["marginal", "unstable", "stable"][int(np.sign(excess))]
