import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq

from lazaretto.models.context import Context
from lazaretto.models.optimization.optimize import optimize
from lazaretto.schemas.optimization import OptimizationRequest
from tests.helpers import codes, message_of, refusal_of, run, scale
from tests.models.optimization.problems import CUT, formula, least_cut
from tests.models.optimization.references import (
    CEILING,
    cheapest_lockdown,
    lockdown_request,
    sir_course,
    sir_peak,
)


def r0_for(ceiling):
    return brentq(lambda r0: sir_peak(r0) - ceiling, 1.001, 3)


def simulated(result):
    return run("simulate", **result.scenario.model_dump(exclude_none=True)).summary


@settings(max_examples=10)
@given(ceiling=st.floats(2e4, 2.9e5), seed=st.integers(0, 2**53))
def test_the_least_cut_is_the_closed_forms_and_simulate_agrees(ceiling, seed):
    result = least_cut(subject_to=[f"peak.I <= {ceiling!r}"], seed=seed)
    assert result.values["cut.factor"] == approx(r0_for(ceiling) / 3, rel=1e-6)
    peak = simulated(result).peaks["I"].value
    assert ceiling * (1 - 1e-6) <= peak <= ceiling
    assert (result.metrics["peak.I"], result.conditions[0].binds) == (approx(peak, rel=1e-9), True)
    assert codes(result) == set()


@pytest.mark.parametrize("seed", range(3))
def test_the_cheapest_lockdown_lies_on_the_kink_of_two_waves(seed):
    result = run("optimize", **lockdown_request(), seed=seed)
    assert result.objective == approx(cheapest_lockdown(), rel=1e-5)
    assert CEILING * (1 - 1e-6) <= sir_course([tuple(result.values.values())])[0] <= CEILING
    assert result.search_runs < 15_000


def test_a_thin_sliver_is_found():
    sliver = ["(x - 5)^2 + (y - 5)^2 >= 100", "(x - 6)^2 + (y - 5)^2 <= 82.81"]
    result = formula("(x - 10)^3 + (y - 20)^3", *sliver, x=(13, 100), y=(0, 100))
    assert result.values == approx({"x": 14.095, "y": 5 - math.sqrt(100 - 9.095**2)}, rel=1e-4)


def test_a_narrow_basin_beats_a_wide_one():
    result = formula(
        "min((x - 0.2)^2 + (y - 0.2)^2, 200 * ((x - 0.9)^2 + (y - 0.8)^2) - 0.1)",
        x=(0, 1),
        y=(0, 1),
    )
    assert result.values == approx({"x": 0.9, "y": 0.8}, abs=1e-4)


def test_twenty_targets_meet_limits_of_very_different_sizes():
    names, weights = [f"x{at}" for at in range(20)], np.arange(1, 21)
    weighted = " + ".join(f"{w} * {x}" for w, x in zip(weights, names, strict=True))
    limits = [f"1e9 * ({weighted}) >= 1e11", "1e-9 * x0 >= 5e-10"]
    result = formula(" + ".join(f"{x}^2" for x in names), *limits, **dict.fromkeys(names, (0, 2)))
    rest = 99.5 * weights[1:] / np.sum(weights[1:] ** 2)
    assert list(result.values.values()) == approx([0.5, *rest], abs=1e-3)
    assert [each.binds for each in result.conditions] == [True, True]


def test_the_edge_of_a_jump_is_found_and_warned_of():
    result = formula("if(x < 0.7, 1 - x, 5)", x=(0, 1))
    assert 0.7 - 1e-5 < result.values["x"] < 0.7
    assert "on_an_edge" in codes(result)


def test_a_trigger_is_set_as_high_as_the_ceiling_allows():
    trigger = {"series": "I", "on_above": 5e4, "off_below": 1e4}
    scenario = CUT | {"interventions": [scale(0.2, name="stay-home 2", lag=3, trigger=trigger)]}
    level = "stay-home 2.trigger.on_above"
    result = least_cut({level: (0, 3e5)}, scenario=scenario, minimize=f"0-{level}")

    def peak_from(day):
        return sir_course([(0.2, day, 730)])[0]

    wanted = peak_from(brentq(lambda day: peak_from(day) - CEILING, 30, 55) - 3)
    assert result.values[level] == approx(wanted, rel=1e-5)
    assert simulated(result).peaks["I"].value <= CEILING


def test_a_limit_that_the_first_day_just_meets_is_feasible():
    result = least_cut(subject_to=["peak.I <= 10"])
    assert (result.feasible, result.values["cut.factor"]) == (True, approx(1 / 3, rel=1e-3))
    assert not least_cut(subject_to=["peak.I < 10"]).feasible


def test_the_nearest_miss_says_by_how_much():
    result = least_cut({"cut.factor": (0.8, 1)}, subject_to=["1000 >= peak.I", "r0 < 4"])
    missed, met = result.conditions
    assert (result.feasible, result.values, met.holds) == (False, {"cut.factor": 0.8}, True)
    assert (missed.value, missed.operator, missed.limit) == (approx(sir_peak(2.4)), "<=", 1000)
    assert f"missed by {sir_peak(2.4) - 1000:,.0f}" in message_of(result, "infeasible")
    assert "lower bound" in message_of(result, "at_bound")


def test_a_wave_that_is_only_put_off_is_warned_of():
    result = least_cut(scenario=CUT | {"days": 60})
    assert {"peak_not_reached", "rises_after_end"} <= codes(result)
    # Here the first wave is the higher one inside the run, so only running on shows the second.
    window = scale(0.1, name="cut", start_day=40, end_day=100)
    scenario = CUT | {"days": 150, "interventions": [window]}
    result = least_cut({"cut.end_day": (100, 140)}, scenario=scenario, minimize="peak.I")
    assert "rises_after_end" in codes(result)
    assert "peak_not_reached" not in codes(result)


def test_only_a_bound_that_matters_is_warned_of():
    assert "upper bound, 0.4" in message_of(least_cut({"cut.factor": (0, 0.4)}), "at_bound")
    needless = least_cut(subject_to=["peak.I <= N"])
    assert (needless.values, codes(needless)) == ({"cut.factor": 1}, set())


def test_a_target_that_changes_nothing_keeps_its_value():
    late = scale(0.25, name="late", start_day=900)
    scenario = CUT | {"interventions": [*CUT["interventions"], late]}
    result = least_cut({"cut.factor": (0, 1), "late.factor": (0, 1)}, scenario=scenario)
    assert result.values["late.factor"] == 0.25
    assert "'late.factor'" in message_of(result, "no_effect")
    assert "not_unique" in codes(least_cut(minimize="1"))


def test_bounds_in_which_nothing_runs_are_refused_with_the_reason():
    pointer, detail = refusal_of(least_cut, {"cut.factor": (-2, -1)}).faults[0]
    assert (pointer, "negative factor" in detail) == ("/adjust", True)


def test_a_small_budget_is_owned_up_to():
    result = run("optimize", **lockdown_request(), seed=1, search_runs=700)
    assert (result.search_runs < 1500, "search_cut_short" in codes(result)) == (True, True)


def lognormal_draws(count):
    rng = np.random.default_rng(0)
    gamma = 0.1 * np.exp(0.08 * rng.normal(size=count))
    beta = gamma + 0.2 * np.exp(0.04 * rng.normal(size=count))
    order = np.argsort(beta / gamma)
    return {"beta": beta[order].tolist(), "gamma": gamma[order].tolist()}


@pytest.mark.parametrize(("count", "confidence"), [(10, 0.8), (1000, 0.95), (300, 1), (301, 0.5)])
def test_the_deciding_draw_sets_the_cut(count, confidence):
    draws = lognormal_draws(count)
    result = least_cut(draws=draws, confidence=confidence)
    r0, wanted = np.divide(*draws.values()), math.ceil(confidence * count)
    factor = result.values["cut.factor"]
    assert factor == approx(r0_for(CEILING) / r0[wanted - 1], rel=1e-6)
    assert result.conditions[0].share == wanted / count
    assert result.metrics["peak.I"] == approx(np.mean([sir_peak(factor * x) for x in r0]), rel=1e-4)
    assert ("few_draws" in codes(result)) == (count == 10)


def test_on_a_small_budget_the_deciding_draw_still_sets_the_cut():
    draws = lognormal_draws(2000)
    result = least_cut(draws=draws, search_runs=10_000)
    r0 = np.divide(*draws.values())[1899]
    assert result.values["cut.factor"] == approx(r0_for(CEILING) / r0, rel=1e-6)
    assert (result.conditions[0].share, result.search_runs < 40_000) == (0.95, True)


def test_the_objective_is_the_mean_over_all_draws():
    beta = np.random.default_rng(1).lognormal(-1.5, 0.5, 500)
    result = least_cut(minimize="(cut.factor - beta)^2", subject_to=[], draws={"beta": list(beta)})
    assert result.values["cut.factor"] == approx(beta.mean(), rel=2e-3)
    assert result.objective == approx(beta.var(), rel=1e-4)


def test_a_lockdown_holds_in_the_promised_share_by_scipy_on_any_number_of_workers():
    draws = lognormal_draws(100)
    request = OptimizationRequest.model_validate(
        lockdown_request() | {"draws": draws, "seed": 2, "search_runs": 60_000}
    )
    result = optimize(request, Context())
    window = tuple(result.values.values())
    peaks = np.sort([sir_course([window], 730, *x)[0] for x in zip(*draws.values(), strict=True)])
    assert CEILING * (1 - 1e-6) <= peaks[94] <= CEILING
    with ThreadPoolExecutor(2) as pool:
        again = optimize(request, Context(executor=pool.map, threads=pool.map))
    assert again.model_dump_json() == result.model_dump_json()


def test_a_failed_draw_misses_every_condition():
    def with_failures(count):
        draws = lognormal_draws(100) | {"initial.I": [-1] * count + [10] * (100 - count)}
        return least_cut(draws=draws), np.divide(draws["beta"], draws["gamma"])

    result, r0 = with_failures(3)
    assert result.values["cut.factor"] == approx(r0_for(CEILING) / r0[97], rel=1e-6)
    assert (result.failed_runs, result.conditions[0].share) == (3, 0.95)
    assert not with_failures(7)[0].feasible
    assert refusal_of(with_failures, 20).faults[0][0] == "/draws"
