import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import optimize, stats

from tests.helpers import codes, refusal_of, run, scale, simulate, single
from tests.references import Piecewise, sir_rates

SIR = {"model": "sir"}
LINE = {"model": single("k", parameters={"k": 1})}


def bounds(**ranges):
    return [{"target": name, "lower": low, "upper": high} for name, (low, high) in ranges.items()]


def observed(series, time, values, **fields):
    return {"series": series, "time": list(map(float, time)), "values": list(values), **fields}


def fit(scenario, observations, likelihood="least_squares", **ranges):
    request = {"scenario": scenario, "observations": observations, "likelihood": likelihood}
    return run("fit", **request, estimate=bounds(**ranges), seed=1)


def infections(times):
    return 1e6 - 10 - Piecewise(sir_rates(lambda *_: 0.3), [1e6 - 10, 10, 0], [0, 200])(times)[0]


def values_of(result):
    return [estimate.value for estimate in result.estimates.values()]


def test_least_squares_is_ordinary_regression_for_a_line():
    t = np.arange(1.0, 31)
    y = 1 + 2 * t + np.random.default_rng(1).normal(size=30)
    slope = t @ (y - 1) / (t @ t)
    residuals = y - 1 - slope * t
    error = math.sqrt(residuals @ residuals / 29 / (t @ t))
    result = fit(LINE, [observed("X", t, y.tolist())], k=(-10, 10))
    found = result.estimates["k"]
    assert (found.value, found.standard_error) == approx((slope, error))
    assert (found.lower, found.upper) == approx(stats.t.interval(0.95, 29, slope, error))
    assert result.log_likelihood == approx(
        stats.norm.logpdf(residuals, 0, math.sqrt(np.mean(residuals**2))).sum()
    )
    assert result.aic == approx(4 - 2 * result.log_likelihood)


@pytest.mark.parametrize("likelihood", ["poisson", "negative_binomial"])
def test_a_constant_rate_of_counts_is_their_mean(likelihood):
    counts = np.random.default_rng(2).negative_binomial(5, 0.2, 60)
    observation = observed("X", range(61), [0, *counts.cumsum().tolist()], difference=True)
    result = fit(LINE, [observation], likelihood, k=(0.1, 100))
    mean, k = counts.mean(), result.fitted[0].dispersion
    law = stats.nbinom(k, k / (k + mean)) if k else stats.poisson(mean)
    assert result.estimates["k"].value == approx(mean, rel=1e-5)
    assert result.estimates["k"].standard_error == approx(law.std() / math.sqrt(60), rel=0.02)
    assert result.log_likelihood == approx(law.logpmf(counts).sum())
    assert ("overdispersed" in codes(result)) == (likelihood == "poisson")


def test_weekly_totals_meet_seven_day_integrals_and_a_gap_is_not_zero():
    weeks = np.arange(7, 120, 7)
    counts = (infections(weeks) - infections(weeks - 7)).tolist()
    counts[8] = None
    weekly = observed("new_infections", np.delete(weeks, 4), counts[:4] + counts[5:])
    result = fit(SIR, [weekly], "poisson", beta=(0.01, 5), gamma=(0.01, 2))
    assert values_of(result) == approx([0.3, 0.1], rel=1e-5)
    assert result.metrics["r0"].lower < 3 < result.metrics["r0"].upper
    assert result.converged
    assert simulate(**result.scenario.model_dump()).summary.r0 == approx(3, rel=1e-5)


def test_a_lag_and_a_lockdowns_date_are_found_from_two_series():
    scenario = {"model": "asiqr", "interventions": [scale(0.2, name="lock", start_day=31.4)]}
    truth = simulate(**scenario, days=70, parameters={"tau": 3.7}, series=["H", "new_detections"])
    observations = [
        observed(name, truth.time[1:], rows[1:].tolist()) for name, rows in truth.series.items()
    ]
    scenario["interventions"][0]["start_day"] = 10
    result = fit(scenario, observations, "poisson", tau=(1, 10), **{"lock.start_day": (5, 60)})
    assert values_of(result) == approx([3.7, 31.4], rel=1e-4)


def test_trials_that_fail_do_not_end_the_search():
    t = np.arange(1.0, 9)
    scenario = {"model": single("k * X^2", parameters={"k": 5})}
    assert values_of(
        fit(scenario, [observed("X", t, (1 / (1 - t / 10)).tolist())], k=(0.01, 10))
    ) == approx([0.1])
    refusal = refusal_of(fit, scenario, [observed("X", t, t.tolist())], k=(1, 10))
    assert "blows up" in str(refusal)


def test_targets_that_act_only_together_are_named_and_their_sum_is_still_known():
    truth = simulate("siqr", days=120, step=4)
    noise = np.random.default_rng(3).normal(0, 1e4, len(truth.time))
    observation = observed("I", truth.time, (truth.series["I"] + noise).tolist())
    result = fit(
        {"model": "siqr"}, [observation], beta=(0.1, 1), alpha=(0.001, 0.1), eta=(0.001, 0.1)
    )
    (message,) = (w.message for w in result.warnings if w.code == "not_identifiable")
    assert "'alpha', 'eta'" in message
    assert "beta" not in message
    assert result.estimates["eta"].standard_error is None
    assert result.metrics["r0"].lower == approx(5.25, abs=0.01)


def test_a_target_without_effect_is_not_determined():
    t = np.arange(1, 40)
    scenario = SIR | {"interventions": [scale(0.5, name="later", start_day=100)]}
    result = fit(
        scenario,
        [observed("total_infections", t, infections(t).round().tolist())],
        beta=(0.1, 1),
        **{"later.factor": (0.1, 1)},
    )
    assert result.estimates["later.factor"].lower is None
    assert {"not_identifiable", "cumulative_counts"} <= codes(result)


def test_a_second_optimum_is_reported():
    scenario = {"model": single("k^2", parameters={"k": 1})}
    observation = observed("X", range(1, 9), [5.1, 8.9, 13, 17.2, 21, 24.8, 29, 33.1])
    assert "not_identifiable" in codes(fit(scenario, [observation], k=(-3, 3)))


def test_an_estimate_on_its_bound_is_flagged():
    result = fit(LINE, [observed("X", [1, 2, 3], [3, 5, 7.1])], k=(0, 1))
    assert (values_of(result), "at_bound" in codes(result)) == ([1], True)


@given(st.lists(st.integers(-30, 60), min_size=3, max_size=12))
def test_revisions_keep_the_net_and_leave_no_negative_count(steps):
    steps = [*steps, 400, 5, 5]
    totals = np.cumsum([100, *steps]).tolist()
    result = fit(
        LINE, [observed("X", range(len(totals)), totals, difference=True)], "poisson", k=(0.1, 500)
    )
    assert result.fitted[0].observed.min() >= 0
    assert result.fitted[0].observed.sum() == sum(steps)
    assert values_of(result) == approx([np.mean(steps)], rel=1e-4)
    assert ("downward_revision" in codes(result)) == (min(steps) < 0)


@pytest.mark.parametrize(
    ("observation", "pointer"),
    [
        (observed("Z", [1, 2], [1, 2]), "/observations/0/series"),
        (observed("I", [1, 2], [1]), "/observations/0/values"),
        (observed("I", [1, 2, 1], [1, 2, 3]), "/observations/0/time/2"),
        (observed("I", [-1, 2], [1, 2]), "/observations/0/time/0"),
        (observed("I", [1, 2], [1, -2]), "/observations/0/values"),
        (observed("I", [1, 2], [None, None]), "/observations/0/values"),
        (observed("I", [0], [1]), "/observations"),
        (observed("new_infections", [1, 2], [1, 2], difference=True), "/observations/0/difference"),
        ({"series": "I", "dates": ["2020-01-01"], "values": [1]}, "/observations/0/dates"),
    ],
)
def test_bad_observations_are_refused_at_their_fault(observation, pointer):
    assert refusal_of(fit, SIR, [observation], "poisson", beta=(0.1, 1)).faults[0][0] == pointer


@pytest.mark.parametrize("rate", [0.25, -0.1])
def test_early_growth_agrees_with_curve_fit(rate):
    def curve(t, a, b):
        return a / b * np.expm1(b * t)

    t = np.arange(1.0, 29)
    values = curve(t, 50, rate) * np.random.default_rng(4).normal(1, 0.03, 28)
    best, covariance = optimize.curve_fit(curve, t, values, (50, rate), xtol=1e-14, ftol=1e-14)
    result = run("growth", time=t.tolist(), values=values.tolist())
    found = (result.scale, result.growth_rate)
    assert [each.value for each in found] == approx(best, rel=1e-5)
    assert [each.standard_error for each in found] == approx(
        np.sqrt(covariance.diagonal()), rel=1e-4
    )
    assert result.doubling_time == (approx(math.log(2) / best[1], rel=1e-5) if rate > 0 else None)


def test_flat_counts_have_no_growth_rate():
    assert refusal_of(run, "growth", time=[1, 2, 3], values=[5, 5, 5]).code == "fit_failed"


def test_the_negative_binomial_is_at_its_maximum():
    counts = np.array([20, 80, 35, 65])
    best = optimize.minimize_scalar(
        lambda k: -stats.nbinom.logpmf(counts, k, k / (k + 50)).sum(), bounds=(1, 50)
    )
    totals = observed("X", range(5), [0, *counts.cumsum().tolist()], difference=True)
    result = fit(LINE, [totals], "negative_binomial", k=(1, 500))
    assert (result.fitted[0].dispersion, result.log_likelihood) == approx(
        (best.x, -best.fun), rel=1e-4
    )


def test_a_metrics_interval_keeps_within_the_bounds():
    few = observed("new_infections", [5, 6, 7, 8], [1, 0, 1, 0])
    r0 = fit(SIR, [few], "poisson", beta=(0.1, 1), **{"initial.I": (1, 100)}).metrics["r0"]
    assert (r0.lower, r0.upper) == approx((1, 10))


def test_cases_before_the_model_can_have_any_are_flagged():
    early = observed("new_detections", range(1, 12), [1] * 11)
    assert "impossible_counts" in codes(
        fit({"model": "asiqr-conserving"}, [early], "poisson", beta=(0.1, 2))
    )
