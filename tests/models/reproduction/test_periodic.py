import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize
from scipy.integrate import solve_ivp

from tests.helpers import codes, flow, infection, message_of, model_of, run, simulate, sir

SEASON = "(1 + 0.6 * cos(2 * pi * t / 365))"


def season(t):
    return 1 + 0.6 * np.cos(2 * np.pi * t / 365)


def seasonal_sir(beta, forcing=SEASON, **fields):
    return sir(
        f"beta * {forcing} * S * I / N", parameters={"beta": beta}, **{"period": 365} | fields
    )


def floquet(matrix, size):
    """The exponent of x' = matrix(t) x over a year."""

    def rates(t, x):
        return (matrix(t) @ x.reshape(size, size)).ravel()

    end = solve_ivp(
        rates, (0, 365), np.eye(size).ravel(), "DOP853", rtol=1e-11, atol=1e-40, first_step=1e-6
    ).y[:, -1]
    return math.log(np.abs(np.linalg.eigvals(end.reshape(size, size))).max()) / 365


@pytest.mark.parametrize("beta", [0.09, 0.3, 0.001, 5, 0])
def test_a_seasonal_sir_has_the_r0_of_its_mean(beta):
    result = simulate(seasonal_sir(beta), days=1)
    summary = result.summary
    assert (summary.r0, summary.growth_rate) == approx((10 * beta, beta - 0.1), rel=1e-8)
    assert summary.r_initial == approx(16 * beta, rel=1e-4)
    assert summary.herd_immunity_threshold == approx(1 - 0.1 / max(beta, 0.1))
    assert "time_frozen" not in codes(result)
    assert ("start_differs" in codes(result)) == (beta == 0.09)


def test_without_a_period_time_is_frozen_and_with_a_false_one_there_is_no_r0():
    assert "time_frozen" in codes(simulate(seasonal_sir(0.09, period=None)))
    for model in (
        seasonal_sir(0.09, period=360),
        seasonal_sir(0.09, f"{SEASON} * if(30 < t < 44, 0, 1)"),
    ):
        result = simulate(model)
        assert (result.summary.r0, result.summary.growth_rate) == (None, None)
        assert "'period'" in message_of(result, "not_periodic")


def test_weekends_are_averaged_exactly():
    model = seasonal_sir(0.3, "if(mod(t, 7) < 5, 1, 0.3)", period=7)
    assert simulate(model, days=1).summary.r0 == approx(3 * 5.6 / 7, rel=1e-9)


def test_a_latent_stage_takes_r0_below_that_of_the_mean():
    flows = [
        infection("S", "E", f"beta * {SEASON} * S * I / N"),
        flow("E", "I", "E / 60"),
        flow("I", "R", "I / 30"),
    ]
    model = model_of("S E I R", "E I", flows, parameters={"beta": 0.05}, period=365)
    result = run("analyze", model=model)

    def exponent(r0):
        return floquet(lambda t: np.array([[-1 / 60, 0.05 * season(t) / r0], [1 / 60, -1 / 30]]), 2)

    assert result.r0 == approx(optimize.brentq(exponent, 1, 2), rel=1e-8)
    assert result.r0 < 1.49
    assert result.growth_rate == approx(exponent(1), rel=1e-8)
    assert result.r0_elasticities == approx({"beta": 1})
    assert (result.disease_free.stability, result.endemic, codes(result)) == (
        "unstable",
        [],
        {"periodic"},
    )
    along = {"target": "beta", "lower": 0.01, "upper": 0.05, "points": 2}
    assert run("bifurcation", scenario={"model": model}, along=along).threshold == approx(
        0.05 / result.r0
    )


@pytest.mark.parametrize("deaths", [0.05, 1e-4])
def test_r0_follows_the_cycle_of_a_seasonal_vector_population(deaths):
    flows = [
        infection("S", "I", "0.1 * S * W / N"),
        infection("V", "W", "0.1 * V * I / N"),
        flow("I", "S", "I / 50"),
        flow(None, "V", f"{deaths} * N * {SEASON}"),
        flow("V", None, f"{deaths} * V"),
        flow("W", None, "0.1 * W"),
    ]
    model = model_of("S I V W", "I W", flows, not_people=["V", "W"], period=365)
    turn = 2j * np.pi / 365

    def exponent(r0, unprotected=1):
        def matrix(t):
            vectors = 1 + (0.6 * deaths * np.exp(turn * t) / (deaths + turn)).real
            return np.array([[-1 / 50, 0.1 * unprotected / r0], [0.1 * vectors / r0, -0.1]])

        return floquet(matrix, 2)

    summary = simulate(model, days=1).summary
    assert exponent(summary.r0) == approx(0, abs=1e-9)
    assert summary.growth_rate == approx(exponent(1), rel=1e-7)
    assert summary.herd_immunity_threshold == approx(1 - 1 / summary.r0**2)


@pytest.mark.parametrize(
    "fields",
    [
        {"stages": {"I": 3}},
        {"stages": {"I": "fixed"}},
        {"flows": [infection("S", "I", "0.01 * delay(S * I, 20) / N")]},
    ],
)
def test_with_stays_or_delays_a_seed_grows_at_the_floquet_rate(fields):
    model = seasonal_sir(0.1, **fields)
    result = simulate(model, population=1e60, days=4 * 365, step=365)
    infected, summary = result.series["I"], result.summary
    assert summary.growth_rate == approx(math.log(infected[4] / infected[3]) / 365, abs=1e-8)
    divided = [
        each | {"rate": f"({each['rate']}) / {summary.r0!r}"} if each.get("infection") else each
        for each in model["flows"]
    ]
    infected = simulate(model | {"flows": divided}, population=1e60, days=4 * 365, step=365).series[
        "I"
    ]
    assert infected[4] == approx(infected[3], rel=1e-5)


def test_a_short_period_is_checked_over_the_whole_run():
    model = seasonal_sir(0.3, "if(mod(t, 7) < 5, 1, 0.3) * if(t < 200, 1, 0.2)", period=7)
    assert "not_periodic" in codes(simulate(model))


def test_a_fixed_illness_written_by_hand_is_the_fixed_stay():
    staged = seasonal_sir(0.2, stages={"I": "fixed"})
    by_hand = seasonal_sir(0.2, recovery=f"delay({staged['flows'][0]['rate']}, 10)")
    assert simulate(by_hand, days=1).summary.r0 == approx(simulate(staged, days=1).summary.r0)
