import math

import pytest
from pytest import approx
from scipy.integrate import solve_ivp

from tests.helpers import (
    assert_exact,
    flow,
    infection,
    model_of,
    refusal_of,
    run,
    scale,
    simulate,
    single,
    sir,
)
from tests.references import Piecewise, sir_rates


def gained(rate, days, **fields):
    return simulate(single(rate, **fields), days=days).series["X"][-1] - 1


@pytest.mark.parametrize(
    ("rate", "days", "total"),
    [
        ("if(300 <= t < 300.000001, 1e6, 0)", 365, 1),
        ("if(t > 5, 1, 0) + if(3 >= t, 10, 0)", 10, 35),
        ("floor(t)", 10, 45),
        ("floor(-t / 2)", 4, -6),
        ("mod(t, 3)", 10, 14),
        ("mod(-t, 3)", 4, 7),
        ("if(mod(t, 7) < 5, 1, 0)", 7000, 5000),
        ("if(mod(floor(t / 7), 2) < 1, if(mod(t, 1) < 0.25, 4, 0), 0)", 28, 14),
        ("if(t <= 4, sqrt(4 - t), 0)", 9, 16 / 3),
        ("if(sin(t) > 0.5, 1, 0)", 20 * math.pi, 20 * math.pi / 3),
        ("if(t * t < 2, 1, 0)", 3, math.sqrt(2)),
        ("delay(if(t < 2, 1, 0), 3)", 10, 5),
        ("if(X < 3, 1, 0.5)", 6, 4),
        ("floor(X)", 1 + 1 / 2 + 1 / 3 + 1 / 8, 3.5),
        ("if(delay(X, 1) < 2, 1, 0)", 5, 2),
        ("if(X > 1, 2, 1)", 3, 6),
        ("if(X < 5, sqrt(5 - X), 0)", 9, 4),
        ("meet(2) * population", 3, 6),
    ],
)
def test_every_switch_is_located(rate, days, total):
    assert gained(rate, days) == approx(total, rel=2e-7)


def test_a_switch_in_time_costs_a_few_steps():
    assert simulate(sir("if(t < 50, beta, beta / 2) * S * I / N")).solver.steps < 150


def test_a_condition_on_a_parameter_follows_its_ramp():
    model = single("if(p < 0.25, 1, 0)", parameters={"p": 1})
    result = simulate(model, days=10, interventions=[scale(0, "p", start_day=1, ramp=4)])
    assert result.series["X"][-1] == approx(7, rel=1e-9)


def test_a_series_is_its_expression_as_written_at_each_row():
    derived = {"a": "if(t > 2, 1, 0)", "b": "if(t >= 2, 1, 0)", "c": "mod(t, 2)", "d": "floor(X)"}
    result = simulate(single("1000.3", derived=derived), days=3)
    assert [result.series[name].tolist() for name in derived] == [
        [0, 0, 0, 1],
        [0, 0, 1, 1],
        [0, 1, 0, 1],
        [1, 1001, 2001, 3001],
    ]


def test_care_that_fails_above_a_capacity_agrees_with_scipy_alone_and_in_a_batch():
    model = sir(recovery="if(I < beds, gamma, gamma / 2) * I", parameters={"beds": 5e4})
    state, start, pieces = [1e6 - 10, 10, 0], 0, []
    for gamma, direction in ((0.1, 1), (0.05, -1), (0.1, 1)):

        def full(_, y):
            return y[1] - 5e4

        full.terminal, full.direction = True, direction
        rates = sir_rates(lambda *_: 0.3, gamma)
        found = solve_ivp(
            lambda t, y, f=rates: f(t, y, 0, 0),
            (start, 200),
            state,
            "DOP853",
            events=full,
            dense_output=True,
            rtol=1e-13,
            atol=1e-12,
        )
        pieces += [found.sol(t)[1] for t in range(math.ceil(start), math.floor(found.t[-1]) + 1)]
        state, start = found.y[:, -1], found.t[-1]
    assert_exact(simulate(model, days=200).series["I"], pieces)
    vary = [{"target": "beds", "values": [1e4, 5e4, 1e6]}]
    assert_exact(
        run("sweep", scenario={"model": model, "days": 200}, vary=vary, series=["I"]).series["I"][
            1
        ],
        pieces,
    )


def test_school_terms_agree_with_scipy():
    model = sir("beta * if(10 <= mod(t, 30) < 17.5, 0.1, 1) * S * I / N")
    breaks = [0, 200, *(30 * k + day for k in range(7) for day in (10, 17.5))]
    rates = sir_rates(lambda _, inside: 0.03 if 10 <= inside % 30 < 17.5 else 0.3)
    result = simulate(model, days=200)
    assert_exact(result.series["I"], Piecewise(rates, [1e6 - 10, 10, 0], breaks)(result.time)[1])


@pytest.mark.parametrize("latent", [False, True])
def test_a_condition_that_undoes_itself_is_quoted(latent):
    force = "if(I  >  1000, 0.01, 0.5) * S * I / N"
    flows = [infection("S", "E", force), flow("E", "I", "0.2 * E"), flow("I", "R", "0.1 * I")]
    model = model_of("S E I R", "E I", flows, initial={"I": 10}) if latent else sir(force)
    refusal = refusal_of(simulate, model, days=2000)
    assert refusal.code == "solver_failed"
    assert "'I  >  1000'" in str(refusal)


def test_a_guard_against_an_empty_compartment_does_not_hide_r0():
    result = run("analyze", model=sir("if(I > 0, beta * S * I / N, 0)"))
    assert (result.r0, result.growth_rate, result.r0_formula) == (
        approx(3),
        approx(0.2),
        "beta/gamma",
    )


def test_new_words_take_no_name_from_a_model():
    names = {"if": 2, "mod": 3, "floor": 5, "meet": 7}
    assert gained("if(if < mod, mod(floor, mod) * meet, 0)", 1, parameters=names) == approx(14)
    assert gained("population", 1, derived={"population": "4"}) == approx(4)


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("if(t, 1, 2)", "a comparison"),
        ("if(t < 1, 2)", "if(condition, then, otherwise)"),
        ("(t < 1) * 2", "if(10 <= t < 20, a, b)"),
        ("if(t == 1, 1, 2)", "a comparison"),
        ("if(t > 1 and t < 2, 1, 2)", "nest if"),
        ("t % 7", "mod(x, y)"),
        ("mod(t)", "mod(x, y)"),
        ("floor(t, 2)", "one argument"),
    ],
)
def test_a_miswritten_condition_is_told_how_to_write_it(rate, words):
    assert words in str(refusal_of(simulate, single(rate)))


def test_conditions_are_typeset():
    (equation,) = run("validate", **single("if(1 <= t < 2, floor(t), mod(t, 7))")).equations
    assert (
        r"\lfloor t\right\rfloor & \text{if } 1 \le t < 2 \\ \left(t \bmod 7\right)"
        in equation.latex
    )


def test_a_brief_window_in_a_derived_value_is_seen_on_the_way_up_and_down():
    model = sir(derived={"brief": "if(1000 < I < 1001, 1, 0)"})
    levels = [("brief", 0.5), ("I", 1000), ("I", 1001)]
    thresholds = [{"name": "line", "series": series, "value": value} for series, value in levels]
    brief, wide, narrow = simulate(model, thresholds=thresholds).summary.thresholds
    assert brief.days_above == approx(wide.days_above - narrow.days_above, rel=1e-6)


@pytest.mark.parametrize(
    "rate",
    ["if(mod(t, p) < 5, 1, 0)", "if(sqrt(p - 1) > 0, 0, 1)", "if(log(-1) > 0, 1, 0)", "mod(t, 0)"],
)
def test_a_condition_without_a_value_is_neither_true_nor_false(rate):
    assert refusal_of(gained, rate, 9, parameters={"p": 0}).code == "solver_failed"
    assert gained(f"if(p > 0, {rate}, 2)", 9, parameters={"p": 0}) == approx(18)
