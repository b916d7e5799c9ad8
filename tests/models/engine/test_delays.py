import math
from fractions import Fraction

import numpy as np
import pytest
from scipy.special import lambertw

from tests.helpers import assert_exact, flow, scale, simulate, single, sir
from tests.references import Piecewise


def delayed_exponential(t, rate, lag):
    """Solves X' = rate X(t - lag) with X = 1 up to t = 0, in exact arithmetic."""
    t, rate, lag = map(Fraction, (t, rate, lag))
    terms = range(min(int(t / lag) + 2, 120))
    return float(sum((rate * (t - (k - 1) * lag)) ** k / math.factorial(k) for k in terms))


@pytest.mark.parametrize("lag", [1, 0.37, 25, 0.01, 1e-4, 1e-9])
@pytest.mark.parametrize("rate", [-1, 0.5])
def test_a_linear_delay_equation_has_its_exact_solution(rate, lag):
    result = simulate(single(f"{rate} * delay(X, tau)", parameters={"tau": lag}), days=12)
    assert_exact(result.series["X"], [delayed_exponential(t, rate, lag) for t in result.time], 1e-8)


def test_a_lag_of_zero_is_the_present():
    result = simulate(single("-delay(X, tau)", parameters={"tau": 0}), days=5)
    assert_exact(result.series["X"], np.exp(-result.time), 1e-9)


def test_nested_delays_add_their_lags():
    result = simulate(single("-delay(delay(X, 0.25), 0.75)"), days=8)
    assert_exact(result.series["X"], [delayed_exponential(t, -1, 1) for t in result.time], 1e-8)


@pytest.mark.parametrize("conserving", [False, True])
def test_asiqr_under_a_ramped_lockdown_agrees_with_the_method_of_steps(conserving):
    def beta(t, inside):
        return 1.1 * (1 - 0.8 * min(1, (t - 42.5) / 5) if 42.5 < inside < 80 else 1)

    def rates(t, y, inside, past):
        then = past(5)
        now, due = y[0] * (y[1] + y[2]) / 1e7, then[0] * (then[1] + then[2]) / 1e7
        due *= beta(t - 5, inside - 5) if conserving else beta(t, inside)
        now *= beta(t, inside)
        return [-now, due / 2 - y[1], due / 2 - 0.2 * y[2], now - due]

    start = [1e7 - 40, 0, 40, 0]
    before = [1e7 - 40, 0, 0, 0] if conserving else start
    expected = Piecewise(rates, start, np.arange(0, 201, 2.5), before)(np.arange(201))
    lockdown = scale(0.2, start_day=40, end_day=77.5, lag=2.5, ramp=5)
    result = simulate("asiqr" + "-conserving" * conserving, days=200, interventions=[lockdown])
    assert_exact([result.series[name] for name in ("S", "Is", "Iu")], expected[:3])
    if conserving:
        assert_exact(result.series["E"], expected[3])


def test_the_exposed_return_to_zero_after_millions_pass_through():
    result = simulate("asiqr-conserving", interventions=[scale(0, start_day=100)])
    assert result.series["E"].max() > 1e6
    assert np.abs(result.series["E"][106:]).max() < 1e-6


def test_a_transfer_echoes_one_lag_later():
    model = {
        "compartments": ["A", "B", "C"],
        "flows": [flow(None, "C", "delay(B, 3)")],
        "population": 10,
    }
    move = {"kind": "transfer", "source": "A", "target": "B", "amount": 4, "start_day": 1.5}
    result = simulate(model, days=10, interventions=[move])
    assert_exact(result.series["C"], 4 * np.maximum(0, result.time - 4.5), 1e-12)


def test_a_long_lag_over_many_steps_keeps_all_its_history():
    result = simulate(single("cos(9 * t) + 0 * X", derived={"then": "delay(X, 200)"}))
    assert_exact(result.series["then"], 1 + np.sin(9 * np.maximum(0, result.time - 200)) / 9)


@pytest.mark.parametrize("beta", [0.02, 0.3, 5])
def test_the_growth_rate_is_the_rightmost_root(beta):
    model = sir("beta * delay(S * I, 4) / N", parameters={"beta": beta})
    root = lambertw(4 * beta * math.exp(0.4)).real / 4 - 0.1
    assert simulate(model, days=1).summary.growth_rate == pytest.approx(root, rel=1e-12)


def test_delayed_recovery_has_a_complex_rightmost_root():
    summary = simulate(sir("0.01 * S * I / N", "delay(I, 1)"), days=1).summary
    root = 0.01 + lambertw(-math.exp(-0.01)).real
    assert summary.growth_rate == pytest.approx(root, rel=1e-9)


def test_a_fixed_length_of_illness_written_by_hand_has_its_r0():
    model = sir(recovery="delay(beta * S * I / N, 10)", history="disease_free")
    result = simulate(model, days=5)
    assert result.summary.r0 == pytest.approx(3)
    assert result.summary.growth_rate == pytest.approx(0.3 + lambertw(-3 * math.exp(-3)).real / 10)


def test_a_fixed_latent_stage_leaves_r0_as_it_is():
    model = sir(compartments=["S", "I", "R", "E"], infected=["E", "I"], history="disease_free")
    model["flows"][0]["target"] = "E"
    model["flows"].append(flow("E", "I", "delay(beta * S * I / N, 4)"))
    assert simulate(model, days=5).summary.r0 == pytest.approx(3)
