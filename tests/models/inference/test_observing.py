import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, optimize, stats

from lazaretto.models.data.running_totals import looks_cumulative
from lazaretto.models.inference.observing.delays import delayed, grid_for
from tests.helpers import codes, flow, message_of, refusal_of, run, single, sir
from tests.outbreaks import counted, seir_outbreak

STEADY = single("0", parameters={"k": 100}, flows=[flow(None, "X", "k", name="cases")])
RANDOM = np.random.default_rng


def bounds(target, lower, upper, **fields):
    return {"target": target, "lower": lower, "upper": upper, **fields}


def steady(values, *estimate, operation="fit", more=(), options=None, **fields):
    """Cases arrive at the rate k."""
    time = {} if "dates" in fields else {"time": list(range(1, len(values) + 1))}
    observation = {"series": "new_cases", **time, "values": np.asarray(values).tolist(), **fields}
    return run(
        operation,
        scenario={"model": STEADY, "start_date": "2023-12-31"},
        observations=[observation, *more],
        estimate=list(estimate) or [bounds("k", 1, 1e4)],
        seed=1,
        **{"likelihood": "poisson"} | (options or {}),
    )


def value(fit, target="k"):
    return fit.estimates[target].value


def test_a_share_reported_scales_the_rate_and_can_be_estimated():
    assert value(steady([18, 22, 20], reporting=0.1)) == approx(200)
    fit = steady([18, 22, 20], bounds("seen.reporting", 0.01, 1), name="seen")
    assert value(fit, "seen.reporting") == approx(0.2)
    assert fit.estimates["seen.reporting"].standard_error == approx(60**0.5 / 300, rel=1e-3)


@given(mean=st.floats(0.3, 20), spread=st.floats(0.05, 1.5), growth=st.floats(-0.2, 0.25))
def test_a_delay_is_the_convolution_with_a_gamma_density(mean, spread, growth):
    grid, times = grid_for(40, 1), np.array([3.0, 17.0, 40.0])
    law = stats.gamma(spread**-2, scale=mean * spread**2)
    got = delayed(
        np.exp(growth * grid)[None], grid, np.array([mean]), np.array([mean * spread]), times
    )
    want = [
        integrate.quad(
            lambda s, t=t: law.cdf(s) * growth * np.exp(growth * (t - s)),
            0,
            t,
            points=[min(mean, t / 2)],
        )[0]
        + law.cdf(t)
        for t in times
    ]
    assert got[0] == approx(want, rel=3e-4, abs=2e-5)


def test_a_delay_is_estimated_from_how_reports_build_up():
    days, law = np.arange(41), stats.gamma(4, scale=2)
    totals = 1e4 * (days * law.cdf(days) - 8 * stats.gamma(5, scale=2).cdf(days))
    targets = bounds("new_cases.delay.mean", 1, 30), bounds("new_cases.delay.sd", 0.5, 20)
    fit = steady(np.diff(totals).round(), bounds("k", 1, 1e5), *targets)
    assert [each.value for each in fit.estimates.values()] == approx([1e4, 8, 4], rel=1e-3)


def test_a_delay_without_spread_shifts_reports_even_between_whole_days():
    fit = steady([50, 100, 100], time=[3.25, 5.25, 7.25], interval=1, delay={"mean": 0.75, "sd": 0})
    assert fit.fitted[0].values == approx([250 / 3] * 3, rel=2e-3)


def test_weekday_factors_are_the_days_shares_and_carry_into_the_forecast():
    week = np.array([150, 120, 110, 110, 140, 70, 0])
    options = {"horizon": 7, "quantiles": [0.5]}
    result = steady(np.tile(week, 4), weekday=True, operation="forecast", options=options)
    assert result.fit.fitted[0].weekday == approx(week / 100, abs=1e-3)
    assert list(result.fit.estimates) == ["k"]
    assert result.forecasts[0].values[0] == approx(week, abs=2)
    assert result.fit.aic == approx(14 - 2 * result.fit.log_likelihood)
    assert not result.warnings


def test_a_monday_covers_the_weekend_in_the_fit_and_in_the_forecast():
    time = [day for day in range(8, 27) if day % 7 not in (6, 0)]
    values = [300 if day % 7 == 1 else 100 for day in time]
    options = {"horizon": 7, "quantiles": [0.5]}
    result = steady(
        values, time=time, interval="since_previous", operation="forecast", options=options
    )
    assert value(result.fit) == approx(100)
    assert result.forecasts[0].time.tolist() == [29, 30, 31, 32, 33]
    assert result.forecasts[0].values[0] == approx([300, 100, 100, 100, 100], abs=3)


def test_months_keep_their_own_lengths_even_out_of_order_and_around_a_gap():
    dates = ["2024-03-31", "2024-01-31", "2024-02-29", "2024-04-30"]
    options = {"horizon": 62, "quantiles": [0.5]}
    result = steady(
        [3100, 3100, None, 3000],
        dates=dates,
        interval=[31, 31, 29, 30],
        operation="forecast",
        options=options,
    )
    assert value(result.fit) == approx(100)
    assert result.forecasts[0].dates == ["2024-05-31", "2024-06-30"]
    assert result.forecasts[0].values[0] == approx([3100, 3000], abs=8)


def test_a_lognormal_fit_is_the_geometric_mean_with_its_own_noise():
    values = RANDOM(1).lognormal(3, 0.4, 30)
    fit = steady(
        values, bounds("k", 1, 100), bounds("new_cases.noise", 0.01, 5), likelihood="lognormal"
    )
    median, sd = np.exp(np.log(values).mean()), np.log(values).std()
    assert [value(fit), value(fit, "new_cases.noise")] == approx([median, sd], rel=1e-4)
    assert fit.estimates["new_cases.noise"].standard_error == approx(sd / 60**0.5, rel=0.01)
    assert fit.log_likelihood == approx(stats.lognorm(sd, scale=median).logpdf(values).sum())
    assert not fit.warnings


def test_the_noise_alone_can_be_estimated_or_fixed():
    values = np.array([90, 104, 112])
    fit = steady(values, bounds("new_cases.noise", 0.1, 100), likelihood="least_squares")
    assert value(fit, "new_cases.noise") == approx(np.sqrt(np.mean((values - 100) ** 2)), rel=1e-4)
    one = steady([120], interval=1, likelihood="least_squares", noise=5).estimates["k"]
    assert (one.value, one.standard_error) == approx((120, 5), rel=1e-4)


def test_each_series_has_its_own_likelihood():
    counts, signal = np.array([95, 110, 102]), RANDOM(2).lognormal(5, 0.2, 6)
    other = {
        "name": "signal",
        "series": "new_cases",
        "time": list(range(1, 7)),
        "values": signal.tolist(),
        "likelihood": "lognormal",
        "noise": 0.2,
    }

    def misfit(k):
        return (
            -stats.poisson(k).logpmf(counts).sum()
            - stats.lognorm(0.2, scale=k).logpdf(signal).sum()
        )

    best, fit = optimize.minimize_scalar(misfit, bounds=(50, 300)), steady(counts, more=[other])
    assert (value(fit), fit.log_likelihood) == approx((best.x, -best.fun), rel=1e-5)


def test_a_survey_gives_the_pooled_share_and_forecasts_positives():
    model = single("0", parameters={"p": 0.5}, derived={"share": "p * X"})
    survey = {
        "series": "share",
        "time": [1, 2],
        "values": [30, 10],
        "trials": [100, 60],
        "likelihood": "binomial",
    }
    result = run(
        "forecast",
        scenario={"model": model},
        observations=[survey],
        estimate=[bounds("p", 0, 1)],
        horizon=1,
        quantiles=[0.5],
        seed=1,
    )
    found = result.fit.estimates["p"]
    assert (found.value, found.standard_error) == approx((0.25, (0.25 * 0.75 / 160) ** 0.5), 1e-4)
    assert result.fit.log_likelihood == approx(stats.binom([100, 60], 0.25).logpmf([30, 10]).sum())
    assert result.forecasts[0].values[0] == approx([20], abs=1)


@pytest.mark.parametrize(
    ("prior", "mode"),
    [
        ({"kind": "gamma", "mean": 20, "sd": 4}, (25 - 1 + 90) / (1.25 + 3)),
        ({"kind": "loguniform", "lower": 1, "upper": 1000}, 89 / 3),
        ({"kind": "uniform", "lower": 1, "upper": 25}, 25),
        ({"kind": "normal", "mean": 20, "sd": 2}, (8 + (64 + 1440) ** 0.5) / 2),
    ],
)
def test_a_prior_gives_the_posteriors_mode(prior, mode):
    fit = steady([28, 32, 30], bounds("k", 1, 1e4, prior=prior))
    assert value(fit) == approx(mode, rel=2e-4)
    assert fit.log_likelihood == approx(stats.poisson(value(fit)).logpmf([28, 32, 30]).sum())


def test_a_prior_settles_what_the_data_cannot():
    share = bounds(
        "new_cases.reporting", 0.01, 1, prior={"kind": "normal", "mean": 0.3, "sd": 0.02}
    )
    fit = steady([30], bounds("k", 1, 1e4), share, interval=1)
    assert value(fit) == approx(100, rel=1e-3)
    assert fit.estimates["k"].standard_error == approx(100 * np.hypot(30**-0.5, 0.02 / 0.3), 0.01)
    assert not fit.warnings


def test_the_default_series_is_every_infection_of_people_even_unnamed():
    flows = [flow("S", "I", "beta * S * I / N", infection=True), flow("I", "R", "gamma * I")]
    new = run("simulate", model="sir", days=40, series=["new_infections"]).series["new_infections"]
    observation = {"time": list(range(1, 41)), "values": new[1:].round().tolist()}
    fit = run(
        "fit",
        scenario={"model": sir() | {"flows": flows}},
        observations=[observation],
        estimate=[bounds("beta", 0.1, 1)],
        seed=1,
    )
    assert value(fit, "beta") == approx(0.3, rel=1e-3)


@pytest.mark.parametrize(
    ("fields", "estimate", "pointer"),
    [
        ({"interval": [1, 1]}, None, "/observations/0/interval"),
        ({"interval": "weekly"}, None, "/observations/0/interval"),
        ({"weekday": True}, None, "/observations/0/weekday"),
        ({"likelihood": "lognormal"}, None, "/observations/0/values"),
        ({"likelihood": "binomial"}, None, "/observations/0/trials"),
        ({"likelihood": "binomial", "trials": [9, 9, 4]}, None, "/observations/0/values/2"),
        ({"trials": [9, 9, 9]}, None, "/observations/0/trials"),
        ({"noise": 0.1}, None, "/observations/0/noise"),
        ({}, bounds("new_cases.noise", 0.1, 1), "/estimate/0/target"),
        ({}, bounds("new_cases.delay.mean", 1, 9), "/estimate/0/target"),
        ({}, bounds("new_cases.reporting", -1, 1), "/estimate/0/lower"),
        ({}, bounds("cases.reporting", 0.1, 1), "/estimate/0/target"),
        (
            {},
            bounds("k", 1, 9, prior={"kind": "uniform", "lower": 10, "upper": 20}),
            "/estimate/0/prior",
        ),
    ],
)
def test_what_cannot_be_observed_is_refused_at_its_fault(fields, estimate, pointer):
    refusal = refusal_of(steady, [3, 0, 5], *filter(None, [estimate]), **fields)
    assert refusal.faults[0][0] == pointer


def test_values_that_are_no_counts_are_named():
    assert "0.25" in message_of(steady([0.25, 0.5, 1], bounds("k", 0.01, 9)), "not_counts")
    assert "not_counts" not in codes(steady([0.25, 0.5, 1], likelihood="lognormal"))


WAVE = seir_outbreak(np.where(np.arange(101) < 35, 1.8, 0.7)).infections


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("size", [0.002, 0.3])
def test_running_totals_are_told_from_new_counts(seed, size):
    new = counted(RANDOM(seed), size * WAVE).astype(float)
    revised = new.cumsum() - 3 * new[50] * (np.arange(100) >= 50)
    assert looks_cumulative(new.cumsum())
    assert looks_cumulative(revised)
    assert not any(
        looks_cumulative(each) for each in (new, new[:33], new[:28].reshape(4, 7).sum(1))
    )


def test_a_models_own_rising_counts_are_no_running_totals():
    assert not looks_cumulative(WAVE[:33].round())
    assert not looks_cumulative(np.exp(0.03 * np.arange(80)) * 100)
    assert looks_cumulative(WAVE.cumsum().round())


def test_a_useless_fit_says_so_first_and_a_noisy_one_does_not():
    failed = steady(
        counted(RANDOM(1), WAVE).cumsum(), bounds("k", 1, 1e7), likelihood="negative_binomial"
    )
    assert [warning.code for warning in failed.warnings[:2]] == ["poor_fit", "looks_cumulative"]
    for seed in range(10):
        noisy = counted(RANDOM(seed), np.full(40, 30 if seed % 2 else 1), k=2)
        assert "poor_fit" not in codes(
            steady(noisy, bounds("k", 0.1, 1e3), likelihood="negative_binomial")
        )


def test_a_backtest_takes_the_default_interval_from_before_its_origin():
    time = [7, 14, 21, 28, *range(29, 45)]
    options = {"origin_days": [21], "horizon": 7}
    result = steady([700] * 4 + [100] * 16, time=time, operation="backtest", options=options)
    assert result.origins[0].estimates["k"] == approx(100)
    assert result.origins[0].date == datetime.date(2024, 1, 21)
