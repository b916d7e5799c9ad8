import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats
from scipy.integrate import solve_ivp

from tests.helpers import (
    assert_exact,
    codes,
    flow,
    message_of,
    model_of,
    refusal_of,
    run,
    scale,
    simulate,
    sir,
)
from tests.references import Piecewise

WARD = model_of(
    "S X A B",
    "",
    [flow("X", "A", "0.15 * X", name="cures"), flow("X", "B", "X / 20")],
    initial={"X": 1000},
)
SIRS = sir(parameters={"w": 0.02}, flows=[flow("R", "S", "w * R")])


def transfer(source, target, day, **fields):
    return {"kind": "transfer", "source": source, "target": target, "start_day": day, **fields}


@pytest.mark.parametrize("stages", [1, 2, 7, 200])
def test_an_erlang_stay_has_the_gamma_law_and_keeps_the_shares(stages):
    result = simulate(WARD, stages={"X": stages}, days=30)
    staying = 1000 * stats.gamma(stages, scale=5 / stages).sf(result.time)
    assert_exact(result.series["X"], staying)
    assert_exact(result.series["A"], 0.75 * (1000 - staying))
    assert list(result.series) == ["S", "X", "A", "B"]


def test_a_cohort_leaves_a_fixed_stay_together_and_its_flows_count_it():
    series = ["X", "B", "total_cures", "new_cures"]
    moves = [transfer("S", "X", 2, amount=400), transfer("X", "S", 4, fraction=0.5)]
    result = simulate(WARD, stages={"X": "fixed"}, days=8, series=series, interventions=moves)
    assert result.series["X"] == approx([1000, 1000, 1400, 1400, 700, 200, 200, 0, 0])
    assert result.series["new_cures"] == approx([0, 0, 0, 0, 0, 375, 0, 150, 0])
    assert (result.series["total_cures"][-1], result.series["B"][-1]) == approx((525, 175))


def test_those_whom_a_transfer_brings_have_just_arrived_and_it_takes_from_all_stages():
    moves = [transfer("S", "X", 3, amount=400), transfer("X", "S", 6, fraction=0.5)]
    result = simulate(WARD, stages={"X": 4}, days=20, interventions=moves)
    t, stay = result.time, stats.gamma(4, scale=5 / 4).sf
    expected = (1000 * stay(t) + 400 * stay(t - 3) * (t >= 3)) * np.where(t >= 6, 0.5, 1)
    assert_exact(result.series["X"], expected)


def test_a_campaign_feeds_a_fixed_stay_and_a_transfer_thins_its_past():
    feed = {"kind": "campaign", "source": "S", "target": "X", "per_day": 10, "end_day": 8}
    moves = [feed, transfer("X", "S", 7, fraction=0.4)]
    result = simulate(WARD, initial={}, stages={"X": "fixed"}, days=14, interventions=moves)
    expected = [0, 10, 20, 30, 40, 50, 50, 30, 34, 28, 22, 16, 10, 0, 0]
    assert_exact(result.series["X"], expected)
    assert_exact(sum(result.series.values()), 1e6, 1e-12)


def test_a_campaign_takes_from_all_stages_until_nobody_is_left():
    drain = {"kind": "campaign", "source": "X", "target": "S", "per_day": 100}
    result = simulate(WARD, stages={"X": 3}, days=12, interventions=[drain])

    def rates(_, y):
        onward = 0.6 * y[:3]
        return [*(np.append(0, onward[:2]) - onward - 100 * y[:3] / y[:3].sum()), 0.75 * onward[2]]

    def empty(_, y):
        return sum(y[:3]) - 1e-7

    empty.terminal = True
    exact = solve_ivp(
        rates, (0, 12), [1000, 0, 0, 0], events=empty, rtol=1e-12, atol=1e-12, dense_output=True
    )
    states = exact.sol(np.minimum(result.time, exact.t[-1]))
    assert_exact(result.series["X"], states[:3].sum(axis=0))
    assert_exact(result.series["A"], states[3])


def fixed_seir(beta, days):
    """S alone: everyone else is the difference of two of its past values."""

    def infectious(inside, past):
        return past(7)[0] - past(3)[0] + 10 * (inside < 4) + 20 * (3 < inside < 7)

    def rates(t, y, inside, past):
        return [-beta(inside) * y[0] * infectious(inside, past) / 1e6]

    solved = Piecewise(rates, [1e6 - 30], range(days + 1), before=[1e6 - 30])
    t = np.arange(days + 1)
    s = lambda lag: solved(np.maximum(t - lag, 0))[0]  # noqa: E731
    return s(0), s(7) - s(3) + 10 * (t < 4) + 20 * ((t >= 3) & (t < 7))


FIXED_SEIR = {
    "model": "seir",
    "parameters": {"beta": 0.6, "sigma": 1 / 3, "gamma": 0.25},
    "initial": {"E": 20, "I": 10},
    "stages": {"E": "fixed", "I": "fixed"},
    "days": 150,
}


def test_two_fixed_stays_in_a_row_under_a_lockdown():
    lockdown = [scale(0.2, start_day=40, end_day=70)]
    susceptible, infectious = fixed_seir(lambda t: 0.12 if 40 < t < 70 else 0.6, 150)
    result = simulate(**FIXED_SEIR, interventions=lockdown)
    assert_exact(result.series["S"], susceptible)
    assert_exact(result.series["I"], infectious)
    vary = [{"target": "beta", "values": [0.5, 0.6, 0.7]}]
    batch = run("sweep", scenario=FIXED_SEIR | {"interventions": lockdown}, vary=vary, series=["I"])
    assert_exact(batch.series["I"][1], infectious)


def test_a_fixed_stay_keeps_no_rounding_of_its_peak():
    """The decline must go on at the rate of the linear model, far below the peak's last digit."""
    result = simulate(
        "sir", parameters={"beta": 0.6, "gamma": 0.2}, stages={"I": "fixed"}, days=200
    )
    r = 0.6 * result.series["S"][-1] / 1e6
    rate = optimize.brentq(lambda x: r * -math.expm1(-5 * x) / x - 1, -5, -1e-3)
    infected = result.series["I"]
    assert 0 < infected[200] < 1e-25
    assert math.log(infected[200] / infected[150]) / 50 == approx(rate, rel=1e-6)


def test_a_fixed_stay_empties_when_infection_stops_and_stays_empty():
    stop = [scale(0, start_day=20, end_day=40)]
    result = simulate("sir", stages={"I": "fixed"}, interventions=stop)
    assert result.series["I"][29] > 1
    assert not result.series["I"][31:].any()
    assert result.summary.duration == approx(30, abs=0.01)


@pytest.mark.parametrize(
    ("beta", "stages"), [(0.3, 3), (0.02, 3), (0.3, "fixed"), (0.001, "fixed"), (4, "fixed")]
)
def test_the_growth_rate_solves_the_renewal_equation(beta, stages):
    def excess(x):
        left = math.exp(-10 * x) if stages == "fixed" else (1 + 10 * x / stages) ** -stages
        return beta * (1 - left) / x - 1

    rate = optimize.brentq(
        excess, *((1e-6, 5) if beta > 0.1 else (-0.29 if stages == 3 else -2, -1e-6))
    )
    result = run("analyze", model="sir", parameters={"beta": beta}, stages={"I": stages})
    assert (result.r0, result.growth_rate) == approx((10 * beta, rate), rel=1e-9)
    assert result.disease_free.eigenvalues[0].real == approx(rate, rel=1e-6)
    assert result.r0_formula == "beta/gamma"


def test_stages_give_the_eigenvalues_of_the_model_written_out():
    chain = [flow(a, b, f"3 * w * {a}") for a, b in (("R", "R2"), ("R2", "R3"), ("R3", "S"))]
    written = sir(parameters={"w": 0.02}, flows=chain) | {
        "compartments": ["S", "I", "R", "R2", "R3"]
    }
    (staged,), (plain,) = (
        run("analyze", **each).endemic
        for each in ({"model": SIRS, "stages": {"R": 3}}, {"model": written})
    )
    assert staged.state["R"] == approx(3 * plain.state["R"])
    for ours, theirs in zip(staged.eigenvalues, plain.eigenvalues, strict=True):
        assert (ours.real, ours.imag) == approx((theirs.real, theirs.imag), abs=1e-9)


def test_fixed_immunity_makes_the_endemic_state_oscillate():
    """Hethcote, Stech and van den Driessche (1981). An exponential stay cannot."""
    assert run("analyze", model=SIRS).endemic[0].stability == "stable"
    scenario = {"model": SIRS, "parameters": {"w": 0.01}, "stages": {"R": "fixed"}}
    (state,) = run("analyze", **scenario).endemic
    root, force = (
        complex(state.eigenvalues[0].real, state.eigenvalues[0].imag),
        0.3 * state.state["I"] / 1e6,
    )
    assert abs(root + force * (1 + 0.1 * (1 - np.exp(-100 * root)) / root)) < 1e-9
    assert state.stability == "unstable"
    assert np.ptp(simulate(**scenario, days=3000).series["I"][-300:]) > state.state["I"]


def test_a_stiff_model_may_have_stays():
    model = sir(flows=[flow("R", "Q", "1e5 * R"), flow("Q", "R", "1e5 * Q")]) | {
        "compartments": ["S", "I", "R", "Q"]
    }
    for stages in (3, "fixed"):
        result = simulate(model, stages={"I": stages}, days=100)
        assert "Radau" in result.solver.method
        assert_exact(
            result.series["I"], simulate("sir", stages={"I": stages}, days=100).series["I"]
        )


def test_nobody_leaves_a_fixed_stay_whose_rate_is_zero():
    result = simulate("sir", parameters={"gamma": 0}, stages={"I": "fixed"}, days=100)
    assert_exact(result.series["I"], 1e6 / (1 + 99_999 * np.exp(-0.3 * result.time)))


def test_a_delayed_outflow_that_overdraws_points_to_history_and_stages():
    result = simulate(
        sir(recovery="delay(beta * S * I / N, 10)", parameters={"beta": 0.05}),
        interventions=[transfer("I", "R", 1, fraction=1)],
    )
    assert "negative_compartment" in codes(result)
    assert all(
        word in message_of(result, "negative_compartment") for word in ("'history'", "'stages'")
    )


@pytest.mark.parametrize(
    ("model", "fields", "at", "words"),
    [
        ("sir", {"stages": {"J": 2}}, "/stages/J", "Unknown compartment"),
        ("sir", {"stages": {"R": 2}}, "/stages/R", "Nobody leaves"),
        ("sir", {"stages": {"I": 0}}, "/stages/I", "or as 'fixed'"),
        ("sir", {"stages": {"I": 10**12}}, "/stages/I", "LAZARETTO_MAX_COMPARTMENTS"),
        ("sir", {"stages": {"S": "fixed"}}, "/stages/S", "parameters alone"),
        (
            sir(recovery="gamma * I / (1 + I)", stages={"I": 2}),
            {},
            "/model/stages/I",
            "proportional",
        ),
        (sir(recovery="gamma * delay(I, 1)"), {"stages": {"I": 2}}, "/stages/I", "proportional"),
        (
            "sir",
            {"stages": {"I": "fixed"}, "interventions": [scale(2, "gamma")]},
            "/interventions/0/parameter",
            "fixed stay",
        ),
        (
            "sir",
            {
                "stages": {"I": "fixed"},
                "interventions": [{"kind": "campaign", "source": "I", "per_day": 1}],
            },
            "/interventions/0/source",
            "'every'",
        ),
        (
            sir(),
            {"stages": {"I": "fixed"}, "parameters": {"gamma": -1}},
            "/parameters/gamma",
            "stay in I",
        ),
    ],
)
def test_a_stay_that_cannot_be_is_refused(model, fields, at, words):
    ((pointer, detail),) = refusal_of(simulate, model, **fields).faults
    assert pointer == at
    assert words in detail


@pytest.mark.parametrize("days", [30, 49, 7])
def test_a_stay_ends_before_a_transfer_on_its_last_day_whatever_the_rounding(days):
    flows = [
        flow("X", "A", f"X * (1 - 0.05) * (1 / {days})"),
        flow("X", "B", f"X * 0.05 * (1 / {days})"),
    ]
    moves = [transfer("X", "S", days, fraction=1), transfer("A", "B", days, fraction=1)]
    result = simulate(WARD | {"flows": flows}, stages={"X": "fixed"}, days=50, interventions=moves)
    assert result.series["B"][-1] == approx(1000)


def test_the_figures_see_that_infection_reaches_only_a_last_stage():
    leaky = [
        flow("V", "I", "beta * V * I / N", infection=True),
        flow("V", "S", "V / 60"),
        flow("S", "V", "S / 60"),
    ]
    model = sir(flows=leaky, compartments=["S", "I", "R", "V"])
    result = simulate(
        model,
        stages={"V": 3},
        initial={"V": 9e5, "I": 1e-9},
        days=60,
        step=0.01,
        series=["I", "r_effective"],
    )
    growth = np.gradient(np.log(result.series["I"]), 0.01)
    assert result.series["r_effective"][1:-1] == approx(1 + 10 * growth[1:-1], rel=1e-5)
    assert (result.summary.r_initial, result.summary.r0) == approx((0.3, 3))
    assert "staged_susceptibles" in codes(result)
    assert simulate("sir", stages={"S": 3}).summary.growth_rate == approx(-0.1)


def test_many_stages_are_not_taken_for_stiffness():
    assert simulate(SIRS, stages={"I": 100, "R": 100}, days=1500).solver.method == "DOP853"


def test_the_latent_hold_a_strain_even_if_they_are_not_listed_as_infected():
    assert "below_one_person" not in codes(
        simulate("asiqr-conserving", stages={"Iu": "fixed"}, days=60)
    )
