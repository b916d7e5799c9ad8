import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import erf, i0e

from lazaretto.models.context import Context
from lazaretto.models.engine.outputs import Outputs
from lazaretto.models.engine.solve import solve
from lazaretto.models.scenario.resolve import resolve
from lazaretto.schemas.scenario import Scenario
from tests.helpers import assert_exact, codes, flow, scale, simulate, single, sir
from tests.references import Piecewise, sir_rates

SHAPES = [
    ("{k} * {a}", lambda k, a, b, t: k * a),
    ("{k} * {a} * {b} / N", lambda k, a, b, t: k * a * b / 1e5),
    ("{k} * {a} / (1 + {b} / 1000)", lambda k, a, b, t: k * a / (1 + b / 1000)),
    ("{k} * {a} * (1 + sin(t / 3)) / 2", lambda k, a, b, t: k * a * (1 + math.sin(t / 3)) / 2),
    ("{k} * {a} * tanh({b} / 5000)^2", lambda k, a, b, t: k * a * math.tanh(b / 5000) ** 2),
    ("{k} * min({a}, 2000 + {b} / 9)", lambda k, a, b, t: k * min(a, 2000 + b / 9)),
]


def random_model(seed, size):
    random = np.random.default_rng(seed)
    links = [
        (*random.choice(size, 2, replace=False), random.integers(size), random.uniform(0.01, 0.8))
        for _ in range(2 * size)
    ]
    shapes = [SHAPES[index] for index in random.integers(len(SHAPES), size=len(links))]
    flows = [
        flow(f"X{a}", f"X{to}", text.format(k=k, a=f"X{a}", b=f"X{b}"))
        for (a, to, b, k), (text, _) in zip(links, shapes, strict=True)
    ]

    def rates(t, y, *_):
        change = np.zeros(size)
        for (a, to, b, k), (_, rate) in zip(links, shapes, strict=True):
            change[[a, to]] += np.array([-1, 1]) * rate(k, y[a], y[b], t)
        return change

    start = random.uniform(0, 1e5 / size, size) * (random.random(size) < 0.7)
    start[0] = 1e5 - start[1:].sum()
    names = [f"X{index}" for index in range(size)]
    initial = dict(zip(names, start.tolist(), strict=True))
    return {"compartments": names, "flows": flows, "population": 1e5, "initial": initial}, rates


@given(seed=st.integers(0, 10**6), size=st.sampled_from([2, 3, 5, 8, 20]))
def test_random_models_agree_with_scipy_and_keep_everyone(seed, size):
    model, rates = random_model(seed, size)
    result = simulate(model, days=30)
    people = np.array(list(result.series.values()))
    assert_exact(people, Piecewise(rates, people[:, 0], [0, 30])(result.time))
    assert_exact(people.sum(axis=0), 1e5, 1e-10)
    assert people.min() >= 0


def test_the_stepper_converges_at_order_eight():
    def error(steps):
        # Switches that change nothing fix the steps, and the tolerance lets every one pass.
        stops = [scale(1, "k", start_day=day) for day in np.arange(1, steps) / steps]
        model = single("-k * X^2", parameters={"k": 2})
        setup = resolve(Scenario(model=model, days=1, interventions=stops), Context())
        solution = solve(setup.runs(), Outputs(finals=("X",)), Context(), tolerance=1.0)
        assert solution.outcomes["steps"] == steps
        return abs(solution.track("X")["final"][0] - 1 / 3)

    assert 7.5 < math.log2(error(8) / error(16)) < 9


def test_a_wave_after_a_deep_trough_keeps_its_timing():
    result = simulate("sir", days=1500, interventions=[scale(0, start_day=20, end_day=900)])
    rates = sir_rates(lambda _, inside: 0 if 20 < inside < 900 else 0.3)
    expected = Piecewise(rates, [1e6 - 10, 10, 0], [0, 20, 900, 1500], atol=[1e-9, 1e-80, 1e-9])
    np.testing.assert_allclose(result.series["I"], expected(result.time)[1], rtol=1e-6)
    assert "below_one_person" in codes(result)


def test_no_wave_regrows_from_underflow():
    closed = [scale(0, start_day=1, end_day=900)]
    result = simulate("sir", parameters={"beta": 9, "gamma": 1}, days=2000, interventions=closed)
    assert result.summary.final["I"] == 0
    assert "underflow" in codes(result)


def test_a_long_chain_rises_from_zero_as_a_poisson_distribution():
    names = [f"E{stage}" for stage in range(40)]
    flows = [flow(a, b, f"0.5 * {a}") for a, b in itertools.pairwise(names)]
    model = {"compartments": names, "infected": names[1:], "flows": flows, "population": 1e8}
    result = simulate(model, days=100)
    mean = 0.5 * result.time
    assert_exact(result.series["E30"], 1e8 * np.exp(-mean) * mean**30 / math.factorial(30))


@pytest.mark.parametrize("width", [2, 0.05, 0.001])
def test_a_pulse_in_a_rate_is_not_stepped_over(width):
    result = simulate(single(f"exp(-((t - 123.4) / {width})^2) / {width}"))
    assert_exact(
        result.series["X"], 1 + math.sqrt(math.pi) / 2 * (1 + erf((result.time - 123.4) / width))
    )


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        (
            "max(0, sin(2 * pi * t) - 0.99)",
            (math.sqrt(1 - 0.99**2) - 0.99 * math.acos(0.99)) / math.pi,
        ),
        ("exp(5000 * (cos(2 * pi * t + 1) - 1))", i0e(5000)),
        ("sin(pi * t)^2000", math.comb(2000, 1000) / 4**1000),
    ],
)
def test_a_daily_pulse_counts_every_day(rate, area):
    result = simulate(single(f"1000 * {rate}"), days=210)
    assert_exact(result.series["X"], 1 + 1000 * area * result.time)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("max(0, 1 - abs(K - 200.37) / 0.1)", 0.1),
        ("exp(-((K - 200.37) / 0.1)^2)", 0.1 * math.sqrt(math.pi)),
        ("tanh(50 * (K - 200)) - tanh(50 * (K - 201))", 2),
        ("max(0, 1 - abs(delay(K, 100) - 200.37))", 1),
    ],
)
def test_a_window_that_a_compartment_opens_is_not_stepped_over(rate, area):
    flows = [flow(None, "K", "1"), flow(None, "X", rate)]
    final = simulate(single("0", compartments=["X", "K"], flows=flows)).summary.final
    assert final["X"] - 1 == pytest.approx(area, rel=1e-6)


def test_a_root_empties_its_compartment_in_finite_time():
    model = sir("0 * I", "0.5 * sqrt(I)", initial={"I": 100})
    result = simulate(model, days=60)
    assert_exact(result.series["I"], np.maximum(0, 10 - result.time / 4) ** 2)


def test_small_late_counts_survive_a_large_total():
    result = simulate("siqr", days=700, series=["new_detections", "I"])
    decay = math.log(result.series["I"][-2] / result.series["I"][-1])
    expected = 0.03 * (result.series["I"][-2] - result.series["I"][-1]) / decay
    assert result.series["new_detections"][-1] == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize(("model", "most"), [("siqr", 3_000), ("sair", 3_200), ("asiqr", 18_000)])
def test_a_year_takes_few_evaluations(model, most):
    assert simulate(model).solver.evaluations <= most


@pytest.mark.parametrize(
    "force",
    [
        "log(1 + beta * I / N)",
        "1 - exp(-beta * I / N)",
        "1 - (1 + beta * I / N / 2)^-2",
        "1 - 0.5^(beta * I / N / log(2))",
    ],
)
def test_a_saturating_force_keeps_its_digits_at_a_tiny_count(force):
    result = simulate(sir(f"S * ({force})"), initial={"I": 1e-30}, days=250)
    assert result.series["I"] == pytest.approx(1e-30 * np.exp(0.2 * result.time), rel=1e-7, abs=0)
    assert result.solver.steps < 500
